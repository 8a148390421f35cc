"""A treatment may follow itself: more periods than treatments, or repeats that are allowed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from vatican._designs.counts import chunks, pair_counts
from vatican._errors import VerificationError
from vatican._families import count_ranges
from vatican._families.base import DesignRows, DesignSources
from vatican._families.count_ranges import Fact, Facts
from vatican._families.searched import OrdinaryRows, SearchedFamily
from vatican._optimise.dealing import dealt
from vatican._optimise.even_counts import Mask, SearchGoal, Tables, evenly_served
from vatican._optimise.family_bases import bases_in_rounds, cyclic_guesses, series_bases
from vatican._optimise.tie_breaker import TieBreaker
from vatican._text import times
from vatican._types import Floats, Ints


@attrs.frozen
class Repeats(SearchedFamily):
    """Exact balance is strong balance: each treatment is equally often in each period, and all t²
    ordered pairs, those of a treatment with itself too, are equally often neighbours.

    With more periods than treatments, a subject gets every treatment as equally often as can be.
    In a series, of more than 2t periods, the same holds of each subject's ordered pairs. With no
    more periods than treatments a subject may get anything: Balaam's design has AA.
    """

    kind = "repeats"
    has_constructions = True

    @property
    def _is_series(self) -> bool:
        return self.periods > 2 * self.t

    @property
    def step(self) -> int:
        return self.t * self.t // math.gcd(self.t, self.periods - 1)

    @property
    def pairs_due(self) -> Floats:
        return np.ones((self.t, self.t))

    def arguments(self, treatments: Sequence[str], factors: Sequence[str]) -> dict[str, Any]:
        return super().arguments(treatments, factors) | {"allow_repeats": self.periods <= self.t}

    def count(self, rows: Ints) -> Facts:
        pairs = pair_counts(rows, self.t, 1)
        together = count_ranges.neighbours(pairs, "each directly follows each, itself included, {}")
        others, itself = count_ranges.described_pairs(pairs)
        counts = [
            count_ranges.per_subject(rows, self.t),
            count_ranges.per_period(rows, self.t, "each treatment is given {} in each period"),
        ]
        if (others.low, others.high) == (itself.low, itself.high):
            counts.append(together)
        else:
            counts += [attrs.evolve(others, fault=together.fault), itself]
        if self._is_series:
            own = [(int(pairs.min()), int(pairs.max())) for pairs in self._own_pairs(rows)]
            low, high = min(low for low, _ in own), max(high for _, high in own)
            clause = "within one subject each directly follows each {}"
            counts.append(Fact("neighbours_per_subject", low, high, clause))
        return Facts(rows, self.t, tuple(counts), "Strongly balanced")

    def _own_pairs(self, rows: Ints) -> Iterator[Ints]:
        return (pair_counts(row[None], self.t, 1) for row in rows)

    def _verify_each_row(self, rows: Ints) -> None:
        if self.periods > self.t:
            count_ranges.require_servings(rows, range(self.periods), self.shares)
        for number, pairs in enumerate(self._own_pairs(rows) if self._is_series else (), 1):
            if np.ptp(pairs) > 1:
                (x, y), (u, v) = divmod(pairs.argmax(), self.t), divmod(pairs.argmin(), self.t)
                raise VerificationError(
                    f"in row {number} treatment {y} follows {x} {times(*[pairs[x, y]] * 2)}, but "
                    f"{v} follows {u} {times(*[pairs[u, v]] * 2)}"
                )

    def offered(self, subjects: int, sources: DesignSources) -> DesignRows | None:
        return None if subjects % self.step else sources.offered(subjects)

    def rivals(self, subjects: int, sources: DesignSources) -> Iterator[Ints]:
        """Repeats that are allowed need not be used."""
        if self.periods <= self.t:
            yield sources.ordinary(self.t, self.periods, subjects).rows

    def goal(self, *, cyclic: bool = False) -> SearchGoal:
        t, p = self.t, self.periods
        make, alike = Tables(t, p, 1, cyclic), self.pairs_due
        own = [(make.own_pairs(alike),)] if self._is_series else []
        essential = (*own, *make.singles(self.shares), (make.pairs(alike, make.followed(1), 1),))
        later = [make.pairs(alike - np.eye(t) * (p <= t), make.followed(2), 2)] if p > 2 else []
        if 2 < p <= min(t, Tables.LONGEST_MET):
            later.append(make.meetings(p))
        legal = evenly_served(self.shares, p) if p > t else _anything
        whole_rows = self._is_series and not cyclic
        return SearchGoal(t, p, t, (*essential, tuple(later)), len(essential), legal, whole_rows)

    def allows(self, rows: Ints) -> Mask:
        legal = super().allows(rows)
        if self._is_series and len(rows):
            cells = rows[:, :-1].astype(np.intp) * self.t + rows[:, 1:]
            pairs = (count_ranges.servings(some, self.t**2) for some in chunks(cells, self.t**2))
            legal &= np.concatenate([np.ptp(own, axis=1) <= 1 for own in pairs])
        return legal

    def guesses(self, subjects: int, plain: OrdinaryRows) -> Iterator[Ints]:
        if self.periods == self.t + 1:
            rows = plain(self.t, subjects)
            yield np.hstack([rows, rows[:, -1:]])
        yield from cyclic_guesses(self, subjects)

    def bases(self, number: int) -> Ints:
        if self._is_series:
            return series_bases(self.t, self.periods, number, TieBreaker())
        return bases_in_rounds(self.t, self.periods, 1, number)

    def rest_of_run(self, existing: Ints, lacking: Ints) -> Ints:
        """The rows of a run of a series differ only in their labels, so those are dealt."""
        if not self._is_series:
            return super().rest_of_run(existing, lacking)
        for row in existing[::-1]:
            firsts = np.argmax(row == np.arange(self.t)[:, None], axis=1)
            if np.array_equal(lacking[:, firsts[row]], lacking):
                ties, pairs = TieBreaker(), np.zeros((self.t, self.t), dtype=np.int64)
                return dealt(lacking[:, firsts], self.t, pairs, self.pairs_due, ties)[:, row]
        return existing[:0]


def _anything(rows: Ints) -> Mask:
    return np.ones(len(rows), dtype=bool)
