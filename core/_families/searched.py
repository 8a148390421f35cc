"""What the families with repeats or sittings share: their designs come from one search."""

import attrs
import numpy as np

from vatican._families import faults
from vatican._families.base import Draft, Family, Made, Sources
from vatican._stream import Stream
from vatican._types import Ints


@attrs.frozen
class Searched(Family):
    """A family in which a row holds each treatment its share of times."""

    @property
    def shares(self) -> Ints:
        """How often each treatment is in each column of a run."""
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

    def design(self, subjects: int, sources: Sources) -> Made:
        symbols = np.repeat(np.arange(self.t), self.shares)
        rows = symbols[(np.arange(subjects)[:, None] + np.arange(self.width)) % self.block]
        return Draft(rows, (subjects,), ("a cyclic square",))

    def continuation(self, existing: Ints, number: int, stream: Stream) -> Ints:
        return np.array([np.roll(existing[-1], -i - 1) for i in range(number)])
