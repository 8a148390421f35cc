"""Several sittings, between which nothing carries over."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._families import facts, faults
from vatican._families.facts import Facts
from vatican._families.search.bases import greedy_bases
from vatican._families.search.cyclic import cyclic_rows
from vatican._families.search.goal import Goal, Table, Tables, evenly_served
from vatican._families.searched import MOST_TREATMENTS, Plain, Searched
from vatican._families.times import pair_facts, serving_facts
from vatican._stream import Stream
from vatican._types import Floats, Ints

_RELABELLINGS = 24
"""So many are tried, for one under which no subject meets an order, or part of one, again."""


@attrs.frozen
class Sessions(Searched):
    """A subject gets every treatment as equally often as can be, in each sitting and after each.

    Exact balance: each treatment is equally often in each position of each sitting, and all
    ordered pairs are equally often neighbours within sittings. Pairs of a treatment with itself
    count where a sitting is longer than the list of treatments. With `times`, "equally" holds
    among the treatments that are given as often.
    """

    kind = "sessions"
    sittings: int
    times: tuple[int, ...] | None

    @property
    def sessions(self) -> int:
        return self.sittings

    @functools.cached_property
    def shares(self) -> Ints:
        counts = self.times or (1,) * self.t
        return np.array(counts) // math.gcd(*counts)

    @property
    def step(self) -> int:
        if self.times:
            return self.block
        others = self.t if self.periods > self.t else self.t - 1
        return self.t * others // math.gcd(others, self.sessions * (self.periods - 1))

    def count(self, rows: Ints) -> Facts:
        sittings = rows.reshape(-1, self.periods)
        pairs = pair_counts(sittings, self.t, 1)
        column = "position of each sitting"
        if self.times:
            counts = [*serving_facts(rows, self.times, column)]
            counts += pair_facts(pairs, self.times) if self.periods > 1 else ()
            return Facts(rows, self.t, tuple(counts))
        counts = [
            facts.per_subject(rows, self.t),
            facts.per_period(rows, self.t, f"each treatment is given {{}} in each {column}"),
        ]
        if self.periods > self.t:
            clause = "within sittings each directly follows each, itself included, {}"
            counts.append(facts.neighbours(pairs, clause))
        elif self.periods > 1:
            clause = "within sittings each directly follows each other {}"
            counts.append(facts.neighbours(pairs, clause, ~np.eye(self.t, dtype=bool)))
        return Facts(rows, self.t, tuple(counts))

    def _verify_each_row(self, rows: Ints) -> None:
        for end in range(self.periods, self.width + 1, self.periods):
            faults.require_servings(rows, range(end - self.periods, end), self.shares)
            faults.require_servings(rows, range(end), self.shares)

    @functools.cached_property
    def _pairs_due(self) -> Floats:
        """The neighbours of sittings in random order, averaged over the pairs that are alike."""
        if not self.times:
            return 1 - np.eye(self.t) * (self.periods <= self.t)
        held = facts.servings(self.dealt_runs(1).reshape(-1, self.periods), self.t)
        pairs = held.T @ held - np.diag(held.sum(axis=0))
        _, kind = np.unique(self.shares, return_inverse=True)
        kinds = (2 * (kind[:, None] * self.t + kind) + np.eye(self.t, dtype=int)).ravel()
        means = np.bincount(kinds, pairs.ravel())[kinds] / np.bincount(kinds)[kinds]
        return means.reshape(self.t, self.t)

    def goal(self, *, cyclic: bool = False) -> Goal:
        t, p = self.t, self.periods
        make, legal = Tables(t, p, self.sessions, cyclic), evenly_served(self.shares, p)
        essential, own, later = [*make.singles(self.shares)], [], []
        if p > 1:
            due, first = self._pairs_due, make.followed(1)
            essential.append((make.pairs(due, first, 1),))
            if self.width > t:
                own = [make.own_pairs(due), make.own_positions(self.shares)]
            if self.sessions * t <= MOST_TREATMENTS:
                later.append(make.pairs(due, first, 1, by_sitting=True))
            if p > 2:
                later.append(make.pairs(due, make.followed(2), 2))
        stretches = [n for n in (p, self.width) if 1 < n < t and n <= Tables.LONGEST_MET]
        met = [make.meetings(n) for n in stretches if not self.times]
        columns = Table(lambda rows: rows[..., :1] * 0, np.ones(1))
        tiers = (*essential, (*own, *met) or (columns,), tuple(later))
        return Goal(t, p, self.block, tiers, len(essential), legal)

    def guesses(self, subjects: int, plain: Plain) -> Iterator[Ints]:
        if self.times:
            yield self.dealt_runs(subjects)
            return
        if self.periods == self.t:
            yield from self._replicates(subjects, plain)
        yield cyclic_rows(self, subjects)

    def _replicates(self, subjects: int, plain: Plain) -> Iterator[Ints]:
        """An ordinary design in each sitting: the same under new labels, or parts of one."""
        stream, rows = Stream(self.t, "sittings"), plain(self.t, subjects)
        for _ in range(_RELABELLINGS):
            yield np.hstack([self.relabelling(stream)[rows] for _ in range(self.sessions)])
        size = -(-subjects // self.t) * self.t
        if self.t % 2:
            yield np.hstack(np.split(plain(self.t, self.sessions * size), self.sessions))

    def bases(self, number: int) -> Ints:
        return greedy_bases(self.t, self.periods, self.sessions, number)
