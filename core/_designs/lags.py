"""The least and greatest pair count at each lag."""

from collections.abc import Iterator

import attrs
import numpy as np

from vatican._designs.counts import CELLS_AT_ONCE, pair_range, tally
from vatican._types import Ints

_DIRECT_STEPS = 500_000


@attrs.frozen
class Lag:
    """The range of the counts of ordered pairs of distinct treatments, `lag` periods apart."""

    lag: int
    min: int
    max: int


def lag_ranges(rows: Ints, t: int, *, uniform: bool) -> Iterator[Lag]:
    """Lags 1 to p − 1, counted as they are asked for.

    Counting every pair takes np²/2 steps. If a large uniform design is mapped to itself by
    relabellings that take treatment 0 to every other, the pairs that start with 0 stand for all,
    and np steps do. That symmetry is proved here from the array, never taken on trust.
    """
    if uniform and rows.size * t > _DIRECT_STEPS and is_transitive(rows, t):
        yield from _ranges_after_zero(rows, t)
        return
    for lag in range(1, rows.shape[1]):
        yield Lag(lag, *pair_range(rows, t, lag))


def is_transitive(rows: Ints, t: int) -> bool:
    """Whether relabellings that keep each run of t rows of a uniform design take 0 everywhere."""
    firsts = rows[:, 0].reshape(-1, t)
    if (np.sort(firsts) != np.arange(t)).any():
        return False
    row_starting = np.argsort(firsts) + np.arange(0, len(rows), t)[:, None]
    reached, symmetries = {0}, []
    step = max(1, CELLS_AT_ONCE // t)
    while len(reached) < t:
        target = next(x for x in range(t) if x not in reached)
        relabel = np.empty(t, dtype=rows.dtype)
        relabel[rows[row_starting[0, 0]]] = rows[row_starting[0, target]]
        sources, images = row_starting.ravel(), row_starting[:, relabel].ravel()
        for start in range(0, len(rows), step):
            some = slice(start, start + step)
            if not np.array_equal(relabel.take(rows[sources[some]]), rows[images[some]]):
                return False
        symmetries.append(relabel.tolist())
        queue = list(reached)
        for x in queue:
            fresh = {symmetry[x] for symmetry in symmetries} - reached
            reached |= fresh
            queue += fresh
    return True


def _ranges_after_zero(rows: Ints, t: int) -> Iterator[Lag]:
    zero_at = rows.argmin(axis=1)[:, None]
    step = max(1, CELLS_AT_ONCE // len(rows))
    for start in range(1, t, step):
        lags = np.arange(start, min(start + step, t))
        periods = zero_at + lags
        later = np.where(periods < t, np.take_along_axis(rows, periods % t, axis=1), -1)
        counts = tally(lags - start, later, (len(lags), t))[:, 1:]
        yield from map(Lag, lags.tolist(), counts.min(axis=1).tolist(), counts.max(axis=1).tolist())
