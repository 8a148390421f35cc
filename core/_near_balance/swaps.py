"""Tabu search for p < t: two subjects of one run exchange their treatments in one period."""

import numpy as np

from vatican._designs.counts import period_counts
from vatican._near_balance import budgets
from vatican._near_balance.criterion import pair_forms
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_TENURE = 6  # A swap is not undone for up to so many steps: enough to leave a local minimum.
_SURVEYED = 2 * budgets.STEP_WORK  # In one step: keeps its cost near that of its calls to numpy.
_BARRED = 2**52


def swap_search(
    rows: Ints, t: int, runs: list[range], work: int, ties: TieBreaker, forms: Ints | None = None
) -> list[Ints]:
    """The best designs seen on a walk that changes only these runs of rows, the best first.

    A run that repeats a treatment in a period is left alone. In a short run an absent subject
    holds the unused treatments; a swap with that subject is allowed at the end of the design, if
    it makes neither periods nor replication less even. `forms` replace the usual ones.
    """
    n, p = rows.shape
    runs = [run for run in runs if period_counts(rows[run], t).max() == 1]
    if not runs:
        return [rows]
    links, field = _tallies(rows, t, pair_forms(t, p, n) if forms is None else forms)
    flip = np.roll(np.arange(links.shape[2]), links.shape[2] // 2)
    when = np.full((n + 1, t), p, dtype=np.int16)  # Subject n is the absent one.
    when[np.arange(n)[:, None], rows] = np.arange(p)
    # A column is one period of one run.
    holder = np.full((len(runs) * p, t), n)
    for i, run in enumerate(runs):
        holder[i * p + np.arange(p), rows[run]] = np.array(run)[:, None]
    is_last = np.repeat([run.stop == n for run in runs], p)
    periods = period_counts(rows, t).T
    tabu_until = np.zeros_like(holder)

    size = min(len(holder), max(1, _SURVEYED // field.size))
    steps = work // (size * field.size * (1 + t // 32) + budgets.STEP_WORK)
    order, tenures = ties.orders(len(holder)), 2 + ties.below(_TENURE, steps)
    rows, met, keep = rows.copy(), {0: rows}, budgets.designs_judged(t, p, n)
    cost = lowest = idle = 0
    for step in range(steps):
        columns = order.take(np.arange(step * size, (step + 1) * size), mode="wrap")
        places = when[holder[columns]]  # [c, x, z]: when the subject who has x in c has z.
        pulls = links.reshape(p * (p + 1), -1).take(
            places + (columns % p * (p + 1))[:, None, None], axis=0
        )
        change = _changes(pulls.reshape(size, t, -1), field.reshape(t, -1))
        barred = places < p
        if (absent := holder[columns] == n).any():
            here, overall = periods[columns % p], periods.sum(axis=0)
            rarer = (here[:, :, None] < here[:, None]) & (overall[:, None] < overall)
            barred |= absent[:, :, None] & ~(
                rarer & ~absent[:, None] & is_last[columns, None, None]
            )
        barred |= (tabu_until[columns] > step)[:, :, None] & (cost + change >= lowest)
        change[barred | barred.transpose(0, 2, 1)] = _BARRED
        c, x, y = np.unravel_index(change.argmin(), change.shape)
        idle += size
        if change[c, x, y] == _BARRED or (change[c, x, y] > 0 and idle < len(holder)):
            continue
        idle, column, period = 0, columns[c], columns[c] % p
        pull = pulls[c, x] - pulls[c, y]
        for symbol, shift in ((y, pull), (x, -pull)):
            field[symbol] += shift
            field[:, symbol] += shift[:, flip]
        for subject, old, new in ((holder[column, x], x, y), (holder[column, y], y, x)):
            holder[column, new] = subject
            if subject < n:
                rows[subject, period] = new
                when[subject, old], when[subject, new] = p, period
                periods[period, [old, new]] += -1, 1
        tabu_until[column, [x, y]] = step + tenures[step]
        cost += int(change[c, x, y])
        lowest = min(lowest, cost)
        met[cost] = rows.copy()
        if len(met) > keep:
            del met[max(met)]
    return [met[each] for each in sorted(met)]


def _tallies(rows: Ints, t: int, forms: Ints) -> tuple[Floats, Floats]:
    """The forms by pair of periods, and their tallies by pair of treatments, each in both
    directions. Period p stands for a treatment that the subject does not get.
    """
    n, p = rows.shape
    tables = forms * (1 - np.eye(p))
    cells = (rows[:, :, None].astype(np.intp) * t + rows[:, None]).ravel()
    tallies = np.array([np.bincount(cells, np.tile(w.ravel(), n), t * t) for w in tables])
    links, field = (
        np.concatenate([each.transpose(1, 2, 0), each.T], axis=2)
        for each in (tables, tallies.reshape(-1, t, t))
    )
    return np.pad(links, ((0, 0), (0, 1), (0, 0))).astype(float, "C"), field.astype(float, "C")


def _changes(pulls: Floats, field: Floats) -> Floats:
    """Half the change in the sum of squares if x and y trade places, for each column, x and y."""
    cross = pulls @ (field - pulls).transpose(0, 2, 1)
    half: Floats = cross - cross.diagonal(axis1=1, axis2=2)[:, :, None]
    return half + half.transpose(0, 2, 1)
