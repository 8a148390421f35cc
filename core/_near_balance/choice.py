"""Choosing among designs of one size, whose periods and replication are as even as can be."""

import functools
from collections.abc import Iterable

import attrs
import numpy as np

from vatican._models.efficiency import ceiling
from vatican._near_balance.tally import kept_lags
from vatican._types import Floats, Ints

_MAX_MODELLED = 64
_CELLS_AT_ONCE = 1 << 17
_RIDGE = 1e-5
_TOLERANCE = 1e-7  # Far above rounding error, so that every platform chooses alike.

# Shares of the ceiling at depths 1 and 2 that come before evenness, from 2t subjects.
_COMPLETE_AIMS = (0.98, 0.95)
INCOMPLETE_AIMS = (0.97, 0.90)


@attrs.frozen(eq=False)
class Choice:
    """The best of some designs. `settled` means that searching on could gain next to nothing."""

    rows: Ints
    settled: bool


def best(designs: Iterable[Ints], t: int) -> Choice:
    return ranked(designs, t, 1)[0]


def ranked(designs: Iterable[Ints], t: int, count: int) -> list[Choice]:
    """Up to `count` designs that differ in quality, the best first.

    Faults decide, the gravest first: effects that cannot be estimated, efficiency short of the
    aims, the spread of lag-1 counts and meetings. Efficiency and evenness at all lags come next.
    """
    stack = np.array(list(designs), dtype=np.int16)
    step = max(1, _CELLS_AT_ONCE // (stack[0].size + 4 * t * t))
    parts = [_judge(stack[i : i + step].astype(np.intp), t) for i in range(0, len(stack), step)]
    scores, settled = (np.concatenate(each) for each in zip(*parts, strict=True))
    choices: list[Choice] = []
    while len(choices) < count and np.isfinite(scores.min()):
        tied = scores < scores.min() + _TOLERANCE
        choices.append(Choice(stack[tied.argmax()].copy(), bool(settled[tied.argmax()])))
        scores[tied] = np.inf
    return choices


def affordable(t: int, p: int, n: int) -> int:
    """How many designs of this size are worth judging after one search."""
    return 1 + 100_000 // (n * p + 4 * t * t)


def _judge(stack: Ints, t: int) -> tuple[Floats, Ints]:
    size, n, p = stack.shape
    distinct = ~np.eye(t, dtype=bool)
    loss = np.zeros(size)
    for lag in range(kept_lags(t, p), 0, -1):
        counts = _tallies(stack[:, :, :-lag] * t + stack[:, :, lag:], t, t)[:, distinct]
        loss += unevenness(counts) / (2 * lag * t * (n * p / t) ** 2)
    spread = np.ptp(counts, axis=1)
    settled = spread <= 1
    faults = 400 * (spread > 2) * (p == t)
    if p < t:
        gets = _tallies(np.arange(n)[:, None] * t + stack, n, t).astype(np.float32)
        meetings = np.ptp((gets.transpose(0, 2, 1) @ gets)[:, distinct], axis=1).astype(np.intp)
        settled &= meetings <= 1
        spread += meetings
    if t <= _MAX_MODELLED and n * p <= 200_000:
        shares = ceiling_shares(stack, t)
        loss += (1 - shares[:, 1:]) @ np.array([2, 1])[: shares.shape[1] - 1]
        faults += 100 * (shares[:, :2] < 1e-3).sum(axis=1)
        settled &= (shares > 0.992).all(axis=1)
        if n >= 2 * t and t >= 5:
            aims = np.array(_COMPLETE_AIMS if p == t else INCOMPLETE_AIMS)[: p - 1]
            faults += 50 * (shares[:, 1:] < aims + _TOLERANCE).any(axis=1)
    return 10 * (faults + spread.clip(max=49)) + loss, settled


def unevenness(counts: Ints) -> Ints:
    """How far the sum of squares along the last axis exceeds the least that the total allows."""
    excess = counts - counts.sum(axis=-1, keepdims=True) // counts.shape[-1]
    total: Ints = (excess * (excess - 1)).sum(axis=-1)
    return total


def ceiling_shares(stack: Ints, t: int) -> Floats:
    """Each design's efficiency as a share of the ceiling, at depths 0 to 2 where there is one.

    A small ridge stands in for a generalised inverse, so what is not estimable comes out near 0.
    One Cholesky factor, bordered by the contrasts, gives the variances at every depth.
    """
    size, n, p = stack.shape
    ceilings = _ceilings(t, p)
    m = len(ceilings) * t
    effects = [stack[:, :, : p - lag] for lag in range(len(ceilings))]
    bordered = np.zeros((size, m + t, m + t))
    matrix = bordered[:, :m, :m]
    by_subject, by_period = np.zeros((size, n, m)), np.zeros((size, p, m))
    for a, later in enumerate(effects):
        own = slice(a * t, a * t + t)
        by_subject[:, :, own] = _tallies(np.arange(n)[:, None] * t + later, n, t)
        by_period[:, :, own] = _tallies(np.arange(a, p) * t + later, p, t)
        for b in range(a + 1):  # The factorisation reads the lower triangle only.
            codes = later * t + effects[b][:, :, a - b :]
            matrix[:, own, b * t : b * t + t] = _tallies(codes, t, t)
    replication = by_period[:, :, :t].sum(axis=1).clip(min=1)
    by_period -= by_period.mean(axis=1, keepdims=True)
    matrix -= by_subject.transpose(0, 2, 1) @ by_subject / p
    matrix -= by_period.transpose(0, 2, 1) @ by_period / n
    bordered += np.diag(np.repeat([_RIDGE, 4 / _RIDGE], [m, t]))
    bordered[:, m:, :t] = np.eye(t) - 1 / t
    solved = np.linalg.cholesky(bordered)[:, m:, :m]
    variances = (solved**2).sum(axis=1).cumsum(axis=1)[:, t - 1 :: t] / (t - 1)
    shares: Floats = (1 / replication).mean(axis=1)[:, None] / variances / ceilings
    return shares


@functools.cache
def _ceilings(t: int, p: int) -> list[float]:
    return [value for depth in range(min(p, 3)) if (value := ceiling(t, depth, p))]


def _tallies(codes: Ints, height: int, width: int) -> Ints:
    """For each design, a table of how often each code occurs."""
    cells = height * width
    shifted = codes + cells * np.arange(len(codes))[:, None, None]
    return np.bincount(shifted.ravel(), minlength=len(codes) * cells).reshape(-1, height, width)
