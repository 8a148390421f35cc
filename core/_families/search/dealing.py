"""Dealing the treatments that each column lacks to subjects, so that all get equal shares.

This is de Werra's balanced edge-colouring. The cells of two rows are paired, down each column and
between equal treatments. The pairs form paths and even cycles, so their cells can go to the two
rows in turn, and then the rows differ by at most 1 in every count. Each such redeal lowers a sum
of squares, so repeating it makes all the rows even.
"""

import numpy as np

from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


def dealt(lacking: Ints, periods: int, ties: TieBreaker) -> Ints:
    """Rows that hold x in column j `lacking[x, j]` times. Those columns have equal sums.

    In each sitting of `periods` columns, and in the first so many sittings together, any two rows
    hold a treatment equally often to within 1.
    """
    t, width = lacking.shape
    columns = np.repeat(np.tile(np.arange(t), width), lacking.T.ravel()).reshape(width, -1)
    rows: Ints = np.take_along_axis(columns, ties.orders(*columns.shape), axis=1).T.copy()
    counts = np.array([_counts(row, t, periods) for row in rows])
    while np.ptp(counts, axis=0).max() > 1:
        for i in range(len(rows)):
            gaps = (np.abs(counts - counts[i]) // 2).sum(axis=1)
            if gaps.any():
                pair = [i, int(gaps.argmax())]
                rows[pair] = _redealt(rows[pair], periods)
                counts[pair] = [_counts(row, t, periods) for row in rows[pair]]
    return rows


def _counts(row: Ints, t: int, periods: int) -> Ints:
    sittings = len(row) // periods
    cells = row + np.arange(len(row)) // periods * t
    each = np.bincount(cells, None, sittings * t).reshape(sittings, t)
    return np.concatenate([each, each.cumsum(axis=0)[1:]]).ravel().astype(np.int16)


def _redealt(two: Ints, periods: int) -> Ints:
    """Cell 2j is the first row's column j, and cell 2j + 1 the second's."""
    cells = two.T.ravel().tolist()
    partner: dict[int, int] = {}
    left_over: dict[int, int] = {}
    for start in range(0, len(cells), 2 * periods):
        single: dict[int, int] = {}
        _pair_off(range(start, start + 2 * periods), cells, single, partner)
        _pair_off([*single.values()], cells, left_over, partner)
    first_gets: dict[int, int] = {}
    for cell in [*left_over.values(), *range(0, len(cells), 2)]:
        while cell >= 0 and cell // 2 not in first_gets:
            first_gets[cell // 2] = cell % 2
            cell = partner.get(cell ^ 1, -1)
    exchange = np.array([first_gets[j] for j in range(two.shape[1])], dtype=bool)
    return np.where(exchange, two[::-1], two)


def _pair_off(
    places: range | list[int], cells: list[int], waiting: dict[int, int], partner: dict[int, int]
) -> None:
    """Pair the places that hold the same treatment. An odd one stays in `waiting`."""
    for place in places:
        if (other := waiting.pop(cells[place], None)) is None:
            waiting[cells[place]] = place
        else:
            partner[place], partner[other] = other, place
