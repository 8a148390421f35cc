"""Every subject gets some treatments more often than others."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from vatican._designs.counts import pair_counts, tally
from vatican._families import count_ranges
from vatican._families.count_ranges import Fact, Facts
from vatican._families.searched import OrdinaryRows, SearchedFamily
from vatican._optimise.even_counts import SearchGoal, Tables, evenly_served
from vatican._optimise.tie_breaker import TieBreaker
from vatican._text import listing, times
from vatican._types import Floats, Ints

_MOST_MERGED = 200
"""Periods. An ordinary design with more takes longer than dealing, and is no better."""


@attrs.frozen
class Times(SearchedFamily):
    """Each subject gets treatment x exactly c(x) times, in p = Σc periods.

    Exact balance is that of all orders of those servings: for n subjects, x is n·c(x)/p times in
    each period, y directly follows x n·c(x)·c(y)/p times, and x itself n·c(x)·(c(x) − 1)/p times.
    """

    kind = "times"
    times: tuple[int, ...]

    @functools.cached_property
    def shares(self) -> Ints:
        return lowest_terms(self.times)

    @property
    def pairs_due(self) -> Floats:
        c = np.array(self.times, dtype=float)
        due: Floats = np.outer(c, c) - np.diag(c)
        return due

    def arguments(self, treatments: Sequence[str], factors: Sequence[str]) -> dict[str, Any]:
        return {"times": by_name(self.times, treatments)}

    def count(self, rows: Ints) -> Facts:
        pairs = pair_counts(rows, self.t, 1)
        counts = (
            *serving_facts(rows, self.times, "period"),
            *pair_facts(pairs, self.pairs_due * len(rows) / self.periods, self.times),
        )
        return Facts(rows, self.t, counts)

    def _verify_each_row(self, rows: Ints) -> None:
        count_ranges.require_servings(rows, range(self.periods), self.shares)

    def goal(self, *, cyclic: bool = False) -> SearchGoal:
        make, due = Tables(self.t, self.periods, 1), self.pairs_due
        lags = [(make.pairs(due, make.followed(lag), lag),) for lag in (1, 2)]
        tiers = (*make.singles(self.shares), *lags, (make.own_pairs(due),))
        legal = evenly_served(self.shares, self.periods)
        return SearchGoal(self.t, self.periods, self.block, tiers, 3, legal)

    def guesses(self, subjects: int, plain: OrdinaryRows) -> Iterator[Ints]:
        """Give each serving a symbol of its own in an ordinary design, and then merge them.

        Or else deal the servings: those of a short last run go round the columns in turn.
        """
        servings, extra = np.repeat(np.arange(self.t), self.times), subjects % self.block
        if self.periods == self.block <= _MOST_MERGED:
            rows: Ints = servings[plain(self.periods, subjects)]
            yield rows
        else:
            rows = self.dealt_runs(subjects - extra)
        rows = rows[: subjects - extra]
        if extra:
            columns = np.tile(TieBreaker().orders(self.periods), extra)
            lacking = tally(np.repeat(servings, extra), columns, (self.t, self.periods))
            rows = np.concatenate([rows, self.rest_of_run(rows, lacking)])
        yield rows


def by_name(counts: tuple[int, ...], treatments: Sequence[str]) -> dict[str, int]:
    return {name: n for name, n in zip(treatments, counts, strict=True) if n > 1}


def lowest_terms(counts: tuple[int, ...]) -> Ints:
    common = math.gcd(*counts)
    return np.array([count // common for count in counts])


def serving_facts(rows: Ints, counts: tuple[int, ...], column: str) -> Iterator[Fact]:
    """What a subject gets, and how often the treatments of each kind are in each column."""
    c, kinds = np.array(counts), _kinds(counts)
    gets = (f"{_number(counts.count(n))} {times(n, n)}" for n in kinds)
    yield Fact("per_subject", min(counts), max(counts), f"each subject gets {listing(gets)}")
    for n, name in kinds.items():
        yield count_ranges.per_period(rows, len(c), f"{name} is in each {column} {{}}", c == n)


def pair_facts(pairs: Ints, due: Floats, counts: tuple[int, ...]) -> Iterator[Fact]:
    """Neighbours, for each two kinds of treatment. Exact balance needs each count that is `due`."""
    c, kinds, itself = np.array(counts), _kinds(counts), np.eye(len(counts), dtype=bool)

    def fact(among: Ints, clause: str) -> Fact:
        off = np.abs(pairs - due) * among
        x, y = divmod(int(off.argmax()), len(c))
        fault = (
            f"treatment {y} follows treatment {x} {times(*[pairs[x, y]] * 2)}, not {due[x, y]:g}"
        )
        told = count_ranges.described("neighbours", pairs[among], clause)
        return attrs.evolve(told, fault=fault if off.max() > 1e-6 else "")

    for n, name in kinds.items():
        if counts.count(n) > 1:
            yield fact(
                np.outer(c == n, c == n) & ~itself, f"{name} directly follows each other such {{}}"
            )
        if n > 1:
            yield fact(np.diag(c == n), f"{name} directly follows itself {{}}")
        for m in (m for m in kinds if m < n):
            among = np.outer(c == n, c == m)
            yield fact(among | among.T, f"{name} comes directly before, and after, {kinds[m]} {{}}")


def _kinds(counts: tuple[int, ...]) -> dict[int, str]:
    """What to call the treatments that are given n times, without their names."""
    return {
        n: f"{'the' if counts.count(n) == 1 else 'each'} treatment given {times(n, n)}"
        for n in sorted(set(counts))
    }


def _number(treatments: int) -> str:
    return "one treatment" if treatments == 1 else f"{treatments:,} treatments"
