"""What the families with repeats, sittings or groups share: how their designs are put together."""

import abc
import functools
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._families import faults
from vatican._families.base import Family, Made, Sources, shuffled_among_equals
from vatican._families.search.dealing import dealt
from vatican._families.search.goal import Mask, SearchGoal
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._stream import Stream
from vatican._types import Floats, Ints

Plain = Callable[[int, int], Ints]
"""For t and n, the rows of a design in which each subject gets each treatment once."""


@attrs.frozen
class Searched(Family):
    """A family in which a run holds each treatment its share of times in every column.

    A subclass gives the goal and some first guesses. `building` does the rest.
    """

    @property
    def shares(self) -> Ints:
        return np.ones(self.t, dtype=np.int64)

    @property
    def block(self) -> int:
        return int(self.shares.sum())

    @property
    def alike(self) -> bool:
        return self.block == self.t

    def _verify_near_balance(self, rows: Ints) -> None:
        faults.require_periods(rows, self.shares)

    def relabelling(self, stream: Stream) -> Ints:
        """Treatments are permuted among those that are given as often, the rarest first."""
        return shuffled_among_equals(self.shares[:, None], stream)

    @abc.abstractmethod
    def goal(self, *, cyclic: bool = False) -> SearchGoal:
        """What a search is to make even; with `cyclic`, in base rows."""

    @abc.abstractmethod
    def guesses(self, subjects: int, plain: Plain) -> Iterator[Ints]:
        """Legal designs in runs, with so many rows or with their last run completed."""

    @property
    @abc.abstractmethod
    def pairs_due(self) -> Floats:
        """`[x, y]` is in proportion to how often y should directly follow x."""

    def allows(self, rows: Ints) -> Mask:
        """Which of these rows a subject may be given."""
        return self._legal(rows.astype(np.intp))

    @functools.cached_property
    def _legal(self) -> Callable[[Ints], Mask]:
        return self.goal().legal

    def rest_of_run(self, existing: Ints, lacking: Ints) -> Ints:
        """Rows to follow `existing` that hold x in column j `lacking[x, j]` times."""
        pairs = pair_counts(existing.reshape(-1, self.periods), self.t, 1)
        return dealt(lacking, self.periods, pairs, self.pairs_due, TieBreaker())

    def dealt_runs(self, subjects: int) -> Ints:
        """Whole runs, enough for the subjects, each dealt to suit those before it."""
        rows, run = np.empty((0, self.width), np.intp), np.tile(self.shares[:, None], self.width)
        while len(rows) < subjects:
            rows = np.concatenate([rows, self.rest_of_run(rows, run)])
        return rows

    def offered(self, subjects: int, sources: Sources) -> Made | None:
        """An exact design from the plugins, if they can offer this family any."""
        return None

    def rivals(self, subjects: int, sources: Sources) -> Iterator[Ints]:
        """Legal designs that are not balanced in this family's sense, but may be more precise."""
        return iter(())

    def design(self, subjects: int, sources: Sources) -> Made:
        from vatican._families import building

        return building.design(self, subjects, sources)

    def exact_units(self, sources: Sources) -> tuple[int, ...]:
        from vatican._families import building

        return tuple(len(unit.rows) for unit in building.units(self, 3, sources))

    def continuation(
        self, existing: Ints, number: int, stream: Stream, labels: Ints | None = None
    ) -> Ints:
        from vatican._families import building

        labels = np.arange(self.t) if labels is None else labels
        return building.continuation(self, existing, number, stream, labels)
