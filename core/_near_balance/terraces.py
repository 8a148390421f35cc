"""Latin squares whose stack has lag-1 counts within 1, wherever in the last square it is cut.

For even t a base row can hold every difference once (a directed terrace), and then any of its
translates may be left out. For odd t the best that it can do is to hold one difference twice and
miss another. The two uses of that difference clash only between translates a certain δ apart. If
δ is prime to t and the translates are taken in steps of 2δ, there is no clash among the first
(t − 1)/2, nor among the last (t − 1)/2. So a run of at most (t − 1)/2 follows exact balance, and
a longer run is cut from a square that would complete exact balance.
"""

import math

import numpy as np

from vatican._near_balance.differences import difference_counts, next_bases, shifted
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_WIDENINGS = 1, 2, 4  # A beam that dies out is tried again, wider.


def square(base: Ints, rows: int | None = None) -> Ints:
    """The (first) translates of the base row, in the order that puts off clashes for longest."""
    t = len(base)
    step = 2 * clash(base) % t
    shifts = (step if math.gcd(step, t) == 1 else 1) * np.arange(t)[:rows] % t
    return shifted(base[None], shifts, t)


def squares(bases: Ints) -> Ints:
    return np.vstack([square(base) for base in bases])


def clash(base: Ints) -> int:
    """δ if exactly one difference is repeated, else 0."""
    differences = np.diff(base) % len(base)
    twice = base[:-1][np.bincount(differences)[differences] > 1]
    return int(twice[1] - twice[0]) if len(twice) == 2 else 0


def relabelled(rows: Ints, copies: int, ties: TieBreaker) -> Ints:
    t = rows.shape[1]
    return ties.orders(copies, t).astype(np.int16)[:, rows].reshape(-1, t)


def searched_bases(counts: Ints, exact: list[bool], width: int, ties: TieBreaker) -> Ints | None:
    """Base rows to follow the difference `counts`, even at higher lags too; None if none is found.

    After row i the lag-1 counts are all equal if exact[i]; otherwise one is high and one is low.
    """
    t = counts.shape[1]
    counts = counts.copy()
    bases = np.zeros((len(exact), t), dtype=np.int64)
    for i, closes in enumerate(exact):
        room = counts[1].sum() // (t - 1) + 1 - counts[1]
        room[0] = 0
        if room.min() < 0:
            return None
        for tries in _WIDENINGS:
            found = next_bases(counts, t, tries * width, ties, room, spare=not closes)
            if t % 2 and i == len(exact) - 1:
                spaced = (row for row in found if math.gcd(clash(row), t) == 1)
                found = next((row[None] for row in spaced), found[:0])
            if len(found):
                break
        else:
            return None
        bases[i] = found[0]
        counts += difference_counts(found[:1], t, len(counts) - 1)
    return bases


def closing_pattern(t: int, level: bool, n: int) -> list[bool]:
    """After which squares the counts must be equal, for n more rows. `level`: they are so now."""
    squares = -(-n // t)
    if t % 2 == 0:
        return [True] * squares
    closes = squares - (2 if 0 < n % t <= t // 2 else 1)
    return [i == closes and (i > 0 or not level) for i in range(squares)]


def cyclic_labels(run: Ints) -> Ints | None:
    """The treatments in an order that makes these rows translates modulo t, if there is one."""
    t = run.shape[1]
    if len(set(run[:, 0].tolist())) < len(run):
        return None
    for row in run[1:]:
        step = dict(zip(run[0].tolist(), row.tolist(), strict=True))
        labels = [0]
        while step[labels[-1]]:
            labels.append(step[labels[-1]])
        if len(labels) == t:
            numbered = np.argsort(labels)[run]
            return None if np.ptp((numbered - numbered[0]) % t, axis=1).any() else np.array(labels)
    return None
