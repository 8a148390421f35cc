"""Several sessions, between which nothing carries over."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._families import count_ranges
from vatican._families.base import shuffled_among_equals
from vatican._families.count_ranges import Facts
from vatican._families.searched import OrdinaryRows, SearchedFamily
from vatican._families.times import by_name, lowest_terms, pair_facts, serving_facts
from vatican._optimise.even_counts import MOST_CELLS, SearchGoal, Tables, costs, evenly_served
from vatican._optimise.family_bases import bases_in_rounds, cyclic_guesses
from vatican._random_stream import Stream
from vatican._types import Floats, Ints

_RELABELLINGS = 48
"""Shared by the sessions, in search of labels under which no subject meets neighbours again."""


@attrs.frozen
class Sessions(SearchedFamily):
    """A subject gets every treatment as equally often as can be, in each session and after each.

    Exact balance: each treatment is equally often in each position of each session, and all
    ordered pairs are equally often neighbours within sessions. Pairs of a treatment with itself
    count where a session is longer than the list of treatments. With `times`, counts are instead
    those of a subject's servings dealt to the sessions in turn, each session in every order.
    """

    kind = "sessions"
    sessions: int
    times: tuple[int, ...] | None

    @functools.cached_property
    def shares(self) -> Ints:
        return lowest_terms(self.times or (1,) * self.t)

    @property
    def step(self) -> int:
        if self.times:
            parts = (
                Fraction(x / self.periods).limit_denominator(10**7) for x in {*self.pairs_due.flat}
            )
            return math.lcm(self.block, *(part.denominator for part in parts))
        others = self.t if self.periods > self.t else self.t - 1
        return self.t * others // math.gcd(others, self.sessions * (self.periods - 1))

    def arguments(self, treatments: Sequence[str], factors: Sequence[str]) -> dict[str, Any]:
        if self.times:
            return {"sessions": self.sessions, "times": by_name(self.times, treatments)}
        return super().arguments(treatments, factors)

    def count(self, rows: Ints) -> Facts:
        parts = rows.reshape(-1, self.periods)
        pairs = pair_counts(parts, self.t, 1)
        column = "position of each session"
        if self.times:
            counts = [*serving_facts(rows, self.times, column)]
            due = self.pairs_due * len(rows) / self.periods
            counts += pair_facts(pairs, due, self.times) if self.periods > 1 else ()
            return Facts(rows, self.t, tuple(counts))
        counts = [
            count_ranges.per_subject(rows, self.t),
            count_ranges.per_period(rows, self.t, f"each treatment is given {{}} in each {column}"),
        ]
        if self.periods > self.t:
            clause = "within sessions each directly follows each, itself included, {}"
            counts.append(count_ranges.neighbours(pairs, clause))
        elif self.periods > 1:
            clause = "within sessions each directly follows each other {}"
            counts.append(count_ranges.neighbours(pairs, clause, ~np.eye(self.t, dtype=bool)))
        return Facts(rows, self.t, tuple(counts))

    def relabelling_after(self, earlier: Ints, stream: Stream) -> Ints:
        """Treatments are permuted among those that each subject has had, and is due, as often."""
        had = count_ranges.servings(earlier, self.t)
        return shuffled_among_equals(np.vstack([had, self.shares]).T, stream)

    def _verify_each_row(self, rows: Ints) -> None:
        for end in range(self.periods, self.width + 1, self.periods):
            count_ranges.require_servings(rows, range(end - self.periods, end), self.shares)
            count_ranges.require_servings(rows, range(end), self.shares)

    @functools.cached_property
    def pairs_due(self) -> Floats:
        """With `times`, a subject's neighbours times p, averaged over the pairs that are alike."""
        if not self.times:
            return 1 - np.eye(self.t) * (self.periods <= self.t)
        servings = np.repeat(np.arange(self.t), self.times)
        held = count_ranges.servings(servings.reshape(-1, self.sessions).T, self.t)
        pairs = held.T @ held - np.diag(held.sum(axis=0))
        _, kind = np.unique(self.shares, return_inverse=True)
        kinds = (2 * (kind[:, None] * self.t + kind) + np.eye(self.t, dtype=int)).ravel()
        means: Floats = np.bincount(kinds, pairs.ravel())[kinds] / np.bincount(kinds)[kinds]
        return means.reshape(self.t, self.t)

    def goal(self, *, cyclic: bool = False) -> SearchGoal:
        t, p = self.t, self.periods
        make, legal = Tables(t, p, self.sessions, cyclic), evenly_served(self.shares, p)
        essential, own, later = [*make.singles(self.shares)], [], []
        if p > 1:
            due, first = self.pairs_due, make.followed(1)
            essential.append((make.pairs(due, first, 1),))
            if self.width > t:
                own = [make.own_pairs(due), make.own_positions(self.shares)]
            if self.sessions * t * t <= MOST_CELLS:
                later.append(make.pairs(due, first, 1, by_session=True))
            if p > 2:
                later.append(make.pairs(due, make.followed(2), 2))
        stretches = [n for n in (p, self.width) if 1 < n < t and n <= Tables.LONGEST_MET]
        met = [make.meetings(n) for n in stretches if not self.times]
        tiers = (*essential, (*own, *met), tuple(later))
        return SearchGoal(t, p, self.block, tiers, len(essential), legal)

    def guesses(self, subjects: int, plain: OrdinaryRows) -> Iterator[Ints]:
        if self.times:
            yield self.dealt_runs(subjects)
            return
        if self.periods == self.t:
            yield from self._replicates(subjects, plain)
        yield from cyclic_guesses(self, subjects)

    def _replicates(self, subjects: int, plain: OrdinaryRows) -> Iterator[Ints]:
        """An ordinary design in each session: the same under new labels, or parts of one."""
        stream, rows = Stream(self.t, "sittings"), plain(self.t, subjects)
        parts = [rows]
        for number in range(2, self.sessions + 1):
            goal = attrs.evolve(self, sessions=number).goal()
            copies = (
                self.relabelling(stream)[rows]
                for _ in range(1 + _RELABELLINGS // (number + rows.size // 1000))
            )
            options = (np.hstack([*parts, copy]) for copy in copies)
            parts = [min(options, key=lambda each: costs(goal, each[:0], each))]
        yield parts[0]
        size = -(-subjects // self.t) * self.t
        if self.t % 2:
            yield np.hstack(np.split(plain(self.t, self.sessions * size), self.sessions))

    def bases(self, number: int) -> Ints:
        return bases_in_rounds(self.t, self.periods, self.sessions, number)
