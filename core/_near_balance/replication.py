"""Evening out how often each treatment occurs in a short run."""

import itertools

import numpy as np

from vatican._types import Ints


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
