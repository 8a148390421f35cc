"""What the families with repeats, sittings or groups share: how their designs are put together."""

import abc
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._families import faults
from vatican._families.base import Family, Made, Sources
from vatican._stream import Stream
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._families.search.goal import Goal

MOST_TREATMENTS = 1_000
"""The searches keep several tables of t² counts."""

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
        labels = np.empty(self.t, dtype=np.int16)
        for share in sorted(set(self.shares.tolist())):
            members = np.flatnonzero(self.shares == share)
            labels[members] = stream.shuffled(members.tolist())
        return labels

    @abc.abstractmethod
    def goal(self, *, cyclic: bool = False) -> "Goal":
        """What a search is to make even; with `cyclic`, in base rows."""

    @abc.abstractmethod
    def guesses(self, subjects: int, plain: Plain) -> Iterator[Ints]:
        """Legal designs in runs, with so many rows or with their last run completed."""

    def rest_of_run(self, existing: Ints, lacking: Ints) -> Ints:
        """Rows that hold x in column j `lacking[x, j]` times."""
        from vatican._families.search.dealing import dealt
        from vatican._near_balance.tie_breaker import TieBreaker

        return dealt(lacking, lacking.shape[1] // self.sessions, TieBreaker())

    def dealt_runs(self, subjects: int) -> Ints:
        """Whole runs, enough for the subjects, with nothing done for their neighbours."""
        from vatican._families.search.dealing import dealt
        from vatican._near_balance.tie_breaker import TieBreaker

        ties, run = TieBreaker(), np.repeat(self.shares[:, None], self.width, axis=1)
        runs = range(0, subjects, self.block)
        return np.concatenate([dealt(run, self.periods, ties) for _ in runs])

    def offered(self, subjects: int, sources: Sources) -> Made | None:
        """An exact design from the plugins, if they can offer this family any."""
        return None

    def design(self, subjects: int, sources: Sources) -> Made:
        from vatican._families import building

        return building.design(self, subjects, sources)

    def exact_units(self, sources: Sources) -> tuple[int, ...]:
        from vatican._families import building

        return building.exact_units(self, sources)

    def continuation(self, existing: Ints, number: int, stream: Stream) -> Ints:
        from vatican._families import building

        return building.continuation(self, existing, number, stream)
