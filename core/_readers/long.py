"""The long layout: one row for each visit, or several, in any order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.columns import Long
from vatican._readers.labels import case_error, same_label
from vatican._readers.options import AmbiguousError
from vatican._readers.sequences import disagreements
from vatican._readers.sheets import Cautions, Sheet, Visits, loose, numerals
from vatican._words import count, listing

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d[:.\d]*Z?)?")
_DATED = "The periods are dates, numbered in each subject, so a missed visit leaves no gap."


def read_long(sheet: Sheet, at: Long) -> Visits:
    absent = sheet.absent
    idle = (i for i, row in enumerate(sheet.rows) if {row[at.period], row[at.treatment]} <= absent)
    sheet = sheet.without(idle, "no period and no treatment").noting(
        f"Long layout: subjects from {' and '.join(map(sheet.title, at.subject))}, periods from "
        f"{sheet.title(at.period)}, treatments from {sheet.title(at.treatment)}."
    )
    ids, sheet = _filled_down(sheet, at)
    ids, sheet = _spelt_alike(sheet, at, ids)
    places, periods, cautions = _periods(sheet, at, ids)
    unused = places.count(-1) * (_DATED not in cautions)
    note = f"Left out {count(unused, 'row')} from periods in which nobody is treated."
    sheet = sheet.noting(note, when=unused)
    subjects = {name: i for i, name in enumerate(dict.fromkeys(ids))}
    require_buildable_size(len(subjects), len(periods))
    sources = [[-1] * len(periods) for _ in subjects]
    cells = [[""] * len(periods) for _ in subjects]
    strata, repeated, disputed = sheet.named("stratum"), 0, set()
    for i, (row, name, j) in enumerate(zip(sheet.rows, ids, places, strict=True)):
        if j < 0:
            continue
        label, s = row[at.treatment], subjects[name]
        repeated += (first := sources[s][j]) >= 0
        if first < 0 or (cells[s][j] in absent and label not in absent):
            cells[s][j], sources[s][j] = label, i
        elif _disagree(sheet, at, (first, i), (name, periods[j], cells[s][j]), strata):
            disputed.add((s, j))
            cells[s][j] = label if sheet.options.conflict == "last" else cells[s][j]
    note = f"{count(repeated, 'further row')} for the same visits counted once."
    sheet = sheet.noting(note, when=repeated).settling(cells, disputed)
    stated = [next((i for i in row if i >= 0), -1) for row in sources]
    cautions += disagreements(sheet, stated, list(subjects), cells)
    return Visits(sheet.name, list(subjects), periods, cells, sheet.notes, cautions)


def _disagree(
    sheet: Sheet, at: Long, rows: tuple[int, int], visit: tuple[str, str, str], strata: list[int]
) -> bool:
    """Whether two rows give a visit two treatments. Stops unless --conflict says what counts."""
    options, (subject, period, earlier) = sheet.options, visit
    old, new = sheet.rows[rows[0]], sheet.rows[rows[1]]
    label = new[at.treatment]
    differs = label not in sheet.absent and not same_label(earlier, label, sheet.name, options)
    if options.conflict is not None or not (differs or options.columns is None):
        return differs
    apart = next((sheet.header[i] for i in strata if loose(old[i]) != loose(new[i])), "")
    if not differs and (not apart or roles.key(apart) == "replicate"):
        return False
    three = (at.subject[-1], at.period, at.treatment)
    names = ",".join(sheet.header[i] if sheet.header else str(i + 1) for i in three)
    where = f"{sheet.name}, {sheet.place(*rows)}: subject {subject}"
    reused = apart and f' If IDs start again in each {apart}, give --columns "{apart}+{names}".'
    if label in (earlier, ""):
        raise AmbiguousError(
            f'{where} is in period {period} twice, with another "{apart}".{reused} '
            f'If it is one subject, give --columns "{names}".'
        )
    raise AmbiguousError(
        f'{where} has two treatments in period {period}, "{earlier}" and "{label}". Correct '
        f"the file, or say which counts with --conflict first, last or missing.{reused}"
    )


def _filled_down(sheet: Sheet, at: Long) -> tuple[list[str], Sheet]:
    """Each row's subject, with blank cells filled from above."""
    ids, above, blanks = [], ("",) * len(at.subject), 0
    unknown = sheet.absent & {"", "NA", "NaN", "#N/A"}
    for i, parts in enumerate(zip(*map(sheet.column, at.subject), strict=True)):
        if not unknown.isdisjoint(parts):
            # Merged cells leave an ID only in its first row, and the periods then rise below it.
            now, before = (roles.numbered(sheet.rows[j][at.period]) for j in (i, i - 1))
            if all(parts) or not (all(above) and now and before and now[1] >= before[1]):
                raise InputError(
                    f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}) has no subject. Fill it in."
                )
            parts = tuple(part or old for part, old in zip(parts, above, strict=True))
            blanks += 1
        above = parts
        ids.append("/".join(parts))
    note = f"{count(blanks, 'blank subject cell')} filled from the row above."
    return ids, sheet.noting(note, when=blanks)


def _spelt_alike(sheet: Sheet, at: Long, ids: list[str]) -> tuple[list[str], Sheet]:
    """Make one subject of 007 and 7, unless both have a visit in the same period."""
    visits: defaultdict[str, list[str]] = defaultdict(list)
    for name, row in zip(ids, sheet.rows, strict=True):
        visits[name].append(row[at.period])
    spellings: dict[str, str] = {}
    merged, ignore_case = {}, sheet.options.ignore_case
    for name in visits:
        if (other := spellings.setdefault(loose(name).lstrip("0"), name)) == name:
            continue
        by_case = other.casefold() == name.casefold()
        if by_case and ignore_case is None:
            raise case_error(sheet.name, "subjects", other, name)
        if ignore_case if by_case else set(visits[name]).isdisjoint(visits[other]):
            merged[name] = other
    pairs = listing((f'"{name}" as "{other}"' for name, other in merged.items()), most=3)
    ids = [merged.get(name, name) for name in ids]
    return ids, sheet.noting(f"Read subject {pairs}.", when=pairs)


def _periods(sheet: Sheet, at: Long, ids: list[str]) -> tuple[list[int], list[str], Cautions]:
    """Each row's place in time, or -1; the periods' names; and any doubt about their order."""
    cells, absent = sheet.column(at.period), sheet.absent
    treated = dict.fromkeys(row[at.period] for row in sheet.rows if row[at.treatment] not in absent)
    if treated and all(map(_ISO_DATE.fullmatch, treated)):
        places = _in_date_order(ids, [cell if cell in treated else "" for cell in cells])
        return places, numerals(max(places) + 1), (_DATED,)
    numbers = _numbers(sheet, list(treated), at.period)
    low, high = min(numbers.values(), default=0), max(numbers.values(), default=0)
    for cell in set(cells) - numbers.keys():  # an untreated period between others is a gap
        if (parts := roles.numbered(cell)) and low < parts[1] < high:
            numbers[cell] = parts[1]
    rank = {step: i for i, step in enumerate(sorted(set(numbers.values())))}
    if len(rank) > 3 and 3 * len(ids) < len(rank) * len(set(ids)):
        raise AmbiguousError(
            f"{sheet.name}: the subjects have few values of {sheet.title(at.period)} in common, so "
            "it does not look like the period. Name the subject, period and treatment columns "
            "with --columns; the periods should be numbered from 1 in each subject."
        )
    places = [rank[numbers[cell]] if cell in numbers else -1 for cell in cells]
    return places, [f"{step:g}" for step in rank], uneven(list(rank))


def _in_date_order(ids: list[str], days: list[str]) -> list[int]:
    dates: defaultdict[str, set[str]] = defaultdict(set)
    for name, day in zip(ids, days, strict=True):
        dates[name].add(day)
    order = {name: {day: i for i, day in enumerate(sorted(dates[name] - {""}))} for name in dates}
    return [order[name].get(day, -1) for name, day in zip(ids, days, strict=True)]


def _numbers(sheet: Sheet, cells: list[str], period: int) -> dict[str, float]:
    numbers: dict[str, float] = {}
    stems: dict[str, str] = {}
    lettered = all(re.fullmatch("[A-Za-z]", cell) for cell in cells) and "a" in map(loose, cells)
    for cell in cells:
        if re.fullmatch(r"-?\d{1,15}(?:[.,]\d+)?", cell):
            numbers[cell] = float(cell.replace(",", "."))
        elif lettered:
            numbers[cell] = ord(cell.upper()) - ord("@")
        elif parts := roles.numbered(cell):
            numbers[cell] = parts[1]
            stems.setdefault(parts[0], cell)
        else:
            i = sheet.column(period).index(cell)
            problem = f'the period "{cell}" is not a number or an ISO date' if cell else "no period"
            raise AmbiguousError(
                f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}): {problem}, so its place in "
                "time is unknown. Number the periods, or pick another column with --columns."
            )
    worded = [stem for stem in stems if stem]
    if worded and not all(stem.startswith(min(worded, key=len)) for stem in worded):
        kinds = listing(f'"{stems[stem]}"' for stem in worded)
        raise AmbiguousError(
            f"{sheet.name}: the periods {kinds} are counted in different ways, so their order is "
            "unknown. Number them alike, or pick another column with --columns."
        )
    return numbers


def uneven(steps: Sequence[float]) -> Cautions:
    """A caution if the periods' numbers skip some, as 1, 2, 4 does and 0, 4, 8 does not."""
    if len({b - a for a, b in pairwise(steps)}) < 2:
        return ()
    shown = listing(f"{step:g}" for step in steps)
    return (f"The periods {shown} are unevenly spaced, and were taken as consecutive.",)
