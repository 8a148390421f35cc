"""Rows for those who come after the first list: later subjects, and spare rows."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import attrs

from vatican._spec import names
from vatican._spec.strata import Levels
from vatican._stream import Stream
from vatican._trials import procedure
from vatican._trials.continuing import Continuer
from vatican._trials.record import Addition, Record, Reserve, pack
from vatican._trials.trial import Trial
from vatican._types import Ints


def in_proportion(record: Record, sizes: Counter[Levels], number: int) -> list[Levels]:
    """Strata for so many more: each goes to the one that is furthest below its first share."""
    first = {stratum.levels: len(stratum.rows) for stratum in record.strata}
    if len(first) == 1:
        return [*first] * number
    sizes, levels = sizes.copy(), []
    for _ in range(number):
        levels.append(min(first, key=lambda v: Fraction(2 * sizes[v] + 1, first[v])))
        sizes[levels[-1]] += 1
    return levels


def numbered(trial: Trial, pattern: str, levels: Sequence[Levels]) -> Sequence[str]:
    """IDs that follow those on the list."""
    return names.numbered_ids(pattern, trial.record.request.fields, levels, trial.subjects)


def with_spare(trial: Trial, number: int) -> Record:
    record = trial.record
    levels = in_proportion(record, Counter(trial.levels), number)
    ids = numbered(trial, record.request.id_pattern or "Spare-##", levels)
    spare, reserves = assign(trial, ids, levels, "spare")
    return attrs.evolve(record, spare=spare, reserves=reserves)


def assign(
    trial: Trial, ids: Sequence[str], levels: Sequence[Levels], purpose: str
) -> tuple[tuple[Addition, ...], tuple[Reserve, ...]]:
    """The new subjects' rows, vacated ones first, and what each stratum then has in reserve."""
    reserves = trial.reserves
    waiting: dict[Levels, list[tuple[str | None, str]]] = {}
    for number, (stratum, size) in enumerate(Counter(levels).items()):
        own = [i for i in trial.vacant if trial.levels[i] == stratum][:size]
        waiting[stratum] = [(trial.subjects[i], pack(trial.rows[[i]])[0]) for i in own]
        if size > len(own):
            rows, rest = _further(trial, stratum, size - len(own), f"{purpose}/{number}")
            reserves[stratum] = pack(rest)
            waiting[stratum] += [(None, row) for row in pack(rows)]
    queues = {stratum: iter(rows) for stratum, rows in waiting.items()}
    added = []
    for subject, stratum in zip(ids, levels, strict=True):
        replaces, row = next(queues[stratum])
        added.append(Addition(subject=subject, levels=stratum, replaces=replaces, row=row))
    return tuple(added), tuple(Reserve(levels=v, rows=rows) for v, rows in reserves.items() if rows)


def _further(trial: Trial, levels: Levels, number: int, purpose: str) -> tuple[Ints, Ints]:
    record, stream = trial.record, Stream(trial.seed, purpose)
    fair_stream = Stream(trial.seed, f"{purpose}/last runs")
    continuer = Continuer(trial.later_spec, trial.pool, stream, fair_stream)
    present, reserve = trial.drawn(levels), trial.reserve(levels)
    if record.request.block_sizes:
        first, place = trial.first_size(levels), len(trial.places.get(levels, ()))
        blocks = procedure.later_blocks(record, levels, first, place + number)
        sizes = [len(block) for block in blocks if block.start >= place]
        return continuer.in_blocks(present, reserve, number, trial.rest_of_block(levels), sizes)
    rows, rest = continuer.further(present, reserve, number)
    if record.request.randomisation == "complete":
        rows = rows[stream.shuffled(range(number))]
    return rows, rest
