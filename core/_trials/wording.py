"""What is said about a schedule. Every claim on balance is counted in the schedule itself."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._families import Counted
from vatican._planning.planner import size_advice
from vatican._spec.strata import Levels
from vatican._trials.labels import legend, sequence_labels
from vatican._trials.predictability import Predictability
from vatican._trials.record import Departure, Extension, Record
from vatican._words import count, listing

if TYPE_CHECKING:
    from vatican._trials.trial import Trial

_MOST_NAMED = 60
_MOST_SIZES_TRIED = 20
_TOGETHER = "all strata together"


def balances(made: "Trial") -> list[tuple[str, Counted]]:
    """Where, and the balance that holds there. Strata that are alike share a line."""
    if len(made.by_stratum) == 1:
        return [("", made.pooled)]
    alike: dict[str, tuple[Counted, list[str]]] = {}
    for levels, counted in made.by_stratum.items():
        alike.setdefault(counted.summary, (counted, []))[1].append("/".join(levels))
    lines = [("each stratum" if len(alike) == 1 else listing(v), c) for c, v in alike.values()]
    if not all(counted.exact for counted in made.by_stratum.values()):
        lines.append((_TOGETHER, made.pooled))
    return lines


def balance_text(made: "Trial", *, as_first_released: bool = False) -> str:
    lines = balances(made)
    if as_first_released and made.pooled.roman_k:
        lines = [line for line in lines if line[0] != _TOGETHER]
    return "\n".join(f"In {where} – " * bool(where) + c.summary for where, c in lines)


def summary(made: "Trial", *, as_first_released: bool = False) -> str:
    """The balance, and for each stratum that is not exact, how it can become so.

    Release 0.1.0 had these words under its checksum. To derive one that it did not keep, they must
    be that release's, which said nothing of a Roman whole with inexact strata.
    """
    inexact = (levels for levels, counted in made.by_stratum.items() if not counted.exact)
    ways = " ".join(dict.fromkeys(_way_to_exact(made, levels) for levels in inexact))
    return "\n".join(filter(None, [balance_text(made, as_first_released=as_first_released), ways]))


def _way_to_exact(made: "Trial", levels: Levels) -> str:
    n = len(made.by_stratum[levels].rows)
    if size := _next_exact_size(made, levels):
        more, where = count(size - n, "more subject"), f" in {'/'.join(levels)}" * bool(levels)
        return f"{made.family.aim.capitalize()} returns with {more}{where}: {size:,} in all."
    scope = "For a new schedule: " if made.record.extensions else "For a stratum: " * bool(levels)
    return scope + size_advice(attrs.evolve(made.later_spec, subjects=n))


def _next_exact_size(made: "Trial", levels: Levels) -> int | None:
    """The size at which vacancies, spare rows and the reserve, in turn, make a stratum exact."""
    present, record = made.by_stratum[levels].rows, made.record
    waiting = [*made.vacant, *made.numbers_of(made.roll.spare)]
    own = [i for i in waiting if made.levels[i] == levels]
    reserve = made.reserve(levels)
    if record.request.block_sizes:  # Any further rows will be shuffled into the next block.
        reserve = reserve[: made.rest_of_block(levels)]
    rows = np.concatenate([present, made.rows[own], reserve])
    sizes = [len(rows)]
    if record.spare or record.request.block_sizes:
        step = made.family.step
        sizes[:0] = range(-(-(len(present) + 1) // step) * step, len(rows), step)[
            :_MOST_SIZES_TRIED
        ]
    return next((size for size in sizes if made.family.count(rows[:size]).exact), None)


def named(names: Iterable[str]) -> str:
    """A list in which it is plain where each name ends."""
    quoted = (f'"{name}"' if re.search(r"[,;]|\band\b", name) else name for name in names)
    return listing(quoted, most=_MOST_NAMED)


def periods_text(made: "Trial") -> str:
    family = made.family
    sessions = f"{count(family.sessions, 'session')} of " * (family.sessions > 1)
    return sessions + count(family.periods, "period")


def strata_text(made: "Trial") -> str:
    sizes = (f"{'/'.join(levels)}: {len(c.rows):,}" for levels, c in made.by_stratum.items())
    return f"{listing(made.record.request.fields)} ({listing(sizes, most=_MOST_NAMED)})"


def understood(made: "Trial", *, names: bool = True) -> str:
    """What the request was taken to mean. Without `names` it gives no treatment away."""
    spec, roll = made.spec, made.roll
    facts = [count(len(made.treatments), "treatment") + f": {named(made.treatments)}" * names]
    if names:
        facts += [f"{factor}: {named(levels)}" for factor, levels in spec.factors]
        facts += _sequences_and_codes(made)
    facts += [count(len(made.pooled.rows), "subject"), periods_text(made)]
    if roll.spare:
        facts.append(count(len(roll.spare), "spare row"))
    if made.record.request.fields:
        facts.append(f"{count(len(made.by_stratum), 'stratum', 'strata')}: {strata_text(made)}")
    text = f"Understood: {'; '.join(facts)}."
    if steps := made.record.extensions:
        text += f" This change: {_change(steps[-1], for_staff=not names)}."
    return text


def _sequences_and_codes(made: "Trial") -> list[str]:
    facts, settings = [], made.record.request
    if given := [*Counter(made.spec.sequences)]:
        labels = sequence_labels(np.array(given), made.treatments, made.family.sessions)
        facts.append(count(len(given), "sequence") + f": {named(labels)}" * bool(labels))
    if made.labelled and (letters := legend(made.treatments, made.family.width)):
        facts.append(f"in sequences, {letters}")
    if settings.own_codes:
        in_order = settings.blind == "treatment" and len(settings.own_codes) == len(made.treatments)
        how = "one for each treatment, as named or else in order" if in_order else "to draw from"
        facts.append(f"{count(len(settings.own_codes), 'code')} of your own, {how}")
    return facts


def changes_text(made: "Trial") -> str:
    steps = enumerate(made.record.extensions, 1)
    return "\n".join(f"Change {number}: {_change(step)}." for number, step in steps)


def _change(step: Extension, *, for_staff: bool = False) -> str:
    known = {left.subject: _departure(left, for_staff) for left in step.departures}
    replacing = [f"{a.subject} (for {a.replaces})" for a in step.added if a.replaces]
    further = [a.subject for a in step.added if not a.replaces]
    clauses = [
        ("the drop-out of {} was undone", step.reinstated),
        ("{} dropped out", [known.get(subject, subject) for subject in step.dropped]),
        ("{} joined", [a.subject for a in step.added if for_staff]),
        ("vacated sequences went to {}", [] if for_staff else replacing),
        ("spare rows were used for {}", step.spare_used),
        ("further sequences went to {}", [] if for_staff else further),
        ("the first visit was set for {}", [f"{who} ({day})" for who, day in step.start_dates]),
    ]
    return "; ".join(clause.format(listing(who)) for clause, who in clauses if who)


def _departure(left: Departure, for_staff: bool) -> str:
    details = [f"after period {left.periods}" * bool(left.periods), left.reason * (not for_staff)]
    return (
        f"{left.subject} ({text})" if (text := ": ".join(filter(None, details))) else left.subject
    )


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def predictability_text(found: Predictability) -> str:
    return (
        f"To someone who has seen the earlier ones, {'' if found.exact else 'at most '}"
        f"{found.certain:,} of the {count(found.subjects, 'assignment')} ({percent(found.share)}) "
        f"{'is' if found.certain == 1 else 'are'} certain."
    )


def chain_caveats(record: Record) -> tuple[str, ...]:
    derived = [number for number, step in enumerate(record.extensions, 1) if not step.previous]
    if not derived:
        return ()
    return (
        f"{record.extensions[0].software} did not keep the checksum from before change "
        f"{listing(derived)}, so it was derived again. If it differs from the one that you filed, "
        "verify the earlier file too: this release may word its balance differently.",
    )
