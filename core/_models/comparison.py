"""A design's efficiency beside that of the usual Williams design, and the ceiling."""

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from vatican._models.efficiency import contrast_information, efficiency, judge
from vatican._types import Floats, Ints
from vatican._words import count, figure

MAX_COMPARED = 100
"""Above this many treatments, plans and exports leave efficiency out: it costs t³ steps."""

DEEPEST = 3


@attrs.frozen
class Comparison:
    """Three efficiencies at one depth. None is not estimable, or has no meaning here."""

    depth: int
    efficiency: float | None
    williams: float | None
    ceiling: float | None


def compare(rows: Ints, t: int) -> tuple[Comparison, ...]:
    """Depths 1 to 3, or as deep as the periods go."""
    periods = rows.shape[1]
    if max(t, periods) > MAX_COMPARED:
        return ()
    judged = [efficiency(rows, depth, t) for depth in _depths(periods)]
    return _beside_williams([(e.efficiency, e.ceiling) for e in judged], t, periods)


def compare_information(matrix: Floats, t: int, periods: int) -> tuple[Comparison, ...]:
    """The same, from the contrast information of t subjects at depth 3."""
    return _beside_williams(_by_depth(matrix, t, periods), t, periods)


def comparison_rows(comparisons: Sequence[Comparison], t: int, periods: int) -> list[list[str]]:
    """A header and rows of text. Williams designs need p = t, and the ceiling p ≤ t."""
    table = [["Carry-over lasts", "This design", "Williams", "Ceiling"]]
    for c in comparisons:
        table.append(
            [count(c.depth, "period"), *map(figure, (c.efficiency, c.williams, c.ceiling))]
        )
    return [
        list(itertools.compress(row, [True, True, periods == t, periods <= t])) for row in table
    ]


def _depths(periods: int) -> range:
    return range(1, max(1, min(DEEPEST, periods - 1)) + 1)


def _by_depth(matrix: Floats, t: int, periods: int) -> list[tuple[float | None, float | None]]:
    replication = np.full(t, periods)
    judged = [
        judge(matrix[: (depth + 1) * t, : (depth + 1) * t], depth, replication, periods)
        for depth in _depths(periods)
    ]
    return [(e.efficiency, e.ceiling) for e in judged]


@functools.cache
def _williams(t: int) -> list[float | None]:
    zigzag = np.where(np.arange(t) % 2, -(np.arange(t) + 1) // 2, np.arange(t) // 2)
    square = (np.arange(t)[:, None] + zigzag) % t
    matrix = contrast_information(np.vstack([square, square[:, ::-1]]), t, DEEPEST) / 2
    return [value for value, _ in _by_depth(matrix, t, t)]


def _beside_williams(
    figures: list[tuple[float | None, float | None]], t: int, periods: int
) -> tuple[Comparison, ...]:
    williams = _williams(t) if periods == t else [None] * len(figures)
    return tuple(
        Comparison(depth, own, usual, best)
        for depth, (own, best), usual in zip(_depths(periods), figures, williams, strict=True)
    )
