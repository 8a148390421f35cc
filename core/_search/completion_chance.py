"""The beam search's estimate of how likely a partial design is to be completed.

Take the quotients still to come at a lag as independent Poisson counts, with a rate chosen so
that, kept within the room left, they total what they must. The log of the chance that they fit
is then a sum over classes of ln Σ_{j ≤ room} (rate·size)ʲ/j!, which is tabulated here.

Only + − × ÷ and square roots are used, which IEEE 754 fixes to the bit, so every machine gets the
same integer tables and a seed replays anywhere.
"""

import math

import numpy as np

from vatican._search.compiled import kernel
from vatican._search.simd_counters import blank
from vatican._types import Floats, Ints

NAT = 256  # Units of score in one natural logarithm
FULL = -32768  # The price of a class that has no room left
VALUE, PRICE, APPEAL = range(3)


def offsets(sizes: Ints, m: int) -> tuple[Ints, int]:
    """Where each class's entries start in a table that all sizes share, and the table's length."""
    lengths = np.zeros(sizes.max() + 1, np.int64)
    lengths[sizes] = sizes * m + 1
    return (lengths.cumsum() - lengths)[sizes], int(lengths.sum())


def tables(t: int, m: int, k: int, sizes: Ints) -> Ints:
    """Three rows of words for each entry of the m base rows and each lag, indexed by room.

    VALUE is the class's term in the sum, PRICE is the change in it when one place is taken, and
    APPEAL is what a pair of unplaced symbols in the class adds, in the last `sight` entries.
    """
    words = blank(m * t * k * 3, np.int16)
    counts = np.bincount(sizes)
    distinct = np.flatnonzero(counts)
    _fill(words.reshape(m * t, k, 3, -1), t, m, distinct, counts[distinct], sight(t), np.zeros(36))
    return words


def sight(t: int) -> int:
    """From how many entries before the end the unplaced symbols are looked at."""
    return min(16, t - 2)


@kernel(inline=True)
def _log(x: float) -> float:
    for _ in range(7):
        x = math.sqrt(x)
    z = (x - 1) / (x + 1)
    return 256 * z * (1 + z * z * (1 / 3 + z * z * (1 / 5 + z * z / 7)))


@kernel(inline=True)
def _series(sums: Floats, mean: float, room: int) -> None:
    """sums[r + 1] = Σ_{j ≤ r} meanʲ/j!, for r from -1 to room + 1."""
    sums[0], term = 0.0, 1.0
    for j in range(room + 2):
        sums[j + 1] = sums[j] + term
        term *= mean / (j + 1)


@kernel(inline=True)
def _typical(sums: Floats, mean: float, room: float) -> float:
    """The chance that one more fits, in a class whose room is the given average."""
    r = int(room)
    _series(sums, mean, r)
    fit: float = (r + 1 - room) * sums[r] / sums[r + 1] + (room - r) * sums[r + 1] / sums[r + 2]
    return fit


@kernel(inline=True)
def _rate(
    sums: Floats, sizes: Ints, counts: Ints, others: int, share: float, to_come: int
) -> tuple[float, float]:
    """The rate at which `to_come` quotients fit in `share` places an element, by bisection.

    Also the chance, at that rate, that one more quotient fits.
    """
    low, high, rate, fit = 1e-4, 1e3, 0.0, 0.0
    for _ in range(12):
        rate, fit = math.sqrt(low * high), 0.0
        for i in range(len(sizes)):
            fit += counts[i] * sizes[i] * _typical(sums, rate * sizes[i], share * sizes[i])
        low, high = (rate, high) if rate * fit < to_come else (low, rate)
    return rate, max(fit / others, 1e-3) if to_come else 1.0


@kernel()
def _fill(words: Ints, t: int, m: int, sizes: Ints, counts: Ints, seen: int, sums: Floats) -> None:
    for lag in range(1, words.shape[1] + 1):
        rate = fit = 0.0
        for step in range(m * t):
            left = m * t - 1 - step
            placed = step // t * (t - lag) + max(0, step % t + 1 - lag)
            share = m - placed / (t - 1)
            changed = step == 0 or step % t >= lag
            if changed:
                rate, fit = _rate(sums, sizes, counts, t - 1, share, m * (t - lag) - placed)
            # Every state has the same total room, so a slope can be taken out to keep values small.
            slope, start, table = -_log(fit), 0, words[step, lag - 1]
            scale = NAT * (0.8 if lag == 1 else 1.0)
            pairs = (left - lag) / (left * (left - 1)) if lag < left <= seen else 0.0
            for size in sizes:
                _series(sums, rate * size, m * size)
                usual = int(share * size)
                for room in range(m * size + 1):
                    at, chance = start + room, sums[room] / sums[room + 1] / fit
                    table[APPEAL, at] = round(NAT * pairs * (min(chance, 16.0) - 1))
                    if changed:
                        value = _log(sums[room + 1] / sums[usual + 1]) - slope * (room - usual)
                        table[VALUE, at] = int(scale * max(value, -30.0))
                        table[PRICE, at] = int(scale * (_log(chance) - 2)) if room else FULL
                    else:
                        table[VALUE, at] = words[step - 1, lag - 1, VALUE, at]
                        table[PRICE, at] = words[step - 1, lag - 1, PRICE, at]
                start += m * size + 1
