"""Changing rows one at a time, until each stratum is as even as it should be, and the pool too.

Every count has a range, and a weight for straying from it. When no change of a row gains, the
weights of the counts that stray are raised, so that the walk leaves that place.
"""

from collections.abc import Sequence

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.objective import no_repeats
from vatican._near_balance.row_moves import RowMoves
from vatican._near_balance.strata.evenness import CountVector, groups_of
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_SURVEYED = 120  # Neighbours of each row: keeps a step near its calls to numpy.
_FIRMNESS = 2  # A stratum's weights rise so many times as fast as the pool's: it comes first.
_BARRED = 2**40


def mended(
    rows: Ints, own: Sequence[Ints], counts: CountVector, ties: TieBreaker
) -> list[Ints] | None:
    """Strata whose counts keep to the ranges of their `own` designs, in Latin runs, with the
    evenest pool that is met on a walk from these rows.
    """
    n, sizes = len(rows), [len(design) for design in own]
    moves = RowMoves(counts.t, counts.p, _SURVEYED, ties)
    rows, cells = rows.astype(np.int64), counts.cells(rows)
    strata, runs = groups_of(sizes, counts.t)
    # A stratum's runs, the stratum and the pool each have a line of counts.
    lines = np.column_stack([runs, runs[-1] + 1 + strata, np.full(n, runs[-1] + len(own) + 1)])
    found = np.zeros((lines.max() + 1, counts.size), dtype=np.int64)
    np.add.at(found, (lines[:, :, None], cells[:, None]), 1)
    latin = counts.weights(0, 0, 0, 0), counts.weights(1, n, n, n)
    ranges = [counts.ranges(counts.of(design)) for design in own]
    low, high = np.stack([*[latin] * (runs[-1] + 1), *ranges, counts.even(found[-1])], axis=1)
    rise = np.where(np.arange(len(found)) < len(found) - 1, _FIRMNESS, 1)[:, None]
    weights = rise * np.ones_like(found)
    each = np.arange(n)[:, None]
    near = np.zeros((n, moves.size, counts.p), dtype=np.int64)
    near_cells = np.zeros((n, moves.size, cells.shape[1]), dtype=np.intp)
    barred = np.zeros((n, moves.size), dtype=np.int64)

    def survey(i: int) -> None:
        near[i] = moves.around(rows[i])
        near_cells[i] = counts.cells(near[i]) + i * counts.size
        barred[i] = _BARRED * (~no_repeats(near[i]) | (near[i] == rows[i]).all(axis=1))

    for i in range(n):
        survey(i)
    best, least = None, _BARRED
    step_work = near_cells.size // 4 + n * counts.size + budgets.STEP_WORK
    for _ in range(budgets.MENDING_WORK // step_work):
        straying = np.maximum(low - found, found - high).clip(min=0)
        if not straying[:-1].any() and (left := int(straying[-1].sum())) < least:
            best, least = rows.copy(), left
            if not left:
                break
        # What it costs a row to hold each cell: by adding it, or by not giving it up.
        price = (weights * (found >= high) - weights * (found < low))[lines].sum(axis=1)
        keeping = weights * (found > high) - weights * (found <= low)
        price[each, cells] = held = keeping[lines[:, :, None], cells[:, None]].sum(axis=1)
        change = price.take(near_cells).sum(axis=2) - held.sum(axis=1, keepdims=True) + barred
        i, move = divmod(int(ties.lowest(change.ravel(), 1)[0]), moves.size)
        if change[i, move] >= 0:
            weights += rise * (straying > 0)
        if change[i, move] <= 0:
            found[lines[i, :, None], cells[i]] -= 1
            rows[i], cells[i] = near[i, move], near_cells[i, move] - i * counts.size
            found[lines[i, :, None], cells[i]] += 1
            survey(i)
    return None if best is None else np.split(best, np.cumsum(sizes)[:-1])
