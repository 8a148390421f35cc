"""The small changes that can be made to one row, numbered so that they can be listed or sampled."""

import numpy as np

from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


class RowMoves:
    """Rearrangements of a row's p periods, and replacements of one cell by any of t treatments.

    A rearrangement swaps two periods, reverses the stretch between them, or turns that stretch by
    one place either way. In a row longer than t, two treatments may also trade all their places.
    """

    def __init__(self, t: int, p: int, most: int, ties: TieBreaker) -> None:
        first, last = np.triu_indices(p, 1)
        least_gaps = 1, 3, 2, 2  # Over shorter stretches, each kind is only a swap.
        spans = [
            np.column_stack([np.full(len(first), kind), first, last])[last - first >= gap]
            for kind, gap in enumerate(least_gaps)
        ]
        cells = np.column_stack([np.full(p * t, 4), *np.divmod(np.arange(p * t), t)])
        trades = (
            np.column_stack([np.full(t * t, 5), *np.divmod(np.arange(t * t), t)])
            if p > t
            else cells[:0]
        )
        self._moves = np.vstack([*spans, cells, trades[trades[:, 1] < trades[:, 2]]])
        self._p, self._ties = p, ties
        self.size = min(most, len(self._moves))
        self._whole = self._tables(self._moves) if self.size == len(self._moves) else None

    def around(self, row: Ints) -> Ints:
        """`size` rows that are one move away: all there are, or a sample."""
        return self._apply(np.broadcast_to(row, (self.size, self._p)), self._whole)

    def one_each(self, rows: Ints) -> Ints:
        """Each row after a move of its own, drawn at random."""
        return self._apply(rows, None)

    def _apply(self, rows: Ints, tables: tuple[Ints, Ints] | None) -> Ints:
        order, moves = tables or self._tables(
            self._moves[self._ties.below(len(self._moves), len(rows))]
        )
        moved = rows[np.arange(len(rows))[:, None], order]
        at = np.flatnonzero(moves[:, 0] == 4)
        moved[at, moves[at, 1]] = moves[at, 2]
        if len(at := np.flatnonzero(moves[:, 0] == 5)):
            x, y, old = moves[at, 1:2], moves[at, 2:], moved[at]
            moved[at] = np.where(old == x, y, np.where(old == y, x, old))
        return moved

    def _tables(self, moves: Ints) -> tuple[Ints, Ints]:
        kind, i, j = moves.T[:, :, None]
        k = np.arange(self._p)
        inside = (i <= k) & (k <= j) & (kind < 4)
        mirrored = np.where((kind == 1) | (k == i) | (k == j), i + j - k, k)
        turned = i + (k - i + 2 * kind - 5) % np.maximum(j - i + 1, 1)
        return np.where(inside, np.where(kind < 2, mirrored, turned), k), moves
