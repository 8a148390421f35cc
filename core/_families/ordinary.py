"""No subject repeats a treatment: the designs of the paper, and those with fewer periods."""

import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import verify_near_balance, verify_no_repeat
from vatican._families.base import Family, Made, Sources
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._stream import Stream


@attrs.frozen
class Ordinary(Family):
    """Exact balance is `Balance.exact`: Roman, or with p < t equal periods, meetings and pairs."""

    kind = "ordinary"

    @property
    def ordinary(self) -> bool:
        return True

    @property
    def step(self) -> int:
        return self.t * (self.t - 1) // math.gcd(self.t - 1, self.periods - 1)

    def count(self, rows: Ints) -> Balance:
        return Balance(rows, self.t)

    def _verify_each_row(self, rows: Ints) -> None:
        verify_no_repeat(rows)

    def _verify_near_balance(self, rows: Ints) -> None:
        verify_near_balance(self.count(rows))

    def design(self, subjects: int, sources: Sources) -> Made:
        return sources.ordinary(self.t, self.periods, subjects)

    def continuation(
        self, existing: Ints, number: int, stream: "Stream", labels: Ints | None = None
    ) -> Ints:
        """A run that comes out the same under `labels` had no tie to break. It keeps the order of
        the plain search, and so the schedule that its seed has always given.
        """
        from vatican._near_balance import continuation

        plain = continuation(self.t, existing, number)
        if labels is None:
            return plain
        rows = np.argsort(labels)[continuation(self.t, labels[existing], number)]
        ends = range(-len(existing) % self.t, number, self.t)
        pairs = zip(np.split(plain, ends), np.split(rows, ends), strict=True)
        return np.concatenate(
            [a if sorted(a.tolist()) == sorted(b.tolist()) else b for a, b in pairs]
        )
