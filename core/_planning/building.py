"""From a request to a verified design, of any family."""

import contextlib
import functools
from collections.abc import Iterable
from typing import Unpack

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import well_formed
from vatican._errors import NoDesignError
from vatican._families import Draft
from vatican._families.ordinary import Ordinary
from vatican._fronts import flag
from vatican._limits import MAX_CELLS, require_buildable_size
from vatican._models.comparison import DEEPEST
from vatican._models.model import Model
from vatican._notices import gathered, notice
from vatican._planning.design import Design, answering, certified, certify, sequences_in
from vatican._planning.exact import best_exact, exact_design
from vatican._planning.refusals import refusal
from vatican._planning.request import Options, Request, request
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
    **options: Unpack[Options],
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
    require_buildable_size(asked.subjects, asked.periods)
    with gathered() as notes:
        sources = _Sources(asked)
        design = sources.best()
    if design.k < (asked.k or 0):
        raise refusal(asked, sources.supply, asked.k or 1)
    return answering(design, asked, notes)


def unlimited(asked: Request, subjects: int) -> Design:
    """The best design of another size, with any number of sequences."""
    return design_for(attrs.evolve(asked, subjects=subjects, max_sequences=None))


def smallest_exact_for(asked: Request, max_ell: int, k: int) -> Design | None:
    """The exact design with the fewest subjects that reaches k, if one is on offer."""
    supply = Supply.of(asked, min(max_ell, asked.room or max_ell))
    sizes = [item.offer.ell for item in supply.usable(k)]
    return best_exact(supply, min(sizes)) if sizes else None


def exact_units(asked: Request) -> tuple[int, ...]:
    """The sizes of the smallest exact designs, outside the ordinary family. They may be searched
    for, and every sum of them is exact too.
    """
    if asked.using:
        supply = Supply.of(asked, asked.room or asked.t * asked.periods)
        return tuple(item.offer.ell * asked.t for item in supply.items)
    units = asked.family.exact_units(_Sources(attrs.evolve(asked, model=None)))
    return tuple(unit for unit in units if unit <= (asked.max_sequences or unit))


class _Sources:
    """The ways to a design for one request. A family draws on those of `_families.Sources`."""

    def __init__(self, asked: Request) -> None:
        self.asked, self.model = asked, asked.model
        self.supply = Supply.of(asked, asked.subjects // asked.t + 2)

    def ordinary(self, t: int, periods: int, subjects: int) -> Design:
        return design_for(Request(Ordinary(t, periods), subjects, without=self.asked.without))

    def offered(self, subjects: int, room: int | None = None) -> Design | None:
        ell, rest = divmod(subjects, self.asked.t)
        if rest or not 0 < subjects * self.asked.periods <= 2 * MAX_CELLS:
            return None
        known = ell <= self.asked.subjects // self.asked.t + 2
        return best_exact(self.supply if known else Supply.of(self.asked, ell), ell, room)

    def best(self) -> Design:
        asked = self.asked
        most = asked.max_sequences or asked.subjects
        if most >= asked.subjects:
            return self._free()
        with contextlib.suppress(NoDesignError):
            if sequences_in((design := self._free()).rows, most=most) <= most:
                return design
        return self._limited(most)

    def _free(self) -> Design:
        """With any number of sequences."""
        asked = self.asked
        if not asked.family.ordinary and not asked.using:
            made = asked.family.design(asked.subjects, self)
            return certified(asked.family, made, made.blocks if isinstance(made, Design) else ())
        design = self.offered(asked.subjects)
        if design is None and (asked.k or asked.using):
            raise refusal(asked, self.supply, asked.k or 1)
        design = design or self._near_balanced()
        return design if asked.model is None else self._for_model(design, asked.model)

    def _near_balanced(self) -> Design:
        from vatican._near_balance import near_balanced

        t, periods, subjects = self.asked.t, self.asked.periods, self.asked.subjects

        @functools.cache
        def exact(ell: int) -> Ints | None:
            design = self.offered(ell * t)
            return design.rows if design else None

        rows = well_formed(near_balanced(t, periods, subjects, exact), t, (subjects, periods))
        return certify(Balance(rows, t), (subjects,), ("a deterministic search for near balance",))

    def _for_model(self, usual: Design, model: Model) -> Design:
        """The usual design, unless another exact one or an optimised one has less variance."""
        from vatican._planning.variance import can_judge, least_variance

        asked = self.asked
        if not can_judge(asked.t, asked.periods, model):
            notice("At this size the model is too large to choose by, so the usual design is used.")
            return usual
        best = least_variance([usual, *self._deepest(usual, model, None)], model)
        if asked.k or asked.using:
            return best
        from vatican._near_balance import optimised

        rows = optimised(asked.t, asked.periods, asked.subjects, model, [best.rows])
        if not np.array_equal(rows, best.rows):
            origin = "a deterministic search for the least variance"
            found = certified(asked.family, Draft(rows, (len(rows),), (origin,)))
            best = least_variance([best, found], model)
        if usual.exact and not best.exact:
            how = flag("-k", 1) if asked.complete else f"no {flag('--depth')} or {flag('--model')}"
            notice(
                "Under the model asked for, this design has less variance than the exactly "
                f"balanced one. For exact balance, ask with {how}."
            )
        return best

    def _deepest(self, usual: Design, model: Model, room: int | None) -> list[Design]:
        """The exact design, of any k allowed, that is best at the depth of an additive model."""
        depth = min(model.depth, DEEPEST, self.asked.periods - 1)
        if not usual.exact or not model.additive or depth < 2:  # all exact ones tie at depth 1
            return []
        ell = usual.subjects // usual.t
        design = exact_design(self.supply, ell, self.asked.k or 1, depth, room)
        return [design] if design else []

    def _limited(self, most: int) -> Design:
        """With at most so many sequences."""
        from vatican._planning.few import faults, sharing_sequences

        asked, options = self.asked, []
        if exact := self.offered(asked.subjects, asked.room):
            if asked.model is None:
                return exact
            options += [exact, *self._deepest(exact, asked.model, asked.room)]
        if asked.k and not (options and options[0].k >= asked.k):
            raise refusal(asked, self.supply, asked.k)
        best_of = functools.cache(functools.partial(unlimited, asked))
        options += sharing_sequences(asked, most, [asked.subjects], best_of)
        return min(options, key=lambda design: faults(asked, [design]))
