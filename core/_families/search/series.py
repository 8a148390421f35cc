"""Long series in which one subject alone meets all t² ordered pairs equally often, to within 1.

Let π be the perfect shuffle x → 2x, plus 1 past the middle if t is even. The t maps π + c hold each
ordered pair once between them, and each has almost every difference once. Take as many maps as are
needed, and part of one more, cycle by cycle. Every treatment then leads as many pairs as it ends,
but for the two ends of the broken cycle, and π + c with π + c + 1 joins them all. So by Euler's
theorem the pairs are the steps of one walk.
"""

import numpy as np

from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_CHOICES = 400
"""How many sets of pairs each base row is chosen from."""

_PASSES = 20
"""How often every base row is chosen afresh to suit the others, at most."""


def series_bases(t: int, periods: int, number: int, ties: TieBreaker) -> Ints:
    """Rows of more than 2t periods, whose differences are as even together as can be found."""
    whole, extra = divmod(periods - 1, t)
    half = t // 2
    shuffle = (2 * np.arange(t) + (t % 2 == 0) * (np.arange(t) >= half)) % t
    # For even t, c and c + t/2 together have every difference twice.
    turns = [*dict.fromkeys(c % t for c in [0, 1, *(i + h for i in range(t) for h in (0, half))])]
    maps = shuffle + np.resize(turns, whole + 1)[:, None]
    steps = np.bincount(((maps[:whole] - np.arange(t)) % t).ravel(), None, t)
    choices = [
        (c % t, *_part(((maps[whole] + c) % t).tolist(), extra, ties)) for c in range(_CHOICES)
    ]
    differences = np.array(
        [
            np.roll(steps, c) + np.bincount((maps[whole, led] + c - led) % t, None, t)
            for c, led, _ in choices
        ]
    )
    picked = (choices[i] for i in _evenest(differences, number, ties))
    return np.array([_walk((maps + c) % t, led, start, ties) for c, led, start in picked])


def _part(image: list[int], number: int, ties: TieBreaker) -> tuple[Ints, int]:
    """`number` points of a permutation, cycle by cycle, and where the last cycle began."""
    taken: dict[int, None] = {}
    for start in ties.orders(len(image)).tolist():
        x = start
        while x not in taken and len(taken) < number:
            taken[x], x = None, image[x]
        if x not in taken:
            break
    return np.array([*taken], dtype=np.intp), start


def _evenest(counts: Ints, number: int, ties: TieBreaker) -> list[int]:
    """`number` rows of `counts`, repeats allowed, whose sum has a small sum of squares."""
    chosen, total = [-1] * number, np.zeros(counts.shape[1], dtype=np.int64)
    for _ in range(_PASSES):
        for i, old in enumerate(chosen):
            total -= counts[old] * (old >= 0)
            chosen[i] = int(ties.lowest(((total + counts) ** 2).sum(axis=1), 1)[0])
            total += counts[chosen[i]]
        if np.ptp(total) <= 1:
            break
    return chosen


def _walk(maps: Ints, led: Ints, start: int, ties: TieBreaker) -> list[int]:
    """Hierholzer's walk over all the maps but the last, and that one's steps from `led`.

    It uses up one round of all t² pairs before the next, so that long stretches are even too.
    """
    whole, t = len(maps) - 1, maps.shape[1]
    exits: list[list[int]] = [[] for _ in range(t)]
    for x in led.tolist():
        exits[x].append(int(maps[whole, x]))
    for begin in reversed(range(0, whole, t)):
        table = maps[begin : min(begin + t, whole)].T
        for x, targets in enumerate(np.take_along_axis(table, ties.orders(*table.shape), axis=1)):
            exits[x] += targets.tolist()
    trail, walk = [], [start]
    while walk:
        if exits[walk[-1]]:
            walk.append(exits[walk[-1]].pop())
        else:
            trail.append(walk.pop())
    return trail[::-1]
