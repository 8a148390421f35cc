"""From a request to a verified design, of any family."""

from collections.abc import Iterable
from typing import Unpack

from vatican._limits import require_buildable_size
from vatican._notices import gathered
from vatican._planning.design import Design, answering
from vatican._planning.exact import best_exact, exact_design
from vatican._planning.planner import Planner
from vatican._planning.refusals import refusal
from vatican._planning.request import Request, RequestOptions, request
from vatican._planning.supply import Supply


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
    ell, k = asked.subjects // asked.t, asked.k or asked.t - 1
    with gathered() as notes:
        supply = Supply.of(asked, ell)
        while supply.reaches(ell, k):
            if design := exact_design(supply, ell, k, 2, None):
                return answering(design, asked, notes)
    raise refusal(asked, supply, k)


def best_design(
    t: int,
    subjects: int,
    *,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
    **options: Unpack[RequestOptions],
) -> Design:
    """The best balance on offer for any number of subjects: what `schedule` randomises.

    That is the exact design with the highest k, or failing that a near-balanced one.

    Args:
        periods: The periods of one sitting: 1 for parallel groups, or more than t for repeats.
        k: Anything less than Roman-k is a `NoDesignError`.
        using: The only constructions that may give blocks, as in `build`.
        without: Constructions to leave out.
        max_sequences: The most distinct rows.
        depth: Take the design with the least variance under carry-over that lasts so long.
        model: The same under another model: its name, or a `Model`.
        times: How often a subject gets each treatment: t counts, or a mapping from the numbers of
            those that come more than once.
        allow_repeats: A subject may get a treatment twice even with no more than t periods.
        sessions: The number of sittings, between which nothing carries over.
        factors: Each factor's number of levels, or a mapping from its name to the levels. The
            treatments are their combinations, with the last factor changing fastest.
        grouped_by: The place or name of the factor whose levels are each kept together.
        sequences: The rows to which subjects are allocated, in equal groups.

    >>> design = best_design(4, 24, max_sequences=4)
    >>> design.k, len({tuple(row) for row in design.rows})
    (3, 4)
    """
    return design_for(
        request(t, subjects=subjects, periods=periods, k=k, using=using, without=without, **options)
    )


def design_for(asked: Request) -> Design:
    """`best_design` of a request."""
    return Planner(asked).design()


def smallest_exact_for(asked: Request, max_ell: int, k: int) -> Design | None:
    """The exact design with the fewest subjects that reaches k, if one is on offer."""
    supply = Supply.of(asked, min(max_ell, asked.room or max_ell))
    sizes = [item.offer.ell for item in supply.usable(k)]
    return best_exact(supply, min(sizes)) if sizes else None
