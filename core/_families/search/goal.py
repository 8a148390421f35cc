"""What a search aims at: tables of counts, each as near as can be to what is due."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, TypeAlias

import attrs
import numpy as np

from vatican._types import Floats, Ints

Mask: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Scope: TypeAlias = Literal["all", "run", "row"]


@attrs.frozen(eq=False)
class EvenCounts:
    """Counts to be kept even.

    Attributes:
        cells: For rows (..., width), the cells (..., m) to which each adds 1.
        due: What a row should add to each cell, on average.
        scope: Whether all rows are counted together, or each run, or each row by itself.
    """

    cells: Callable[[Ints], Ints]
    due: Floats
    scope: Scope = "all"


@attrs.frozen(eq=False)
class SearchGoal:
    """A search's task.

    Attributes:
        stretch: The columns come in stretches of this length, within which most changes stay.
        tiers: The tables, the most important first. A gain in one tier outranks all later ones.
        essential: How many leading tiers define balance. The rest choose among balanced designs.
        legal: For rows (k, width), which of them a subject may be given.
        whole_rows: Whether a row may only be relabelled, and not rearranged.
    """

    t: int
    stretch: int
    block: int
    tiers: tuple[tuple[EvenCounts, ...], ...]
    essential: int
    legal: Callable[[Ints], Mask]
    whole_rows: bool = False


@attrs.frozen
class Tables:
    """Makes the tables for rows of `sessions` sittings of `periods` periods.

    With `cyclic`, a row stands for its t translates, so a pair is counted by its difference.
    """

    LONGEST_MET: ClassVar[int] = 12
    """Meetings in a longer stretch are too many to count at every step, and even by themselves."""

    t: int
    periods: int
    sessions: int
    cyclic: bool = False

    @property
    def width(self) -> int:
        return self.periods * self.sessions

    def followed(self, lag: int, stretch: int | None = None) -> Ints:
        """The columns that have another `lag` later in the same sitting, or shorter stretch."""
        stretch = stretch or self.periods
        return np.flatnonzero(np.arange(self.width) % stretch + lag < stretch)

    def singles(self, shares: Ints) -> tuple[tuple[EvenCounts, ...], ...]:
        """Two tiers: each column of each run, and replication. Translates need neither."""
        if self.cyclic:
            return ()
        part, starts = shares / shares.sum(), np.arange(self.width) * self.t
        columns = EvenCounts(lambda rows: rows + starts, np.tile(part, self.width), "run")
        return (columns,), (EvenCounts(lambda rows: rows, part * self.width),)

    def pairs(self, due: Floats, first: Ints, lag: int, *, by_sitting: bool = False) -> EvenCounts:
        """Ordered pairs from the columns `first`, in proportion to the t × t table `due`."""
        sittings = self.sessions if by_sitting else 1
        each = self._by_cell(due, self._ordered, len(first) / sittings)
        starts = first // self.periods * len(each) * by_sitting
        return EvenCounts(
            lambda rows: self._ordered(rows[..., first], rows[..., first + lag]) + starts,
            np.tile(each, sittings),
        )

    def meetings(self, stretch: int) -> EvenCounts:
        """Unordered pairs within each stretch of so many columns, none of them a repeat."""
        first, second = np.triu_indices(self.width, 1)
        near = first // stretch == second // stretch
        first, second = first[near], second[near]

        def unordered(a: Ints, b: Ints) -> Ints:
            return np.minimum(self._ordered(a, b), self._ordered(b, a))

        due = self._by_cell(1 - np.eye(self.t), unordered, len(first))
        return EvenCounts(lambda rows: unordered(rows[..., first], rows[..., second]), due)

    def own_pairs(self, due: Floats) -> EvenCounts:
        """Each subject's neighbours: none should come again before the others have come."""
        first = self.followed(1)
        return EvenCounts(
            lambda rows: rows[..., first] * self.t + rows[..., first + 1],
            due.ravel() * len(first) / due.sum(),
            "row",
        )

    def own_positions(self, shares: Ints) -> EvenCounts:
        """Each subject's positions: a treatment should not keep its place in every sitting."""
        starts = np.arange(self.width) % self.periods * self.t
        due = np.tile(shares * self.sessions / shares.sum(), self.periods)
        return EvenCounts(lambda rows: rows + starts, due, "row")

    def _ordered(self, a: Ints, b: Ints) -> Ints:
        return (b - a) % self.t if self.cyclic else a * self.t + b

    def _by_cell(self, due: Floats, cell: Callable[[Ints, Ints], Ints], total: float) -> Floats:
        symbols = np.arange(self.t)
        weights = np.bincount(cell(symbols[:, None], symbols).ravel(), due.ravel())
        scaled: Floats = weights * total / weights.sum()
        return scaled


def evenly_served(shares: Ints, periods: int) -> Callable[[Ints], Mask]:
    """Rows in which each sitting, and all those so far, hold each treatment its rounded share."""
    t, total = len(shares), int(shares.sum())

    def legal(rows: Ints) -> Mask:
        k, sessions = len(rows), rows.shape[1] // periods
        starts = np.arange(k * sessions)[:, None] * t
        counts = np.bincount((rows.reshape(-1, periods) + starts).ravel(), None, k * sessions * t)
        surplus = counts.reshape(k, sessions, t) * total - shares * periods
        worst = np.maximum(np.abs(surplus), np.abs(surplus.cumsum(axis=1)))
        result: Mask = worst.reshape(k, sessions * t).max(axis=1) < total
        return result

    return legal
