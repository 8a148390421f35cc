"""Tabu search for p = t: two subjects of one run exchange treatments along a cycle of periods."""

import numpy as np

from vatican._designs.counts import pair_counts
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_PAIRS_AT_ONCE = 64  # Keeps the cost of a step near that of its calls to numpy.
_TENURE = 4  # A pair of rows then rests for up to so many steps, lest it undo its exchange.
_FARTHEST = 200  # Deviations are cut off here, so that sums of fourth powers stay exact.
_BARRED = 2**52


def cycle_search(rows: Ints, run: range, steps: int, ties: TieBreaker) -> Ints:
    """The rows with more even lag-1 counts. Only `run` changes, and no count by period."""
    n, t = rows.shape
    rows = rows.astype(np.int64)
    counts = pair_counts(rows, t, 1).ravel()
    # Fourth powers, so that no pair is left far out for the sake of the rest.
    deviation = (2 * np.arange(counts.max() + t + 2, dtype=np.int64) - n // t + -n // t).clip(
        -_FARTHEST, _FARTHEST
    )
    penalty = deviation**2 + deviation**4
    first, second = np.array(np.triu_indices(len(run), 1)) + run.start
    size = min(len(first), _PAIRS_AT_ONCE)
    each = t * np.arange(size)[:, None]
    tabu_until = np.zeros(len(first), dtype=np.int64)
    best, lowest, idle = rows.copy(), penalty[counts].sum(), 0
    for step in range(steps):
        pairs = ties.orders(len(first))[:size]
        a, b = rows[first[pairs]], rows[second[pairs]]
        cycle = _cycles(a, b) + each
        old = np.array([a[:, :-1] * t + a[:, 1:], b[:, :-1] * t + b[:, 1:]])
        new = np.array([a[:, :-1] * t + b[:, 1:], b[:, :-1] * t + a[:, 1:]])
        gain = penalty[counts[new] + 1] - penalty[counts[new]]
        gain += penalty[counts[old] - 1] - penalty[counts[old]]
        # Pairs change only where a cycle borders on another.
        borders = cycle[:, :-1] != cycle[:, 1:]
        sides = np.concatenate([cycle[:, :-1][borders], cycle[:, 1:][borders]])
        change = np.bincount(sides, np.tile(gain.sum(axis=0)[borders], 2), size * t)
        change[np.bincount(sides, minlength=size * t) == 0] = _BARRED
        change[np.repeat(tabu_until[pairs] > step, t)] = _BARRED
        chosen = int(change.argmin())
        idle += size
        if change[chosen] == _BARRED or (change[chosen] > 0 and idle < len(first)):
            continue
        i, idle = chosen // t, 0
        inside = cycle[i] == chosen
        cut = inside[:-1] != inside[1:]
        np.add.at(counts, old[:, i, cut], -1)
        np.add.at(counts, new[:, i, cut], 1)
        rows[first[pairs[i]], inside], rows[second[pairs[i]], inside] = b[i, inside], a[i, inside]
        tabu_until[pairs[i]] = step + 2 + ties.below(_TENURE)
        if (cost := penalty[counts].sum()) < lowest:
            best, lowest = rows.copy(), cost
    return best


def _cycles(a: Ints, b: Ints) -> Ints:
    """For each pair of rows and each period, the first period of its cycle."""
    size, t = a.shape
    each = t * np.arange(size)[:, None]
    onward = np.take_along_axis(np.argsort(b), a, axis=1) + each
    first = np.tile(np.arange(t), (size, 1))
    for _ in range((t - 1).bit_length()):
        first, onward = np.minimum(first, first.take(onward)), onward.take(onward)
    return first
