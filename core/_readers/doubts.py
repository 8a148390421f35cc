"""Signs that a table is meant otherwise than it was read: each stops, or yields a doubt."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from vatican._readers import roles
from vatican._readers.columns import Long, Wide, as_wide
from vatican._readers.guessing import which_sequences
from vatican._readers.questions import Question, answer
from vatican._readers.sequences import holds_orders, splitter
from vatican._readers.sheets import Sheet, Visits, repeats
from vatican._readers.splitting import Grid
from vatican._readers.visit_columns import proposals, tells

_TURNED = answer("If each row is a period", layout="transposed")


def about_long(sheet: Sheet, at: Long, visits: Visits) -> Iterator[Question]:
    if len(visits.cells) > 2 and len(set(map(tuple, visits.cells))) == 1:
        sort = "Perhaps the rows were sorted by treatment." * (at.period is None)
        ways = proposals(sheet) if at.period is not None else []
        yield Question("Every subject has the same order.", *ways, advice=sort)
    elif not visits.parallel and all(len(set(row) - sheet.absent) < 2 for row in visits.cells):
        yield Question("No subject changes treatment, as in parallel groups.", *proposals(sheet))
    if at.period is None or sheet.options.columns is not None:
        return
    if at.period in sheet.keyed("rank") + sheet.keyed("rang"):
        yield Question(
            f"{sheet.title(at.period)} was taken as the order of serving, not of liking."
        )
    for session in sheet.keyed("session") if sheet.options.session_column is None else ():
        apart = visits.sessions == 1 and not tells(sheet, at.subject, session)
        if apart and not tells(sheet, [*at.subject, session], at.period):
            yield Question(
                f"The periods run on from one {sheet.title(session)} to the next.",
                answer("If nothing carries over between them", session_column=sheet.entry(session)),
            )


def about_wide(sheet: Sheet, layout: Wide, visits: Visits) -> Iterator[Question]:
    options, columns = sheet.options, layout.columns
    if options.columns is not None or len(columns) == 1:
        return
    if options.layout is None and not roles.says_period(layout.stem):
        _refuse_ranks(sheet, columns, visits)
        _refuse_whole_orders(sheet, columns)
        if not (_says_subject(sheet, columns) and len(visits.cells) >= len(columns)):
            yield from if_transposed(visits, sheet.absent) or _matrix_from_r(layout, visits)
    if not sheet.header and options.header is None:
        yield from _numbered_first_row(sheet, visits)


def _refuse_whole_orders(sheet: Sheet, columns: list[int]) -> None:
    """Stop when each cell of the supposed periods is itself an order of three or more."""
    orders: list[list[str]] = []
    for cells in map(sheet.column, columns):
        if not (way := splitter(cells, sheet.absent)) or not holds_orders(cells, sheet.absent):
            return
        orders += map(way, set(cells) - sheet.absent)
    length, labels = len(orders[0]), {label for order in orders for label in order}
    permuted = all(len(set(order)) == len(order) == length for order in orders)
    if length < 3 or not permuted or len(labels) >= 2 * length:
        return
    raise which_sequences(sheet, columns, answer("If each cell is one treatment", layout="wide"))


def _matrix_from_r(layout: Wide, visits: Visits) -> list[Question]:
    """V1, V2... may be visits, or R's names for any columns. Its packages often turn a design."""

    def even(lines: Iterable[Sequence[str]]) -> bool:
        return all(len(set(c.values())) == 1 and len(c) == t for c in map(Counter, lines))

    t = len({cell for row in visits.cells for cell in row})
    if (
        layout.stem in ("v", "x")
        and even(visits.cells)
        and not even(zip(*visits.cells, strict=True))
    ):
        cause = "Each row was taken as a subject, but R's headings do not say so, and the design"
        return [Question(f"{cause} has balanced periods only the other way round.", _TURNED)]
    return []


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
            raise Question(
                f"{sheet.name}: {sheet.title(at)} holds treatments, but is not headed as a period.",
                as_wide("To count it", sorted([*columns, at]), " with "),
                as_wide("To leave it out", columns, " with "),
            )


def _refuse_ranks(sheet: Sheet, columns: list[int], visits: Visits) -> None:
    """Stop when the headings may be the treatments, and the cells their places in the order."""
    worded = sheet.header and not any(roles.numbered(sheet.header[at]) for at in columns)
    places = {str(i + 1) for i in range(len(columns))}
    if worded and all(set(row) == places for row in visits.cells):
        raise Question(
            f"{sheet.name}: the headings from {sheet.title(columns[0])} on may be periods, or "
            "treatments with their places in the order below them.",
            answer("If they are periods", layout="wide"),
            answer("If they are treatments", layout="positions"),
        )


def _numbered_first_row(sheet: Sheet, visits: Visits) -> list[Question]:
    """A first row 1, 2, 3, 4 may be a header. Stop if the design is whole without it."""
    first, *rest = visits.cells
    if not roles.counts_up([str(part[1]) if part else "" for part in map(roles.numbered, first)]):
        return []
    t = len({cell for row in rest for cell in row})
    header = answer("If it is the header", header=sheet.numbers[0])
    if len(rest) >= t > 1 and len(rest) % t == 0:
        raise Question(
            f"{sheet.name}: {sheet.place(0)} ({sheet.quote(0)}) may be a header or a subject.",
            header,
            answer("If there is no header", header=0),
        )
    shares = {n for column in zip(*visits.cells, strict=True) for n in Counter(column).values()}
    if len(shares) == 1 and len(visits.cells) % max(t, 1) == 0:
        return []
    return [Question(f"The first row ({sheet.quote(0)}) was taken as a subject.", header)]


def if_transposed(visits: Visits, absent: frozenset[str]) -> list[Question]:
    """Stop when rows that nothing labels as subjects look like periods. Return milder doubt."""
    rows, n, p = visits.cells, len(visits.cells), len(visits.periods)
    if n > p or n < 2:
        return []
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
        return [Question("There are fewer rows than columns.", _TURNED)] if n < p else []
    wide = answer("If each row is a subject", layout="wide")
    raise Question(f"{visits.name} looks transposed: {sign}.", _TURNED, wide)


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
            raise Question(
                f'{visits.name} is separated by spaces, and "{a} {b}" looks like one name that '
                "was cut in two.",
                answer("If they are two treatments", layout="wide"),
                advice="Put such names in double quotes, or separate the treatments with commas.",
            )
