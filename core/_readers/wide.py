"""The wide layout: one row for each subject, with a column for each period or for all."""

import re
from collections import Counter
from itertools import pairwise

from attrs import evolve, frozen

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.columns import Wide, as_wide, one_column
from vatican._readers.labels import CONFLICT_ANSWERS, same_label
from vatican._readers.periods import sittings, uneven
from vatican._readers.questions import Answer, Question, answer
from vatican._readers.sequences import disagreements, split_column
from vatican._readers.sheets import (
    Cautions,
    Sheet,
    Sources,
    Visits,
    distinct,
    filled,
    loose,
    numerals,
    sitting_names,
)
from vatican._readers.splitting import Grid
from vatican._readers.visit_columns import proposals
from vatican._words import count, listing


@frozen
class _Subjects:
    """Who the rows are: each subject's ID and first row, and the columns that say so."""

    sheet: Sheet
    ids: list[str]
    rows: list[int]
    columns: list[int]
    owners: list[int]
    """Each row's subject."""
    disputed: int = 0


def read_wide(sheet: Sheet, layout: Wide) -> Visits:
    columns = layout.columns
    in_one = len(columns) == 1 and not layout.parallel
    sheet, cells = split_column(sheet, columns[0]) if in_one else _cells(sheet, columns)
    span = len(cells[0]) if cells else 0
    for i in (i for i, number in enumerate(sheet.numbers) if number in sheet.done):
        cells[i] = (cells[i][: sheet.done[sheet.numbers[i]]] + [""] * span)[:span]
    others = [at for at in sheet.used() if at not in columns]
    named = _headed_ids(sheet, columns, others, cells)
    if (session := _session_column(sheet, named, cells)) is not None:
        return _by_sitting(sheet, named[0], session, cells)
    who = _subjects(sheet, columns, named, others, cells)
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
        sources=Sources(sheet, who.owners, [0] * len(sheet.rows), span),
    )


def _cautions(sheet: Sheet, columns: list[int], who: _Subjects, cells: Grid) -> Cautions:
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
    sources = Sources(sheet, [subjects[name] for name in ids], [s * p for s in sitting], p)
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


def _subjects(
    sheet: Sheet, columns: list[int], named: list[int], others: list[int], cells: Grid
) -> _Subjects:
    rows, nobody = list(range(len(cells))), "There are no IDs, so the subjects are numbered from 1."
    if not named and (sizes := _group_sizes(sheet, others)):
        copies = list(map(int, sheet.column(sizes[0])))
        require_buildable_size(sum(copies), len(cells[0]))
        rows = [i for i in rows for _ in range(copies[i])]
        sheet = sheet.noting(
            f"Each row stands for as many subjects as {sheet.title(sizes[0])} says."
        )
        return _Subjects(
            sheet.noting(nobody), numerals(len(rows)), rows, sizes[:1], [-1] * len(cells)
        )
    unnamed = [at for at in others if at < min(columns) and distinct(sheet.column(at))]
    if not (used := (named or unnamed)[:1]):
        return _Subjects(sheet.noting(nobody), numerals(len(rows)), rows, [], rows)
    ids = [cell or f"({sheet.place(i)})" for i, cell in enumerate(sheet.column(used[0]))]
    who = _Subjects(sheet, ids, rows, used, rows)
    if named and sheet.options.columns is None and not distinct(ids):
        who = _one_row_each(who, cells, columns)
    return evolve(who, sheet=who.sheet.noting(f"Subject IDs from {sheet.title(used[0])}."))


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


def _headed_ids(sheet: Sheet, columns: list[int], others: list[int], cells: Grid) -> list[int]:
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
    if not (roles.names(heading, "count") or roles.key(heading) == "number"):
        return False
    if not all(map(str.isdecimal, values)) or len({tuple(row) for row in cells}) < len(cells):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(values)}
    return not roles.counts_up(values) and (steps != {1} or len(values) < 4)


def _group_sizes(sheet: Sheet, others: list[int]) -> list[int]:
    """The columns that say how many subjects follow each sequence."""
    cells = {at: sheet.column(at) for at in sheet.named("count") if at in others}
    return [at for at, c in cells.items() if all(map(str.isdecimal, c)) and not roles.counts_up(c)]


def _one_row_each(who: _Subjects, cells: Grid, columns: list[int]) -> _Subjects:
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
    return _Subjects(sheet, list(first), list(first.values()), who.columns, owners, len(disputed))


def _ways_with_repeated_ids(
    who: _Subjects, columns: list[int], rows: tuple[int, int]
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
