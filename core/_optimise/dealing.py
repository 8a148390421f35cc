"""Dealing the treatments that each column lacks to subjects, so that all get equal shares.

Each column is first dealt for the sake of neighbours. What that leaves unequal is mended by de
Werra's balanced edge-colouring. The cells of two rows are paired, down each column and between
equal treatments. The pairs form paths and even cycles, so their cells can go to the two rows in
turn, and then the rows differ by at most 1 in every count. Each such redeal lowers a sum of
squares, so repeating it makes all the rows even.
"""

from collections import defaultdict

import numpy as np

from vatican._optimise.assignment import cheapest_assignment
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_MOST_MATCHED = 64
"""Rows. Matching a column takes their cube in steps, so more are matched in groups of this many."""

_RESOLUTION = 1024
"""A cost is a whole number: so many stand for a pair that has had all that is due to it."""


def dealt(lacking: Ints, periods: int, pairs: Ints, due: Floats, ties: TieBreaker) -> Ints:
    """Rows that hold x in column j `lacking[x, j]` times. Those columns have equal sums.

    In each session of `periods` columns, and in the first so many sessions together, any two rows
    hold a treatment equally often to within 1. Their neighbours bring the t × t counts `pairs`
    near to the proportions of `due`.
    """
    t = len(lacking)
    rows = _by_neighbours(lacking, periods, pairs.copy(), due, ties)
    counts = np.array([_counts(row, t, periods) for row in rows])
    while np.ptp(counts, axis=0).max() > 1:
        for i in range(len(rows)):
            gaps = (np.abs(counts - counts[i]) // 2).sum(axis=1)
            if gaps.any():
                two = [i, int(gaps.argmax())]
                rows[two] = _redealt(rows[two], periods)
                counts[two] = [_counts(row, t, periods) for row in rows[two]]
    return rows


def _by_neighbours(lacking: Ints, periods: int, pairs: Ints, due: Floats, ties: TieBreaker) -> Ints:
    """Match each column to the rows: first so that each gets its share, and then for pairs."""
    (t, width), n = lacking.shape, int(lacking[:, 0].sum())
    total = pairs.sum() + n * (width - width // periods)
    owed = (
        np.floor(due / max(due.sum(), 1) * total * _RESOLUTION + 0.500314159).astype(np.int64) + 1
    )
    rows, each = np.zeros((n, width), dtype=np.intp), np.arange(n)
    had = np.zeros((n, t), dtype=np.int64)
    for start in range(0, width, periods):
        here, in_session = np.zeros_like(had), lacking[:, start : start + periods].sum(axis=1)
        so_far = lacking[:, : start + periods].sum(axis=1)
        for j in range(start, start + periods):
            cost = ties.below(4, n, t) + 64 * _RESOLUTION * (
                _excess(here, in_session, n) + _excess(had, so_far, n)
            )
            if j > start:
                before = rows[:, j - 1]
                cost += np.minimum(
                    (2 * pairs[before] + 1) * _RESOLUTION**2 // owed[before], 16 * _RESOLUTION
                )
            symbols = np.repeat(np.arange(t), lacking[:, j])[ties.orders(n)]
            for some in np.array_split(each, -(-n // _MOST_MATCHED)):
                rows[some, j] = symbols[some][
                    cheapest_assignment(cost[np.ix_(some, symbols[some])])[0]
                ]
            here[each, rows[:, j]] += 1
            had[each, rows[:, j]] += 1
            if j > start:
                np.add.at(pairs, (rows[:, j - 1], rows[:, j]), 1)
    return rows


def _excess(held: Ints, total: Ints, n: int) -> Ints:
    """0 while a row lacks its share rounded down, 1 until that rounded up, and more after that."""
    excess: Ints = (held >= total // n) + 4 * np.maximum(0, held + 1 + (-total // n))
    return excess


def _counts(row: Ints, t: int, periods: int) -> Ints:
    sessions = len(row) // periods
    cells = row + np.arange(len(row)) // periods * t
    each = np.bincount(cells, None, sessions * t).reshape(sessions, t)
    return np.concatenate([each, each.cumsum(axis=0)[1:]]).ravel().astype(np.int16)


def _redealt(two: Ints, periods: int) -> Ints:
    """Cell 2j is the first row's column j, and cell 2j + 1 the second's. Few are moved."""
    cells = two.T.ravel().tolist()
    partner: dict[int, int] = {}
    left_over: list[int] = []
    for start in range(0, len(cells), 2 * periods):
        single = _paired_off([*range(start, start + 2 * periods)], cells, partner)
        left_over = _paired_off(left_over + single, cells, partner)
    exchange, done = np.zeros(two.shape[1], dtype=bool), set()
    for cell in [*left_over, *range(0, len(cells), 2)]:
        taken = []  # by one of the rows, all along a path or cycle
        while cell >= 0 and cell // 2 not in done:
            done.add(cell // 2)
            taken.append(cell)
            cell = partner.get(cell ^ 1, -1)
        row = 2 * sum(each % 2 for each in taken) > len(taken)
        exchange[[each // 2 for each in taken if each % 2 != row]] = True
    return np.where(exchange, two[::-1], two)


def _paired_off(places: list[int], cells: list[int], partner: dict[int, int]) -> list[int]:
    """Pair the places of each treatment, across the rows where they can be. Return the odd ones."""
    holding = defaultdict(list)
    for place in sorted(places, key=lambda place: place % 2):
        holding[cells[place]].append(place)
    for same in holding.values():
        while len(same) > 1:
            first, last = same.pop(0), same.pop()
            partner[first], partner[last] = last, first
    return [same[0] for same in holding.values() if same]
