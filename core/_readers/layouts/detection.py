"""Finding a table's layout by rules, and the signs that it is meant otherwise."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from attrs import evolve

from vatican._errors import InputError
from vatican._option_wording import about, flag
from vatican._readers import headings
from vatican._readers.cells.separators import Grid
from vatican._readers.layouts import guessing
from vatican._readers.layouts.guessing import which_sequences
from vatican._readers.questions import LAYOUT_OPTIONS, Question, answer
from vatican._readers.tables.columns import (
    Long,
    Wide,
    as_wide,
    chosen_columns,
    determines,
    headed_visits,
    numbered_periods,
    numbered_sessions,
    proposals,
)
from vatican._readers.tables.sequences import are_dates, holds_orders, splitter
from vatican._readers.tables.sheet import (
    Sheet,
    Visits,
    columns_sharing_labels,
    distinct_texts,
    repeats,
)

_TURNED = answer("If each row is a period", layout="transposed")


def about_long(sheet: Sheet, at: Long, visits: Visits) -> Iterator[Question]:
    if sheet.options.no_order:
        return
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
        apart = visits.sessions == 1 and not determines(sheet, at.subject, session)
        if apart and not determines(sheet, [*at.subject, session], at.period):
            yield Question(
                f"The periods run on from one {sheet.title(session)} to the next.",
                answer("If nothing carries over between them", session_column=sheet.entry(session)),
            )


def about_wide(sheet: Sheet, layout: Wide, visits: Visits) -> Iterator[Question]:
    options, columns = sheet.options, layout.columns
    if options.columns is not None or len(columns) == 1:
        return
    if options.layout is None and not headings.says_period(layout.stem):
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
    stems = {(headings.numbered(row[0]) or ("", 0))[0] for row in sheet.rows}
    by_ids = all(stem == "s" or headings.names(stem, "subject", "sequence") for stem in stems)
    headed = any(headings.rank(cell, "subject") in (0, 1) for cell in sheet.header)
    return headed or (by_ids and 0 not in columns)


def refuse_stray_period(sheet: Sheet, columns: list[int]) -> None:
    """Stop at a column of treatments whose heading is missing or misspelt."""
    labels, low = sheet.labels(*columns), min(columns)
    known = set(columns).union(*headings.families(sheet.header).values())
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
    worded = sheet.header and not any(headings.numbered(sheet.header[at]) for at in columns)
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
    if not headings.counts_up(
        [str(part[1]) if part else "" for part in map(headings.numbered, first)]
    ):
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


_ASKED = "they were asked for"


def find_layout(sheet: Sheet) -> Wide | Long:
    return next(filter(None, (rule(sheet) for rule in _RULES)))


def _chosen(sheet: Sheet) -> Wide | Long | None:
    options = sheet.options
    if options.columns is None:
        return None
    chosen = chosen_columns(sheet, options.columns)
    flat = [columns[-1] for columns in chosen]
    joined = sum(map(len, chosen)) > len(chosen)
    untimed = options.row_order or options.no_order
    said = options.layout == "long" or untimed
    is_long = said or (options.layout is None and (joined or _are_visits(sheet, flat)))
    if not is_long and not joined:
        headed = numbered_sessions(sheet)
        return Wide(
            flat, _ASKED, sessions=headed.sessions if headed and headed.columns == flat else 1
        )
    if is_long and len(chosen) == 3 - untimed == 1 + sum(map(len, chosen[1:])):
        return Long(chosen[0], None if untimed else flat[1], flat[-1], _ASKED)
    takes = (
        f"With {flag('--no-order' if options.no_order else '--row-order')}, {flag('--columns')} "
        "takes two entries: subject and treatment"
        if untimed
        else f"In the long layout {flag('--columns')} takes three entries: subject, period and "
        "treatment"
    )
    with about("columns"):
        raise InputError(f"{takes}. Only that subject can join columns, as in site+subject.")


def _are_visits(sheet: Sheet, columns: list[int]) -> bool:
    """Whether three columns are subject, period and treatment, and not three periods."""
    families = headings.families(sheet.header).values()
    if len(columns) != 3 or any(set(columns) <= set(family) for family in families):
        return False
    if columns[0] in sheet.headed("subject") and not distinct_texts(sheet.column(columns[0])):
        return True
    in_grid = (columns[0], columns[1]) in guessing.visit_columns(sheet, columns[:2])
    return in_grid or len(columns_sharing_labels({at: sheet.labels(at) for at in columns})) < 3


def _in_row_order(sheet: Sheet) -> Wide | Long | None:
    if not (sheet.options.row_order or sheet.options.no_order):
        return None
    if sheet.headed("subject") and sheet.headed("treatment"):
        return headed_visits(sheet)
    if len(found := proposals(sheet)) == 1:
        layout = _chosen(evolve(sheet, options=sheet.options.adding(found[0].keywords)))
        return layout and evolve(layout, reason="no others can be the subject and the treatment")
    advice = f"Name the two with {flag('--columns')}."
    cause = f"No heading in {sheet.name} says which columns are the subject and the treatment."
    raise Question(cause, *found, advice=advice, options=["columns"])


def _parallel_groups(sheet: Sheet) -> Wide | None:
    """Each subject has one row and one treatment, as in a schedule of one period."""
    subject = [
        at for at in sheet.headed("subject") if headings.rank(sheet.header[at], "subject") != 2
    ]
    given = sheet.headed("treatment") or sheet.keyed("code")
    rivals = sheet.named("period", "sequence") or headings.families(sheet.header)
    if not subject or len(given) != 1 or rivals or not distinct_texts(sheet.column(subject[0])):
        return None
    labels = sheet.labels(given[0])
    others = [
        at for at in sheet.used() if at not in (*subject, *given) and sheet.labels(at) & labels
    ]
    if others or holds_orders(sheet.column(given[0]), sheet.absent):
        return None
    return Wide(given, "each subject has one treatment", parallel=True)


def _headed_long(sheet: Sheet) -> Long | None:
    subject, period, treatment = map(sheet.headed, ("subject", "period", "treatment"))
    if sheet.options.layout is not None:
        wanted = sheet.options.layout == "long" and subject + period + treatment
        return headed_visits(sheet) if wanted else None
    recurring = bool(subject) and not distinct_texts(sheet.column(subject[0]))
    signs = bool(period) + bool(treatment) + recurring
    sure = len(period) == 1 and headings.rank(sheet.header[period[0]], "period") == 0
    if signs < 3 and _has_period_columns(sheet):
        return None
    if signs < 3 and _sequence_columns(sheet) and (subject or not sure):
        return None
    return headed_visits(sheet) if signs > 1 or sure else None


def _has_period_columns(sheet: Sheet) -> bool:
    families = headings.families(sheet.header)
    short = columns_sharing_labels({at: sheet.labels(at) for at in families.get("p", ())})
    return any(map(_heads_periods, families)) or (len(short) > 1 and bool(sheet.keyed("session")))


def _said_to_be_long(sheet: Sheet) -> Long | None:
    if sheet.options.layout != "long":
        return None
    if len(used := sheet.used()) == 3:
        return Long(used[:1], used[1], used[2], "there are just three")
    if found := guessing.long_columns(sheet):
        return found
    raise Question(
        f"No heading in {sheet.name} says which columns are the subject, period and treatment.",
        *proposals(sheet),
        advice=f"Name the three with {flag('--columns')}.",
        options=LAYOUT_OPTIONS,
    )


def _headed_sequences(sheet: Sheet) -> Wide | None:
    if not (orders := _sequence_columns(sheet)):
        return None
    if (rival := numbered_periods(sheet)) and _hold_treatments(sheet, rival, orders[0]):
        return None
    worded = [at for at in orders if not all(map(str.isdigit, sheet.column(at)))] or orders
    if len({tuple(sheet.column(at)) for at in worded}) > 1:
        raise guessing.which_sequences(sheet, worded)
    return Wide(worded[:1], "a heading names the sequences")


def _hold_treatments(sheet: Sheet, numbered: Wide, sequence: int) -> bool:
    """Whether numbered columns beside the sequences are the treatments, and not measurements."""
    cells = {row[at] for row in sheet.rows for at in numbered.columns} - sheet.absent
    orders = sheet.column(sequence)
    if not _heads_periods(numbered.stem):
        return all(map("".join(orders).__contains__, cells))
    way = splitter(orders, sheet.absent)
    labels = {label for cell in set(orders) for label in way(cell)} if way else cells
    measured = 2 * sum(map(headings.is_number, cells)) > len(cells) > len(labels) + 1
    return not measured or all(map(str.isdigit, labels))


def _numbered(sheet: Sheet) -> Wide | None:
    if found := numbered_periods(sheet):
        refuse_stray_period(sheet, found.columns)
    return found


_RULES = (
    _chosen,
    _in_row_order,
    numbered_sessions,
    _parallel_groups,
    _headed_long,
    _said_to_be_long,
    _headed_sequences,
    _numbered,
    guessing.long_columns,
    guessing.wide_columns,
)


def _sequence_columns(sheet: Sheet) -> list[int]:
    """Columns headed as sequences that hold some, or the dates that a spreadsheet made of them."""
    cells = {at: sheet.column(at) for at in sheet.named("sequence")}
    held = [at for at in cells if holds_orders(cells[at], sheet.absent) or are_dates(cells[at])]
    return headings.best_column(
        [cell * (at in held) for at, cell in enumerate(sheet.header)], "sequence", exactly=False
    )


def _heads_periods(stem: str) -> bool:
    return headings.says_period(stem) or headings.names(stem, "treatment")
