"""Base rows whose translates make designs with repeats or sessions, and long series.

Let π be the perfect shuffle x → 2x, plus 1 past the middle if t is even. The t maps π + c hold each
ordered pair once between them, and each has almost every difference once. Take as many maps as are
needed, and part of one more, cycle by cycle. Every treatment then leads as many pairs as it ends,
but for the two ends of the broken cycle, and π + c with π + c + 1 joins them all. So by Euler's
theorem the pairs are the steps of one walk.
"""

import functools
import itertools
from typing import Protocol

import attrs
import numpy as np

from vatican._designs.counts import period_counts
from vatican._optimise import local_search
from vatican._optimise.cyclic_bases import translates
from vatican._optimise.even_counts import EvenCounts, SearchGoal, counts_in
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Ints


class Cyclic(Protocol):
    """A family whose rows stay legal when 1 is added to every treatment."""

    def goal(self, *, cyclic: bool = False) -> SearchGoal: ...

    def bases(self, number: int) -> Ints:
        """A first guess at so many base rows."""

    def __hash__(self) -> int: ...


def cyclic_rows(family: Cyclic, subjects: int) -> Ints:
    """Whole runs, enough for the subjects. The base of a short last run suits those before it."""
    goal = family.goal(cyclic=True)
    # Next after balance comes that of each run by itself, for a study that stops early.
    first, later = goal.tiers[: goal.essential], goal.tiers[goal.essential :]
    each_run = tuple(attrs.evolve(table, scope="row") for tier in first[-1:] for table in tier)
    goal = attrs.evolve(goal, tiers=(*first, each_run, *later))
    whole, extra = divmod(subjects, goal.t)
    bases = family.bases(whole + bool(extra))
    for start, end in itertools.pairwise(dict.fromkeys([0, whole, len(bases)])):
        bases[start:end] = local_search.local_search(
            goal, bases[:start], bases[start:end], trades=False
        )
    return translates(bases, goal.t)


@functools.lru_cache(maxsize=16)
def cyclic_guesses(family: Cyclic, subjects: int) -> tuple[Ints, ...]:
    """Whole runs from which rows are yet to be dropped, and the same cut to size."""
    rows, goal = cyclic_rows(family, subjects), family.goal()
    return (
        (rows,) if len(rows) == subjects else (_with_first_translates(goal, rows, subjects), rows)
    )


def _with_first_translates(goal: SearchGoal, rows: Ints, subjects: int) -> Ints:
    """Whole runs cut to size, with the last base chosen for just the translates that are used."""
    whole = subjects - subjects % goal.t
    fixed, shifts = rows[:whole], np.arange(subjects - whole)[:, None]

    def for_base(table: EvenCounts) -> EvenCounts:
        def cells(bases: Ints) -> Ints:
            each = table.cells((bases[..., None, :] + shifts) % goal.t)
            return each.reshape(*bases.shape[:-1], -1)

        return EvenCounts(cells, table.due * subjects - counts_in(table, fixed))

    # Translates even the columns by themselves.
    tiers = tuple(
        tuple(
            table if table.scope == "row" else for_base(table)
            for table in tier
            if table.scope != "run"
        )
        for tier in goal.tiers[: goal.essential + 1]
    )
    base = local_search.local_search(
        attrs.evolve(goal, tiers=tiers), rows[:0], rows[whole][None], trades=False
    )
    return np.concatenate([fixed, (base + shifts) % goal.t])


def other_translates(existing: Ints, lacking: Ints) -> Ints | None:
    """The rows that hold x in column j `lacking[x, j]` times, if they are translates of the last.

    The treatments have been relabelled, so "add 1" is a permutation that must be found again.
    """
    t, columns = len(lacking), np.arange(lacking.shape[1])
    for other in existing[-t:-1]:
        add_one = np.full(t, -1)
        add_one[existing[-1]] = other
        if add_one.min() >= 0 and np.array_equal(add_one[existing[-1]], other):
            run = np.array(
                [*itertools.accumulate([add_one] * t, lambda row, f: f[row], initial=other)]
            )[1:]
            rest: Ints = run[lacking[run, columns].all(axis=1)]
            if np.array_equal(period_counts(rest, t), lacking):
                return rest
    return None


def bases_in_rounds(t: int, periods: int, sessions: int, number: int) -> Ints:
    """Rows that serve the treatments in rounds, each step by the rarest difference so far."""
    ties, symbols = TieBreaker(), np.arange(t)
    used = np.zeros(t, dtype=np.int64)
    rows = np.zeros((number, sessions, periods), dtype=np.intp)
    for row in rows:
        had = np.zeros(t, dtype=np.int64)
        for session in row:
            here = np.zeros(t, dtype=np.int64)
            for j in range(periods):
                steps = (symbols - session[j - 1]) % t
                x = session[j] = np.lexsort([ties.below(t, t), used[steps] * (j > 0), had, here])[0]
                used[steps[x]] += j > 0
                had[x] += 1
                here[x] += 1
    return rows.reshape(number, -1)


_CHOICES = 400
"""How many sets of pairs each base row is chosen from."""

_PASSES = 20
"""How often every base row is chosen afresh to suit the others, at most."""


def series_bases(t: int, periods: int, number: int, ties: TieBreaker) -> Ints:
    """Rows of more than 2t periods, whose differences are as even together as can be found."""
    whole, extra = divmod(periods - 1, t)
    half = t // 2
    shuffle = (2 * np.arange(t) + (t % 2 == 0) * (np.arange(t) >= half)) % t
    # For even t, c and c + t/2 together have every difference twice.
    turns = [*dict.fromkeys(c % t for c in [0, 1, *(i + h for i in range(t) for h in (0, half))])]
    maps = shuffle + np.resize(turns, whole + 1)[:, None]
    steps = np.bincount(((maps[:whole] - np.arange(t)) % t).ravel(), None, t)
    choices = [
        (c % t, *_part(((maps[whole] + c) % t).tolist(), extra, ties)) for c in range(_CHOICES)
    ]
    differences = np.array(
        [
            np.roll(steps, c) + np.bincount((maps[whole, led] + c - led) % t, None, t)
            for c, led, _ in choices
        ]
    )
    picked = (choices[i] for i in _evenest(differences, number, ties))
    return np.array([_walk((maps + c) % t, led, start, ties) for c, led, start in picked])


def _part(image: list[int], number: int, ties: TieBreaker) -> tuple[Ints, int]:
    """`number` points of a permutation, cycle by cycle, and where the last cycle began."""
    taken: dict[int, None] = {}
    for start in ties.orders(len(image)).tolist():
        x = start
        while x not in taken and len(taken) < number:
            taken[x], x = None, image[x]
        if x not in taken:
            break
    return np.array([*taken], dtype=np.intp), start


def _evenest(counts: Ints, number: int, ties: TieBreaker) -> list[int]:
    """`number` rows of `counts`, repeats allowed, whose sum has a small sum of squares."""
    chosen, total = [-1] * number, np.zeros(counts.shape[1], dtype=np.int64)
    for _ in range(_PASSES):
        for i, old in enumerate(chosen):
            total -= counts[old] * (old >= 0)
            chosen[i] = int(ties.lowest(((total + counts) ** 2).sum(axis=1), 1)[0])
            total += counts[chosen[i]]
        if np.ptp(total) <= 1:
            break
    return chosen


def _walk(maps: Ints, led: Ints, start: int, ties: TieBreaker) -> list[int]:
    """Hierholzer's walk over all the maps but the last, and that one's steps from `led`.

    It uses up one round of all t² pairs before the next, so that long stretches are even too.
    """
    whole, t = len(maps) - 1, maps.shape[1]
    exits: list[list[int]] = [[] for _ in range(t)]
    for x in led.tolist():
        exits[x].append(int(maps[whole, x]))
    for begin in reversed(range(0, whole, t)):
        table = maps[begin : min(begin + t, whole)].T
        for x, targets in enumerate(np.take_along_axis(table, ties.orders(*table.shape), axis=1)):
            exits[x] += targets.tolist()
    trail, walk = [], [start]
    while walk:
        if exits[walk[-1]]:
            walk.append(exits[walk[-1]].pop())
        else:
            trail.append(walk.pop())
    return trail[::-1]
