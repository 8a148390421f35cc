"""Three shapes of square that one path determines, each as labels for `kernels.walk`.

Two pairs of symbols share a label when they put the same pairs into the whole square, so the
square is Roman when no lag-1 label repeats along the path, and Roman-2 when no lag-2 label does.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from vatican._algebra.groups import Group
from vatican._random_stream import Stream
from vatican._types import Ints


@attrs.frozen(kw_only=True, eq=False)
class Shape:
    """Labels, and how a path through them becomes the base rows of a find."""

    name: str
    first: Ints
    second: Ints
    generators: Ints
    rows: Callable[[Ints], Ints]
    start: int = 0
    mirror: Ints | None = None
    """Each symbol's partner, when the path is half of a row and holds one of each couple."""


def _quotients(group: Group) -> Ints:
    return group.table[group.inverse(np.arange(group.order))]


def terrace(group: Group, generators: list[int]) -> Shape:
    """A directed terrace a, whose square is L(a): the label of a, b is a⁻¹b."""
    labels = _quotients(group)
    return Shape(
        name=group.name,
        first=labels,
        second=labels,
        generators=group.table[generators],
        rows=lambda path: path[None],
    )


def mirrored(t: int) -> Shape:
    """A directed terrace of Z_t whose first half is its second half backwards, plus t/2.

    A difference d in one half is −d in the other, so labels are taken up to sign. The middle step
    is t/2, which is barred everywhere else. The path is the second half.
    """
    symbols = np.arange(t)
    difference = (symbols - symbols[:, None]) % t
    labels = np.minimum(difference, t - difference) % (t // 2)
    mirror = (symbols + t // 2) % t
    return Shape(
        name=f"Z{t}",
        first=labels,
        second=labels,
        generators=(symbols[None] + 1) % t,
        rows=lambda path: np.concatenate([mirror[path[::-1]], path])[None],
        mirror=mirror,
    )


def twisted(q: int, m: int, stream: Stream) -> Shape:
    """An ordering (c, y) of Z_q × Z_m, whose row (i, z) has the entries (α(y)(c + i), y + z).

    The units α(y) are drawn at random, not all equal: without them this is an abelian group, which
    has no directed terrace when its order is odd. A step from (c, y) to (c′, y′) puts in the pairs
    (x, ·), (x′, · + y′ − y) on the line x′ = sx + α(y′)(c′ − c), where s = α(y′)/α(y). The lag-1
    lines of one rise y′ − y must be parallel, so each rise is given one slope and others are
    barred. At lag 2, lines of different slopes meet, which their labels do not show.
    """
    units = [x for x in range(1, q) if math.gcd(x, q) == 1]
    layers = np.arange(m)
    rise = (layers - layers[:, None]) % m
    while True:
        alpha = np.array([units[stream.below(len(units))] for _ in layers])
        slope = alpha * np.array([[pow(int(a), -1, q)] for a in alpha]) % q
        lows = np.array([stream.below(m) for _ in layers])
        usable = slope == slope[lows, (lows + layers) % m][rise]
        if (alpha != alpha[0]).any() and np.linalg.matrix_power(usable, m).all():
            break
    y, c = np.divmod(np.arange(q * m), q)
    steps = np.ix_(y, y)
    line = 1 + alpha[y] * (c - c[:, None]) % q + q * rise[steps]
    return Shape(
        name=f"Z{m}, on {q} base rows",
        first=line * usable[steps],
        second=line + q * m * slope[steps],
        generators=(c + q * ((y + 1) % m))[None],
        rows=lambda path: alpha[y[path]] * (c[path] + np.arange(q)[:, None]) % q + q * y[path],
        start=q * stream.below(m),
    )
