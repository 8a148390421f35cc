"""What an answer is set beside: the next exactly balanced size, Williams, and other carry-over."""

import bisect
import contextlib
import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from vatican._errors import NoDesignError
from vatican._models.comparison import MAX_COMPARED, williams_rows
from vatican._models.model import Model
from vatican._models.terms import sitting_length
from vatican._planning.planner import planner_for
from vatican._power.finding import Scenario
from vatican._power.seeking import MOST_CELLS, Designs
from vatican._power.sizes import Judge, Size, rounded_up
from vatican._types import Ints

_MOST_TRIED = 4
_DEEPEST_SHOWN = 2


def balanced(designs: Designs, judge: Judge, size: Size, target: float | None) -> Size | None:
    """The least exactly balanced design, from this size up, that reaches the target."""
    spec = designs.spec
    if spec.sequences:
        if not size.subjects % spec.family.block:
            return size
        listed = judge.size(np.array(spec.sequences))
        subjects = rounded_up(size.subjects, spec.family.block)
        return judge.scaled(listed, subjects) if listed else None
    found = map(judge.size, _exact_designs(designs, size.subjects))
    return next((each for each in found if each and each.power >= (target or 0)), None)


def least_balanced(designs: Designs, least: int) -> int | None:
    if designs.spec.sequences:
        return rounded_up(least, designs.spec.family.block)
    return next(map(len, _exact_designs(designs, least)), None)


def _exact_designs(designs: Designs, least: int) -> Iterator[Ints]:
    """The first few from `least` subjects up. A model may prefer others, so it is overruled."""
    spec, subjects = designs.spec, least - 1
    if spec.model:
        spec = (
            attrs.evolve(spec, k=spec.k or 1) if spec.complete else attrs.evolve(spec, model=None)
        )
        designs = Designs(spec)
    for _ in range(_MOST_TRIED):
        subjects = planner_for(attrs.evolve(spec, subjects=subjects)).next_size() or MOST_CELLS
        if subjects * spec.width > MOST_CELLS:
            return
        with contextlib.suppress(NoDesignError):
            if (design := designs.of(subjects)).exact:
                yield design.rows


def williams(judge: Judge, size: Size, target: float | None) -> tuple[Judge | None, Size | None]:
    """The question put to the Williams design, and the whole copies that it needs."""
    t = len(judge.pairs)
    if t > MAX_COMPARED or judge.width == 1:
        return None, None
    usual = attrs.evolve(judge, model=attrs.evolve(judge.model, sessions=1), width=t)
    if one := usual.size(williams_rows(t)):
        with contextlib.suppress(NoDesignError):
            return usual, usual.least_scaled(one, _attainable(target or size.power), one.subjects)
    return usual, None


def fewest_in_turn(usual: Judge | None, copies: Size | None, power: float) -> int | None:
    """Whole copies may overshoot by many subjects, which would flatter the other design."""
    if usual is None or copies is None:
        return None
    rows = williams_rows(len(usual.pairs))

    def enough(subjects: int) -> bool:
        size = usual.in_turn(rows, subjects)
        return size is not None and size.power >= _attainable(power)

    fewer = range(copies.subjects - len(rows) + 1, copies.subjects)
    return fewer.start + bisect.bisect_left(fewer, True, key=enough)


def _attainable(power: float) -> float:
    """A hair less, so that rounding cannot keep an equal design from reaching it."""
    return min(power, 1 - 1e-9) - 1e-12


def scenarios(
    judge: Judge, usual: Judge | None, rows: Ints, copies: Ints | None
) -> tuple[Scenario, ...]:
    """The same subjects under no carry-over, under longer carry-over, and under the model."""
    t, own = len(judge.pairs), judge.model
    if t > MAX_COMPARED or sitting_length(own, judge.width) == 1:
        return ()
    additive = attrs.evolve(own, name="additive", share=None, placebos=())
    depths = range(min(_DEEPEST_SHOWN, sitting_length(own, judge.width) - 1) + 1)
    models: list[Model] = [attrs.evolve(additive, depth=depth) for depth in depths]
    subjects = len(rows) if copies is None else int(copies.sum())
    alike = usual if judge.width == t and own.sessions == 1 else None
    return tuple(
        Scenario(
            model,
            attrs.evolve(judge, model=model).size(rows, copies),
            attrs.evolve(alike, model=model).in_turn(williams_rows(t), subjects) if alike else None,
        )
        for model in dict.fromkeys(itertools.chain(models, [own]))
    )
