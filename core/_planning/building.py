"""From a request to a verified design."""

import functools
from collections.abc import Iterable

from vatican._designs.balance import Balance, grade
from vatican._designs.verifier import well_formed
from vatican._errors import NoDesignError
from vatican._limits import MAX_CELLS, require_buildable_size
from vatican._planning.blocks import assemble, items_of
from vatican._planning.design import Design, certify
from vatican._planning.plans import Plan, nearest_sizes, plan_from, settled
from vatican._planning.ranking import choose
from vatican._planning.request import Request, request
from vatican._planning.supply import Supply, select
from vatican._types import Ints
from vatican._words import count, listing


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
    asked = request(t, ell=ell, k=k)
    require_buildable_size(asked.subjects, asked.t)
    supply = Supply(asked.t, asked.t, asked.subjects // asked.t, select(using, without))
    made = settled(plan_from(asked, supply))
    if not made.blocks:
        raise refusal(made)
    return assemble(made.blocks)


def best_design(
    t: int, subjects: int, *, periods: int | None = None, k: int | None = None
) -> Design:
    """The best balance on offer for any number of subjects: what `schedule` randomises.

    That is the exact design with the highest k, or failing that a near-balanced one. With `k`,
    anything less than Roman-k is a `NoDesignError`.
    """
    asked = request(t, subjects=subjects, periods=periods, k=k)
    t, periods, subjects = asked.t, asked.periods, asked.subjects
    require_buildable_size(subjects, periods)
    supply = Supply(t, periods, subjects // t + 2)
    design = _best_exact(supply, asked.ell) if asked.ell else None
    if asked.k and (design is None or design.k < asked.k):
        raise refusal(plan_from(asked, supply))
    return design or _near_balanced(asked, supply)


def smallest_exact(t: int, periods: int, max_ell: int, k: int) -> Design | None:
    """The exact design with the fewest subjects that reaches k, if one is on offer."""
    supply = Supply(t, periods, max_ell)
    sizes = [item.offer.ell for item in supply.usable(k)]
    return _best_exact(supply, min(sizes)) if sizes else None


def exact_sizes(t: int, periods: int, subjects: int) -> str:
    """A sentence that names the nearest exactly balanced sizes."""
    sizes = nearest_sizes(Request(t, periods, subjects, None), 1)
    if not sizes:
        return (
            f"No exactly balanced design for {t:,} treatments in {periods:,} periods is on offer."
        )
    return f"Exact balance is on offer with {_either(sizes)} subjects."


def alternatives(made: Plan) -> list[str]:
    """Sentences on what can be had instead of a plan that is not buildable."""
    if made.periods < made.t:
        return [] if made.k else [exact_sizes(made.t, made.periods, made.subjects)]
    sentences = []
    if made.nearest:
        sentences.append(f"The nearest sizes that work: {_either(made.nearest)} subjects.")
    if made.best_k:
        sentences.append(
            f"The best with {count(made.subjects, 'subject')} is {grade(made.best_k, made.t)}, "
            f"balanced up to lag {made.best_k}: ask for it with -k {made.best_k}."
        )
    elif nearest_sizes(made._request, 1) != made.nearest:
        sentences.append(exact_sizes(made.t, made.periods, made.subjects))
    return sentences


def refusal(made: Plan) -> NoDesignError:
    wanted = f"No {grade(made.k or 1, made.t)} design for {made.t:,} treatments"
    why = f"({made.status}). {made.reason}"
    if made._supply.allowed != select() and made.status != "impossible":
        why = "from the constructions that --using and --without allow."
    opening = f"{wanted} and {count(made.subjects, 'subject')} can be built {why}"
    return NoDesignError(" ".join([opening, *alternatives(made)]))


def _best_exact(supply: Supply, ell: int) -> Design | None:
    while k := supply.best_k(ell):
        blocks = choose(supply, ell, k)
        if blocks and supply.sound(items_of(blocks)):
            return assemble(blocks)
    return None


def _near_balanced(asked: Request, supply: Supply) -> Design:
    from vatican._near_balance import near_balanced

    t, periods, subjects = asked.t, asked.periods, asked.subjects

    @functools.cache
    def exact(ell: int) -> Ints | None:
        if not 0 < ell * t * periods <= 2 * MAX_CELLS:
            return None
        design = _best_exact(supply if ell <= subjects // t + 2 else Supply(t, periods, ell), ell)
        return design.rows if design else None

    rows = well_formed(near_balanced(t, periods, subjects, exact), t, (subjects, periods))
    return certify(Balance(rows, t), (subjects,), ("a deterministic search for near balance",))


def _either(sizes: Iterable[int]) -> str:
    return listing((f"{size:,}" for size in sizes), "or")
