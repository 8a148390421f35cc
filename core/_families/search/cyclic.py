"""Designs whose runs are the translates of base rows, modulo t. Only differences need be even."""

import functools
import itertools
from typing import Protocol

from vatican._families.search import walk
from vatican._families.search.bases import translates
from vatican._families.search.goal import Goal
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
