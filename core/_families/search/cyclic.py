"""Designs whose runs are the translates of base rows, modulo t. Only differences need be even."""

import functools
import itertools
from typing import Protocol

import numpy as np

from vatican._families.search import walk
from vatican._families.search.goal import Goal
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


class Cyclic(Protocol):
    """A family whose rows stay legal when 1 is added to every treatment."""

    def goal(self, *, cyclic: bool) -> Goal: ...

    def bases(self, number: int) -> Ints:
        """A first guess at so many base rows."""

    def __hash__(self) -> int: ...


@functools.lru_cache(maxsize=16)
def cyclic_rows(family: Cyclic, subjects: int) -> Ints:
    """Whole runs, enough for the subjects. The base of a short last run suits those before it."""
    goal = family.goal(cyclic=True)
    whole, extra = divmod(subjects, goal.t)
    bases = family.bases(whole + bool(extra))
    for start, end in itertools.pairwise(dict.fromkeys([0, whole, len(bases)])):
        bases[start:end] = walk.improved(goal, bases[:start], bases[start:end], trades=False)
    return translates(bases, goal.t)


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
