"""Exactly balanced stacks of squares for any t, that can be cut short (see `terraces`)."""

import functools
import math

import numpy as np

from vatican._near_balance.terraces import clash, relabelled, square, squares
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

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
        return relabelled(pair, copies, self._ties)[:n]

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
