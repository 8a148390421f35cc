"""No subject repeats a treatment: the designs of the paper, and those with fewer periods."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import verify_near_balance, verify_no_repeat
from vatican._families.base import DesignRows, DesignSources, Family
from vatican._models.efficiency import has_ceiling
from vatican._models.model import Model
from vatican._optimise.assignment import cheapest_assignment
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._random_stream import Stream


@attrs.frozen
class Ordinary(Family):
    """Exact balance is `Balance.exact`: Roman, or with p < t equal periods, meetings and pairs."""

    kind = "ordinary"
    from_offers = has_constructions = True

    @property
    def complete(self) -> bool:
        return self.periods == self.t

    @property
    def fewest_subjects(self) -> int:
        return self.t

    @property
    def step(self) -> int:
        return self.t * (self.t - 1) // math.gcd(self.t - 1, self.periods - 1)

    def count(self, rows: Ints) -> Balance:
        return Balance(rows, self.t)

    def own_balance(self, rows: Ints) -> None:
        return None

    def has_ceiling(self, model: Model) -> bool:
        return has_ceiling(self.t, self.periods, model)

    def for_record(self) -> None:
        return None

    def _verify_each_row(self, rows: Ints) -> None:
        verify_no_repeat(rows)

    def _verify_near_balance(self, rows: Ints) -> None:
        verify_near_balance(self.count(rows))

    def design(self, subjects: int, sources: DesignSources) -> DesignRows:
        return sources.ordinary(self.t, self.periods, subjects)

    def continuation(
        self, existing: Ints, number: int, stream: "Stream", labels: Ints | None = None
    ) -> Ints:
        """A run that comes out the same under `labels` had no tie to break. It keeps the order of
        the plain search, and so the schedule that its seed has always given.
        """
        from vatican._optimise.added_rows import continuation

        plain = continuation(self.t, existing, number)
        if labels is None:
            return plain
        rows = np.argsort(labels)[continuation(self.t, labels[existing], number)]
        ends = range(-len(existing) % self.t, number, self.t)
        pairs = zip(np.split(plain, ends), np.split(rows, ends), strict=True)
        return np.concatenate(
            [a if sorted(a.tolist()) == sorted(b.tolist()) else b for a, b in pairs]
        )

    def in_few_sequences(
        self, subjects: int, most: int, best_of: Callable[[int], Ints], model: Model | None
    ) -> Ints | None:
        from vatican._optimise.limited_sequences import few_sequences

        if subjects % self.t == 0:  # Whole runs need no search.
            return None
        return few_sequences(self.t, self.periods, subjects, most, best_of, model)

    def balanced_together(self, strata: Sequence[Ints], sources: DesignSources) -> list[Ints]:
        from vatican._optimise.strata import balanced_together

        return balanced_together(self.t, [*strata], sources.exact_rows, sources.model)

    def least_overlap(self, overlap: Ints, stream: "Stream") -> Ints:
        return cheapest_assignment(overlap)[0]
