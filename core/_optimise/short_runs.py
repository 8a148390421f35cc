"""A last run of fewer than t subjects: cutting it from a whole run, and evening its replication."""

import itertools

import numpy as np

from vatican._optimise.rankings import Tally, lag_weights
from vatican._types import Ints


def short_run(rows: Ints, t: int, n: int) -> Ints:
    """The first n rows, after exchanges within their run that make the kept ones more even."""
    start, kept = n - n % t, n % t
    run = rows[start : start + t].astype(np.int64)
    tally = Tally(rows[:start], t)
    linear = tally.pair_costs(run)
    gram = np.zeros((t, t), dtype=np.int64)
    for lag, weight in enumerate(lag_weights(len(tally.lags)), start=1):
        after = np.full((t, t), -1)
        after[np.arange(t)[:, None], run[:, :-lag]] = run[:, lag:]
        gram += weight * ((after[:, None] == after) & (after >= 0)).sum(axis=2)
    np.fill_diagonal(gram, 0)
    order = np.arange(t)
    while True:
        inside, outside = order[:kept], order[kept:]
        pull = linear + gram[inside].sum(axis=0)
        change = pull[outside] - pull[inside, None] - gram[np.ix_(inside, outside)]
        a, b = divmod(int(change.argmin()), t - kept)
        if change[a, b] >= 0:
            return np.vstack([rows[:start], run[inside]])
        order[[a, kept + b]] = order[[kept + b, a]]


def even_replication(rows: Ints, t: int) -> Ints:
    """The rows, changed in a few cells so that replications differ by at most 1.

    No treatment may occur twice in a row or in a period, and that stays so. The cells that hold a
    frequent x or a rare y form paths that alternate along rows and periods. Some path starts and
    ends with x, since x has more cells; exchanging x and y along it moves one cell from x to y.
    """
    rows = rows.copy()
    counts = np.bincount(rows.ravel(), minlength=t)
    if np.ptp(counts) < 2:
        return rows
    n = len(rows)
    # Rows and periods are the vertices of one graph, and each cell is an edge between two.
    edges: list[dict[int, int]] = [{} for _ in range(t)]
    for row, symbols in enumerate(rows.tolist()):
        for period, symbol in enumerate(symbols, start=n):
            edges[symbol][row], edges[symbol][period] = period, row
    while counts[x := int(counts.argmax())] - counts[y := int(counts.argmin())] > 1:
        for start in edges[x]:
            if start not in edges[y]:
                path = [start]
                while (onward := edges[x if len(path) % 2 else y].get(path[-1])) is not None:
                    path.append(onward)
                if len(path) % 2 == 0:
                    break
        for vertex in path:
            edges[x].pop(vertex, None)
            edges[y].pop(vertex, None)
        for i, (a, b) in enumerate(itertools.pairwise(path)):
            symbol = x if i % 2 else y
            edges[symbol][a], edges[symbol][b] = b, a
            rows[min(a, b), max(a, b) - n] = symbol
        counts[x] -= 1
        counts[y] += 1
    return rows
