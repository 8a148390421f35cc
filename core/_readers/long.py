"""The long layout: one row for each visit, or several, in any order."""

from collections import defaultdict

from attrs import evolve

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.columns import Long
from vatican._readers.labels import CELL_ERRORS, CONFLICT_ANSWERS, case_question, same_label
from vatican._readers.periods import Timing, timing
from vatican._readers.questions import Answer, Question, answer
from vatican._readers.sequences import disagreements
from vatican._readers.sheets import RowPlaces, Sheet, Visits, distinct, loose
from vatican._readers.visit_columns import proposals, separating, session_column
from vatican._words import count, listing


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
    ids, sheet = _filled_down(sheet.noting(_described(sheet, at)), at)
    ids, sheet = _spelt_alike(sheet, at, ids)
    when = timing(sheet, at, ids)
    return _placed(sheet.noting(when.note, when=when.note), at, ids, when)


def _described(sheet: Sheet, at: Long) -> str:
    sessions = "" if at.session is None else f"sessions from {sheet.title(at.session)}, "
    periods = "the order of the rows" if at.period is None else sheet.title(at.period)
    return (
        f"Long layout: subjects from {' and '.join(map(sheet.title, at.subject))}, {sessions}"
        f"periods from {periods}, treatments from {sheet.title(at.treatment)}."
    )


def _placed(sheet: Sheet, at: Long, ids: list[str], when: Timing) -> Visits:
    absent, periods = sheet.absent, when.periods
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
    sheet = sheet.noting(note, when=repeated).settling(cells, disputed)
    stated = [next((i for i in row if i >= 0), -1) for row in sources]
    return Visits(
        sheet.name,
        list(subjects),
        periods,
        cells,
        sheet.notes,
        when.cautions + disagreements(sheet, stated, list(subjects), cells),
        sessions=when.sessions,
        disputed=len(disputed),
        parallel=len(periods) == 1 and distinct(ids),
        sources=RowPlaces(sheet, owners, when.places, 1),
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
    apart = [i for i in strata if loose(old[i]) != loose(new[i])][:1]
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
    now, before = ([roles.numbered(sheet.rows[j][x]) for x in times] for j in (i, i - 1))
    return all(now + before) and [x[1] for x in now if x] >= [x[1] for x in before if x]


def _spelt_alike(sheet: Sheet, at: Long, ids: list[str]) -> tuple[list[str], Sheet]:
    """Make one subject of 007 and 7, unless both have a visit in the same period."""
    if len({loose(name).lstrip("0") for name in set(ids)}) == len(set(ids)):
        return ids, sheet
    when = [i for i in (at.session, at.period) if i is not None] or [at.treatment]
    visits: defaultdict[str, list[tuple[str, ...]]] = defaultdict(list)
    for name, row in zip(ids, sheet.rows, strict=True):
        visits[name].append(tuple(row[i] for i in when))
    spellings: dict[str, str] = {}
    merged, ignore_case = {}, sheet.options.ignore_case
    for name in visits:
        if (other := spellings.setdefault(loose(name).lstrip("0"), name)) == name:
            continue
        by_case = other.casefold() == name.casefold()
        if by_case and ignore_case is None:
            raise case_question(sheet.name, "subjects", other, name)
        if ignore_case if by_case else set(visits[name]).isdisjoint(visits[other]):
            merged[name] = other
    pairs = listing((f'"{name}" as "{other}"' for name, other in merged.items()), most=3)
    ids = [merged.get(name, name) for name in ids]
    return ids, sheet.noting(f"Read subject {pairs}.", when=pairs)
