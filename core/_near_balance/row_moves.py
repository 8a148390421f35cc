"""The small changes that can be made to one row, numbered so that they can be listed or sampled."""

import numpy as np

from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_SWAP, _REVERSE, _TURN_LATER, _TURN_EARLIER, _REPLACE, _TRADE = range(6)
_LEAST_GAPS = {_SWAP: 1, _REVERSE: 3, _TURN_LATER: 2, _TURN_EARLIER: 2}  # Any less is only a swap.


class RowMoves:
    """Rearrangements of a row's p periods, and replacements of one cell by any of t treatments.

    A rearrangement swaps two periods, reverses the stretch between them, or turns that stretch by
    one place either way. In a row longer than t, two treatments may also trade all their places.
    """

    def __init__(self, t: int, p: int, most: int, ties: TieBreaker) -> None:
        kinds = [
            *((kind, *np.triu_indices(p, gap)) for kind, gap in _LEAST_GAPS.items()),
            (_REPLACE, *np.divmod(np.arange(p * t), t)),
            (_TRADE, *np.triu_indices(t if p > t else 0, 1)),
        ]
        self._moves = np.vstack([np.column_stack([np.full(len(a), k), a, b]) for k, a, b in kinds])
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
        at = np.flatnonzero(moves[:, 0] == _REPLACE)
        moved[at, moves[at, 1]] = moves[at, 2]
        if len(at := np.flatnonzero(moves[:, 0] == _TRADE)):
            x, y, old = moves[at, 1:2], moves[at, 2:], moved[at]
            moved[at] = np.where(old == x, y, np.where(old == y, x, old))
        return moved

    def _tables(self, moves: Ints) -> tuple[Ints, Ints]:
        kind, i, j = moves.T[:, :, None]
        k = np.arange(self._p)
        inside = (i <= k) & (k <= j) & (kind < _REPLACE)
        mirrored = np.where((kind == _REVERSE) | (k == i) | (k == j), i + j - k, k)
        turned = i + (k - i + np.where(kind == _TURN_LATER, -1, 1)) % np.maximum(j - i + 1, 1)
        return np.where(inside, np.where(kind < _TURN_LATER, mirrored, turned), k), moves
