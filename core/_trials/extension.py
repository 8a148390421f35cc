"""Drop-outs and further subjects."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

import attrs

from vatican._designs.balance import Balance
from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._notices import notice
from vatican._stream import Stream
from vatican._trials import names
from vatican._trials.continuing import further_rows
from vatican._trials.dates import iso_date, visit_dates
from vatican._trials.record import Addition, Extension, Reserve, pack
from vatican._trials.schedules import Schedule, trial_of
from vatican._trials.scheduling import SOFTWARE, subject_count
from vatican._trials.strata import Levels, StrataSpec, subject_levels
from vatican._trials.trial import Trial
from vatican._words import count, listing


def extend(
    schedule: Schedule,
    *,
    dropped: str | Iterable[str] = (),
    add: int | Iterable[str] | None = None,
    strata: StrataSpec = (),
    id_pattern: str | None = None,
    start_date: datetime.date | str | None = None,
) -> Schedule:
    """The schedule with drop-outs marked and subjects added. No assignment is ever changed.

    Within a stratum, new subjects take the vacated sequences first, and then continue in balance.

    Args:
        dropped: The IDs of those who left.
        add: How many subjects join, or their IDs.
        strata: Where the new subjects are, as for `schedule`. By default they go where sequences
            are vacant, and then keep the strata in their first proportions.
        id_pattern: For the new IDs, if not the schedule's own.
        start_date: The new subjects' first visit.
    """
    trial = trial_of(schedule)
    record = trial.record
    gone = _known(trial, names.split(dropped) if isinstance(dropped, str) else dropped)
    replaced = {addition.replaces for step in record.extensions for addition in step.added}
    unfilled = {*trial.dropped, *gone} - replaced
    vacant = [i for i, subject in enumerate(trial.subjects) if subject in unfilled]
    number, ids = subject_count(add, id_pattern)
    require_buildable_size(len(trial.subjects) + (number or 0), record.request.periods)
    levels = _placed(trial, strata, number) if strata else _shared_out(trial, vacant, number or 0)
    if not gone and not levels:
        raise InputError("There is nothing to do. Give --dropped, --add or both.")
    if len(trial.dropped) + len(gone) == len(trial.subjects) and not levels:
        raise InputError("That would leave no subject. Add some, or check the IDs.")
    new_ids = _new_ids(trial, ids, levels, id_pattern)
    added, reserves = _assign(trial, new_ids, levels, vacant)
    step = Extension(
        software=SOFTWARE,
        dropped=gone,
        added=added,
        start_date=_start(trial, start_date, needed=bool(added)),
        reserves=reserves,
    )
    result = Trial(attrs.evolve(record, extensions=(*record.extensions, step)), None, trial.origin)
    if record.request.k and result.k < record.request.k:
        notice(f"The schedule was made with -k {record.request.k}, and now falls short of that.")
    return Schedule(result)


def _known(trial: Trial, ids: Iterable[str]) -> tuple[str, ...]:
    listed = {names.fold(subject): subject for subject in trial.subjects}
    given = names.distinct(ids, "dropped ID")
    if unknown := [name for name in given if names.fold(name) not in listed]:
        raise InputError(
            f"The schedule has no subject {listing(map(repr, unknown), 'or')}. Its IDs run from "
            f"{trial.subjects[0]} to {trial.subjects[-1]}."
        )
    gone = tuple(listed[names.fold(name)] for name in given)
    if again := sorted(set(gone) & set(trial.dropped)):
        raise InputError(f"{listing(again)} dropped out already. Name only the new drop-outs.")
    return gone


def _placed(trial: Trial, strata: StrataSpec, number: int | None) -> list[Levels]:
    """The levels that the caller gives, spelt and ordered as the schedule has them."""
    own = trial.record.request.fields
    fields, levels = subject_levels(strata, number, trial.record.request.periods)
    if fields == ("Stratum",) and len(own) == 1:
        fields = own
    folded = [names.fold(field) for field in fields]
    if sorted(folded) != sorted(map(names.fold, own)):
        raise InputError(
            f"The schedule is stratified by {listing(own) or 'nothing'}, not by {listing(fields)}. "
            "Give --strata the same fields, or leave it out."
        )
    spelling = {f: {names.fold(v): v for v in column} for f, column in trial.strata.items()}
    places = {field: folded.index(names.fold(field)) for field in own}
    result = [
        tuple(spelling[field].get(names.fold(row[i]), row[i]) for field, i in places.items())
        for row in levels
    ]
    for fresh in sorted(set(result) - set(trial.levels)):
        notice(f"{'/'.join(fresh)} is a new stratum, and starts a design of its own.")
    return result


def _shared_out(trial: Trial, vacant: Sequence[int], number: int) -> list[Levels]:
    """Vacancies first; then each subject goes to the stratum furthest below its first share."""
    levels = [trial.levels[i] for i in vacant][:number]
    first = Counter(trial.levels[: len(trial.record.subjects)])
    sizes = Counter(trial.levels)
    sizes.subtract(a.levels for s in trial.record.extensions for a in s.added if a.replaces)
    further = number - len(levels)
    for _ in range(further):
        levels.append(min(first, key=lambda v: Fraction(2 * sizes[v] + 1, first[v])))
        sizes[levels[-1]] += 1
    if len(first) > 1 and (further > 0 or len(levels) < len(vacant)) and levels:
        shares = (f"{n} to {'/'.join(stratum)}" for stratum, n in Counter(levels).items())
        notice(f"The new subjects go {listing(shares)}. Give --strata to choose otherwise.")
    return levels


def _new_ids(
    trial: Trial, ids: Sequence[str] | None, levels: Sequence[Levels], pattern: str | None
) -> Sequence[str]:
    request = trial.record.request
    if ids is not None:
        taken = set(map(names.fold, trial.subjects))
        if clashes := [name for name in ids if names.fold(name) in taken]:
            raise InputError(f"The schedule already has {listing(clashes)}. Give only new IDs.")
        return ids
    pattern = pattern or request.id_pattern
    if pattern is None:
        pattern = "New-##"
        if levels:
            notice("The new IDs are New-01 and on. Give --ids-file or --id-pattern for others.")
    fields = [dict(zip(request.fields, stratum, strict=True)) for stratum in levels]
    return names.pattern_ids(pattern, fields, trial.subjects)


def _start(trial: Trial, date: datetime.date | str | None, *, needed: bool) -> str | None:
    request, start = trial.record.request, iso_date(date)
    if request.period_days is None:
        if start:
            raise InputError("The schedule has no visit dates. Leave out --start-date.")
        return None
    if needed and not visit_dates(start, request.period_days, request.periods):
        notice("The new subjects have no visit dates. Give --start-date for their first visit.")
    return start


def _assign(
    trial: Trial, ids: Sequence[str], levels: Sequence[Levels], vacant: Sequence[int]
) -> tuple[tuple[Addition, ...], tuple[Reserve, ...]]:
    record, t = trial.record, len(trial.treatments)
    reserves = trial.reserves
    waiting: dict[Levels, list[tuple[str | None, str]]] = {}
    for number, (stratum, size) in enumerate(Counter(levels).items()):
        own = [i for i in vacant if trial.levels[i] == stratum][:size]
        waiting[stratum] = [(trial.subjects[i], pack(trial.rows[[i]])[0]) for i in own]
        if size == len(own):
            continue
        stream = Stream(trial.seed, f"extension/{len(record.extensions)}/{number}")
        present = Balance(trial.drawn(stratum), t)  # every vacancy has just been filled
        rows, rest = further_rows(present, trial.reserve(stratum), size - len(own), stream)
        reserves[stratum] = pack(rest)
        complete = record.request.randomisation == "complete"
        waiting[stratum] += [
            (None, row) for row in (stream.shuffled if complete else list)(pack(rows))
        ]
    queues = {stratum: iter(rows) for stratum, rows in waiting.items()}
    added = []
    for subject, stratum in zip(ids, levels, strict=True):
        replaces, row = next(queues[stratum])
        added.append(Addition(subject=subject, levels=stratum, replaces=replaces, row=row))
    if left := len(vacant) - sum(bool(addition.replaces) for addition in added):
        notice(f"{count(left, 'sequence is', 'sequences are')} vacant, for the next to join.")
    return tuple(added), tuple(Reserve(levels=v, rows=rows) for v, rows in reserves.items() if rows)
