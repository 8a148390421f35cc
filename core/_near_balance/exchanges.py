"""A search under any model: two subjects of one run exchange their treatments in some periods."""

import bisect

import numpy as np

from vatican._designs.counts import period_counts
from vatican._near_balance import budgets
from vatican._near_balance.assignment import Mask
from vatican._near_balance.objective import TIE, Objective
from vatican._near_balance.row_moves import RowMoves
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_DRAWN = 128  # Moves drawn in a step, of which the most promising
_JUDGED = 16  # so many are judged in full: each part then costs about as much as the other.
_CALLS = 3  # A step makes about three times the calls to numpy of the other searches' steps.


def exchange_search(
    rows: Ints, objective: Objective, run: int, work: int, enough: float, ties: TieBreaker
) -> Ints:
    """The best design on a walk that keeps each run's counts by period.

    A short last run of a design in runs of t may also take treatments that are rare in a period,
    if replication stays as even. Each step makes the best of some moves, and a worse one only when
    about all have been seen. No variance is visited twice, so neither is a relabelled design.
    """
    n, p = rows.shape
    m = objective.effects
    step_work = _DRAWN * p * m * (2 + m // 32) + _JUDGED * (m + objective.t) ** 2 * (1 + m // 64)
    steps = work // (step_work + _CALLS * budgets.STEP_WORK)
    if not steps:
        return rows
    rows = rows.astype(np.int64)
    moves = RowMoves(objective.t, p, 0, ties)
    matrix = objective.information(rows)
    slopes = objective.slopes(matrix)
    current = lowest = float(objective.variances(matrix[None])[0])
    best, visited, idle = rows.copy(), [current], 0
    for _ in range(steps):
        if lowest <= enough:
            break
        who, new = _drawn(rows, objective, run, moves, ties)
        idle += _DRAWN
        if not len(who):
            continue
        after = objective.whitened(new)
        subjects, places = np.unique(who, return_inverse=True)
        before = objective.whitened(rows[subjects])
        places = places.reshape(who.shape)
        gains = (_lengths(after, slopes) - _lengths(before, slopes)[places]).sum(axis=1)
        cells = (new != rows[who]).sum(axis=(1, 2))
        top = _most_promising(gains / np.sqrt(cells) / current)
        matrices = matrix + _squares(after[top]) - _squares(before[places[top]])
        values = objective.variances(matrices)
        chosen = _least_unvisited(values, visited)
        if chosen is None or (values[chosen] > current and idle < n * min(n, run) * p // 2):
            continue
        rows[who[top[chosen]]] = new[top[chosen]]
        matrix, current, idle = matrices[chosen], float(values[chosen]), 0
        slopes = objective.slopes(matrix)
        bisect.insort(visited, current)
        if current < lowest:
            best, lowest = rows.copy(), current
    return best


def _lengths(whitened: Floats, slopes: Floats) -> Floats:
    moved = (whitened.reshape(-1, len(slopes)) @ slopes).reshape(*whitened.shape[:-2], -1)
    lengths: Floats = np.einsum("...i,...i->...", moved, moved)
    return lengths


def _squares(whitened: Floats) -> Floats:
    """The information of each pair of rows."""
    both = whitened.reshape(len(whitened), -1, whitened.shape[-1])
    return both.transpose(0, 2, 1) @ both


def _most_promising(gains: Floats) -> Ints:
    """Where the highest gains stand, in the order drawn. That order settles ties too."""
    cut = np.sort(gains)[-min(len(gains), _JUDGED)]
    clear = gains > cut + TIE
    tied = ~clear & (gains > cut - TIE)
    return np.flatnonzero(clear | (tied & (tied.cumsum() <= _JUDGED - clear.sum())))


def _least_unvisited(values: Floats, visited: list[float]) -> int | None:
    chosen = None
    for i, value in enumerate(values.tolist()):
        if chosen is None or value < values[chosen] * (1 - TIE):
            above = bisect.bisect(visited, value * (1 - TIE))
            if above == len(visited) or visited[above] > value * (1 + TIE):
                chosen = i
    return chosen


def _drawn(
    rows: Ints, objective: Objective, run: int, moves: RowMoves, ties: TieBreaker
) -> tuple[Ints, Ints]:
    """Legal moves: for each, two subjects and their new rows."""
    n, p = rows.shape
    short = n % run if run == objective.t and n > 1 else 0
    alone = _DRAWN // 2 if short else 0
    first = n - 1 - ties.below(min(n, budgets.MAX_REWORKED_RUNS * run), _DRAWN - alone)
    start = first - first % run
    size = np.minimum(run, n - start)
    second = start + (first - start + 1 + ties.below(2**30, len(first)) % (size - 1).clip(1)) % size
    who = np.column_stack([first, second])
    a, b = rows[first], rows[second]
    swapped = _periods_exchanged(a, b, objective, ties)
    new = np.stack([np.where(swapped, b, a), np.where(swapped, a, b)], axis=1)
    keep = (new[:, 0] != a).any(axis=1) & (new[:, 0] != b).any(axis=1)
    who, new = who[keep], new[keep]
    if alone:
        subjects = n - 1 - ties.below(short, 4 * alone)
        moved = moves.one_each(rows[subjects])
        keep = np.flatnonzero(_stay_even(rows, rows[subjects], moved, objective.t))[:alone]
        bystanders = subjects[keep] - 1
        who = np.vstack([who, np.column_stack([subjects[keep], bystanders % n])])
        new = np.vstack([new, np.stack([moved[keep], rows[bystanders]], axis=1)])
    if not len(new):
        return who, new
    legal = objective.allows(new.reshape(-1, p)).reshape(-1, 2).all(axis=1)
    return who[legal], new[legal]


def _periods_exchanged(a: Ints, b: Ints, objective: Objective, ties: TieBreaker) -> Mask:
    """For each pair of rows, the periods in which they are to trade treatments.

    From one period, a chain leads to another in which the first row has the treatment that it was
    just given, and so on both ways; trading all along it gives neither row a treatment once more.
    Where a row may take it, a single period or a stretch is traded instead, half of the time.
    """
    size, p = a.shape
    each, period = np.arange(size), np.arange(p)
    origin, end = ties.below(p, 2, size)
    chain = period == origin[:, None]
    rank = ties.below(2**20, size, p) + 1  # Picks among several periods with that treatment.
    open_ = np.ones(size, dtype=bool)
    for own, other in ((a, b), (b, a)):
        at, going = origin, open_.copy()
        while True:
            given = other[each, at]
            open_ &= ~going | (given != own[each, origin])
            options = (own == given[:, None]) & ~chain
            going &= open_ & options.any(axis=1)
            if not going.any():
                break
            at = (options * rank).argmax(axis=1)
            chain[each[going], at[going]] = True
    end = np.where(each % 4 == 1, end, origin)
    stretch = (np.minimum(origin, end)[:, None] <= period) & (
        period <= np.maximum(origin, end)[:, None]
    )
    possible = objective.allows(np.where(stretch, b, a)) & objective.allows(np.where(stretch, a, b))
    traded: Mask = np.where((possible & (each % 2 == 1))[:, None], stretch, chain)
    return traded


def _stay_even(rows: Ints, old: Ints, new: Ints, t: int) -> Mask:
    """Whether each change of one row leaves periods and replication no less even."""
    counts, period = period_counts(rows, t), np.arange(rows.shape[1])
    changed = old != new
    even = (~changed | (counts[new, period] < counts[old, period])).all(axis=1) & changed.any(
        axis=1
    )
    replication = counts.sum(axis=1)
    offsets = t * np.arange(len(old))[:, None]
    gained, lost = (np.bincount((x + offsets).ravel(), minlength=len(x) * t) for x in (new, old))
    after = replication + (gained - lost).reshape(-1, t)
    result: Mask = even & (np.ptp(after, axis=1) <= max(1, np.ptp(replication)))
    return result
