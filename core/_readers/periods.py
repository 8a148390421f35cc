"""Putting the rows of a long table in order of time, in one sitting or several."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

from attrs import evolve, frozen

from vatican._fronts import flag
from vatican._readers import roles
from vatican._readers.columns import Long
from vatican._readers.labels import CELL_ERRORS, natural
from vatican._readers.questions import Question
from vatican._readers.sheets import Cautions, Sheet, loose, numerals, plain, sitting_names
from vatican._readers.visit_columns import proposals
from vatican._words import count, listing

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d[:.\d]*Z?)?")
_DATED = "The periods are dates, numbered in each subject, so a missed visit leaves no gap."
_RUNS = (
    "Rows that follow one another with the same treatment were taken as one visit. If each is a "
    "period, number the periods in a column."
)


@frozen
class Timing:
    """Each row's place among `periods`, or −1. Sittings lie side by side."""

    places: list[int]
    periods: list[str]
    cautions: Cautions = ()
    sessions: int = 1
    note: str = ""


def timing(sheet: Sheet, at: Long, ids: list[str]) -> Timing:
    if at.session is None:
        return _within(sheet, at, ids)
    sitting, names = sittings(sheet, at.session, ids)
    found = _within(sheet, at, [f"{s} {name}" for s, name in zip(sitting, ids, strict=True)])
    used: defaultdict[int, set[int]] = defaultdict(set)
    for s, place in zip(sitting, found.places, strict=True):
        used[s].update([place] if place >= 0 else [])
    if len(used) > 1 and sum(map(len, used.values())) == len(found.periods):
        # The periods run on through the sittings: 1 to 4, then 5 to 8.
        rank = {place: j for s in used for j, place in enumerate(sorted(used[s]))}
        places = [rank.get(place, -1) for place in found.places]
        found = evolve(found, places=places, periods=numerals(max(places) + 1), cautions=())
    p = len(found.periods)
    places = [-1 if j < 0 else s * p + j for s, j in zip(sitting, found.places, strict=True)]
    periods = sitting_names(names, found.periods)
    return evolve(found, places=places, periods=periods, sessions=len(names))


def sittings(sheet: Sheet, session: int, ids: list[str]) -> tuple[list[int], list[str]]:
    """Each row's sitting, from 0, and their names. Few in common are counted in each subject."""
    cells = sheet.column(session)
    for i in (i for i, cell in enumerate(cells) if cell in sheet.absent):
        cause = f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}) has no session."
        raise Question(cause, advice="Fill it in.", options=["session_column"])
    names = list(dict.fromkeys(cells))
    if all(re.search(r"\d", name) for name in names):
        names.sort(key=natural)
    rank = {name: s for s, name in enumerate(names)}
    if len(set(zip(ids, cells, strict=True))) >= 0.6 * len(set(ids)) * len(names):
        return [rank[cell] for cell in cells], names
    found = _ranks_in_subject(ids, [rank[cell] for cell in cells])
    return found, numerals(max(found) + 1)


def _within(sheet: Sheet, at: Long, ids: list[str]) -> Timing:
    if at.period is None:
        return _in_row_order(ids, sheet.column(at.treatment))
    cells, absent = sheet.column(at.period), sheet.absent
    treated = dict.fromkeys(row[at.period] for row in sheet.rows if row[at.treatment] not in absent)
    if treated and all(map(_ISO_DATE.fullmatch, treated)):
        days = {day: i for i, day in enumerate(sorted(treated))}
        places = _ranks_in_subject(ids, [days.get(cell, -1) for cell in cells])
        return Timing(places, numerals(max(places) + 1), (_DATED,))
    found = _by_number(cells, _numbers(sheet, list(treated), at.period))
    if len(found.periods) > 3 and 3 * len(ids) < len(found.periods) * len(set(ids)):
        raise _no_period(
            sheet,
            f"{sheet.name}: the subjects have few values of {sheet.title(at.period)} in common, so "
            "it does not look like the period.",
            "Number the periods from 1 in each subject",
        )
    return found


def _by_number(cells: list[str], numbers: dict[str, float]) -> Timing:
    low, high = min(numbers.values(), default=0), max(numbers.values(), default=0)
    for cell in set(cells) - numbers.keys():  # an untreated period between others is a gap
        if (parts := roles.numbered(cell)) and low < parts[1] < high:
            numbers[cell] = parts[1]
    rank = {step: i for i, step in enumerate(sorted(set(numbers.values())))}
    places = [rank[numbers[cell]] if cell in numbers else -1 for cell in cells]
    note = f"Left out {count(places.count(-1), 'row')} from periods in which nobody is treated."
    return Timing(places, [f"{x:g}" for x in rank], uneven(list(rank)), note=note * (-1 in places))


def _in_row_order(ids: list[str], labels: list[str]) -> Timing:
    """A row is a period; or, where nobody has a treatment for just one row, a run of rows is."""
    rows: defaultdict[str, list[int]] = defaultdict(list)
    for i, name in enumerate(ids):
        rows[name].append(i)
    runs = [[list(run) for _, run in groupby(own, labels.__getitem__)] for own in rows.values()]
    sizes = [len(run) for own in runs for run in own]
    in_runs = 10 * sizes.count(1) < len(sizes) and max(map(len, runs)) > 1
    places = [0] * len(ids)
    for own in runs if in_runs else ([[i] for i in own] for own in rows.values()):
        for j, run in enumerate(own):
            for i in run:
                places[i] = j
    cautions = (_RUNS,) * in_runs
    if len({places[own[-1]] for own in rows.values()}) > 1:
        cautions += ("Some subjects have fewer visits, and are taken to have missed the last.",)
    return Timing(places, numerals(max(places) + 1), cautions)


def _ranks_in_subject(ids: list[str], times: list[int]) -> list[int]:
    own: defaultdict[str, set[int]] = defaultdict(set)
    for name, time in zip(ids, times, strict=True):
        own[name].add(time)
    order = {name: {time: i for i, time in enumerate(sorted(own[name] - {-1}))} for name in own}
    return [order[name].get(time, -1) for name, time in zip(ids, times, strict=True)]


def _no_period(sheet: Sheet, cause: str, mend: str) -> Question:
    advice = f"{mend}, or pick another column with {flag('--columns')}."
    return Question(cause, *proposals(sheet), advice=advice, options=["columns", "row_order"])


def _numbers(sheet: Sheet, cells: list[str], period: int) -> dict[str, float]:
    numbers: dict[str, float] = {}
    stems: dict[str, str] = {}
    lettered = all(re.fullmatch("[A-Za-z]", cell) for cell in cells) and "a" in map(loose, cells)
    for cell in cells:
        if roles.is_number(plain(cell)):
            numbers[cell] = float(plain(cell).replace(",", "."))
        elif lettered:
            numbers[cell] = ord(cell.upper()) - ord("@")
        elif cell not in CELL_ERRORS and (parts := roles.numbered(cell)):
            numbers[cell] = parts[1]
            stems.setdefault(parts[0], cell)
        else:
            i = sheet.column(period).index(cell)
            problem = f'the period "{cell}" is not a number or an ISO date' if cell else "no period"
            where = f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)})"
            cause = f"{where}: {problem}, so its place in time is unknown."
            raise _no_period(sheet, cause, "Number the periods")
    worded = [stem for stem in stems if stem]
    if worded and not all(stem.startswith(min(worded, key=len)) for stem in worded):
        kinds = listing(f'"{stems[stem]}"' for stem in worded)
        cause = f"the periods {kinds} are counted in different ways, so their order is unknown."
        raise _no_period(sheet, f"{sheet.name}: {cause}", "Number them alike")
    return numbers


def uneven(steps: Sequence[float]) -> Cautions:
    """A caution if the periods' numbers skip some, as 1, 2, 4 does and 0, 4, 8 does not."""
    if len({b - a for a, b in pairwise(steps)}) < 2:
        return ()
    shown = listing(f"{step:g}" for step in steps)
    return (f"The periods {shown} are unevenly spaced, and were taken as consecutive.",)
