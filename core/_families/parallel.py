"""One period: each subject gets one treatment, and treatments are compared between subjects."""

import attrs
import numpy as np

from vatican._designs.counts import period_counts
from vatican._families import count_ranges
from vatican._families.base import DesignSources, Draft, Family
from vatican._families.count_ranges import Facts, required_even
from vatican._random_stream import Stream
from vatican._text import span
from vatican._types import Ints


@attrs.frozen
class Parallel(Family):
    """Exact balance is equal groups."""

    kind = "parallel"

    def count(self, rows: Ints) -> Facts:
        sizes = period_counts(rows, self.t)[:, 0]
        low, high = int(sizes.min()), int(sizes.max())
        clause = f"each treatment is given to {span(low, high)} subject{'s' * (high != 1)}"
        groups = required_even("per_group", sizes, clause, "treatment {0} is given {often}")
        return Facts(rows, self.t, (groups,), "In equal groups", "Not in equal groups")

    def _verify_each_row(self, rows: Ints) -> None:
        """Any one treatment is a row."""

    def _verify_near_balance(self, rows: Ints) -> None:
        count_ranges.require_periods(rows, np.ones(self.t, dtype=np.int64))

    def design(self, subjects: int, sources: DesignSources) -> Draft:
        parts = (subjects,) if subjects % self.t else (self.t,) * (subjects // self.t)
        return Draft((np.arange(subjects) % self.t)[:, None], parts, ("the treatments in turn",))

    def continuation(
        self, existing: Ints, number: int, stream: Stream, labels: Ints | None = None
    ) -> Ints:
        """Each new subject joins one of the smallest groups."""
        sizes = period_counts(existing, self.t)[:, 0]
        rows: list[int] = []
        while len(rows) < number:
            smallest = np.flatnonzero(sizes == sizes.min())
            sizes[smallest] += 1
            rows += stream.shuffled(smallest.tolist())
        return np.array(rows[:number], dtype=np.int16).reshape(-1, 1)
