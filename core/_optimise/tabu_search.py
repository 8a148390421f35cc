"""Tabu searches in which two subjects of one run exchange treatments.

With p = t they exchange along a cycle of periods, and with p < t in one period.
"""

import numpy as np

from vatican._designs.counts import pair_counts, period_counts
from vatican._optimise import budgets
from vatican._optimise.rankings import pair_forms
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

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


_SWAP_TENURE = 6  # A swap is not undone for up to so many steps: enough to leave a local minimum.
_SURVEYED = 2 * budgets.STEP_WORK  # In one step: keeps its cost near that of its calls to numpy.
_SWAP_BARRED = 2**52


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
    order, tenures = ties.orders(len(holder)), 2 + ties.below(_SWAP_TENURE, steps)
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
        change[barred | barred.transpose(0, 2, 1)] = _SWAP_BARRED
        c, x, y = np.unravel_index(change.argmin(), change.shape)
        idle += size
        if change[c, x, y] == _SWAP_BARRED or (change[c, x, y] > 0 and idle < len(holder)):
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
