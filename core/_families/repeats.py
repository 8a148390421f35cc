"""A treatment may follow itself: more periods than treatments, or repeats that are allowed."""

import math

import attrs

from vatican._designs.counts import pair_counts
from vatican._families import facts, faults
from vatican._families.facts import Facts
from vatican._families.searched import Searched
from vatican._types import Ints


@attrs.frozen
class Repeats(Searched):
    """Exact balance is strong balance: each treatment is equally often in each period, and all t²
    ordered pairs, those of a treatment with itself too, are equally often neighbours.

    With more periods than treatments, a subject gets every treatment as equally often as can be.
    With no more, a subject may get anything: Balaam's design has AA.
    """

    kind = "repeats"

    @property
    def step(self) -> int:
        return self.t * self.t // math.gcd(self.t, self.periods - 1)

    def count(self, rows: Ints) -> Facts:
        counts = (
            facts.told(
                "per_subject", facts.servings(rows, self.t), "each subject gets each treatment {}"
            ),
            facts.per_period(rows, self.t, "each treatment is given {} in each period"),
            facts.neighbours(
                pair_counts(rows, self.t, 1), "each directly follows each, itself included, {}"
            ),
        )
        return Facts(rows, self.t, counts, "Strongly balanced")

    def _verify_each_row(self, rows: Ints) -> None:
        if self.periods > self.t:
            faults.require_servings(rows, range(self.periods), self.shares)
