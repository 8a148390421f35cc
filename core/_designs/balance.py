"""How balanced any design is, by counting."""

import functools
import itertools

import attrs

from vatican._designs.counts import first_repeat, meeting_range, period_counts
from vatican._designs.lags import Lag, lag_ranges
from vatican._text import span, times
from vatican._types import Ints


def grade(k: int, t: int) -> str:
    """The name of a Roman-k design."""
    return "Vatican" if k == t - 1 else "Roman" if k == 1 else f"Roman-{k}"


@attrs.frozen(eq=False)
class Balance:
    """The counts of a design, each made when first asked for. A range is (least, greatest)."""

    rows: Ints = attrs.field(repr=False)
    t: int

    @functools.cached_property
    def per_period(self) -> tuple[int, int]:
        """How often a treatment is given in a period."""
        return _range(period_counts(self.rows, self.t))

    @functools.cached_property
    def replication(self) -> tuple[int, int]:
        """How often a treatment is given in all."""
        return _range(period_counts(self.rows, self.t).sum(axis=1))

    @functools.cached_property
    def meetings(self) -> tuple[int, int]:
        """How many subjects get both of two treatments."""
        return meeting_range(self.rows, self.t)

    @functools.cached_property
    def even_periods(self) -> bool:
        """No visit is missing, no subject repeats, and each period has all treatments equally."""
        n = len(self.rows)
        even = n % self.t == 0 and self.per_period == (n // self.t, n // self.t)
        return even and first_repeat(self.rows) is None

    @property
    def uniform(self) -> bool:
        """Each treatment is once in each row, and equally often in each column."""
        return self.rows.shape[1] == self.t and self.even_periods

    @functools.cached_property
    def lags(self) -> tuple[Lag, ...]:
        return self.first_lags(self.rows.shape[1])

    def first_lags(self, number: int) -> tuple[Lag, ...]:
        return tuple(itertools.islice(lag_ranges(self.rows, self.t, uniform=self.uniform), number))

    @functools.cached_property
    def roman_k(self) -> int | None:
        """The highest k for which the design is Roman-k (0 if none), or None if not uniform."""
        if not self.uniform:
            return None
        ell = len(self.rows) // self.t
        ranges = lag_ranges(self.rows, self.t, uniform=True)
        return next((lag.lag for lag in ranges if lag.max > ell), self.t) - 1

    @functools.cached_property
    def equal_lags(self) -> int:
        """For p < t, the leading lags at which all pairs are equal; 0 unless all else is too."""
        if not self.even_periods or self.meetings[0] != self.meetings[1]:
            return 0
        ranges = lag_ranges(self.rows, self.t, uniform=self.uniform)
        return next((lag.lag for lag in ranges if lag.min < lag.max), self.rows.shape[1]) - 1

    @property
    def exact(self) -> bool:
        """Roman, or with fewer periods than treatments exactly balanced."""
        return bool(self.roman_k if self.rows.shape[1] >= self.t else self.equal_lags)

    @property
    def verdict(self) -> str:
        """The kind of balance that was counted: a noun if the design is Roman, else a state."""
        if self.roman_k:
            return f"{grade(self.roman_k, self.t)} design"
        if self.exact:
            return "Exactly balanced, with fewer periods than treatments"
        return "Not exactly balanced"

    @property
    def facts(self) -> str:
        """The counts behind the verdict, to follow a colon."""
        n, p = self.rows.shape
        if self.roman_k:
            return _roman_facts(self.roman_k, self.t, n // self.t)
        facts = [f"each treatment is given {times(*self.per_period)} in each period"]
        if p < self.t:
            facts.append(f"each two treatments meet in {span(*self.meetings)} of the subjects")
        for lag in self.first_lags(2):
            later = "directly follows" if lag.lag == 1 else "comes two periods after"
            facts.append(f"each treatment {later} each other {times(lag.min, lag.max)}")
        return f"{'; '.join(facts)}."

    @property
    def summary(self) -> str:
        """What was counted, in a sentence or two."""
        return f"{self.verdict}: {self.facts}"


def roman_summary(k: int, t: int, ell: int) -> str:
    """What it means for ℓt subjects that a design is Roman-k."""
    return f"{grade(k, t)} design: {_roman_facts(k, t, ell)}"


def _roman_facts(k: int, t: int, ell: int) -> str:
    often = times(ell, ell)
    text = (
        f"each subject gets each treatment once, each treatment is given {often} in each period, "
        f"and each directly follows each other {often}."
    )
    if k == 1:
        return text
    reach = "any later lag" if k == t - 1 else "lag 2" if k == 2 else f"lags 2 to {k}"
    return f"{text} No ordered pair occurs more than {often} at {reach}."


def _range(counts: Ints) -> tuple[int, int]:
    return int(counts.min()), int(counts.max())
