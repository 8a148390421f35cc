"""The exactly balanced sizes near a number of subjects. Nothing is built to find them."""

import itertools
import math
from collections.abc import Iterable, Sequence

from vatican._limits import MAX_CELLS
from vatican._planning.request import Request
from vatican._planning.supply import Supply
from vatican._words import listing


def nearest_sizes(asked: Request, k: int = 1) -> tuple[int, ...]:
    """The nearest other numbers of subjects, below and above, that are on offer at level k."""
    t, subjects = asked.t, asked.subjects
    below, above = (subjects - 1) // t, subjects // t + 1
    horizon = above + t if asked.complete else max(2 * above, MAX_CELLS // (t * asked.periods))
    supply = Supply.of(asked, min(horizon, asked.room or horizon))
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
    found = (next((ell for ell in side if supply.reaches(ell, k, asked.room)), 0) for side in sides)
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


def exact_sizes_for(asked: Request) -> str:
    """A sentence that names the nearest exactly balanced sizes.

    Outside the ordinary family only a search could promise one, so it says what counting needs.
    """
    limit = f" with at most {asked.max_sequences:,} sequences" if asked.max_sequences else ""
    if not asked.family.ordinary and limit:
        from vatican._planning.planner import Planner

        if sizes := nearest_sums(Planner(asked).units(), asked.subjects):
            return f"Exact balance{limit} is on offer with {either(sizes)} subjects."
        return f"No exactly balanced design{limit} was found."
    if not asked.family.ordinary:
        step, aim = asked.family.step, asked.family.aim.capitalize()
        if asked.subjects % step == 0:
            return f"{aim} needs a multiple of {step:,} subjects; none was found for these."
        below = asked.subjects // step * step
        near = f", such as {either([below, below + step])}" if below else ""
        return f"{aim} needs a multiple of {step:,} subjects{near}."
    if sizes := nearest_sizes(asked):
        return f"Exact balance{limit} is on offer with {either(sizes)} subjects."
    shape = f"{asked.t:,} treatments in {asked.periods:,} periods"
    return f"No exactly balanced design for {shape}{limit} is on offer."


def either(sizes: Iterable[int]) -> str:
    return listing((f"{size:,}" for size in sizes), "or")
