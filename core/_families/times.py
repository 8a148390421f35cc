"""Every subject gets some treatments more often than others."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._families import facts, faults
from vatican._families.facts import Fact, Facts
from vatican._families.search.goal import Goal, Tables, evenly_served
from vatican._families.searched import MOST_TREATMENTS, Plain, Searched
from vatican._types import Ints
from vatican._words import listing, times


@attrs.frozen
class Times(Searched):
    """Each subject gets treatment x exactly c(x) times, in p = Σc periods.

    Exact balance is that of all orders of those servings: for n subjects, x is n·c(x)/p times in
    each period, y directly follows x n·c(x)·c(y)/p times, and x itself n·c(x)·(c(x) − 1)/p times.
    """

    kind = "times"
    times: tuple[int, ...]

    @functools.cached_property
    def shares(self) -> Ints:
        return np.array(self.times) // math.gcd(*self.times)

    def count(self, rows: Ints) -> Facts:
        c = np.array(self.times)
        pairs = pair_counts(rows, self.t, 1)
        due = (np.outer(c, c) - np.diag(c)) * len(rows)
        off = np.abs(pairs * self.periods - due)
        x, y = np.unravel_index(off.argmax(), off.shape)
        fault = (
            f"treatment {y} follows treatment {x} {times(pairs[x, y], pairs[x, y])}, and its "
            f"share is {due[x, y] / self.periods:g}"
        )
        *others, last = pair_facts(pairs, self.times)
        counts = (
            *serving_facts(rows, self.times, "period"),
            *others,
            attrs.evolve(last, fault=fault) if off.any() else last,
        )
        return Facts(rows, self.t, counts)

    def _verify_each_row(self, rows: Ints) -> None:
        faults.require_servings(rows, range(self.periods), self.shares)

    def goal(self, *, cyclic: bool = False) -> Goal:
        make, c = Tables(self.t, self.periods, 1), np.array(self.times)
        due = np.outer(c, c) - np.diag(c)
        lags = [(make.pairs(due, make.followed(lag), lag),) for lag in (1, 2)]
        tiers = (*make.singles(self.shares), *lags, (make.own_pairs(due),))
        legal = evenly_served(self.shares, self.periods)
        return Goal(self.t, self.periods, self.block, tiers, 3, legal)

    def guesses(self, subjects: int, plain: Plain) -> Iterator[Ints]:
        """Give each serving a symbol of its own in an ordinary design, and then merge them."""
        servings = np.repeat(np.arange(self.t), self.times)
        if self.periods == self.block <= MOST_TREATMENTS:
            yield servings[plain(self.periods, subjects)]
            return
        yield self.dealt_runs(subjects)


def serving_facts(rows: Ints, counts: tuple[int, ...], column: str) -> Iterator[Fact]:
    """What a subject gets, and how often the treatments of each kind are in each column."""
    c, kinds = np.array(counts), _kinds(counts)
    gets = (f"{_number(counts.count(n))} {times(n, n)}" for n in kinds)
    yield Fact("per_subject", min(counts), max(counts), f"each subject gets {listing(gets)}")
    for n, name in kinds.items():
        yield facts.per_period(rows, len(c), f"{name} is in each {column} {{}}", c == n)


def pair_facts(pairs: Ints, counts: tuple[int, ...]) -> Iterator[Fact]:
    """Neighbours, for each two kinds of treatment: pairs that are alike should be as frequent."""
    c, kinds, itself = np.array(counts), _kinds(counts), np.eye(len(counts), dtype=bool)
    for n, name in kinds.items():
        if counts.count(n) > 1:
            among = np.outer(c == n, c == n) & ~itself
            yield facts.neighbours(pairs, f"{name} directly follows each other such {{}}", among)
        if n > 1:
            among = np.diag(c == n)
            yield facts.neighbours(pairs, f"{name} directly follows itself {{}}", among)
        for m in (m for m in kinds if m < n):
            among = np.outer(c == n, c == m)
            clause = f"{name} comes directly before, and after, {kinds[m]} {{}}"
            yield facts.neighbours(pairs, clause, among | among.T)


def _kinds(counts: tuple[int, ...]) -> dict[int, str]:
    """What to call the treatments that are given n times, without their names."""
    return {
        n: f"{'the' if counts.count(n) == 1 else 'each'} treatment given {times(n, n)}"
        for n in sorted(set(counts))
    }


def _number(treatments: int) -> str:
    return "one treatment" if treatments == 1 else f"{treatments:,} treatments"
