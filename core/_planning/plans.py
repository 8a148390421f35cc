"""Asking what exists. A plan is a value: `build` makes the design."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from vatican._limits import MAX_CELLS
from vatican._models.comparison import MAX_COMPARED, Comparison, compare_information
from vatican._planning import knowledge
from vatican._planning.blocks import Block, information_of, items_of
from vatican._planning.knowledge import Status
from vatican._planning.ranking import choose
from vatican._planning.request import Request, request
from vatican._planning.supply import Supply, select
from vatican._plugins.hooks import Construction
from vatican._words import listing


@attrs.frozen(eq=False)
class Plan:
    """What exists for one size. `str(plan)` explains it, and `to_json()` gives every detail.

    Attributes:
        ell: Subjects for each treatment, or None if that is not a whole number.
        k: The balance asked for; None with fewer periods than treatments and no `k`.
        status: "buildable", "impossible", "known" (published, but not built here) or "open".
        reason: The composition, proof or citation behind the status.
        blocks: The chosen composition; empty unless buildable.
    """

    t: int
    periods: int
    subjects: int
    ell: int | None
    k: int | None
    status: Status
    reason: str
    blocks: tuple[Block, ...]
    _request: Request = attrs.field(repr=False)
    _supply: Supply = attrs.field(repr=False)

    @functools.cached_property
    def best_k(self) -> int:
        """The highest k on offer at this size: 0 if nothing there is Roman."""
        return self._supply.best_k(self.ell) if self.ell and self.periods == self.t else 0

    @functools.cached_property
    def nearest(self) -> tuple[int, ...]:
        """The nearest other numbers of subjects, below and above, that are buildable."""
        return nearest_sizes(self._request, self.k or 1, self._supply.allowed)

    def to_json(self) -> dict[str, Any]:
        from vatican._planning.reports import plan_json

        return plan_json(self)

    def __str__(self) -> str:
        from vatican._planning.reports import plan_text

        return plan_text(self)


def plan(
    t: int,
    ell: int | None = None,
    *,
    subjects: int | None = None,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
) -> Plan:
    """Whether a design exists for t treatments and ℓt (or `subjects`) subjects, and how.

    It means Vatican unless `k` asks for less. With fewer `periods` than treatments it means
    exactly balanced. Among compositions that reach k it takes the most efficient at depth 2.
    `using` and `without` name constructions.

    >>> plan(15, 6).status, plan(3, 3, k=1).status
    ('buildable', 'impossible')
    """
    asked = request(t, ell=ell, subjects=subjects, periods=periods, k=k)
    supply = Supply(asked.t, asked.periods, asked.ell or 1, select(using, without))
    made = plan_from(asked, supply)
    return settled(made) if _measurable(made) else made  # its efficiency will need its blocks


def plan_from(asked: Request, supply: Supply) -> Plan:
    t, periods, subjects = asked.t, asked.periods, asked.subjects
    k = asked.k or (t - 1 if asked.complete else None)
    blocks: tuple[Block, ...] = ()
    status: Status = "impossible"
    reason = f"-k needs every subject to get all {t:,} treatments. Leave out -k or --periods."
    if asked.complete or k is None:
        blocks = choose(supply, asked.ell, k or 1) if asked.ell else ()
        if blocks:
            status, reason = "buildable", f"It is {listing(blocks, 'plus')}."
        else:
            status, reason = knowledge.verdict(t, periods, subjects, k or 1)
    return Plan(t, periods, subjects, asked.ell, k, status, reason, blocks, asked, supply)


def nearest_sizes(
    asked: Request, k: int, allowed: Sequence[Construction] | None = None
) -> tuple[int, ...]:
    t, subjects = asked.t, asked.subjects
    below, above = (subjects - 1) // t, subjects // t + 1
    horizon = above + t if asked.complete else max(2 * above, MAX_CELLS // (t * asked.periods))
    supply = Supply(t, asked.periods, horizon, allowed)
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
    found = (next((ell for ell in side if supply.reaches(ell, k)), 0) for side in sides)
    return tuple(ell * t for ell in found if ell)


def plan_efficiency(made: Plan) -> tuple[Comparison, ...]:
    """The chosen design beside Williams, from its blocks alone. Empty if too large to compute."""
    if not _measurable(made):
        return ()
    return compare_information(information_of(made.blocks), made.t, made.periods)


def _measurable(made: Plan) -> bool:
    cells = sum(block.ell for block in made.blocks) * made.t * made.periods
    return 0 < cells <= MAX_CELLS // 10 and made.t <= MAX_COMPARED


def settled(made: Plan) -> Plan:
    """The plan once its blocks are built and verified: another plan, if one of them was faulty."""
    while not made._supply.sound(items_of(made.blocks)):
        made = plan_from(made._request, made._supply)
    return made
