"""A search under any model: two subjects of one run exchange their treatments in some periods."""

import bisect

import numpy as np

from vatican._designs.counts import period_counts
from vatican._optimise import budgets
from vatican._optimise.assignment import Mask
from vatican._optimise.rankings import VARIANCE_TIE, Objective
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_SWAP, _REVERSE, _TURN_LATER, _TURN_EARLIER, _REPLACE, _TRADE = range(6)
_LEAST_GAPS = {_SWAP: 1, _REVERSE: 3, _TURN_LATER: 2, _TURN_EARLIER: 2}  # Any less is only a swap.


class RowMoves:
    """Rearrangements of a row's p periods, and replacements of one cell by any of t treatments.

    A rearrangement swaps two periods, reverses the stretch between them, or turns that stretch by
    one place either way. In a row longer than t, two treatments may also trade all their places.
    """

    def __init__(self, t: int, p: int, most: int, ties: TieBreaker) -> None:
        kinds = [
            *((kind, *np.triu_indices(p, gap)) for kind, gap in _LEAST_GAPS.items()),
            (_REPLACE, *np.divmod(np.arange(p * t), t)),
            (_TRADE, *np.triu_indices(t if p > t else 0, 1)),
        ]
        self._moves = np.vstack([np.column_stack([np.full(len(a), k), a, b]) for k, a, b in kinds])
        self._p, self._ties = p, ties
        self.size = min(most, len(self._moves))
        self._whole = self._tables(self._moves) if self.size == len(self._moves) else None

    def around(self, row: Ints) -> Ints:
        """`size` rows that are one move away: all there are, or a sample."""
        return self._apply(np.broadcast_to(row, (self.size, self._p)), self._whole)

    def one_each(self, rows: Ints) -> Ints:
        """Each row after a move of its own, drawn at random."""
        return self._apply(rows, None)

    def _apply(self, rows: Ints, tables: tuple[Ints, Ints] | None) -> Ints:
        order, moves = tables or self._tables(
            self._moves[self._ties.below(len(self._moves), len(rows))]
        )
        moved = rows[np.arange(len(rows))[:, None], order]
        at = np.flatnonzero(moves[:, 0] == _REPLACE)
        moved[at, moves[at, 1]] = moves[at, 2]
        if len(at := np.flatnonzero(moves[:, 0] == _TRADE)):
            x, y, old = moves[at, 1:2], moves[at, 2:], moved[at]
            moved[at] = np.where(old == x, y, np.where(old == y, x, old))
        return moved

    def _tables(self, moves: Ints) -> tuple[Ints, Ints]:
        kind, i, j = moves.T[:, :, None]
        k = np.arange(self._p)
        inside = (i <= k) & (k <= j) & (kind < _REPLACE)
        mirrored = np.where((kind == _REVERSE) | (k == i) | (k == j), i + j - k, k)
        turned = i + (k - i + np.where(kind == _TURN_LATER, -1, 1)) % np.maximum(j - i + 1, 1)
        return np.where(inside, np.where(kind < _TURN_LATER, mirrored, turned), k), moves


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
    clear = gains > cut + VARIANCE_TIE
    tied = ~clear & (gains > cut - VARIANCE_TIE)
    return np.flatnonzero(clear | (tied & (tied.cumsum() <= _JUDGED - clear.sum())))


def _least_unvisited(values: Floats, visited: list[float]) -> int | None:
    chosen = None
    for i, value in enumerate(values.tolist()):
        if chosen is None or value < values[chosen] * (1 - VARIANCE_TIE):
            above = bisect.bisect(visited, value * (1 - VARIANCE_TIE))
            if above == len(visited) or visited[above] > value * (1 + VARIANCE_TIE):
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
