"""The wide layout: one row for each subject, with a column for each period or for all."""

import re
from collections import Counter
from itertools import pairwise

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.labels import same_label
from vatican._readers.long import uneven
from vatican._readers.options import AmbiguousError
from vatican._readers.sequences import disagreements, split_column
from vatican._readers.sheets import Sheet, Visits, distinct, filled, loose, numerals, positions
from vatican._readers.splitting import Grid
from vatican._words import count, listing


def read_wide(sheet: Sheet, columns: list[int]) -> Visits:
    """Read the treatments from `columns`; a single column holds whole sequences."""
    sheet, cells = split_column(sheet, columns[0]) if len(columns) == 1 else _cells(sheet, columns)
    sheet, kept, subjects = _subjects(sheet, columns, cells)
    cells = [cells[i] for i in kept]
    cautions = _second_table(sheet, kept, cells)
    if len(columns) > 1:
        parts = [roles.numbered(sheet.header[at]) for at in columns if sheet.header]
        gaps = uneven([part[1] for part in parts if part]) if all(parts) else ()
        cautions = gaps + cautions + disagreements(sheet, kept, subjects, cells)
    periods = numerals(len(cells[0]) if cells else 0)
    return Visits(sheet.name, subjects, periods, cells, sheet.notes, cautions)


def _cells(sheet: Sheet, columns: list[int]) -> tuple[Sheet, Grid]:
    layout = "Transposed layout: a column" if sheet.turned else "Wide layout: a row"
    first, last = sheet.title(columns[0]), sheet.title(columns[-1])
    sheet = _without_remarks(sheet, columns)
    sheet = sheet.noting(f"{layout} for each subject, periods from {first} to {last}.")
    return sheet, [[row[at] for at in columns] for row in sheet.rows]


def _subjects(sheet: Sheet, columns: list[int], cells: Grid) -> tuple[Sheet, list[int], list[str]]:
    """Each subject's row and ID."""
    others = [at for at in sheet.used() if at not in columns]
    named = _headed_ids(sheet, columns, others, cells)
    sizes = [] if named else _group_sizes(sheet, others)
    unnamed = [at for at in others if at < min(columns) and distinct(sheet.column(at))]
    used, kept = (named or sizes or unnamed)[:1], list(range(len(cells)))
    if used and not sizes:
        ids = [cell or f"({sheet.place(i)})" for i, cell in enumerate(sheet.column(used[0]))]
        if named and sheet.options.columns is None and not distinct(ids):
            kept, sheet = _one_row_each(sheet, ids, cells, columns)
        ids, note = [ids[i] for i in kept], f"Subject IDs from {sheet.title(used[0])}."
    else:
        kept, sheet = _copied(sheet, sizes[0], len(cells[0])) if sizes else (kept, sheet)
        ids, note = numerals(len(kept)), "There are no IDs, so the subjects are numbered from 1."
    unused = listing(map(sheet.title, sorted(set(others) - set(used))), most=6)
    return sheet.noting(note).noting(f"Not used: {unused}.", when=unused), kept, ids


def _copied(sheet: Sheet, at: int, periods: int) -> tuple[list[int], Sheet]:
    copies = list(map(int, sheet.column(at)))
    require_buildable_size(sum(copies), periods)
    sheet = sheet.noting(f"Each row stands for as many subjects as {sheet.title(at)} says.")
    return [i for i, number in enumerate(copies) for _ in range(number)], sheet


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
            raise InputError(
                f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}) shares no treatment with any "
                "other subject. Remove it if it is not a subject; if it is the header, give "
                f"--header {sheet.numbers[i]}."
            )
    remarks = (i for i in foreign if filled(sheet.rows[i]) < fill)
    return sheet.without(remarks, "words, not treatments")


def _second_table(sheet: Sheet, kept: list[int], cells: Grid) -> tuple[str, ...]:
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
    raise AmbiguousError(
        f"{sheet.name}: {sheet.title(named[0])} may hold subject IDs, or how many subjects "
        f"follow each sequence. If they are IDs, give --layout wide --columns "
        f'{positions(columns)}. If they are group sizes, change the heading to "n".'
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


def _one_row_each(
    sheet: Sheet, subjects: list[str], cells: Grid, columns: list[int]
) -> tuple[list[int], Sheet]:
    """Count a subject's repeated rows once, if they agree or --conflict says how."""
    options, strata = sheet.options, sheet.named("stratum")
    first: dict[str, int] = {}
    disputed = set()
    for i, subject in enumerate(subjects):
        j = first.setdefault(subject, i)
        pairs = enumerate(zip(cells[j], cells[i], strict=True))
        differing = [at for at, pair in pairs if not same_label(*pair, sheet.name, options)]
        elsewhere = any(sheet.rows[i][at] != sheet.rows[j][at] for at in strata)
        if options.conflict is None and (differing or elsewhere):
            raise AmbiguousError(
                f"{sheet.name} has subject {subject} twice ({sheet.place(j, i)}), with other "
                f"{'treatments' if differing else 'details'}. If each row is a subject of its own, "
                f"give --layout wide --columns {positions(columns)}. If not, say which counts with "
                "--conflict first, last or missing; or, if there is a row for each visit, name the "
                "subject, period and treatment with --columns."
            )
        for at in differing:
            disputed.add((j, at))
            cells[j][at] = cells[i][at] if options.conflict == "last" else cells[j][at]
    again = count(len(subjects) - len(first), "further row")
    sheet = sheet.noting(f"{again} for the same subjects counted once.")
    return list(first.values()), sheet.settling(cells, disputed)
