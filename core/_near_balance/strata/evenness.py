"""The counts that are to be even, in each stratum and in the pool."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vatican._near_balance.choice import unevenness
from vatican._types import Floats, Ints

_CELLS_AT_ONCE = 1 << 20


class Spreads(NamedTuple):
    """The highest count less the lowest, of each kind, the most important first."""

    periods: int
    replication: int
    pairs: int
    meetings: int

    def within(self, limits: "Spreads") -> bool:
        return all(own <= limit for own, limit in zip(self, limits, strict=True))


def groups_of(sizes: Sequence[int], t: int) -> tuple[Ints, Ints]:
    """For each row of strata that stand one after another, its stratum and its run of t rows."""
    places = np.concatenate([np.arange(size) for size in sizes])
    return np.repeat(np.arange(len(sizes)), sizes), np.cumsum(places % t == 0) - 1


class CountVector:
    """A design's counts in one vector: by period, in all, at lag 1, and of meetings if p < t."""

    def __init__(self, t: int, p: int) -> None:
        self.t, self.p = t, p
        self._ends = np.cumsum([p * t, t, t * t, t * t * (p < t)])
        self.size = int(self._ends[-1])
        self._distinct = ~np.eye(t, dtype=bool).ravel()
        self._first, self._second = np.nonzero(~np.eye(p, dtype=bool) & (p < t))

    def cells(self, rows: Ints) -> Ints:
        """For each row, the places in the vector to which it adds 1."""
        t, rows = self.t, rows.astype(np.intp, copy=False)
        kinds = [
            rows + t * np.arange(self.p),
            rows + self._ends[0],
            rows[..., :-1] * t + rows[..., 1:] + self._ends[1],
            rows[..., self._first] * t + rows[..., self._second] + self._ends[2],
        ]
        return np.concatenate(kinds, axis=-1)

    def of(self, rows: Ints) -> Ints:
        step = 1 + _CELLS_AT_ONCE // self.p**2
        total = np.zeros(self.size, dtype=np.int64)
        for start in range(0, len(rows), step):
            total += np.bincount(
                self.cells(rows[start : start + step]).ravel(), minlength=self.size
            )
        return total

    def each(self, rows: Ints) -> Floats:
        """Each row's own vector. Floats hold these exactly, and multiply faster."""
        vectors = np.zeros((len(rows), self.size))
        np.put_along_axis(vectors, self.cells(rows), 1, axis=1)
        return vectors

    def relabelled_places(self, labels: Ints) -> Ints:
        """For each relabelling, where it takes each place in the vector."""
        t = self.t
        singles = labels[:, None] + t * np.arange(self.p + 1)[:, None]
        pairs = (labels[:, :, None] * t + labels[:, None]).reshape(len(labels), -1)
        kinds = singles.reshape(len(labels), -1), pairs + self._ends[1], pairs + self._ends[2]
        return np.hstack(kinds)[:, : self.size]

    def weights(self, *kinds: int) -> Ints:
        """A vector with one weight for each kind of count."""
        return np.repeat(kinds, np.diff(self._ends, prepend=0))

    def tables(self, vector: Ints) -> list[Ints]:
        """Each kind of count as a table, whose rows are to be even."""
        periods, replication, *pairs, _ = np.split(vector, self._ends)
        distinct = [each[self._distinct[: len(each)]][None] for each in pairs if len(each)]
        return [periods.reshape(self.p, self.t), replication[None], *distinct]

    def ranges(self, vector: Ints) -> tuple[Ints, Ints]:
        """For each count, the least and the greatest of its kind."""
        return self._by_kind(vector, np.min), self._by_kind(vector, np.max)

    def even(self, vector: Ints) -> tuple[Ints, Ints]:
        """The same, if all were within 1."""
        low = self._by_kind(vector, lambda table: table.sum() // table.size)
        return low, self._by_kind(vector, lambda table: -(-table.sum() // table.size))

    def _by_kind(self, vector: Ints, figure: Callable[[Ints], int]) -> Ints:
        result = self.weights(*[*map(figure, self.tables(vector)), 0][:4])
        result[self._ends[1] :].reshape(-1, self.t * self.t)[:, ~self._distinct] = 0
        return result

    def spreads(self, vector: Ints) -> Spreads:
        found = [int(np.ptp(table, axis=1).max()) for table in self.tables(vector)]
        return Spreads(*[*found, 0][:4])

    def excess(self, vector: Ints) -> tuple[int, ...]:
        """For each kind, how far the sum of squares is above the least: 0 if within 1."""
        return tuple(int(unevenness(table).sum()) for table in self.tables(vector))
