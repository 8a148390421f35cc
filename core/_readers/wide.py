"""The wide layout: one row for each subject, with a column for each period or for all."""

from collections import Counter

from attrs import evolve

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.columns import Wide, one_column
from vatican._readers.periods import sittings, uneven
from vatican._readers.questions import Question, answer
from vatican._readers.sequences import disagreements, split_column
from vatican._readers.sheets import (
    Cautions,
    RowPlaces,
    Sheet,
    Visits,
    filled,
    loose,
    numerals,
    sitting_names,
)
from vatican._readers.splitting import Grid
from vatican._readers.subjects import Subjects, headed_ids, subjects_of
from vatican._words import listing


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
        return _by_sitting(sheet, named[0], session, cells)
    who = subjects_of(sheet, columns, named, others, cells)
    unused = listing(map(sheet.title, sorted(set(others) - set(who.columns))), most=6)
    sheet, cells = (
        who.sheet.noting(f"Not used: {unused}.", when=unused),
        [cells[i] for i in who.rows],
    )
    return Visits(
        sheet.name,
        who.ids,
        sitting_names(numerals(layout.sessions), numerals(span // layout.sessions)),
        cells,
        sheet.notes,
        _cautions(sheet, columns, who, cells),
        sessions=layout.sessions,
        disputed=who.disputed,
        parallel=layout.parallel,
        sources=RowPlaces(sheet, who.owners, [0] * len(sheet.rows), span),
    )


def _cautions(sheet: Sheet, columns: list[int], who: Subjects, cells: Grid) -> Cautions:
    cautions = _second_table(sheet, who.rows, cells)
    if len(columns) == 1:
        return cautions
    parts = [roles.numbered(sheet.header[at]) for at in columns if sheet.header]
    gaps = uneven([part[1] for part in parts if part]) if all(parts) else ()
    return gaps + cautions + disagreements(sheet, who.rows, who.ids, cells)


def _session_column(sheet: Sheet, named: list[int], cells: Grid) -> int | None:
    """The column of sittings, where a subject has a row for each, and the rows differ."""
    if told := sheet.options.session_column:
        if not named:
            raise InputError(f'{sheet.name} has sessions, so it needs a column headed "Subject".')
        return one_column(sheet, told, "session_column")
    if told is not None or not named or not (sessions := sheet.headed("session")):
        return None
    ids = sheet.column(named[0])
    once = len(set(zip(ids, sheet.column(sessions[0]), strict=True))) == len(ids)
    orders = set(zip(ids, map(tuple, cells), strict=True))
    sure = roles.rank(sheet.header[sessions[0]], "session") == 0
    return sessions[0] if once and sure and len(orders) > len(set(ids)) else None


def _by_sitting(sheet: Sheet, subject: int, session: int, cells: Grid) -> Visits:
    ids, p = sheet.column(subject), len(cells[0])
    sitting, names = sittings(sheet, session, ids)
    subjects = {name: i for i, name in enumerate(dict.fromkeys(ids))}
    require_buildable_size(len(subjects), len(names) * p)
    rows = [[""] * (len(names) * p) for _ in subjects]
    first: dict[tuple[str, int], int] = {}
    for i, (name, s) in enumerate(zip(ids, sitting, strict=True)):
        if cells[j := first.setdefault((name, s), i)] != cells[i]:
            raise InputError(
                f"{sheet.name}, {sheet.place(j, i)}: subject {name} has two orders in session "
                f"{names[s]}. Correct the file."
            )
        rows[subjects[name]][s * p : (s + 1) * p] = cells[i]
    sheet = sheet.noting(
        f"Each row is one sitting: subjects from {sheet.title(subject)}, sessions from "
        f"{sheet.title(session)}."
    )
    sources = RowPlaces(sheet, [subjects[name] for name in ids], [s * p for s in sitting], p)
    periods = sitting_names(names, numerals(p))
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
        seen[loose(label)] += n
    foreign = [i for i, row in enumerate(rows) if row and all(seen[loose(x)] < 2 for x in row)]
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
