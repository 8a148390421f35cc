"""Adding one subject at a time, each by a beam search against the counts so far."""

import numpy as np

from vatican._near_balance.assignment import Mask, assign
from vatican._near_balance.criterion import MEETING, lag_weights
from vatican._near_balance.tally import Tally
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


def cheap_rows(
    tally: Tally, allowed: Mask, width: int, ties: TieBreaker, needed: Mask | None = None
) -> Ints:
    """Rows that use only `allowed` cells and all `needed` treatments, the most even first.

    The result is empty if the search finds none.
    """
    t, p, lags = tally.t, tally.p, len(tally.lags)
    weights = lag_weights(lags)
    rows = np.zeros((1, p), dtype=np.int64)
    free = np.ones((1, t), dtype=bool)
    cost = np.zeros(1, dtype=np.int64)
    company = np.zeros((1, t), dtype=np.int64)
    # A treatment that the row needs must be placed by the last period that allows it.
    needed = np.full(t, p == t) if needed is None else needed
    deadline = np.where(needed, p - 1 - allowed[::-1].argmax(axis=0), p)
    owed = np.full(1, needed.sum())
    for i in range(p):
        parent, symbol = np.nonzero(free & allowed[i])
        due = deadline == i
        left = owed[parent] - needed[symbol]
        fits = (left < p - i) & (free[:, due].sum(axis=1)[parent] == due[symbol])
        parent, symbol, left = parent[fits], symbol[fits], left[fits]
        if not len(parent):
            return rows[:0]
        reach = min(i, lags)
        before = (rows[:, i - reach : i][:, ::-1] + t * np.arange(reach)) * t
        total = cost[parent] + tally.lags.take(before[parent] + symbol[:, None]) @ weights[:reach]
        if p < t:
            total += 2 * MEETING**2 * company[parent, symbol]
        keep = ties.lowest(total, width)
        parent, symbol, cost, owed = parent[keep], symbol[keep], total[keep], left[keep]
        rows, free = rows[parent], free[parent]
        rows[:, i] = symbol
        free[np.arange(len(keep)), symbol] = False
        if p < t:
            company = company[parent] + tally.meetings[symbol]
    return rows


def add_rows(tally: Tally, count: int, width: int, ties: TieBreaker) -> Ints:
    """Add `count` rows to the tally and return them. Each is the best possible for periods.

    A `width` of 0 attends to periods and replication alone.
    """
    rows = np.empty((count, tally.p), dtype=np.int64)
    for i in range(count):
        shuffle = ties.orders(tally.t)
        row, allowed, needed = assign(tally.cell_costs(shuffle))
        rows[i] = shuffle[row]
        if width:
            back = np.argsort(shuffle)
            found = cheap_rows(tally, allowed[:, back], width, ties, needed[back])
            if len(found):
                rows[i] = found[0]
        tally.add(rows[i : i + 1])
    return rows
