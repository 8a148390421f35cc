"""Roman designs that are efficient at depth 2, from irregular terraces, for any large t.

A terrace of Z_m is an ordering that has each difference twice, up to sign, and m/2 once.

The pair, for odd t. A terrace of Z_t and its negative have each difference twice.

The square, for t = 2m. Modulo t, the differences ±d of Z_m lie under both ±d and ±(d + m). Lift a
terrace of Z_m so that of its two steps ±d, one is of each kind. Then go back along it, m higher.
That negates each step, and the turn has difference m, so every difference occurs once.

The triple, for t = 2m + 1. The first ordering is a terrace of Z_m read as whole numbers, then the
same backwards, m higher, and last 2m. Its steps are those of the terrace and their negatives, with
m at the turn and some f at the end. Find a cycle through Z_t that brings the terrace's steps up to
three of each ±d, and that has the steps m and −f. Cut at m, and negated and cut at f, it gives the
other two orderings.
"""

import functools
import itertools
from collections.abc import Iterator

import vatican
from vatican.constructions._orderings import SMALLEST, efficiency, evenest, gap, ordering, terrace


def pair(t: int, numbers: Iterator[int]) -> list[list[int]]:
    a = terrace(t, numbers)
    return [a, [-x % t for x in a]]


def square(t: int, numbers: Iterator[int]) -> list[list[int]]:
    m = t // 2
    a = terrace(m, numbers)
    half, used = a[:1], set()
    for x, y in itertools.pairwise(a):
        step = y - x + m * (gap(x, y, t) in used)
        used.add(gap(step, 0, t))
        half.append((half[-1] + step) % t)
    return [half + [(x + m) % t for x in reversed(half)]]


def triple(t: int, numbers: Iterator[int]) -> list[list[int]]:
    m = t // 2
    a = terrace(m, numbers)
    first = [*a, *(x + m for x in reversed(a)), 2 * m]
    f = first[-1] - first[-2]
    allowed = [0] + [3] * m
    for x, y in itertools.pairwise(a):
        allowed[gap(x, y, t)] -= 1
    while True:
        cycle = ordering(t, allowed, numbers, closed=True)
        second, third = cut(cycle, m, t), cut([-x % t for x in cycle], f % t, t)
        if second and third:
            return [first, second, third]


def cut(cycle: list[int], step: int, t: int) -> list[int]:
    """The cycle as an ordering that lacks one step of this size; empty if it has none."""
    at = next((i for i in range(t) if (cycle[i] - cycle[i - 1]) % t == step), None)
    return [] if at is None else cycle[at:] + cycle[:at]


def offers(t: int, max_ell: int) -> Iterator[vatican.Offer]:
    if t >= SMALLEST:
        for ell, make in [(2, pair), (3, triple)] if t % 2 else [(1, square)]:
            yield vatican.Offer(
                ell=ell,
                k=1,
                label=f"the {make.__name__} from an irregular terrace",
                build=functools.partial(evenest, t, make),
                efficiency=efficiency(t, ell),
            )


@vatican.hookimpl
def vatican_constructions() -> Iterator[vatican.Construction]:
    yield vatican.Construction(
        name="irregular",
        source="a deterministic search",
        covers=f"{SMALLEST} treatments or more, and for an odd number t at least 2t subjects",
        offers=offers,
    )
