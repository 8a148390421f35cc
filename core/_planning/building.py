"""From a request to a verified design."""

import functools
from collections.abc import Iterable

import attrs

from vatican._designs.balance import Balance
from vatican._designs.verifier import well_formed
from vatican._limits import MAX_CELLS, require_buildable_size
from vatican._notices import gathered
from vatican._planning.blocks import assemble
from vatican._planning.design import Design, certify
from vatican._planning.outlook import outlook, refusal, settled
from vatican._planning.ranking import choose
from vatican._planning.request import Request, request
from vatican._planning.sizes import exact_sizes as exact_sizes
from vatican._planning.supply import Supply
from vatican._types import Ints


def build(
    t: int,
    ell: int,
    *,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
) -> Design:
    """The design that `plan` chooses for ℓt subjects, verified and not randomised.

    It is Vatican unless `k` asks for less, and never less than asked: else `NoDesignError`.

    >>> design = build(6, 1)
    >>> design.rows.shape, design.k
    ((6, 6), 5)
    """
    asked = request(t, ell=ell, k=k, using=using, without=without)
    require_buildable_size(asked.subjects, asked.t)
    with gathered() as notes:
        made = settled(outlook(asked, Supply.of(asked, asked.subjects // asked.t)))
    if not made.stack:
        raise refusal(made)
    return attrs.evolve(assemble(made.stack), notes=tuple(notes))


def best_design(
    t: int,
    subjects: int,
    *,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
) -> Design:
    """The best balance on offer for any number of subjects: what `schedule` randomises.

    That is the exact design with the highest k, or failing that a near-balanced one. With `k`,
    anything less than Roman-k is a `NoDesignError`.
    """
    return design_for(
        request(t, subjects=subjects, periods=periods, k=k, using=using, without=without)
    )


def design_for(asked: Request) -> Design:
    """`best_design` of a request."""
    require_buildable_size(asked.subjects, asked.periods)
    with gathered() as notes:
        supply = Supply.of(asked, asked.subjects // asked.t + 2)
        design = _best_exact(supply, asked.ell) if asked.ell else None
        if asked.k and (design is None or design.k < asked.k):
            raise refusal(outlook(asked, supply))
        design = design or _near_balanced(asked, supply)
    return attrs.evolve(design, notes=tuple(notes))


def smallest_exact(t: int, periods: int, max_ell: int, k: int) -> Design | None:
    """The exact design with the fewest subjects that reaches k, if one is on offer."""
    supply = Supply(t, periods, max_ell)
    sizes = [item.offer.ell for item in supply.usable(k)]
    return _best_exact(supply, min(sizes)) if sizes else None


def _best_exact(supply: Supply, ell: int) -> Design | None:
    while k := supply.best_k(ell):
        stack = choose(supply, ell, k)
        if stack and supply.sound(c.item for c in stack):
            return assemble(stack)
    return None


def _near_balanced(asked: Request, supply: Supply) -> Design:
    from vatican._near_balance import near_balanced

    t, periods, subjects = asked.t, asked.periods, asked.subjects

    @functools.cache
    def exact(ell: int) -> Ints | None:
        if not 0 < ell * t * periods <= 2 * MAX_CELLS:
            return None
        design = _best_exact(supply if ell <= subjects // t + 2 else Supply.of(asked, ell), ell)
        return design.rows if design else None

    rows = well_formed(near_balanced(t, periods, subjects, exact), t, (subjects, periods))
    return certify(Balance(rows, t), (subjects,), ("a deterministic search for near balance",))
