"""Cyclic designs: base rows modulo t, found by beam search and tabu search on their differences.

The t translates of a base row hold each treatment once in each period, and hold the pair (x, y)
at a lag as often as the base row has the difference y − x there.
"""

import functools

import numpy as np

from vatican._optimise import budgets
from vatican._optimise.rankings import MEETING, lag_weights
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_LAST_PERIODS = 14  # Most rows that must fit `room` die in these, so the beam is widest there,
_NARROWING = 8  # and so many times narrower before.


def translates(bases: Ints, t: int) -> Ints:
    """The t translates of each base row in turn."""
    return shifted(bases, np.arange(t), t)


def shifted(bases: Ints, shifts: Ints, t: int) -> Ints:
    """These translates of each base row in turn, in the type that a design is kept in."""
    rows: Ints = bases.astype(np.int16)[:, None] + shifts.astype(np.int16)[:, None]
    rows %= t
    return rows.reshape(-1, bases.shape[1])


def difference_counts(bases: Ints, t: int, lags: int) -> Ints:
    """Row 0 counts the differences between all periods, and row k those at lag k."""
    counts = np.zeros((lags + 1, t), dtype=np.int64)
    for lag in range(1, bases.shape[1]):
        found = np.bincount(((bases[:, lag:] - bases[:, :-lag]) % t).ravel(), minlength=t)
        counts[0] += found + found[-np.arange(t)]
        if lag <= lags:
            counts[lag] = found
    return counts


def next_bases(
    counts: Ints, p: int, width: int, ties: TieBreaker, room: Ints | None = None, spare: int = 0
) -> Ints:
    """Base rows that even out `counts`, the best first.

    With `room`, a row uses each difference d at most room[d] times at lag 1, apart from exactly
    `spare` uses beyond that. The result is empty if the search finds no such row.
    """
    lags, t = len(counts) - 1, counts.shape[1]
    weights = lag_weights(lags)
    meetings = p < t and p <= budgets.MAX_MEETING
    counts = counts - counts[:, 1:].min(axis=1, keepdims=True)
    counts = counts.astype(np.int32)[None]
    rows = np.zeros((1, p), dtype=np.int64)
    free = np.arange(t)[None] > 0
    cost, over = np.zeros((2, 1), dtype=np.int64)
    limit = None if room is None else counts[0, 1] + room
    last = None
    if room is not None and not spare:  # The differences add up to the last entry.
        last = int(room @ np.arange(t)) % t
        if not last:
            return rows[:0]
        free[0, last] = False
    wrap = np.arange(2 * t) % t  # A negative difference indexes it from the end.
    for i in range(1, p):
        if last is not None and i == p - 1:
            free[:, last] = True
        parent, symbol = np.nonzero(free)
        beyond = over[parent]
        if limit is not None:
            step = wrap[symbol - rows[parent, i - 1]]
            beyond += counts[parent, 1, step] >= limit[step]
            fits = beyond == spare if i == p - 1 else beyond <= spare
            parent, symbol, beyond = parent[fits], symbol[fits], beyond[fits]
            if not len(parent):
                return rows[:0]
        reach = min(i, lags)
        steps = wrap[symbol[:, None] - rows[:, i - (i if meetings else reach) : i][parent, ::-1]]
        cells = steps[:, :reach] + t * np.arange(1, reach + 1)
        start = parent[:, None] * counts[0].size
        total = cost[parent] + counts.take(start + cells) @ weights[:reach]
        if meetings:
            total += 2 * MEETING**2 * (counts.take(start + steps) + (2 * steps == t)).sum(axis=1)
        wide = limit is None or p - i < _LAST_PERIODS
        keep = ties.lowest(total, width if wide else width // _NARROWING + 1)
        parent, each = parent[keep], np.arange(len(keep))
        rows, free, counts = rows[parent], free[parent], counts[parent]
        cost, over = total[keep], beyond[keep]
        rows[:, i] = symbol[keep]
        free[each, symbol[keep]] = False
        counts.reshape(len(keep), -1)[each[:, None], cells[keep]] += 1
        if meetings:
            counts[each[:, None], 0, steps[keep]] += 1
            counts[each[:, None], 0, -steps[keep]] += 1
    return rows


_TENURE = 20  # Times the rows walked: for up to so many steps, a row that was left is barred.
_MEMORY = 65521  # Slots for barred rows: a prime, and far more than a walk has steps.
_WALKED_BASES = 12  # The last base rows alone have freedom enough to even out the whole.
_FEWEST_STEPS = 30  # A shorter walk does not repay its first survey.
_STEERED_LAGS = 8  # Longer lags weigh too little to change the choice of a row.
_WIDEST_BEAM = 256  # A base row stands for t rows, so it is worth a wider beam than one row.
_DISTINCT_CELLS = 600  # With more cells to fill than this, a base row is taken several times.


def greedy_bases(t: int, p: int, count: int, ties: TieBreaker) -> Ints:
    """`count` base rows, each chosen to even out those before it.

    When very many are wanted, the early ones are each taken several times.
    """
    lags = min(p - 1, _STEERED_LAGS)
    counts = np.zeros((lags + 1, t), dtype=np.int64)
    cells = min(count * p, budgets.MAX_ROWWISE_CELLS)
    width = min(_WIDEST_BEAM, 1 + 2 * budgets.BEAM_WORK // (cells * t * min(p, 2 * _STEERED_LAGS)))
    found, copies = [], []
    while count:
        found.append(next_bases(counts, p, width, ties)[0])
        copies.append(max(1, min(count // 4, count * p // _DISTINCT_CELLS)))
        counts += copies[-1] * difference_counts(found[-1][None], t, lags)
        count -= copies[-1]
    turn = np.concatenate([np.arange(each) for each in copies])
    return np.repeat(found, copies, axis=0)[np.argsort(turn, kind="stable")]


def tabu_bases(bases: Ints, t: int, tables: Ints, work: int, ties: TieBreaker) -> list[Ints]:
    """The best sets of base rows seen on a walk that changes the last few, the best first.

    A step replaces one entry of a row, or rearranges the row. `tables` are the forms to even out.
    """
    p = bases.shape[1]
    links = np.zeros((p, p + 1, len(tables)))
    links[:, :p] = tables.transpose(1, 2, 0)
    orders = _rearrangements(p)
    size = len(orders) + p * (t - p)
    steps = work // (size * t * len(tables) * (p + 3) // 2 + budgets.STEP_WORK)
    bases, met = bases.copy(), {0: bases}
    if steps < _FEWEST_STEPS:
        return [bases]

    def tallies(rows: Ints) -> Floats:
        when = np.full((len(rows), 2 * t), p)
        each = np.arange(len(rows))[:, None]
        when[each, rows] = when[each, rows + t] = np.arange(p)
        places = when.take((rows + 2 * t * each).T[:, :, None] + np.arange(1, t))
        places += (p + 1) * np.arange(p)[:, None, None]
        summed: Floats = links.reshape(-1, len(tables)).take(places, axis=0).sum(axis=0)
        return summed.reshape(len(rows), -1)

    def survey(i: int) -> None:
        row = live[i]
        unused = np.flatnonzero(np.bincount(row, minlength=t) == 0)
        replaced = np.where(np.eye(p, dtype=bool)[:, None], unused[:, None], row)
        moves[i] = np.vstack([row[orders], replaced.reshape(-1, p)])
        found = tallies(np.vstack([row, moves[i]]))
        shifts[i] = found[1:] - found[0]
        squares[i] = np.einsum("ij,ij->i", shifts[i], shifts[i])

    live = bases[-_WALKED_BASES:]
    distinct, times = np.unique(bases, axis=0, return_counts=True)
    total = times @ tallies(distinct)
    moves = np.zeros((len(live), size, p), dtype=np.int64)
    shifts = np.zeros((len(live), size, len(total)))
    squares = np.zeros((len(live), size))
    for i in range(len(live)):
        survey(i)
    salt = ties.below(2**20, p)
    marks = ((moves - moves[:, :, :1]) % t) @ salt % _MEMORY
    seen = np.full(_MEMORY, -steps)
    cost = lowest = 0
    tenures = 1 + ties.below(_TENURE * len(live), steps)
    for step in range(steps):
        change = 2 * (shifts @ total) + squares
        change[(seen[marks] > step) & (cost + change >= lowest)] = np.inf
        i, move = divmod(int(change.argmin()), size)
        if change[i, move] == np.inf:
            continue
        seen[((live[i] - live[i, 0]) % t) @ salt % _MEMORY] = step + tenures[step]
        cost += int(change[i, move])
        total += shifts[i, move]
        live[i] = moves[i, move]
        survey(i)
        marks[i] = ((moves[i] - moves[i, :, :1]) % t) @ salt % _MEMORY
        lowest = min(lowest, cost)
        met[cost] = bases.copy()
    return [met[each] for each in sorted(met)]


@functools.cache
def _rearrangements(p: int) -> Ints:
    """The orders of p periods that swap two, reverse a stretch or move a stretch to the front."""
    found = set()
    for j in range(1, p):
        for i in range(j):
            order = list(range(p))
            found.add((*order[:i], *order[i : j + 1][::-1], *order[j + 1 :]))
            found.add((*order[i + 1 : j + 1], *order[: i + 1], *order[j + 1 :]))
            order[i], order[j] = j, i
            found.add(tuple(order))
    return np.array(sorted(found))
