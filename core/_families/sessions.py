"""Several sittings, between which nothing carries over."""

import functools
import math

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._families import facts, faults
from vatican._families.facts import Facts
from vatican._families.searched import Searched
from vatican._families.times import pair_facts, serving_facts
from vatican._types import Ints


@attrs.frozen
class Sessions(Searched):
    """A subject gets every treatment as equally often as can be, in each sitting and in all.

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
            facts.told(
                "per_subject", facts.servings(rows, self.t), "each subject gets each treatment {}"
            ),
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
        for start in range(0, self.width, self.periods):
            faults.require_servings(rows, range(start, start + self.periods), self.shares)
        faults.require_servings(rows, range(self.width), self.shares)
