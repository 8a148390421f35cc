"""Beam search that adds one subject at a time, and that rebuilds a few rows of a small design."""

import numpy as np

from vatican._optimise.assignment import Mask, cheapest_assignment
from vatican._optimise.rankings import LAG_1, MEETING, Tally, features, lag_weights
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Ints


def cheap_rows(
    tally: Tally, allowed: Mask, width: int, ties: TieBreaker, needed: Mask | None = None
) -> Ints:
    """Rows that use only `allowed` cells and all `needed` treatments, the most even first.

    The result is empty if the search finds none.
    """
    t, p, lags = tally.t, tally.p, len(tally.lags)
    weights = lag_weights(lags)
    rows = np.zeros((1, p), dtype=np.int64)
    free = np.ones((1, t), dtype=bool)
    cost = np.zeros(1, dtype=np.int64)
    company = np.zeros((1, t), dtype=np.int64)
    # A treatment that the row needs must be placed by the last period that allows it.
    needed = np.full(t, p == t) if needed is None else needed
    deadline = np.where(needed, p - 1 - allowed[::-1].argmax(axis=0), p)
    owed = np.full(1, needed.sum())
    for i in range(p):
        parent, symbol = np.nonzero(free & allowed[i])
        due = deadline == i
        left = owed[parent] - needed[symbol]
        fits = (left < p - i) & (free[:, due].sum(axis=1)[parent] == due[symbol])
        parent, symbol, left = parent[fits], symbol[fits], left[fits]
        if not len(parent):
            return rows[:0]
        reach = min(i, lags)
        before = (rows[:, i - reach : i][:, ::-1] + t * np.arange(reach)) * t
        total = cost[parent] + tally.lags.take(before[parent] + symbol[:, None]) @ weights[:reach]
        if p < t:
            total += 2 * MEETING**2 * company[parent, symbol]
        keep = ties.lowest(total, width)
        parent, symbol, cost, owed = parent[keep], symbol[keep], total[keep], left[keep]
        rows, free = rows[parent], free[parent]
        rows[:, i] = symbol
        free[np.arange(len(keep)), symbol] = False
        if p < t:
            company = company[parent] + tally.meetings[symbol]
    return rows


def add_rows(tally: Tally, count: int, width: int, ties: TieBreaker) -> Ints:
    """Add `count` rows to the tally and return them. Each is the best possible for periods.

    A `width` of 0 attends to periods and replication alone.
    """
    rows = np.empty((count, tally.p), dtype=np.int64)
    for i in range(count):
        shuffle = ties.orders(tally.t)
        row, allowed, needed = cheapest_assignment(tally.cell_costs(shuffle))
        rows[i] = shuffle[row]
        if width:
            back = np.argsort(shuffle)
            found = cheap_rows(tally, allowed[:, back], width, ties, needed[back])
            if len(found):
                rows[i] = found[0]
        tally.add(rows[i : i + 1])
    return rows


_CHOICES = 120  # Rows that may be put back: all the orders of five treatments.
_SLACK = 6 * LAG_1**2  # A step may be this much worse: a few uneven pairs, to leave a minimum.
_KEPT = 16  # Designs kept from each step, since the least sum of squares need not be the best.
# The tuple (periods, replication, pairs) as digits of one number, so that arrays can add it up.
_PERIOD, _REPLICATION = 2**40, 2**32


def regroup(rows: Ints, t: int, runs: list[range], steps: int, ties: TieBreaker) -> list[Ints]:
    """The best designs seen on a walk that changes only these runs of rows, the best first.

    A run keeps its counts by period, except that the one that ends the design may take any that
    leave periods and replication at least as even.
    """
    rows, p = rows.copy(), rows.shape[1]
    tally = Tally(rows, t)
    total = features(rows, t).sum(axis=0)
    cost = 0
    seen = [(cost, rows.copy())]
    for step in range(steps):
        run = runs[-1 if step % 2 else int(ties.below(len(runs)))]
        out = run.start + ties.orders(len(run))[: 2 + step // 2 % 4]
        old = rows[out]
        tally.add(old, -1)
        if run.stop < len(rows):
            periods = -Tally(old, t).periods
            allowed = periods < 0
        else:
            periods = tally.periods.copy()
            allowed = periods <= periods[np.arange(p), old].max(axis=0)[:, None]
        choices = cheap_rows(tally, allowed, _CHOICES, ties)
        choices = np.vstack([old, choices[(choices[:, None] != old).any(axis=2).all(axis=1)]])
        own = features(choices, t)
        rest = total - own[: len(old)].sum(axis=0)
        cells = np.eye(t)[choices]
        symbols, cells = cells.sum(axis=1), cells.reshape(len(choices), -1)
        replication = tally.periods.sum(axis=0)
        periods -= periods.min(axis=1, keepdims=True)
        gram = np.zeros((len(choices), len(choices)), dtype=np.int64)
        linear = np.zeros(len(choices), dtype=np.int64)
        for weight, vectors, base in (
            (1, own, rest),
            (_PERIOD, cells, periods.ravel()),
            (_REPLICATION, symbols, replication - replication.min()),
        ):
            gram += weight * (vectors @ vectors.T).astype(np.int64)
            linear += weight * (vectors @ base).astype(np.int64)
        before = 2 * linear[: len(old)].sum() + gram[: len(old), : len(old)].sum()
        sets, costs = _best_sets(2 * linear + gram.diagonal(), 2 * gram, len(old), ties)
        for each, value in zip(sets[:_KEPT], costs[:_KEPT] - before, strict=True):
            if value < _REPLICATION // 2:
                seen.append((cost + int(value), rows.copy()))
                seen[-1][1][out] = choices[each]
        moved = sets.max(axis=1) >= len(old)
        slack = int(ties.below(_SLACK))
        chosen = np.arange(len(old))
        if moved.any() and (change := int(costs[moved][0] - before)) <= slack:
            chosen = sets[moved][0]
            rows[out] = choices[chosen]
            cost += change
        tally.add(rows[out])
        total = rest + own[chosen].sum(axis=0)
    return [design for _, design in sorted(dict(seen).items(), key=lambda pair: pair[0])]


def _best_sets(single: Ints, pair: Ints, size: int, ties: TieBreaker) -> tuple[Ints, Ints]:
    """Sets of `size` choices with a low sum of single and pairwise costs, the best first."""
    sets = np.zeros((1, 0), dtype=np.int64)
    costs, onward = np.zeros(1, dtype=np.int64), single[None]
    salt, marks = ties.below(2**48, len(single)), costs
    for _ in range(size):
        totals = (costs[:, None] + onward).ravel()
        keep = ties.lowest(totals, 2 * _CHOICES)
        marks = (marks[:, None] + salt).ravel()
        keep = keep[np.sort(np.unique(marks[keep], return_index=True)[1])]  # Each set once.
        parent, choice = np.divmod(keep, len(single))
        sets = np.column_stack([sets[parent], choice])
        costs, marks, onward = totals[keep], marks[keep], onward[parent] + pair[choice]
    return sets, costs
