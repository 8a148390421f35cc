"""Base rows over the integers modulo t, built by beam search on their differences.

The t translates of a base row hold each treatment once in each period, and hold the pair (x, y)
at a lag as often as the base row has the difference y − x there.
"""

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.criterion import MEETING, lag_weights
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_LAST_PERIODS = 14  # Most rows that must fit `room` die in these, so the beam is widest there,
_NARROWING = 8  # and so many times narrower before.


def translates(bases: Ints, t: int) -> Ints:
    """The t translates of each base row in turn."""
    return shifted(bases, np.arange(t), t)


def shifted(bases: Ints, shifts: Ints, t: int) -> Ints:
    """These translates of each base row in turn, in the type that a design is kept in."""
    rows: Ints = bases.astype(np.int16)[:, None] + shifts.astype(np.int16)[:, None]
    rows %= t
    return rows.reshape(-1, bases.shape[1])


def difference_counts(bases: Ints, t: int, lags: int) -> Ints:
    """Row 0 counts the differences between all periods, and row k those at lag k."""
    counts = np.zeros((lags + 1, t), dtype=np.int64)
    for lag in range(1, bases.shape[1]):
        found = np.bincount(((bases[:, lag:] - bases[:, :-lag]) % t).ravel(), minlength=t)
        counts[0] += found + found[-np.arange(t)]
        if lag <= lags:
            counts[lag] = found
    return counts


def next_bases(
    counts: Ints, p: int, width: int, ties: TieBreaker, room: Ints | None = None, spare: int = 0
) -> Ints:
    """Base rows that even out `counts`, the best first.

    With `room`, a row uses each difference d at most room[d] times at lag 1, apart from exactly
    `spare` uses beyond that. The result is empty if the search finds no such row.
    """
    lags, t = len(counts) - 1, counts.shape[1]
    weights = lag_weights(lags)
    meetings = p < t and p <= budgets.MAX_MEETING
    counts = counts - counts[:, 1:].min(axis=1, keepdims=True)
    counts = counts.astype(np.int32)[None]
    rows = np.zeros((1, p), dtype=np.int64)
    free = np.arange(t)[None] > 0
    cost, over = np.zeros((2, 1), dtype=np.int64)
    limit = None if room is None else counts[0, 1] + room
    last = None
    if room is not None and not spare:  # The differences add up to the last entry.
        last = int(room @ np.arange(t)) % t
        if not last:
            return rows[:0]
        free[0, last] = False
    wrap = np.arange(2 * t) % t  # A negative difference indexes it from the end.
    for i in range(1, p):
        if last is not None and i == p - 1:
            free[:, last] = True
        parent, symbol = np.nonzero(free)
        beyond = over[parent]
        if limit is not None:
            step = wrap[symbol - rows[parent, i - 1]]
            beyond += counts[parent, 1, step] >= limit[step]
            fits = beyond == spare if i == p - 1 else beyond <= spare
            parent, symbol, beyond = parent[fits], symbol[fits], beyond[fits]
            if not len(parent):
                return rows[:0]
        reach = min(i, lags)
        steps = wrap[symbol[:, None] - rows[:, i - (i if meetings else reach) : i][parent, ::-1]]
        cells = steps[:, :reach] + t * np.arange(1, reach + 1)
        start = parent[:, None] * counts[0].size
        total = cost[parent] + counts.take(start + cells) @ weights[:reach]
        if meetings:
            total += 2 * MEETING**2 * (counts.take(start + steps) + (2 * steps == t)).sum(axis=1)
        wide = limit is None or p - i < _LAST_PERIODS
        keep = ties.lowest(total, width if wide else width // _NARROWING + 1)
        parent, each = parent[keep], np.arange(len(keep))
        rows, free, counts = rows[parent], free[parent], counts[parent]
        cost, over = total[keep], beyond[keep]
        rows[:, i] = symbol[keep]
        free[each, symbol[keep]] = False
        counts.reshape(len(keep), -1)[each[:, None], cells[keep]] += 1
        if meetings:
            counts[each[:, None], 0, steps[keep]] += 1
            counts[each[:, None], 0, -steps[keep]] += 1
    return rows
