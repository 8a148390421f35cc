"""The wide layouts: a row for each subject, and a column for each period or treatment."""

import re
from collections import Counter
from itertools import pairwise, takewhile

from attrs import evolve, frozen

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.cells.separators import Grid
from vatican._readers.layouts.long import numbered_by_session, uneven
from vatican._readers.questions import Answer, Question, answer
from vatican._readers.tables.columns import Wide, as_wide, chosen_columns, one_column, proposals
from vatican._readers.tables.labels import CONFLICT_ANSWERS, same_label
from vatican._readers.tables.sequences import disagreements, split_column
from vatican._readers.tables.sheet import (
    Cautions,
    RowPlaces,
    Sheet,
    Visits,
    distinct_texts,
    filled,
    folded_label,
    numerals,
    plain_label,
    positions,
    session_names,
)
from vatican._text import count, listing

_MOST_GROUPS = 200
_NO_IDS = "There are no IDs, so the subjects are numbered from 1."
_SIZE = re.compile(r"(?i)\bn ?= ?(\d{1,9})\b")
_IDS = re.compile(r"[A-Za-z]*\d+(?:(?:[,;] |[,;](?=[A-Za-z])| & | and )[A-Za-z]*\d+)+")
_RANGE = re.compile(r"([A-Za-z]+)(\d{1,4}) ?[-–] ?\1(\d{1,4})")


@frozen
class Subjects:
    """Who the rows are: each subject's ID and first row, and the columns that say so."""

    sheet: Sheet
    ids: list[str]
    rows: list[int]
    columns: list[int]
    owners: list[int]
    """Each row's subject."""
    disputed: int = 0


def subjects_of(
    sheet: Sheet, columns: list[int], named: list[int], others: list[int], cells: Grid
) -> Subjects:
    if groups := _groups(sheet, named, others, len(cells[0])):
        return groups
    rows = list(range(len(cells)))
    unnamed = [at for at in others if at < min(columns) and distinct_texts(sheet.column(at))]
    if not (used := (named or unnamed)[:1]):
        return Subjects(sheet.noting(_NO_IDS), numerals(len(rows)), rows, [], rows)
    ids = [cell or f"({sheet.place(i)})" for i, cell in enumerate(sheet.column(used[0]))]
    who = Subjects(sheet, ids, rows, used, rows)
    if named and sheet.options.columns is None and not distinct_texts(ids):
        who = _one_row_each(who, cells, columns)
    return evolve(who, sheet=who.sheet.noting(f"Subject IDs from {sheet.title(used[0])}."))


def headed_ids(sheet: Sheet, columns: list[int], others: list[int], cells: Grid) -> list[int]:
    """The columns headed as subjects, unless they count the subjects, as "N subjects" does."""
    named = [at for at in sheet.headed("subject") if at in others]
    if not named or sheet.options.columns is not None or not _may_be_sizes(sheet, named[0], cells):
        return named
    if re.match(r"(?i)(n|no|nr|num|number)[\W_]+\w", sheet.header[named[0]]):
        return []
    raise Question(
        f"{sheet.name}: {sheet.title(named[0])} may hold subject IDs, or how many subjects follow "
        "each sequence.",
        as_wide("If they are IDs", columns),
        advice='If they are group sizes, change the heading to "n".',
    )


def _may_be_sizes(sheet: Sheet, at: int, cells: Grid) -> bool:
    """Whether numbers under "Subjects" or "Number", beside distinct sequences, may count them."""
    heading, values = sheet.header[at], sheet.column(at)
    if not (headings.names(heading, "count") or headings.key(heading) == "number"):
        return False
    if not all(map(str.isdecimal, values)) or len({tuple(row) for row in cells}) < len(cells):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(values)}
    return not headings.counts_up(values) and (steps != {1} or len(values) < 4)


def _groups(sheet: Sheet, named: list[int], others: list[int], periods: int) -> Subjects | None:
    """Rows that each stand for several subjects: listed, or counted as in "n = 8"."""
    nobody = [-1] * len(sheet.rows)
    for at in named[:1] or others:
        cells, title = sheet.column(at), sheet.title(at)
        if copies := _sizes(cells, counted=not named and at in sheet.named("count")):
            require_buildable_size(sum(copies), periods)
            rows = [i for i, number in enumerate(copies) for _ in range(number)]
            sheet = sheet.noting(f"Each row stands for as many subjects as {title} says.")
            return Subjects(sheet.noting(_NO_IDS), numerals(len(rows)), rows, [at], nobody)
        may_list = len(cells) <= _MOST_GROUPS and (named or at == others[0])
        lists = list(takewhile(bool, map(_listed, cells if may_list else ())))
        ids = [name for names in lists for name in names]
        if len(lists) == len(cells) and distinct_texts(ids):
            require_buildable_size(len(ids), periods)
            rows = [i for i, names in enumerate(lists) for _ in names]
            sheet = sheet.noting(f"Each row stands for the subjects that {title} lists.")
            return Subjects(sheet, ids, rows, [at], nobody)
    return None


def _sizes(cells: list[str], *, counted: bool) -> list[int]:
    if counted and all(map(str.isdecimal, cells)) and not headings.counts_up(cells):
        return list(map(int, cells))
    stated = list(takewhile(bool, map(_SIZE.search, cells)))
    return [int(size[1]) for size in stated if size] if len(stated) == len(cells) else []


def _listed(cell: str) -> list[str]:
    """The IDs in "P1, P4, P7", in "Group A (P1, P4)" or in "P01–P06"."""
    text = re.sub(r"^[^()]*\((.*)\)$", r"\1", cell)
    if run := _RANGE.fullmatch(text):
        return [f"{run[1]}{n:0{len(run[2])}}" for n in range(int(run[2]), int(run[3]) + 1)]
    return re.findall(r"[A-Za-z]*\d+", text) if _IDS.fullmatch(text) else []


def _one_row_each(who: Subjects, cells: Grid, columns: list[int]) -> Subjects:
    """Count a subject's repeated rows once, if they agree or --conflict says how."""
    sheet, options, strata = who.sheet, who.sheet.options, who.sheet.named("stratum")
    first: dict[str, int] = {}
    disputed = set()
    for i, subject in enumerate(who.ids):
        j = first.setdefault(subject, i)
        pairs = enumerate(zip(cells[j], cells[i], strict=True))
        differing = [at for at, pair in pairs if not same_label(*pair, sheet.name, options)]
        elsewhere = any(sheet.rows[i][at] != sheet.rows[j][at] for at in strata)
        if options.conflict is None and (differing or elsewhere):
            cause = f"has subject {subject} twice ({sheet.place(j, i)}), with other"
            raise Question(
                f"{sheet.name} {cause} {'treatments' if differing else 'details'}.",
                *_ways_with_repeated_ids(who, columns, (j, i)),
            )
        for at in differing:
            disputed.add((j, at))
            cells[j][at] = cells[i][at] if options.conflict == "last" else cells[j][at]
    again = count(len(who.ids) - len(first), "further row")
    sheet = sheet.noting(f"{again} for the same subjects counted once.").settling(cells, disputed)
    index = {name: s for s, name in enumerate(first)}
    owners = [index[name] for name in who.ids]
    return Subjects(sheet, list(first), list(first.values()), who.columns, owners, len(disputed))


def _ways_with_repeated_ids(
    who: Subjects, columns: list[int], rows: tuple[int, int]
) -> list[Answer]:
    sheet, (old, new) = who.sheet, (who.sheet.rows[i] for i in rows)
    own = as_wide("If each row is a subject of its own", columns)
    if 4 * len(set(who.ids)) >= 3 * len(who.ids):
        return [own, *CONFLICT_ANSWERS]
    apart = [at for at in sheet.named("session", "period", "stratum") if old[at] != new[at]]
    sessions = [
        answer(f"If each {sheet.title(at)} is a session", session_column=sheet.entry(at))
        for at in apart
        if at not in (*columns, *sheet.named("place"))
    ]
    return [*sessions, own, *([] if apart else proposals(sheet))]


def from_positions(sheet: Sheet) -> Sheet:
    """The same table in the wide layout. The periods follow its other columns."""
    columns = _treatment_columns(sheet)
    if len(columns) < 2:
        raise Question(
            f"{sheet.name} has no columns that are headed by treatments and hold their periods.",
            advice=f"Name them with {flag('--columns')}.",
            options=["columns"],
        )
    orders = [_order(sheet, i, columns) for i in range(len(sheet.rows))]
    periods = range(1, max(max(order, default=0) for order in orders) + 1)
    others = [at for at in range(sheet.width) if at not in columns]
    rows = [
        [*(row[at] for at in others), *(order.get(j, "") for j in periods)]
        for row, order in zip(sheet.rows, orders, strict=True)
    ]
    header = [*(sheet.header[at] for at in others), *(f"Period {j}" for j in periods)]
    chosen = positions(range(len(others), len(header)))
    options = evolve(sheet.options, layout="wide", columns=chosen)
    return evolve(sheet, rows=rows, header=header, options=options).noting(
        f"The headings from {sheet.title(columns[0])} to {sheet.title(columns[-1])} are the "
        "treatments, and the cells their periods."
    )


def _treatment_columns(sheet: Sheet) -> list[int]:
    if sheet.options.columns and sheet.header:
        return [at for entry in chosen_columns(sheet, sheet.options.columns) for at in entry]
    known = sheet.named("subject", "stratum", "sequence", "session", "other")
    free = [at for at, heading in enumerate(sheet.header) if heading and at not in known]
    places = {str(j + 1) for j in range(len(free))}
    return [at for at in free if set() < sheet.labels(at) <= places]


def _order(sheet: Sheet, i: int, columns: list[int]) -> dict[int, str]:
    order: dict[int, str] = {}
    for at in columns:
        if (cell := sheet.rows[i][at]) in sheet.absent:
            continue
        place = int(plain_label(cell)) if plain_label(cell).isdecimal() else 0
        if not 1 <= place <= len(columns) or place in order:
            raise InputError(
                f'{sheet.name}, {sheet.place(i)}: "{cell}" under {sheet.title(at)} is not a period '
                f"from 1 to {len(columns)} that no other treatment has. Correct it."
            )
        order[place] = sheet.header[at]
    return order


def read_wide(sheet: Sheet, layout: Wide) -> Visits:
    columns = layout.columns
    in_one = len(columns) == 1 and not layout.parallel
    sheet, cells = split_column(sheet, columns[0]) if in_one else _cells(sheet, columns)
    span = len(cells[0]) if cells else 0
    for i in (i for i, number in enumerate(sheet.numbers) if number in sheet.done):
        cells[i] = (cells[i][: sheet.done[sheet.numbers[i]]] + [""] * span)[:span]
    others = [at for at in sheet.used() if at not in columns]
    named = headed_ids(sheet, columns, others, cells)
    if (session := _session_column(sheet, named, cells)) is not None:
        return _row_for_each_session(sheet, named[0], session, columns, cells)
    who = subjects_of(sheet, columns, named, others, cells)
    unused = listing(map(sheet.title, sorted(set(others) - set(who.columns))), most=6)
    sheet, cells = (
        who.sheet.noting(f"Not used: {unused}.", when=unused),
        [cells[i] for i in who.rows],
    )
    return Visits(
        sheet.name,
        who.ids,
        session_names(numerals(layout.sessions), numerals(span // layout.sessions)),
        cells,
        sheet.notes,
        _cautions(sheet, columns, who, cells),
        sessions=layout.sessions,
        disputed=who.disputed,
        parallel=layout.parallel,
        sources=RowPlaces(
            sheet, who.owners, [0] * len(sheet.rows), span, [*who.columns, *columns], columns
        ),
    )


def _cautions(sheet: Sheet, columns: list[int], who: Subjects, cells: Grid) -> Cautions:
    cautions = _second_table(sheet, who.rows, cells)
    if len(columns) == 1:
        return cautions
    parts = [headings.numbered(sheet.header[at]) for at in columns if sheet.header]
    gaps = uneven([part[1] for part in parts if part]) if all(parts) else ()
    return gaps + cautions + disagreements(sheet, who.rows, who.ids, cells)


def _session_column(sheet: Sheet, named: list[int], cells: Grid) -> int | None:
    """The column of sessions, where a subject has a row for each, and the rows differ."""
    if told := sheet.options.session_column:
        if not named:
            raise InputError(f'{sheet.name} has sessions, so it needs a column headed "Subject".')
        return one_column(sheet, told, "session_column")
    if told is not None or not named or not (sessions := sheet.headed("session")):
        return None
    ids = sheet.column(named[0])
    once = len(set(zip(ids, sheet.column(sessions[0]), strict=True))) == len(ids)
    orders = set(zip(ids, map(tuple, cells), strict=True))
    sure = headings.rank(sheet.header[sessions[0]], "session") == 0
    return sessions[0] if once and sure and len(orders) > len(set(ids)) else None


def _row_for_each_session(
    sheet: Sheet, subject: int, session: int, columns: list[int], cells: Grid
) -> Visits:
    ids, p = sheet.column(subject), len(cells[0])
    session_of, names = numbered_by_session(sheet, session, ids)
    subjects = {name: i for i, name in enumerate(dict.fromkeys(ids))}
    require_buildable_size(len(subjects), len(names) * p)
    rows = [[""] * (len(names) * p) for _ in subjects]
    first: dict[tuple[str, int], int] = {}
    for i, (name, s) in enumerate(zip(ids, session_of, strict=True)):
        if cells[j := first.setdefault((name, s), i)] != cells[i]:
            raise InputError(
                f"{sheet.name}, {sheet.place(j, i)}: subject {name} has two orders in session "
                f"{names[s]}. Correct the file."
            )
        rows[subjects[name]][s * p : (s + 1) * p] = cells[i]
    sheet = sheet.noting(
        f"Each row is one session: subjects from {sheet.title(subject)}, sessions from "
        f"{sheet.title(session)}."
    )
    sources = RowPlaces(
        sheet,
        [subjects[name] for name in ids],
        [s * p for s in session_of],
        p,
        [subject, session, *columns],
        columns,
    )
    periods = session_names(names, numerals(p))
    found = Visits(sheet.name, list(subjects), periods, rows, sheet.notes)
    return evolve(found, sessions=len(names), sources=sources)


def _cells(sheet: Sheet, columns: list[int]) -> tuple[Sheet, Grid]:
    layout = "Transposed layout: a column" if sheet.turned else "Wide layout: a row"
    first, last = sheet.title(columns[0]), sheet.title(columns[-1])
    sheet = _without_remarks(sheet, columns)
    held = f"periods from {first} to {last}" if len(columns) > 1 else f"one period, from {first}"
    sheet = sheet.noting(f"{layout} for each subject, {held}.")
    return sheet, [[row[at] for at in columns] for row in sheet.rows]


def _without_remarks(sheet: Sheet, columns: list[int]) -> Sheet:
    """Leave out captions and notes: rows that share no label with the others."""
    absent, fill = sheet.absent, sheet.usual_fill()
    rows = [{row[at] for at in columns} - absent for row in sheet.rows]
    seen: Counter[str] = Counter()
    for label, n in Counter(label for row in rows for label in row).items():
        seen[folded_label(label)] += n
    foreign = [
        i for i, row in enumerate(rows) if row and all(seen[folded_label(x)] < 2 for x in row)
    ]
    if 2 * len(foreign) >= len(rows):
        return sheet
    for i in foreign:
        if filled(sheet.rows[i]) >= fill > 2:
            raise Question(
                f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}) shares no treatment with any "
                "other subject.",
                *[answer("If it is the header", header=sheet.numbers[i])] * (2 * i < len(rows)),
                advice="Remove it if it is not a subject.",
                promising=False,
            )
    remarks = (i for i in foreign if filled(sheet.rows[i]) < fill)
    return sheet.without(remarks, "words, not treatments")


def _second_table(sheet: Sheet, kept: list[int], cells: Grid) -> Cautions:
    """Doubt the rows after the last gap, if most of their labels are not seen above it."""
    numbers = [sheet.numbers[i] for i in kept]
    start = max((i for i in range(1, len(cells)) if numbers[i] > numbers[i - 1] + 1), default=0)
    above = {cell for row in cells[:start] for cell in row}
    below = [cell in above for row in cells[start:] for cell in row if cell]
    if 2 * start < len(cells) or 2 * sum(below) >= len(below):
        return ()
    return (
        f"From {sheet.place(kept[start])} on, after a gap, most labels are new. Those rows were "
        "taken as subjects; remove them if they are a second table.",
    )
