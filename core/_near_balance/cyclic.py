"""Cyclic designs with fewer periods than treatments: base rows found by beam and tabu search."""

import functools

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.differences import difference_counts, next_bases
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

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
