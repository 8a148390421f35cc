"""Stacks of Latin squares whose lag-1 counts stay within 1, wherever the last square is cut.

For even t a base row can hold every difference once (a directed terrace), and then any of its
translates may be left out. For odd t the best that it can do is to hold one difference twice and
miss another. The two uses of that difference clash only between translates a certain δ apart. If
δ is prime to t and the translates are taken in steps of 2δ, there is no clash among the first
(t − 1)/2, nor among the last (t − 1)/2. So a run of at most (t − 1)/2 follows exact balance, and
a longer run is cut from a square that would complete exact balance.
"""

import functools
import math

import numpy as np

from vatican._optimise.cyclic_bases import difference_counts, next_bases, shifted
from vatican._optimise.tie_breaker import TieBreaker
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


def relabelled_base(rows: Ints, copies: int, ties: TieBreaker) -> Ints:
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


_SHORTEST_SCRAMBLED = 13  # A shorter row has next to no cuts that fit.
_LONGEST_RESCRAMBLED = 256  # A longer row is mixed enough by the scrambling of its half.
_SCRAMBLING_WORK = 500_000  # Steps times t: 2t steps leave no pattern, and fewer do for large t.
_CUTS_TRIED = 8  # Times t, in each step: about one cut in t fits.


class Formulae:
    """Stacks made from scrambled copies of one base row, each scrambled when first needed."""

    def __init__(self, t: int, ties: TieBreaker) -> None:
        self.t, self._ties = t, ties
        self._base = functools.cache(lambda copy: formula_base(t, ties))

    def exact(self, ell: int) -> Ints | None:
        """ℓ exactly balanced squares. For odd t there is no single one, and no triple if t = 3."""
        if self.t % 2 == 0 or ell % 2 == 0:
            return self.pairs((ell + 1) // 2, ell * self.t)
        if self.t == 3 or ell == 1:
            return None
        return np.vstack([self.triple(), self.pairs(ell // 2 - 1, (ell - 3) * self.t)])

    def pairs(self, copies: int, n: int) -> Ints:
        """The first n rows of relabelled copies of the squares of a base row and its negative."""
        first, second = self._base(0), -self._base(1) % self.t
        pair = np.vstack([square(first, n), square(second, max(0, n - self.t))])
        return relabelled_base(pair, copies, self._ties)[:n]

    def triple(self) -> Ints:
        """Three squares for odd t ≥ 5.

        The base row has m = (t − 1)/2 twice and lacks −m. Closed into rings, it and its negative
        hold every difference twice, and 1 and −1 once more. Open both at a difference −1: then 1
        is in excess and −1 short, which twice the base row makes good.
        """
        rings = self._base(0), -self._base(1) % self.t
        opened = [
            np.roll(ring, -1 - np.argmax(np.diff(ring) % self.t == self.t - 1)) for ring in rings
        ]
        return squares(np.array([*opened, 2 * self._base(2) % self.t]))


def formula_base(t: int, ties: TieBreaker) -> Ints:
    """A base row for any t. With its negative it is exactly balanced, and for even t alone too."""
    m = t // 2
    if t == 1:
        return np.zeros(1, dtype=np.int64)
    if t % 2:
        i = np.arange(m)
        zigzag = np.where(i % 2, m - 1 - i // 2, i // 2)
        return _scrambled(np.concatenate([zigzag, zigzag[::-1] + m, [t - 1]]), ties)
    # A row modulo m has d or −d twice in all. Lift one use to ±d and the other to ±(m − d), and
    # the mirror image supplies the opposite signs.
    half, used = [0], set()
    for step in (np.diff(formula_base(m, ties)) % m).tolist():
        half.append((half[-1] + step + m * (step in used)) % t)
        used.add(m - step if step in used else step)
    lifted = np.concatenate([half, (np.array(half[::-1]) + m) % t])
    return _scrambled(lifted, ties) if t <= _LONGEST_RESCRAMBLED else lifted


def _scrambled(base: Ints, ties: TieBreaker) -> Ints:
    """A row with the same differences at lag 1, and no pattern left at higher lags.

    A step cuts the row in three places and exchanges the two middle stretches, where the three
    new differences are the old ones in another order.
    """
    t, row = len(base), base.copy()
    result = base
    for _ in range(min(2 * t, _SCRAMBLING_WORK // t) if t >= _SHORTEST_SCRAMBLED else 0):
        steps = np.diff(row) % t
        place = np.zeros(t, dtype=np.int64)
        place[steps] = np.arange(t - 1)
        a, b = ties.below(t - 1, 2, _CUTS_TRIED * t)
        c = place[row[b + 1] - row[a]]
        fits = ((row[c + 1] - row[b]) % t == steps[a]) & ((row[b + 1] - row[a]) % t == steps[c])
        fits &= (a < b).astype(int) + (b < c) + (c < a) == 2
        if fits[first := fits.argmax()]:
            i, j, k = sorted((a[first] + 1, b[first] + 1, c[first] + 1))
            row = np.concatenate([row[:i], row[j:k], row[i:j], row[k:]])
            if t % 2 == 0 or math.gcd(clash(row), t) == 1:
                result = row
    return result
