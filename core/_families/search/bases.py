"""First guesses at base rows, whose translates modulo t make a run."""

import numpy as np

from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


def translates(bases: Ints, t: int) -> Ints:
    rows: Ints = (bases[:, None] + np.arange(t)[:, None]) % t
    return rows.reshape(-1, bases.shape[1])


def greedy_bases(t: int, periods: int, sessions: int, number: int) -> Ints:
    """Rows that serve the treatments in rounds, each step by the rarest difference so far."""
    ties, symbols = TieBreaker(), np.arange(t)
    used = np.zeros(t, dtype=np.int64)
    rows = np.zeros((number, sessions, periods), dtype=np.intp)
    for row in rows:
        had = np.zeros(t, dtype=np.int64)
        for sitting in row:
            here = np.zeros(t, dtype=np.int64)
            for j in range(periods):
                steps = (symbols - sitting[j - 1]) % t
                x = sitting[j] = np.lexsort([ties.below(t, t), used[steps] * (j > 0), had, here])[0]
                used[steps[x]] += j > 0
                had[x] += 1
                here[x] += 1
    return rows.reshape(number, -1)


def series(t: int, periods: int, first: int, ties: TieBreaker) -> Ints:
    """A row of more than 2t periods, even to within 1 in its treatments and in its t² pairs.

    Let π be the perfect shuffle x → 2x, plus 1 past the middle if t is even. The maps π + c hold
    each ordered pair once, and each has almost every difference once. Take as many of them as are
    needed, from c = `first`, and part of one more, cycle by cycle. Every treatment then leads as
    many pairs as it ends, but for the two ends of the broken cycle, and π + c and π + c + 1 join
    them all. So the pairs are the steps of one walk, by Euler's theorem.
    """
    half = t // 2
    shuffle = (2 * np.arange(t) + (t % 2 == 0) * (np.arange(t) >= half)) % t
    # For even t, c and c + t/2 together have every difference twice.
    shifts = [*dict.fromkeys(c % t for c in [0, 1, *(i + h for i in range(t) for h in (0, half))])]
    whole, extra = divmod(periods - 1, t)
    maps = [(shuffle + first + shifts[i % t]) % t for i in range(whole + 1)]
    exits: list[list[int]] = [[] for _ in range(t)]
    start = _add_part(maps[-1].tolist(), extra, exits, ties)
    for begin in reversed(range(0, whole, t)):  # One round of all t² pairs after another.
        table = np.array(maps[begin : min(begin + t, whole)]).T
        for x, targets in enumerate(np.take_along_axis(table, ties.orders(*table.shape), axis=1)):
            exits[x] += targets.tolist()
    trail, walk = [], [start]
    while walk:
        if exits[walk[-1]]:
            walk.append(exits[walk[-1]].pop())
        else:
            trail.append(walk.pop())
    return np.array(trail[::-1])


def _add_part(image: list[int], number: int, exits: list[list[int]], ties: TieBreaker) -> int:
    """Add `number` steps of a permutation, cycle by cycle, and say where the last cycle began."""
    for start in ties.orders(len(image)).tolist():
        x = start
        while not exits[x]:
            if not number:
                return int(start)
            exits[x].append(image[x])
            x, number = image[x], number - 1
    raise AssertionError("A part has fewer steps than the permutation.")
