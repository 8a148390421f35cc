"""An irregular Roman square of odd composite order qm, which is efficient at depth 2.

The symbols are Z_q × Z_m; call y the layer of (c, y). Give each layer a sign α(y). From an
ordering of the symbols, row (i, z) has the entries (α(y)(c + i), y + z). As in `odd_composite`,
the square is Roman if all steps that rise by r layers have one slope s(r) = α(y)α(y′), and
distinct offsets α(y′)(c′ − c). Call the rise and the offset a step's label.

There the ordering is a formula, whose pattern shows at lag 2. Here the signs and slopes are
arbitrary, and the ordering is found by hill climbing: keep disjoint paths whose steps have
distinct labels, and add a step wherever that displaces at most one other.
"""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import vatican
from vatican.constructions import odd_composite
from vatican.constructions._orderings import SMALLEST, draws, efficiency, tries, unevenness

LARGEST = 300
"""A climb takes about t² operations: a second or two, at this order."""

_STEPS = 300  # for each symbol, before other signs are tried; most climbs need a tenth of that
_SHAKE = 200  # one step in so many drops a step too, so that the climb does not go round in circles


class Paths:
    """Disjoint paths through the symbols cm + y, with no label twice."""

    def __init__(self, q: int, signs: list[int], slopes: list[int]) -> None:
        self.q, self.m, self.signs, self.slopes = q, len(signs), signs, slopes
        self.after: dict[int, int] = {}
        self.before: dict[int, int] = {}
        self.using: dict[int, int] = {}
        symbols = range(q * self.m)
        self.ends, self.starts, self.unused = list(symbols), list(symbols), list(symbols[1:])

    def label(self, a: int, b: int) -> int:
        """0 for a step that is not allowed."""
        (c, y), (d, z) = divmod(a, self.m), divmod(b, self.m)
        rise = (z - y) % self.m
        allowed = self.signs[y] * self.signs[z] == self.slopes[rise]
        return allowed * (self.signs[z] * (d - c) % self.q * self.m + rise)

    def proposal(self, numbers: Iterator[int]) -> tuple[int, int]:
        """A step for which two of these are free: its first symbol, its second and its label."""
        a, b, label = (x[next(numbers) % len(x)] for x in (self.ends, self.starts, self.unused))
        offset, rise = divmod(label, self.m)
        if (kind := next(numbers) % 3) == 0:
            z = (a + rise) % self.m
            b = (a // self.m + self.signs[z] * offset) % self.q * self.m + z
        elif kind == 1:
            a = (b // self.m - self.signs[b % self.m] * offset) % self.q * self.m
            a += (b - rise) % self.m
        return a, b

    def add(self, a: int, b: int) -> None:
        """Take the step in place of any that is in its way, unless it would close a cycle."""
        if not (label := self.label(a, b)):
            return
        cut = a if a in self.after else self.before.get(b, self.using.get(label))
        reached = b
        while reached not in (a, cut) and reached in self.after:
            reached = self.after[reached]
        if reached != a:
            if cut is not None:
                self.remove(cut)
            self.after[a], self.before[b], self.using[label] = b, a, a
            for free, taken in (self.ends, a), (self.starts, b), (self.unused, label):
                free.remove(taken)

    def remove(self, a: int) -> None:
        b = self.after.pop(a)
        label = self.label(a, b)
        del self.before[b], self.using[label]
        for free, freed in (self.ends, a), (self.starts, b), (self.unused, label):
            free.append(freed)


def climb(paths: Paths, numbers: Iterator[int]) -> list[int]:
    """One path through all the symbols, or nothing if these signs do not soon give one."""
    t = paths.q * paths.m
    for step in range(1, _STEPS * t):
        paths.add(*paths.proposal(numbers))
        if not paths.unused:
            ordering = paths.starts[:]
            while len(ordering) < t:
                ordering.append(paths.after[ordering[-1]])
            return ordering
        if step % _SHAKE == 0 and (a := next(numbers) % t) in paths.after:
            paths.remove(a)
    return []


def climbed(q: int, m: int, numbers: Iterator[int]) -> NDArray[np.int64]:
    """The slope of each rise is the one that allows most steps. If all are 1, none can serve."""
    ordering: list[int] = []
    while not ordering:
        signs = [1 - 2 * (next(numbers) % 2) for _ in range(m)]
        slopes = [1 if np.dot(signs, np.roll(signs, rise)) > 0 else -1 for rise in range(m)]
        if min(slopes) < 0:
            ordering = climb(Paths(q, signs, slopes), numbers)
    c, y = np.divmod(ordering, m)
    x = np.array(signs)[y] * (c + np.arange(q)[:, None]) % q
    rows: NDArray[np.int64] = x + q * ((y + np.arange(m)[:, None, None]) % m)
    return rows.reshape(q * m, q * m)


def square(q: int, m: int) -> NDArray[np.int64]:
    """Of the formula's square and a few that are climbed to, the most even at lag 2."""
    t, numbers = q * m, draws(f"twisted/{q}/{m}")
    squares = [np.asarray(offer.build()) for offer in odd_composite.offers(t, 1)]
    squares += [climbed(q, m, numbers) for _ in range(tries(t))]
    return min(squares, key=lambda rows: unevenness(rows[:, :-2] * t + rows[:, 2:]))


def offers(t: int, max_ell: int) -> Iterator[vatican.Offer]:
    if t % 2 and SMALLEST <= t <= LARGEST and not vatican.is_prime(t):
        q = next(d for d in range(3, t, 2) if t % d == 0)
        yield vatican.Offer(
            ell=1,
            k=1,
            label="the most even of several twisted squares",
            build=functools.partial(square, q, t // q),
            efficiency=efficiency(t, 1),
        )


@vatican.hookimpl
def vatican_constructions() -> Iterator[vatican.Construction]:
    yield vatican.Construction(
        name="twisted",
        source="a deterministic search",
        covers=f"an odd number of treatments from {SMALLEST} to {LARGEST}, not a prime",
        offers=offers,
    )
