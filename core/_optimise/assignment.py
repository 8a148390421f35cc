"""The cheapest way to give each period a treatment of its own."""

from typing import Any, TypeAlias

import numpy as np

from vatican._types import Ints

Mask: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

_FAR = 2**62


def cheapest_assignment(cost: Ints) -> tuple[Ints, Mask, Mask]:
    """A cheapest row for the p × t table `cost`, by the Hungarian method.

    Two masks follow it, of cells and of treatments: the cheapest rows are exactly those that keep
    to these cells and use all these treatments.
    """
    p, t = cost.shape
    by_period, by_symbol = cost.min(axis=1).astype(np.int64), np.zeros(t, dtype=np.int64)
    owner = np.full(t, -1)
    waiting = []
    for period, prices in enumerate(cost):
        options = (prices == by_period[period]) & (owner < 0)
        if options[symbol := options.argmax()]:
            owner[symbol] = period
        else:
            waiting.append(period)
    for root in waiting:
        distance = cost[root] - by_period[root] - by_symbol
        previous, reached = np.full(t, -1), np.zeros(t, dtype=bool)
        while True:
            # Of the nearest symbols, one that is still free ends the path.
            symbol = np.where(reached, _FAR, 2 * distance + (owner >= 0)).argmin()
            if (period := owner[symbol]) < 0:
                break
            reached[symbol] = True
            onward = distance[symbol] + cost[period] - by_period[period] - by_symbol
            shorter = onward < distance
            distance[shorter], previous[shorter] = onward[shorter], symbol
        gain = distance[symbol] - distance[reached]
        by_period[root] += distance[symbol]
        by_period[owner[reached]] += gain
        by_symbol[reached] -= gain
        while symbol >= 0:
            before = previous[symbol]
            owner[symbol] = owner[before] if before >= 0 else root
            symbol = before
    row = np.empty(p, dtype=np.int64)
    row[owner[owner >= 0]] = np.flatnonzero(owner >= 0)
    allowed = np.empty(cost.shape, dtype=bool)
    for period, prices in enumerate(cost):  # Period by period, so that no second table is made.
        allowed[period] = prices == by_period[period] + by_symbol
    return row, allowed, (by_symbol < 0) | (p == t)
