"""The ways to a design for one request, and the choice among them."""

import contextlib
import functools

import attrs
import numpy as np

from vatican._errors import NoDesignError
from vatican._families import Draft
from vatican._families.ordinary import Ordinary
from vatican._fronts import flag
from vatican._limits import MAX_CELLS, require_buildable_size
from vatican._models.comparison import DEEPEST
from vatican._models.model import Model
from vatican._notices import gathered, notice
from vatican._planning.design import Design, answering, certified, sequences_in
from vatican._planning.exact import best_exact, exact_design
from vatican._planning.refusals import refusal
from vatican._planning.request import Request
from vatican._planning.sizes import is_sum
from vatican._planning.supply import Supply
from vatican._planning.variance import can_judge, least_variance
from vatican._types import Ints


class Planner:
    """`design` answers the request. Its family draws on `ordinary`, `offered` and `model`."""

    def __init__(self, asked: Request) -> None:
        self.asked, self.model = asked, asked.model

    @functools.cached_property
    def supply(self) -> Supply:
        return Supply.of(self.asked, self.asked.subjects // self.asked.t + 2)

    def design(self) -> Design:
        asked = self.asked
        require_buildable_size(asked.subjects, asked.periods)
        with gathered() as notes:
            design = self.best()
            if design.k < (asked.k or 0):
                raise refusal(asked, self.supply, asked.k or 1)
            if asked.model:
                self._note_the_choice(design, asked.model)
        return answering(design, asked, notes)

    def unlimited(self, subjects: int) -> Design:
        """The best design of another size, with any number of sequences."""
        return Planner(attrs.evolve(self.asked, subjects=subjects, max_sequences=None)).best()

    def ordinary(self, t: int, periods: int, subjects: int) -> Design:
        return Planner(Request(Ordinary(t, periods), subjects, without=self.asked.without)).best()

    def offered(self, subjects: int, room: int | None = None) -> Design | None:
        ell, rest = divmod(subjects, self.asked.t)
        if rest or not 0 < subjects * self.asked.periods <= 2 * MAX_CELLS:
            return None
        known = ell <= self.asked.subjects // self.asked.t + 2
        return best_exact(self.supply if known else Supply.of(self.asked, ell), ell, room)

    def exact_rows(self, ell: int) -> Ints | None:
        design = self.offered(ell * self.asked.t)
        return design.rows if design else None

    def units(self) -> tuple[int, ...]:
        """The sizes of the smallest exact designs, outside the ordinary family.

        They may be searched for. Every sum of them is exact too.
        """
        asked = self.asked
        if asked.using:
            supply = Supply.of(asked, asked.room or asked.t * asked.periods)
            return tuple(item.offer.ell * asked.t for item in supply.items)
        units = asked.family.exact_units(Planner(attrs.evolve(asked, model=None)))
        return tuple(unit for unit in units if unit <= (asked.max_sequences or unit))

    def can_be_exact(self) -> bool:
        asked = self.asked
        if asked.family.ordinary:
            return asked.ell is not None and self.supply.reaches(asked.ell, 1, asked.room)
        return asked.subjects % asked.family.step == 0 and is_sum(self.units(), asked.subjects)

    def _note_the_choice(self, design: Design, model: Model) -> None:
        asked = self.asked
        if not can_judge(asked.t, asked.periods, model):
            notice("At this size the model is too large to choose by, so the usual design is used.")
        elif not design.exact and self.can_be_exact():
            how = f"leave out {flag('--depth')} and {flag('--model')}"
            how = f"add {flag('-k', 1)}" if asked.complete else how
            notice(
                "Under the model asked for, this design has less variance than the exactly "
                f"balanced one. For exact balance, {how}."
            )

    def best(self) -> Design:
        """The design, without notes on its choice."""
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
        return self._searched(near_balanced(t, periods, subjects, self.exact_rows), "near balance")

    def _searched(self, rows: Ints, aim: str) -> Design:
        origin = f"a deterministic search for {aim}"
        return certified(self.asked.family, Draft(rows, (len(rows),), (origin,)))

    def _for_model(self, usual: Design, model: Model) -> Design:
        """The usual design, unless another exact one or an optimised one has less variance."""
        asked = self.asked
        if not can_judge(asked.t, asked.periods, model):
            return usual
        best = least_variance([usual, *self._deepest(usual, model, None)], model)
        if asked.k or asked.using:
            return best
        from vatican._near_balance import optimised

        rows = optimised(asked.t, asked.periods, asked.subjects, model, [best.rows])
        if not np.array_equal(rows, best.rows):
            best = least_variance([best, self._searched(rows, "the least variance")], model)
        return best

    def _deepest(self, usual: Design, model: Model, room: int | None) -> list[Design]:
        """The exact design, of any k allowed, that is best at the depth of an additive model."""
        depth = min(model.depth, DEEPEST, self.asked.periods - 1)
        all_tie = depth <= (1 if self.asked.complete else 0)
        if all_tie or not usual.exact or not model.additive:
            return []
        ell = usual.subjects // usual.t
        design = exact_design(self.supply, ell, self.asked.k or 1, depth, room)
        return [design] if design else []

    def _limited(self, most: int) -> Design:
        """With at most so many sequences."""
        from vatican._planning.few import faults, sharing_sequences, too_few

        asked, options = self.asked, []
        if exact := self.offered(asked.subjects, asked.room):
            if asked.model is None:
                return exact
            options += [exact, *self._deepest(exact, asked.model, asked.room)]
        if asked.k and not (options and options[0].k >= asked.k):
            raise refusal(asked, self.supply, asked.k)
        best_of = functools.cache(self.unlimited)
        options += sharing_sequences(asked, most, [asked.subjects], best_of) or ()
        if asked.family.ordinary and not asked.ell and not asked.using:
            from vatican._near_balance import few_sequences

            shape = asked.t, asked.periods, asked.subjects
            rows = few_sequences(*shape, most, lambda size: best_of(size).rows, asked.model)
            options.append(self._searched(rows, "near balance in few sequences"))
        if not options:
            raise too_few(asked)
        if asked.model:
            return least_variance(options, asked.model)
        return min(options, key=lambda design: faults(asked, [design]))
