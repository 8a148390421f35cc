"""What whoever makes a schedule should weigh. These are notes, and Python shows no warning."""

import math

import attrs

from vatican._option_wording import flag
from vatican._trials.records import procedure
from vatican._trials.records.predictability import predictability
from vatican._trials.records.record import Record
from vatican._trials.records.trial import Trial
from vatican._trials.reporting import read_back

_TOO_PREDICTABLE = 0.25
_MOST_TRIED = 2_400
"""Advice for a longer list is tried on so many subjects."""


def schedule_advice(trial: Trial) -> list[str]:
    notes = [read_back.predictability_text(trial.predictability)]
    if trial.predictability.share >= _TOO_PREDICTABLE:
        notes[0] += f" {_way_to_lower(trial)}"
    if trial.linked:
        notes.append(
            "The strata's designs were chosen together, for the balance of the whole, so one "
            f"stratum's sequences say which another holds. With {flag('--block-sizes')} each is "
            "drawn by itself."
        )
    settings = trial.record.request
    if settings.blind == "treatment":
        notes.append(
            "With one code for each treatment, one emergency unblinds everyone: whoever learns a "
            f"code knows it for all subjects. For a double-blind trial give "
            f"{flag('--codes', 'serving')}."
        )
    return notes


def extension_advice(trial: Trial) -> list[str]:
    if not any(not addition.replaces for addition in trial.record.extensions[-1].added):
        return []
    return [
        "Further sequences continue the balance of those before them, so one addition can settle "
        "the next. To keep them hard to guess, add several subjects at a time."
    ]


def _way_to_lower(trial: Trial) -> str:
    """Each option is tried on this list's own design and seed before it is named."""
    record, unit = _shortened(trial.record), procedure.run_of(trial.record)
    if trial.pool:
        unit = math.lcm(unit, trial.pool.block)
    tried = {}
    room = -(-max(len(stratum.rows) for stratum in record.strata) // unit)
    if record.request.k and record.request.max_sequences:
        room = 0  # Varied blocks would give those few sequences equal shares, and may lose k.
    for lengths in (x for x in [(2, 3), (3, 4, 5), (1, 2), ()] if max(x, default=0) <= room):
        sizes = tuple(unit * length for length in lengths)
        scheme = "blocks" if sizes else "complete"
        settings = attrs.evolve(record.request, randomisation=scheme, block_sizes=sizes)
        other = attrs.evolve(record, request=settings)
        share = predictability(other, procedure.allocate(other), apart=trial.drawn_apart).share
        option = (
            ("--block-sizes", ",".join(map(str, sizes))) if sizes else ("--randomisation", scheme)
        )
        tried[flag(*option)] = share
        if share < _TOO_PREDICTABLE:
            break
    best = min(tried, key=tried.__getitem__)
    if tried[best] >= trial.predictability.share:
        return (
            f"In lists this short, neither {flag('--block-sizes')} nor {flag('--randomisation')} "
            "lowers that: keep the list from whoever enrols."
        )
    return f"{best} lowers that to about {read_back.whole_percent(tried[best])}."


def _shortened(record: Record) -> Record:
    """The first list, or if it is long the same share of each stratum, in whole runs."""
    run, n = procedure.run_of(record), len(record.subjects)
    strata = record.strata
    if n > _MOST_TRIED:
        sizes = [max(10, len(s.rows) * _MOST_TRIED // n // run) * run for s in strata]
        cut = (s.rows[:size] for s, size in zip(strata, sizes, strict=True))
        strata = tuple(
            attrs.evolve(s, rows=rows, parts=(len(rows),))
            for s, rows in zip(strata, cut, strict=True)
        )
    places = tuple(number for number, stratum in enumerate(strata) for _ in stratum.rows)
    return attrs.evolve(record, strata=strata, subject_strata=places, spare=())
