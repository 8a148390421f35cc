"""Choosing among designs of one size, whose periods and replication are as even as can be."""

import functools
from collections.abc import Iterable

import attrs
import numpy as np

from vatican._models.batches import efficiencies
from vatican._models.efficiency import ceiling
from vatican._models.model import Model
from vatican._near_balance import budgets
from vatican._near_balance.assignment import Mask
from vatican._near_balance.tally import kept_lags
from vatican._types import Floats, Ints

TIE = 1e-7
"""Figures closer than this are equal. It is far above rounding error, so platforms choose alike."""

PRICE_OF_EVENNESS = 0.01
"""The most efficiency at depth 1 that is given up for more even counts: one subject in 100."""

_CELLS_AT_ONCE = 1 << 17
_NOT_ESTIMABLE = 1e-3  # A share of the ceiling so low comes from the ridge of `efficiencies`.
_SETTLED = 0.992  # From this share on, polishing doubles the time and can gain under 1%.
_WIDEST_SPREAD = 2  # Of lag-1 counts with p = t, as `near_balanced` promises.


# Carry-over from the last period is the likelier, so a loss at depth 1 counts twice one at depth 2.
_DEPTH_WEIGHTS = np.array([2, 1])
_FEWEST_PRICED = 5  # Treatments. See `_too_dear`.


@attrs.frozen(eq=False)
class Choice:
    """The best of some designs. `settled` means that searching on could gain next to nothing."""

    rows: Ints
    settled: bool


def best(designs: Iterable[Ints], t: int) -> Choice:
    return ranked(designs, t, 1)[0]


def ranked(designs: Iterable[Ints], t: int, count: int) -> list[Choice]:
    """Up to `count` designs that differ in quality, the best first."""
    stack = np.array(list(designs), dtype=np.int16)
    _, n, p = stack.shape
    step = max(1, _CELLS_AT_ONCE // (n * p + 4 * t * t))
    parts = [_measure(stack[i : i + step].astype(np.intp), t) for i in range(0, len(stack), step)]
    pairs, meetings, uneven, shares = (np.concatenate(each) for each in zip(*parts, strict=True))
    broken = (pairs > _WIDEST_SPREAD) & (p == t)
    losses = (1 - shares[:, 1:]) * _DEPTH_WEIGHTS[: shares.shape[1] - 1]
    priorities = (
        broken,
        (shares[:, :2] < _NOT_ESTIMABLE).sum(axis=1),
        _too_dear(losses, broken) & (n >= 2 * t) & (t >= _FEWEST_PRICED),
        pairs + meetings,
        losses.sum(axis=1) + uneven,
    )
    settled = (pairs <= 1) & (meetings <= 1) & (shares > _SETTLED).all(axis=1)
    choices: list[Choice] = []
    left = np.arange(len(stack))
    while len(choices) < count and len(left):
        tied = left
        for priority in priorities:
            tied = tied[priority[tied] < priority[tied].min() + TIE]
        choices.append(Choice(stack[tied[0]].copy(), bool(settled[tied[0]])))
        left = left[~np.isin(left, tied)]
    return choices


def _too_dear(losses: Floats, broken: Mask) -> Mask:
    """Which designs lose more against the most efficient one than evenness is worth.

    It is not asked of the smallest designs: there one cell moves efficiency by more than the
    price, so that evenness would never have a say.
    """
    totals = np.where(broken, np.inf, losses.sum(axis=1))
    thriftiest = losses[np.argmax(totals <= totals.min() + TIE)]
    dear: Mask = (losses > thriftiest + PRICE_OF_EVENNESS * _DEPTH_WEIGHTS[0]).any(axis=1)
    return dear


def _measure(stack: Ints, t: int) -> tuple[Ints, Ints, Floats, Floats]:
    """The spreads at lag 1 and of meetings, unevenness at all lags, and shares of the ceiling."""
    size, n, p = stack.shape
    distinct = ~np.eye(t, dtype=bool)
    uneven, meetings = np.zeros(size), np.zeros(size, dtype=np.intp)
    for lag in range(kept_lags(t, p), 0, -1):
        counts = _tallies(stack[:, :, :-lag] * t + stack[:, :, lag:], t, t)[:, distinct]
        uneven += unevenness(counts) / (2 * lag * t * (n * p / t) ** 2)
    if p < t:
        gets = _tallies(np.arange(n)[:, None] * t + stack, n, t).astype(np.float32)
        meetings = np.ptp((gets.transpose(0, 2, 1) @ gets)[:, distinct], axis=1).astype(np.intp)
    modelled = t <= budgets.MAX_WALKED and n * p <= budgets.MAX_MODELLED_CELLS
    shares = ceiling_shares(stack, t) if modelled else np.ones((size, 1))
    return np.ptp(counts, axis=1), meetings, uneven, shares


def unevenness(counts: Ints) -> Ints:
    """How far the sum of squares along the last axis exceeds the least that the total allows."""
    excess = counts - counts.sum(axis=-1, keepdims=True) // counts.shape[-1]
    total: Ints = (excess * (excess - 1)).sum(axis=-1)
    return total


def ceiling_shares(stack: Ints, t: int) -> Floats:
    """Each design's efficiency as a share of the ceiling, at depths 0 to 2 where there is one."""
    ceilings = _ceilings(t, stack.shape[2])
    shares: Floats = efficiencies(stack, t, Model(depth=len(ceilings) - 1)) / ceilings
    return shares


@functools.cache
def _ceilings(t: int, p: int) -> list[float]:
    return [value for depth in range(min(p, 3)) if (value := ceiling(t, depth, p))]


def _tallies(codes: Ints, height: int, width: int) -> Ints:
    """For each design, a table of how often each code occurs."""
    cells = height * width
    shifted = codes + cells * np.arange(len(codes))[:, None, None]
    return np.bincount(shifted.ravel(), minlength=len(codes) * cells).reshape(-1, height, width)
