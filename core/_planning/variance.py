"""Comparing whole designs under a model."""

import math
from collections.abc import Sequence

from vatican._models.comparison import MAX_COMPARED
from vatican._models.efficiency import efficiency
from vatican._models.information import places
from vatican._models.model import Model
from vatican._planning.design import Design
from vatican._types import Ints

WORTH_EXACTNESS = 1e-3
"""The share by which a design must lower the variance to be taken over an exact one."""

TIE = 1e-7
"""Far above rounding error, so that every platform chooses alike."""

_MOST_EFFECTS = 1_500  # inverting the information takes about a second there


def can_judge(t: int, periods: int, model: Model) -> bool:
    """Whether designs of this shape can be compared under the model in reasonable time."""
    return t <= MAX_COMPARED and places(t, periods, model)["period"].stop <= _MOST_EFFECTS


def mean_variance(rows: Ints, t: int, model: Model) -> float:
    """Infinite if some difference is not estimable, and 0 if the model is too large to judge."""
    if not can_judge(t, rows.shape[1], model):
        return 0.0
    return efficiency(rows, t=t, model=model).mean_variance or math.inf


def least_variance(designs: Sequence[Design], model: Model) -> Design:
    """The first design, unless a later one is truly better."""
    best, least = designs[0], math.inf
    for design in designs if designs[1:] else ():
        variance = mean_variance(design.rows, design.t, model)
        if variance < least * (1 - (WORTH_EXACTNESS if best.exact > design.exact else TIE)):
            best, least = design, variance
    return best


def can_compare(rows: Ints, t: int) -> bool:
    """Whether the treatments can be told apart from subjects and periods, without carry-over."""
    return mean_variance(rows, t, Model(depth=0)) < math.inf
