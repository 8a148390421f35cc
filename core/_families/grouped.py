"""The conditions at each level of one factor are kept together."""

import functools
import math

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._errors import VerificationError
from vatican._families import facts, faults
from vatican._families.base import Draft, Family, Made, Sources
from vatican._families.cells import verify_no_repeat
from vatican._families.facts import Facts
from vatican._stream import Stream
from vatican._types import Ints


@attrs.frozen
class Grouped(Family):
    """Each subject gets each condition once, a group at a time. A sitting holds whole groups.

    Exact balance: each condition is equally often in each period; within sittings, each group
    directly follows each other equally often; and so does each condition within its group.
    """

    kind = "grouped"
    sittings: int
    factors: tuple[int, ...]
    by: int

    @property
    def sessions(self) -> int:
        return self.sittings

    @functools.cached_property
    def members(self) -> Ints:
        """`[g]` lists the conditions of group g."""
        grid = np.moveaxis(np.arange(self.t).reshape(self.factors), self.by, 0)
        return grid.reshape(self.factors[self.by], -1)

    @functools.cached_property
    def group_of(self) -> Ints:
        """Each condition's group, and −1 last for a missing visit."""
        return np.append(np.argsort(self.members.ravel()) // self.members.shape[1], -1)

    @property
    def step(self) -> int:
        groups = len(self.members)
        links = groups - self.sessions
        return math.lcm(self.t, groups * (groups - 1) // math.gcd(groups - 1, links))

    def count(self, rows: Ints) -> Facts:
        groups, size = self.members.shape
        counts = [facts.per_period(rows, self.t, "each condition is given {} in each period")]
        if groups > self.sessions:
            order = self.group_of[rows].reshape(-1, groups // self.sessions, size).max(axis=2)
            counts.append(
                facts.even(
                    "group_order",
                    pair_counts(order, groups, 1),
                    "each group directly follows each other {}",
                    "group {1} follows group {0} {often}",
                    ~np.eye(groups, dtype=bool),
                )
            )
        together = np.equal.outer(self.group_of[:-1], self.group_of[:-1])
        counts.append(
            facts.neighbours(
                pair_counts(rows.reshape(-1, size), self.t, 1),
                "within its group each condition directly follows each other {}",
                together & ~np.eye(self.t, dtype=bool),
            )
        )
        return Facts(rows, self.t, tuple(counts), "Exactly balanced, in groups")

    def _verify_each_row(self, rows: Ints) -> None:
        verify_no_repeat(rows)
        groups = self.group_of[rows].reshape(len(rows), *self.members.shape)
        if (mixed := groups != groups[:, :, :1]).any():
            row, place, within = np.argwhere(mixed)[0]
            first = place * self.members.shape[1]
            raise VerificationError(
                f"row {row + 1} holds treatments {rows[row, first]} and "
                f"{rows[row, first + within]}, of different groups, in columns {first + 1} and "
                f"{first + within + 1}"
            )

    def _verify_near_balance(self, rows: Ints) -> None:
        faults.require_periods(rows, np.ones(self.t, dtype=np.int64))

    def relabelling(self, stream: Stream) -> Ints:
        """The groups are permuted, and then the places within groups, alike in all of them."""
        groups, size = self.members.shape
        images = self.members[stream.shuffled(range(groups))][:, stream.shuffled(range(size))]
        labels = np.empty(self.t, dtype=np.int16)
        labels[self.members] = images
        return labels

    def design(self, subjects: int, sources: Sources) -> Made:
        groups, size = self.members.shape
        i, j = np.arange(subjects)[:, None], np.arange(self.t)
        rows = self.members[(i + j // size) % groups, (i // groups + j) % size]
        return Draft(rows, (subjects,), ("cyclic squares",))

    def continuation(self, existing: Ints, number: int, stream: Stream) -> Ints:
        return existing[np.arange(number) % len(existing)]
