"""A design's efficiency beside that of the usual Williams design, and the ceiling."""

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from vatican._models.efficiency import efficiency, judge, model_ceiling
from vatican._models.information import contrast_information, invert
from vatican._models.model import MAX_PARAMETERS, Model
from vatican._models.terms import session_length
from vatican._text import count, figure
from vatican._types import Floats, Ints

MAX_COMPARED = 100
"""Above this many treatments, plans and exports leave efficiency out: it costs t³ steps."""

DEEPEST = 3
_USUAL = Model()


@attrs.frozen
class Comparison:
    """Three efficiencies at one depth. None is not estimable, or has no meaning here."""

    depth: int
    efficiency: float | None
    williams: float | None
    ceiling: float | None


def compare(rows: Ints, t: int, model: Model | None = None) -> tuple[Comparison, ...]:
    """Depths 1 to 3 or as deep as a session goes, and the model's own. Other models have one."""
    model = model or _USUAL
    periods = rows.shape[1]
    if max(t, periods) > MAX_COMPARED:
        return ()
    if model.name == "interaction" and t * (t + 2) + periods > MAX_PARAMETERS:
        return ()
    comparisons = []
    for depth in _depths(periods, model):
        judged = efficiency(rows, depth, t, model=model)
        usual = _williams_under(t, depth, model) if periods == t else None
        comparisons.append(Comparison(depth, judged.efficiency, usual, judged.ceiling))
    return tuple(comparisons)


def compare_information(matrix: Floats, t: int, periods: int) -> tuple[Comparison, ...]:
    """The same, from the contrast information of t subjects at depth 3, who repeat nothing."""
    return tuple(
        Comparison(
            depth,
            _contrast_efficiency(matrix, t, periods, depth),
            _williams_under(t, depth, _USUAL) if periods == t else None,
            model_ceiling(t, periods, Model(depth=depth)),
        )
        for depth in _depths(periods, _USUAL)
    )


def comparison_rows(comparisons: Sequence[Comparison], t: int, periods: int) -> list[list[str]]:
    """A header and rows of text. Williams designs need p = t, and a ceiling must be a bound."""
    table = [["Carry-over lasts", "This design", "Williams", "Ceiling"]]
    for c in comparisons:
        table.append(
            [count(c.depth, "period"), *map(figure, (c.efficiency, c.williams, c.ceiling))]
        )
    bounded = any(c.ceiling is not None for c in comparisons)
    return [list(itertools.compress(row, [True, True, periods == t, bounded])) for row in table]


def williams_rows(t: int) -> Ints:
    """The usual Williams design: a square, and for odd t its mirror image too."""
    zigzag = np.where(np.arange(t) % 2, (np.arange(t) + 1) // 2, -(np.arange(t) // 2))
    square = (np.arange(t)[:, None] + zigzag) % t
    return np.vstack([square, square[:, ::-1]]) if t % 2 else square


def _depths(periods: int, model: Model) -> list[int]:
    length = session_length(model, periods)
    if not model.additive:
        return [1]
    if periods == 1:
        return [0]
    return sorted({*range(1, max(1, min(DEEPEST, length - 1)) + 1), min(model.depth, length - 1)})


def _contrast_efficiency(matrix: Floats, t: int, periods: int, depth: int) -> float | None:
    inverse = invert(matrix[: (depth + 1) * t, : (depth + 1) * t])
    return judge(inverse, depth, np.full(t, periods), None, []).efficiency


@functools.lru_cache(maxsize=64)
def _williams_under(t: int, depth: int, model: Model) -> float | None:
    if model.additive and depth <= DEEPEST:
        matrix = _williams_information(t, attrs.evolve(model, depth=DEEPEST))
        return _contrast_efficiency(matrix, t, t, depth)
    return efficiency(williams_rows(t), depth, t, model=model).efficiency


@functools.lru_cache(maxsize=1)
def _williams_information(t: int, model: Model) -> Floats:
    return contrast_information(williams_rows(t), t, model) / (1 + t % 2)
