"""Designs whose runs are the translates of base rows, modulo t. Only differences need be even."""

import functools
import itertools
from typing import Protocol

import attrs
import numpy as np

from vatican._designs.counts import period_counts
from vatican._families.search import walk
from vatican._families.search.goal import EvenCounts, SearchGoal
from vatican._families.search.ledger import counts_in
from vatican._near_balance.tie_breaker import TieBreaker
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
        bases[start:end] = walk.improved(goal, bases[:start], bases[start:end], trades=False)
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
    base = walk.improved(attrs.evolve(goal, tiers=tiers), rows[:0], rows[whole][None], trades=False)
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


def translates(bases: Ints, t: int) -> Ints:
    rows: Ints = (bases[:, None] + np.arange(t)[:, None]) % t
    return rows.reshape(-1, bases.shape[1])


def greedy_bases(t: int, periods: int, sessions: int, number: int) -> Ints:
    """Rows that serve the treatments in rounds, each step by the rarest difference so far."""
    ties, symbols = TieBreaker(), np.arange(t)
    used = np.zeros(t, dtype=np.int64)
    rows = np.zeros((number, sessions, periods), dtype=np.intp)
    for row in rows:
        had = np.zeros(t, dtype=np.int64)
        for sitting in row:
            here = np.zeros(t, dtype=np.int64)
            for j in range(periods):
                steps = (symbols - sitting[j - 1]) % t
                x = sitting[j] = np.lexsort([ties.below(t, t), used[steps] * (j > 0), had, here])[0]
                used[steps[x]] += j > 0
                had[x] += 1
                here[x] += 1
    return rows.reshape(number, -1)
