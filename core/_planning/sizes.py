"""The exactly balanced sizes near a number of subjects. Nothing is built to find them."""

from collections.abc import Iterable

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


def exact_sizes_for(asked: Request) -> str:
    """A sentence that names the nearest exactly balanced sizes.

    Outside the ordinary family only a search could promise one, so it says what counting needs.
    """
    if not asked.family.ordinary:
        step = asked.family.step
        if asked.subjects % step == 0:
            return f"Exact balance needs a multiple of {step:,} subjects; none was found for these."
        below = asked.subjects // step * step
        near = either(filter(None, [below, below + step]))
        return f"Exact balance needs a multiple of {step:,} subjects, such as {near}."
    limit = f" with at most {asked.max_sequences:,} sequences" if asked.max_sequences else ""
    if sizes := nearest_sizes(asked):
        return f"Exact balance{limit} is on offer with {either(sizes)} subjects."
    shape = f"{asked.t:,} treatments in {asked.periods:,} periods"
    return f"No exactly balanced design for {shape}{limit} is on offer."


def either(sizes: Iterable[int]) -> str:
    return listing((f"{size:,}" for size in sizes), "or")
