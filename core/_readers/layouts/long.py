"""The long layout: one row for each visit, or several, put in order of time."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from attrs import evolve, frozen

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.questions import Answer, Question, answer
from vatican._readers.tables.columns import Long, proposals, separating, session_column
from vatican._readers.tables.labels import (
    CELL_ERRORS,
    CONFLICT_ANSWERS,
    case_question,
    natural,
    same_label,
)
from vatican._readers.tables.sequences import disagreements
from vatican._readers.tables.sheet import (
    Cautions,
    RowPlaces,
    Sheet,
    Visits,
    distinct_texts,
    folded_label,
    numerals,
    plain_label,
    session_names,
)
from vatican._text import count, listing

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d[:.\d]*Z?)?")
_DATED = "The periods are dates, numbered in each subject, so a missed visit leaves no gap."
_RUNS = (
    "Rows that follow one another with the same treatment were taken as one visit. If each is a "
    "period, number the periods in a column."
)


@frozen
class Timing:
    """Each row's place among `periods`, or −1. Sessions lie side by side."""

    places: list[int]
    periods: list[str]
    cautions: Cautions = ()
    sessions: int = 1
    note: str = ""


def timing(sheet: Sheet, at: Long, ids: list[str]) -> Timing:
    if sheet.options.no_order:
        return _by_treatment(sheet.column(at.treatment))
    if at.session is None:
        return _within(sheet, at, ids)
    session_of, names = numbered_by_session(sheet, at.session, ids)
    found = _within(sheet, at, [f"{s} {name}" for s, name in zip(session_of, ids, strict=True)])
    used: defaultdict[int, set[int]] = defaultdict(set)
    for s, place in zip(session_of, found.places, strict=True):
        used[s].update([place] if place >= 0 else [])
    if len(used) > 1 and sum(map(len, used.values())) == len(found.periods):
        # The periods run on through the sessions: 1 to 4, then 5 to 8.
        rank = {place: j for s in used for j, place in enumerate(sorted(used[s]))}
        places = [rank.get(place, -1) for place in found.places]
        found = evolve(found, places=places, periods=numerals(max(places) + 1), cautions=())
    p = len(found.periods)
    places = [-1 if j < 0 else s * p + j for s, j in zip(session_of, found.places, strict=True)]
    periods = session_names(names, found.periods)
    return evolve(found, places=places, periods=periods, sessions=len(names))


def _by_treatment(labels: list[str]) -> Timing:
    """With no order, all of a subject's rows under one treatment are one visit."""
    place = {label: j for j, label in enumerate(dict.fromkeys(map(folded_label, labels)))}
    return Timing([place[folded_label(label)] for label in labels], numerals(len(place)))


def numbered_by_session(sheet: Sheet, session: int, ids: list[str]) -> tuple[list[int], list[str]]:
    """Each row's session, from 0, and their names. Few in common are counted in each subject."""
    cells = sheet.column(session)
    for i in (i for i, cell in enumerate(cells) if cell in sheet.absent):
        cause = f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}) has no session."
        raise Question(cause, advice="Fill it in.", options=["session_column"])
    names = list(dict.fromkeys(cells))
    if all(re.search(r"\d", name) for name in names):
        names.sort(key=natural)
    rank = {name: s for s, name in enumerate(names)}
    attended = len(set(zip(ids, cells, strict=True)))
    groups = sheet.options.response is not None and attended == len(set(ids))
    if groups or attended >= 0.6 * len(set(ids)) * len(names):
        return [rank[cell] for cell in cells], names
    found = _ranks_in_subject(ids, [rank[cell] for cell in cells])
    return found, numerals(max(found) + 1)


def _within(sheet: Sheet, at: Long, ids: list[str]) -> Timing:
    labels, results = sheet.column(at.treatment), sheet.options.response is not None
    if results and len(set(zip(ids, labels, strict=True))) == len(set(ids)) and at.session is None:
        return Timing([0] * len(ids), ["1"])  # parallel groups, however many rows each has
    if at.period is None:
        runs = _in_runs(sheet, ids, labels, range(len(ids))) if results else None
        return (
            evolve(runs, cautions=(_RUNS, *runs.cautions)) if runs else _in_row_order(ids, labels)
        )
    found = _by_period(sheet, at.period, at, ids)
    heading = sheet.header[at.period] if sheet.header else "period"
    meant = sheet.options.columns or headings.rank(heading, "period") in (0, 1)
    if not results or (meant and not headings.is_counter(heading)):
        return found
    given = {x for x in zip(ids, found.places, labels, strict=True) if x[2] not in sheet.absent}
    restarts = len(given) > len({visit[:2] for visit in given})
    if restarts and not headings.is_counter(heading):
        return found
    order = sorted(range(len(ids)), key=lambda i: i if restarts else found.places[i])
    note = f"Each run of {sheet.title(at.period)} under one treatment is one visit."
    return evolve(runs, note=note) if (runs := _in_runs(sheet, ids, labels, order)) else found


def _in_runs(
    sheet: Sheet, ids: list[str], labels: list[str], order: Iterable[int]
) -> Timing | None:
    """A visit for each run of trials under one treatment, if the rows come in such runs.

    Rows with no treatment, such as instructions and fixations, do not end a run.
    """
    treated = [i for i in order if labels[i] not in sheet.absent]
    runs = _in_row_order([ids[i] for i in treated], [labels[i] for i in treated])
    if _RUNS not in runs.cautions:
        return None
    places = dict(zip(treated, runs.places, strict=True))
    return Timing([places.get(i, -1) for i in range(len(ids))], runs.periods, runs.cautions[1:])


def _by_period(sheet: Sheet, period: int, at: Long, ids: list[str]) -> Timing:
    cells, absent = sheet.column(period), sheet.absent
    treated = dict.fromkeys(row[period] for row in sheet.rows if row[at.treatment] not in absent)
    if treated and all(map(_ISO_DATE.fullmatch, treated)):
        days = {day: i for i, day in enumerate(sorted(treated))}
        places = _ranks_in_subject(ids, [days.get(cell, -1) for cell in cells])
        return Timing(places, numerals(max(places) + 1), (_DATED,))
    found = _by_number(cells, _numbers(sheet, list(treated), period))
    if len(found.periods) > 3 and 3 * len(ids) < len(found.periods) * len(set(ids)):
        raise _no_period(
            sheet,
            f"{sheet.name}: the subjects have few values of {sheet.title(period)} in common, so "
            "it does not look like the period.",
            "Number the periods from 1 in each subject",
        )
    return found


def _by_number(cells: list[str], numbers: dict[str, float]) -> Timing:
    low, high = min(numbers.values(), default=0), max(numbers.values(), default=0)
    for cell in set(cells) - numbers.keys():  # an untreated period between others is a gap
        if (parts := headings.numbered(cell)) and low < parts[1] < high:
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
    lettered = all(re.fullmatch("[A-Za-z]", cell) for cell in cells) and "a" in map(
        folded_label, cells
    )
    for cell in cells:
        if headings.is_number(plain_label(cell)):
            numbers[cell] = float(plain_label(cell).replace(",", "."))
        elif lettered:
            numbers[cell] = ord(cell.upper()) - ord("@")
        elif cell not in CELL_ERRORS and (parts := headings.numbered(cell)):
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


def read_long(sheet: Sheet, at: Long) -> Visits:
    absent, period = sheet.absent, at.treatment if at.period is None else at.period
    idle = [
        i
        for i, row in enumerate(sheet.rows)
        if row[at.treatment] in absent and row[period] in absent
    ]
    if at.period is None:  # then a row with a subject and no treatment is a missed visit
        idle = [i for i in idle if not sheet.rows[i][at.subject[-1]]]
    if len(idle) == len(sheet.rows):
        raise InputError(f"{sheet.name} has no treatment in {sheet.title(at.treatment)}.")
    sheet = sheet.without(idle, "no period and no treatment")
    at = evolve(at, session=session_column(sheet, at))
    ids, sheet = _filled_down(sheet, at)
    ids, sheet = _spelt_alike(sheet, at, ids)
    when = timing(sheet, at, ids)
    if at.session is not None and when.sessions == 1:
        idle_column = f"{sheet.title(at.session)} does not divide the visits into sessions."
        when, at = evolve(when, note=f"{idle_column} {when.note}".strip()), evolve(at, session=None)
    sheet = sheet.noting(_described(sheet, at, when))
    return _placed(sheet.noting(when.note, when=when.note), at, ids, when)


def _described(sheet: Sheet, at: Long, when: Timing) -> str:
    sessions = "" if at.session is None else f"sessions from {sheet.title(at.session)}, "
    periods = "the order of the rows" if at.period is None else sheet.title(at.period)
    timed = not sheet.options.no_order and len(when.periods) > 1
    return (
        f"Long layout: subjects from {' and '.join(map(sheet.title, at.subject))}, {sessions}"
        f"{f'periods from {periods}, ' * timed}treatments from {sheet.title(at.treatment)}."
    )


def _placed(sheet: Sheet, at: Long, ids: list[str], when: Timing) -> Visits:
    absent, periods = sheet.absent, when.periods
    results = sheet.options.response is not None
    used = [i for i in (*at.subject, at.session, at.period, at.treatment) if i is not None]
    subjects = {name: i for i, name in enumerate(dict.fromkeys(ids))}
    require_buildable_size(len(subjects), len(periods))
    sources = [[-1] * len(periods) for _ in subjects]
    cells = [[""] * len(periods) for _ in subjects]
    strata = [i for i in sheet.named("stratum") if i != at.session]
    owners, repeated, disputed = list(map(subjects.__getitem__, ids)), 0, set()
    for i, (row, s, j) in enumerate(zip(sheet.rows, owners, when.places, strict=True)):
        if j < 0:
            continue
        label = row[at.treatment]
        repeated += (first := sources[s][j]) >= 0
        if first < 0 or (cells[s][j] in absent and label not in absent):
            cells[s][j], sources[s][j] = label, i
        elif _disagree(sheet, at, (first, i), (ids[i], periods[j], cells[s][j]), strata):
            disputed.add((s, j))
            cells[s][j] = label if sheet.options.conflict == "last" else cells[s][j]
    note = f"{count(repeated, 'further row')} for the same visits counted once."
    sheet = sheet.noting(note, when=repeated and not results).settling(cells, disputed)
    stated = [next((i for i in row if i >= 0), -1) for row in sources]
    return Visits(
        sheet.name,
        list(subjects),
        periods,
        cells,
        sheet.notes,
        when.cautions
        + (() if sheet.options.no_order else disagreements(sheet, stated, list(subjects), cells)),
        sessions=when.sessions,
        disputed=len(disputed),
        parallel=len(periods) == 1 and (results or distinct_texts(ids)),
        sources=RowPlaces(sheet, owners, when.places, 1, used, [at.treatment]),
    )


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
    apart = [i for i in strata if folded_label(old[i]) != folded_label(new[i])][:1]
    if not differs and (not apart or apart[0] in sheet.keyed("replicate")):
        return False
    where = f"{sheet.name}, {sheet.place(*rows)}: subject {subject}"
    if not differs:
        raise Question(
            f"{where} is in period {period} twice, with another {sheet.title(apart[0])}.",
            *_apart_by(sheet, at, apart[0]),
            _columns("If it is one subject", sheet, at),
        )
    both = [*at.subject, *(i for i in (at.session, at.period) if i is not None)]
    ways = [
        a for i in separating(sheet, both, at.treatment) or apart for a in _apart_by(sheet, at, i)
    ]
    raise Question(
        f'{where} has two treatments in period {period}, "{earlier}" and "{label}".',
        *(ways or [*CONFLICT_ANSWERS, *proposals(sheet)]),
        advice="If that is a slip, correct the file.",
        options=["conflict"],
    )


def _apart_by(sheet: Sheet, at: Long, other: int) -> list[Answer]:
    title = sheet.title(other)
    again = _columns(
        f"If IDs start again in each {title}", sheet, evolve(at, subject=[other, *at.subject])
    )
    if at.session is not None or other in sheet.named("place"):
        return [again]
    return [answer(f"If each {title} is a session", session_column=sheet.entry(other)), again]


def _columns(label: str, sheet: Sheet, at: Long) -> Answer:
    others = [sheet.entry(i) for i in (at.period, at.treatment) if i is not None]
    return answer(label, columns=",".join(["+".join(map(sheet.entry, at.subject)), *others]))


def _filled_down(sheet: Sheet, at: Long) -> tuple[list[str], Sheet]:
    """Each row's subject, with blank cells filled from above."""
    ids, above, blanks = [], ("",) * len(at.subject), 0
    unknown = (sheet.absent & {"", "NA", "NaN", "#N/A", "N/A", "n/a", "NULL"}) | CELL_ERRORS
    if len(at.subject) == 1 and unknown.isdisjoint(whole := sheet.column(at.subject[0])):
        return whole, sheet
    for i, parts in enumerate(zip(*map(sheet.column, at.subject), strict=True)):
        if not unknown.isdisjoint(parts):
            # Merged cells leave an ID only in its first row, and the periods then rise below it.
            if all(parts) or not (all(above) and _goes_on(sheet, at, i)):
                raise InputError(
                    f"{sheet.name}, {sheet.place(i)} ({sheet.quote(i)}) has no subject. Fill it in."
                )
            parts = tuple(part or old for part, old in zip(parts, above, strict=True))
            blanks += 1
        above = parts
        ids.append("/".join(parts))
    note = f"{count(blanks, 'blank subject cell')} filled from the row above."
    return ids, sheet.noting(note, when=blanks)


def _goes_on(sheet: Sheet, at: Long, i: int) -> bool:
    if at.period is None:
        return True
    times = [column for column in (at.session, at.period) if column is not None]
    now, before = ([headings.numbered(sheet.rows[j][x]) for x in times] for j in (i, i - 1))
    return all(now + before) and [x[1] for x in now if x] >= [x[1] for x in before if x]


def _spelt_alike(sheet: Sheet, at: Long, ids: list[str]) -> tuple[list[str], Sheet]:
    """Make one subject of 007 and 7, unless both have a visit in the same period."""
    if len({folded_label(name).lstrip("0") for name in set(ids)}) == len(set(ids)):
        return ids, sheet
    when = [i for i in (at.session, at.period) if i is not None] or [at.treatment]
    visits: defaultdict[str, list[tuple[str, ...]]] = defaultdict(list)
    for name, row in zip(ids, sheet.rows, strict=True):
        visits[name].append(tuple(row[i] for i in when))
    spellings: dict[str, str] = {}
    merged, ignore_case = {}, sheet.options.ignore_case
    for name in visits:
        if (other := spellings.setdefault(folded_label(name).lstrip("0"), name)) == name:
            continue
        by_case = other.casefold() == name.casefold()
        if by_case and ignore_case is None:
            raise case_question(sheet.name, "subjects", other, name)
        if ignore_case if by_case else set(visits[name]).isdisjoint(visits[other]):
            merged[name] = other
    pairs = listing((f'"{name}" as "{other}"' for name, other in merged.items()), most=3)
    ids = [merged.get(name, name) for name in ids]
    return ids, sheet.noting(f"Read subject {pairs}.", when=pairs)
