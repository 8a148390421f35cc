"""Signs that a table which reads as wide is meant otherwise: each stops, or returns a caution."""

import re
from collections import Counter
from itertools import combinations, pairwise

from vatican._readers import roles
from vatican._readers.columns import Wide
from vatican._readers.options import AmbiguousError
from vatican._readers.sheets import Cautions, Sheet, Visits, positions, repeats
from vatican._readers.splitting import Grid

_FEW_ROWS = "There are fewer rows than columns. If the rows are periods, give --layout transposed."


def about_wide(sheet: Sheet, layout: Wide, visits: Visits) -> Cautions:
    options, columns = sheet.options, layout.columns
    cautions: Cautions = ()
    if options.columns is not None or len(columns) == 1:
        return cautions
    if options.layout is None:
        _refuse_ranks(sheet, columns, visits)
        labelled = _says_subject(sheet, columns) and len(visits.cells) >= len(columns)
        if not (roles.says_period(layout.stem) or labelled):
            cautions = refuse_if_transposed(visits, sheet.absent)
    if not sheet.header and options.header is None:
        cautions += _numbered_first_row(sheet, visits)
    return cautions


def _says_subject(sheet: Sheet, columns: list[int]) -> bool:
    """Whether a heading, or IDs such as S1 and S2, show that the rows are subjects."""
    stems = {(roles.numbered(row[0]) or ("", 0))[0] for row in sheet.rows}
    by_ids = all(stem == "s" or roles.names(stem, "subject", "sequence") for stem in stems)
    headed = any(roles.rank(cell, "subject") in (0, 1) for cell in sheet.header)
    return headed or (by_ids and 0 not in columns)


def refuse_stray_period(sheet: Sheet, columns: list[int]) -> None:
    """Stop at a column of treatments whose heading is missing or misspelt."""
    labels, low = sheet.labels(*columns), min(columns)
    known = set(columns).union(*roles.families(sheet.header).values())
    known.update(sheet.named("subject", "sequence", "stratum", "count", "other"))
    for at in range(max(low - 1, 0), min(max(columns) + 2, sheet.width)):
        own = set() if at in known else sheet.labels(at)
        row_numbers = at < low and all(map(str.isdigit, own))
        if own and own <= labels and not row_numbers:
            raise AmbiguousError(
                f"{sheet.name}: {sheet.title(at)} holds treatments, but is not headed as a period. "
                f"Give --layout wide with --columns {positions(sorted([*columns, at]))} to count "
                f"it, or --columns {positions(columns)} to leave it out."
            )


def _refuse_ranks(sheet: Sheet, columns: list[int], visits: Visits) -> None:
    """Stop when the headings may be the treatments, and the cells their places in the order."""
    worded = sheet.header and not any(roles.numbered(sheet.header[at]) for at in columns)
    places = {str(i + 1) for i in range(len(columns))}
    if worded and all(set(row) == places for row in visits.cells):
        raise AmbiguousError(
            f"{sheet.name}: the headings from {sheet.title(columns[0])} on may be periods, or "
            "treatments with their places in the order below them. If they are periods, give "
            "--layout wide. If not, write the treatments in the cells, under Period 1, Period 2..."
        )


def _numbered_first_row(sheet: Sheet, visits: Visits) -> Cautions:
    """A first row 1, 2, 3, 4 may be a header. Stop if the design is whole without it."""
    first, *rest = visits.cells
    if not roles.counts_up([str(part[1]) if part else "" for part in map(roles.numbered, first)]):
        return ()
    t = len({cell for row in rest for cell in row})
    if len(rest) >= t > 1 and len(rest) % t == 0:
        raise AmbiguousError(
            f"{sheet.name}: {sheet.place(0)} ({sheet.quote(0)}) may be a header or a subject. "
            f"Give --header {sheet.numbers[0]} if it is the header, or --header 0 if there is none."
        )
    shares = {n for column in zip(*visits.cells, strict=True) for n in Counter(column).values()}
    if len(shares) == 1 and len(visits.cells) % max(t, 1) == 0:
        return ()
    return (
        f"The first row ({sheet.quote(0)}) was taken as a subject. If it is the header, give "
        f"--header {sheet.numbers[0]}.",
    )


def refuse_if_transposed(visits: Visits, absent: frozenset[str]) -> Cautions:
    """Stop when rows that nothing labels as subjects look like periods. Return milder doubt."""
    rows, n, p = visits.cells, len(visits.cells), len(visits.periods)
    if n > p or n < 2:
        return ()
    columns = [list(column) for column in zip(*rows, strict=True)]
    across = sum(repeats(row, absent) for row in rows) / n
    down = sum(repeats(column, absent) for column in columns) / p
    if across > 0.5 and (n < p or down < 0.25):
        sign = f"it has {n} rows of {p} cells, and treatments repeat along the rows"
    elif n == p and _no_pair_twice(columns) and not _no_pair_twice(rows) and not across + down:
        sign = "it is balanced for carry-over down its columns, and not along its rows"
    elif n < p - 1 and not down and _pairs_meet_equally(columns):
        sign = f"its {p} columns are the blocks of a balanced design, and it has only {n} rows"
    else:
        return (_FEW_ROWS,) if n < p else ()
    raise AmbiguousError(
        f"{visits.name} looks transposed: {sign}. Give --layout transposed if each row is a "
        "period, or --layout wide if each row is a subject."
    )


def _no_pair_twice(rows: Grid) -> bool:
    pairs = {pair for row in rows for pair in pairwise(row)}
    return len(pairs) == len(rows) * (len(rows[0]) - 1)


def _pairs_meet_equally(blocks: Grid) -> bool:
    t = len({label for block in blocks for label in block})
    if t > 100 or len(blocks[0]) > 30:
        return False
    met = Counter(pair for block in blocks for pair in combinations(sorted(block), 2))
    return len(met) == t * (t - 1) // 2 and len(set(met.values())) == 1


def refuse_split_names(visits: Visits) -> None:
    """In a file split at spaces, stop when names such as "5 mg" have been cut in two."""
    rows = [[cell for cell in row if cell] for row in visits.cells[:200]]
    totals = Counter(cell for row in rows for cell in row)
    if any(" " in label for label in totals):
        return  # such names are quoted, or set apart by wider gaps
    pairs = Counter(pair for row in rows for pair in pairwise(row))
    for (a, b), n in pairs.most_common():
        # One word always stands next to another, and may stand next to others as well.
        bound = n > 1 and n == min(totals[a], totals[b]) and re.search(r"[^\W\d]{2}", a + " " + b)
        if bound and a != b and (totals[a] != totals[b] or n > 2):
            raise AmbiguousError(
                f'{visits.name} is separated by spaces, and "{a} {b}" looks like one name that '
                "was cut in two. Put such names in double quotes, or separate the treatments "
                "with commas. If they are two treatments, give --layout wide."
            )
