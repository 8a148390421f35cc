"""The exactly balanced sizes near a number of subjects. Nothing is built to find them."""

import itertools
import math
from collections.abc import Iterable, Sequence

from vatican._limits import MAX_CELLS
from vatican._planning.offers import Offers
from vatican._spec.spec import DesignSpec
from vatican._text import listing


def nearest_sizes(spec: DesignSpec, k: int = 1) -> tuple[int, ...]:
    """The nearest other numbers of subjects, below and above, that are on offer at level k."""
    t, subjects = spec.t, spec.subjects
    below, above = (subjects - 1) // t, subjects // t + 1
    horizon = above + t if spec.complete else max(2 * above, MAX_CELLS // (t * spec.width))
    supply = Offers.of(spec, min(horizon, spec.room or horizon))
    supply.vet()
    sizes = [item.offer.ell for item in supply.usable(k)]
    if not sizes:
        return ()
    # Wherever copies can be stacked, each run of min(sizes) values of ℓ holds a buildable one.
    step = min(min(sizes), 10_000)
    nearby = {*range(below - step, above + step), *sizes, *(-(-above // s) * s for s in sizes)}
    nearby |= {below // size * size for size in sizes}
    sides = (
        sorted((ell for ell in nearby if min(sizes) <= ell <= below), reverse=True),
        sorted(ell for ell in nearby if ell >= max(above, min(sizes))),
    )
    found = (next((ell for ell in side if supply.reaches(ell, k, spec.room)), 0) for side in sides)
    return tuple(ell * t for ell in found if ell)


def is_sum(units: Sequence[int], number: int) -> bool:
    """Whether the number is a sum of these few, each taken any number of times."""
    if not units:
        return number == 0
    first, *others = sorted(set(units))
    if not others:
        return number % first == 0
    largest = others.pop()  # `first` copies of it can be replaced by copies of `first`
    most = min(number // largest, first // math.gcd(first, largest) - 1)
    return any(is_sum([first, *others], number - copies * largest) for copies in range(most + 1))


def nearest_sums(units: Sequence[int], number: int) -> tuple[int, ...]:
    """The nearest other numbers, below and above, that are sums of the units."""
    if not units:
        return ()
    step = math.gcd(*units)
    sides = (
        range((number - 1) // step * step, 0, -step),
        itertools.count((number // step + 1) * step, step),
    )
    return tuple(filter(None, (next((n for n in s if is_sum(units, n)), 0) for s in sides)))


def sizes_text(sizes: Iterable[int]) -> str:
    return listing((f"{size:,}" for size in sizes), "or")
