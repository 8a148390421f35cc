"""Finding the design in a table whose header is absent, or does not say where the periods are."""

import re
from collections import Counter
from itertools import permutations
from typing import NoReturn

from attrs import evolve

from vatican._errors import InputError
from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.questions import LAYOUT_OPTIONS, Answer, Question, answer
from vatican._readers.tables.columns import Long, Wide, as_wide, determines, proposals
from vatican._readers.tables.labels import no_repeats_question
from vatican._readers.tables.sequences import holds_orders
from vatican._readers.tables.sheet import (
    Sheet,
    columns_sharing_labels,
    distinct_texts,
    filled,
    folded_label,
    repeats,
)
from vatican._text import listing


def with_ids_split_off(sheet: Sheet) -> Sheet:
    """Split a first column such as "S1: A", in which an ID is joined to the first treatment."""
    labels = evolve(sheet, rows=sheet.rows[:2000]).labels(*range(1, sheet.width))
    if sheet.header or not labels:
        return sheet
    rows = []
    for row in sheet.rows:
        cuts = [(row[0][: m.start()], row[0][m.end() :]) for m in re.finditer("[:,;.)= ]+", row[0])]
        cut = next((cut for cut in cuts if folded_label(cut[1]) in labels), None)
        if cut is None and filled(row) > 1:
            return sheet
        rows.append([*(cut or (row[0], "")), *row[1:]])
    if not distinct_texts([row[0] for row in rows]):
        return sheet
    return evolve(sheet, rows=rows).noting("Each line starts with an ID, then the first treatment.")


def visit_columns(sheet: Sheet, among: list[int]) -> list[tuple[int, int]]:
    """Pairs of columns that could be subject and period: together they fill a grid."""
    rows = [row for row in sheet.rows if filled(row) > 1]
    cells = {at: [row[at] for row in rows] for at in among}
    return [(s, p) for s, p in permutations(among, 2) if _fill_a_grid(cells[s], cells[p])]


def _fill_a_grid(ids: list[str], times: list[str]) -> bool:
    subjects, periods, rows = set(ids), set(times), len(ids)
    if not 1 < len(periods) <= rows / 2 or not 1 < len(subjects) <= rows * 0.6:
        return False
    numbers = sorted(part[1] for part in map(headings.numbered, periods) if part)
    if len(numbers) < len(periods) or not headings.counts_up(list(map(str, numbers))):
        return False
    visits = set(zip(ids, times, strict=True))
    # In a design whose subjects never repeat a treatment, two periods never hold the same.
    if subjects & periods and not any(a == b for a, b in visits):
        return False
    once = len(visits) >= 0.9 * rows and rows > 4
    return len(visits) >= 0.75 * len(subjects) * len(periods) and (once or subjects != periods)


def long_columns(sheet: Sheet) -> Long | None:
    """Subject, period and treatment, if the cells show that there is a row for each visit."""
    among = [at for at in sheet.used() if not distinct_texts(sheet.column(at))]
    if sheet.options.layout == "wide" or not 3 <= len(among) <= 12:
        return None
    sizes = {at: len(set(sheet.column(at)) - sheet.absent) for at in among}
    if not (pairs := visit_columns(sheet, among)) or _include_periods(sheet, sizes):
        return None
    sure = _surest_of_three(sheet, pairs, sizes) if len(among) == 3 else []
    if sure and not determines(sheet, [sure[1]], sure[2]):
        return Long([sure[0]], sure[1], sure[2], "the first two fill a grid of visits")
    shared = columns_sharing_labels({at: sheet.labels(at) for at in among})
    whole = len(shared) > 1 and (len(shared) == len(among) or not sheet.header)
    raise Question(
        f"{sheet.name} seems to have a row for each visit, but no heading says which column is "
        "which.",
        *proposals(sheet),
        *[answer("If each row is a subject", layout="wide")] * whole,
        options=(*LAYOUT_OPTIONS, "row_order"),
    )


def _include_periods(sheet: Sheet, sizes: dict[int, int]) -> bool:
    """Beside the ID and the site of a wide table stand periods, which share their labels."""
    labels = {at: sheet.labels(at) for at in sizes}
    alike, same = (
        columns_sharing_labels(labels),
        max(Counter(map(frozenset, labels.values())).values()),
    )
    last = next((row for row in reversed(sheet.rows) if filled(row) > 1), sheet.rows[-1])
    worded = len(alike) > 1 and not all(headings.is_number(last[at]) for at in alike)
    return len(sizes) > 3 and (worded or len(set(sizes.values())) == 1 or same > 3)


def _surest_of_three(
    sheet: Sheet, pairs: list[tuple[int, int]], sizes: dict[int, int]
) -> list[int]:
    """There are more subjects than periods or treatments, or at least they have other names."""
    sure = [
        [s, p, t]
        for s, p in pairs
        for t in sizes.keys() - {s, p}
        if sizes[s] >= max(sizes[p], sizes[t])
        and (sizes[s] > sizes[p] or (s < p < t and not sheet.rows[-1][s].isdigit()))
    ]
    if sheet.options.layout == "long" and sorted(sizes) in sure:
        return sorted(sizes)
    return sure[0] if len(sure) == 1 else []


def _candidates(sheet: Sheet) -> tuple[Sheet, list[int]]:
    fill, named = sheet.usual_fill(), sheet.named()
    body = evolve(sheet, rows=[row for row in sheet.rows if filled(row) > 1 or fill == 1])
    return body, [at for at in body.used() if at not in named] or body.used()


def wide_columns(sheet: Sheet) -> Wide:
    """The period columns, or the one column of sequences. Every other must be accounted for."""
    body, free = _candidates(sheet)
    if len(free) == 1:
        return Wide(free, "no other can hold the treatments")
    free, ids = list(filter(body.labels, free)), []
    while len(free) > 1 and _numbers_the_rows(body, free):
        ids.append(free.pop(0))
    periods = columns_sharing_labels({at: body.labels(at) for at in free})
    rest = [at for at in free if at not in periods]
    if len(periods) < 2:
        return _of_sequences(body, ids, free, []) or _refuse(body, free)
    periods = sorted(periods + _misleadingly_headed(body, periods, [*ids, *free]))
    marked = [at for at in (*ids, *rest) if _marked_labels(body, at, periods)]
    if not marked and all(_explained(body, at, periods) for at in rest):
        _refuse_narrow_edge(body, periods)
        return Wide(periods, "they share their labels")
    if (found := _of_sequences(body, ids, free, periods)) or len(body.rows) == 1:
        return found or _refuse(body, free)
    raise Question(
        f"{sheet.name}: {listing(map(sheet.title, sorted({*rest, *marked})), most=4)} may or may "
        "not be among the periods.",
        *(proposals(sheet) if sheet.header else ()),
        as_wide("If not", periods),
        advice=f"Name the periods with {flag('--columns')}, or head them Period 1, Period 2...",
    )


def _of_sequences(sheet: Sheet, ids: list[int], free: list[int], periods: list[int]) -> Wide | None:
    worded = [at for at in ids if not sheet.rows[0][at].isdigit()]
    orders = [at for at in worded + free if holds_orders(sheet.column(at), sheet.absent)]
    if len(orders) > 1 and not periods:
        raise which_sequences(sheet, orders)
    found = len(orders) == 1 and orders[0] not in periods
    return Wide(orders, "only one holds sequences") if found else None


def which_sequences(sheet: Sheet, orders: list[int], *more: Answer) -> Question:
    return Question(
        f"{sheet.name} has sequences in {listing(map(sheet.title, orders))}.",
        *(answer(f"For {sheet.title(at)}", columns=sheet.entry(at)) for at in orders),
        *more,
        advice="Write one sequence on each line, or choose one column.",
    )


def _refuse(sheet: Sheet, free: list[int]) -> NoReturn:
    cells = [row[at] for row in sheet.rows for at in free[1:] if row[at] not in sheet.absent]
    if len(sheet.rows) == 1:
        raise InputError(f"{sheet.name} has only one row. Write each subject on a line of its own.")
    if len(free) > 2 and distinct_texts(cells):
        raise no_repeats_question(sheet.name, sheet.options)
    if list(map(headings.key, sheet.header)) == ["code", "treatment"]:
        raise InputError(
            f"{sheet.name} only says which code is which treatment. Check the schedule that "
            "holds the codes."
        )
    raise Question(
        f"{sheet.name} does not look like a design: no two columns share their labels, as periods "
        "do, and none holds sequences such as ABDC.",
        *proposals(sheet),
        advice="Name the period columns, or the subject, period and treatment columns, with "
        f"{flag('--columns')}.",
        options=(*LAYOUT_OPTIONS, "row_order"),
        promising=False,
    )


def _misleadingly_headed(sheet: Sheet, periods: list[int], judged: list[int]) -> list[int]:
    """Columns with a heading such as "Study" or "Week" whose cells show them to be periods."""
    labels, found = sheet.labels(*periods), []
    for at in set(sheet.used()).difference(judged) if sheet.header else ():
        own = sheet.labels(at)
        fresh = all(row[at] not in (row[i] for i in periods) for row in sheet.rows if row[at])
        coded = any(headings.rank(sheet.header[at], role) == 0 for role in ("subject", "sequence"))
        if own & labels and fresh and not coded and not all(map(str.isdigit, own - labels or "x")):
            found.append(at)
    return found


def _numbers_the_rows(sheet: Sheet, free: list[int]) -> bool:
    """Whether the first free column holds IDs, which is delicate when labels are numbers too."""
    first, own, labels = sheet.column(free[0]), sheet.labels(free[0]), sheet.labels(*free[1:])
    if not distinct_texts(first) or len(first) < 2:
        return False
    corner = sheet.header and [at for at in free if not sheet.header[at]] == free[:1]
    if corner or len(own - labels) > max(1, len(own) // 3) or own.isdisjoint(labels):
        return True
    if not all(cell.rstrip(".):").isdigit() for cell in set(first) - sheet.absent):
        return False
    rest = [{row[at] for at in free[1:]} - sheet.absent for row in sheet.rows]
    if own <= labels and not any(map(set.__contains__, rest, first)):
        return False
    repeated = any(repeats((row[at] for at in free[1:]), sheet.absent) for row in sheet.rows)
    if len(labels) < len(free) and not repeated:
        return True
    if headings.counts_up(first):
        raise _either(sheet, free[0], "may number the subjects or be the first period", free)
    return False


def _marked_labels(sheet: Sheet, at: int, periods: list[int]) -> bool:
    """Whether a column holds treatments with a mark stuck to them, as in "(A" or "D;"."""
    cells = sheet.column(at)
    bare = {re.sub(r"^\W+|\W+$", "", cell) for cell in cells}
    marked = not bare & set(cells) and not headings.counts_up(cells)
    return marked and bare <= {row[i] for row in sheet.rows for i in periods}


def _explained(sheet: Sheet, at: int, periods: list[int]) -> bool:
    """Whether a column beside the periods is an ID, or spells out the sequence."""
    # Whatever stands before a leading ID, such as a site, is no period either.
    for other in {at, *range(at, periods[0])}:
        ids = sheet.column(other)
        outside = other < periods[0] or (other > periods[-1] and len(ids) > 2)
        if outside and distinct_texts(ids) and all(ids):
            return True
    pairs = ((row[at], "".join(row[i] for i in periods)) for row in sheet.rows)
    spelt = sum(re.sub(r"\W|_", "", a) == re.sub(r"\W|_", "", b) for a, b in pairs)
    return 2 * spelt > len(sheet.rows)


def _refuse_narrow_edge(sheet: Sheet, periods: list[int]) -> None:
    """Stop at an outer column of numbers, such as sites 1 and 2, among treatments 1 to 4."""
    for edge, inner in ((periods[0], periods[1:]), (periods[-1], periods[:-1])):
        others = sheet.labels(*inner)
        strange = len(sheet.labels(edge) - others) > max(1, len(others) // 2)
        crowded = len(others) == len(inner) > 2 and all(sheet.labels(at) == others for at in inner)
        if len(inner) > 1 and (strange or crowded):
            raise _either(sheet, edge, "may or may not be a period", periods)


def _either(sheet: Sheet, at: int, doubt: str, columns: list[int]) -> Question:
    return Question(
        f"{sheet.name}: {sheet.title(at)} {doubt}.",
        as_wide("If it is no period", [other for other in columns if other != at]),
        as_wide("If it is one", columns),
    )
