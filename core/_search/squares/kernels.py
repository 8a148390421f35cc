"""The compiled backtracking behind both methods. Sets are bits of 64-bit words."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vatican._search.compiled import kernel
from vatican._types import Ints

NONE, ONE = np.uint64(0), np.uint64(1)
BARRED = 100
"""How often label 0 counts as already used, so that no budget admits it."""
lowest_bit = cast(Callable[[np.uint64], int], trailing_zeros)


@kernel()
def walk(
    first: Ints, second: Ints, covers: Ints, before: int, budget: Ints, turns: Ints, steps: int,
    path: Ints,
) -> int:  # fmt: skip
    """Complete `path` from its first entry, depth first. Return the steps used, or 0 on failure.

    Symbols a, b have the label `first[a, b]` at lag 1 and `second[a, b]` at lag 2; label 0 bars
    the pair. No lag-1 label repeats, and up to place i at most `budget[i]` pairs of lag-2 labels
    are equal. Symbol a uses up the symbols in `covers[a]`. The symbol `before`, unless it is −1,
    stands before the path at lag 2. Place i tries symbols upwards from `turns[i]`, wrapping round.
    """
    size = len(path)
    taken = np.zeros(first.max() + 1, np.uint8)
    seen = np.zeros(second.max() + 1, np.uint8)
    taken[0], seen[0] = 1, BARRED
    free, untried = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
    repeats = np.zeros(size, np.int64)
    free[0] = ~NONE >> np.uint64(64 - len(first))
    untried[0] = ONE << np.uint64(path[0])
    at, used = 0, 0
    while used < steps:
        options = untried[at]
        if options == NONE:
            at -= 1
            if at <= 0:
                return 0
            taken[first[path[at - 1], path[at]]] = 0
            if at > 1 or before >= 0:
                seen[second[path[at - 2] if at > 1 else before, path[at]]] -= 1
            continue
        used += 1
        later = options >> turns[at] << turns[at]
        x = np.uint64(lowest_bit(later if later else options))
        untried[at] = options ^ ONE << x
        path[at] = x
        if at == size - 1:
            return used
        spent = repeats[at]
        if at > 0:
            taken[first[path[at - 1], x]] = 1
            if at > 1 or before >= 0:
                label = second[path[at - 2] if at > 1 else before, x]
                spent += seen[label]
                seen[label] += 1
        previous = path[at - 1] if at > 0 else before
        room = budget[at + 1] - spent if previous >= 0 else BARRED
        after_x, after_previous = first[x], second[max(previous, 0)]
        rest = free[at] & ~covers[x]
        at += 1
        free[at], repeats[at], options = rest, spent, NONE
        while rest:
            y = np.uint64(lowest_bit(rest))
            rest &= rest - ONE
            fits = (taken[after_x[y]] == 0) & (seen[after_previous[y]] <= room)
            options |= np.uint64(fits) << y
        untried[at] = options
    return 0


@kernel()
def as_bits(
    cells: Ints, pairs: Ints, skips: Ints, starts: Ints, leads: Ints, steps: int, halt: Ints
) -> tuple[list[Ints], int]:
    """Every choice of one row from each class, with no bit of `cells`, `pairs` or `skips` shared.

    Class c is the rows `starts[c]` to `starts[c + 1]` − 1, and class 0 is limited to `leads`.
    Returns the choices and the steps used, which pass `steps` if the work was cut short.
    """
    classes, rows = len(starts) - 1, len(cells)
    # Level d keeps the rows that fit the d chosen so far; their bits are copied to be contiguous.
    number = np.empty((classes + 1, rows), np.int64)
    cell, pair = np.empty(number.shape, np.uint64), np.empty(number.shape, np.uint64)
    edges = np.zeros((classes + 1, classes + 1), np.int64)
    kept = np.concatenate((leads, np.arange(starts[1], rows)))
    number[0, : len(kept)] = kept
    cell[0, : len(kept)], pair[0, : len(kept)] = cells[kept], pairs[kept]
    edges[0, 1:] = starts[1:] - starts[1] + len(leads)
    cursor, chosen = np.zeros(classes + 1, np.int64), np.zeros(classes, np.int64)
    found: list[Ints] = [chosen.copy() for _ in range(0)]
    level, used = 0, 0
    while level >= 0:
        i = cursor[level]
        if i == edges[level, level + 1]:
            level -= 1
            continue
        used += 1
        if used > steps or (level < 2 and halt[0]):
            return found, steps + 1
        cursor[level] += 1
        chosen[level] = number[level, i]
        if level == classes - 1:
            found.append(chosen.copy())
            continue
        its_cells, its_pairs, count = cell[level, i], pair[level, i], 0
        its_skips = skips[chosen[level]]
        for c in range(level + 1, classes):
            edges[level + 1, c] = count
            for j in range(np.uint64(edges[level, c]), np.uint64(edges[level, c + 1])):
                clash = (cell[level, j] & its_cells) | (pair[level, j] & its_pairs)
                if clash == NONE and skips[number[level, j]] & its_skips == NONE:
                    number[level + 1, count] = number[level, j]
                    cell[level + 1, count], pair[level + 1, count] = cell[level, j], pair[level, j]
                    count += 1
            if count == edges[level + 1, c]:
                break
        else:
            level += 1
            edges[level, classes], cursor[level] = count, 0
    return found, used
