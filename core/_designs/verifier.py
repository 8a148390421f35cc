"""The one verifier. It counts in the array itself, and names the first fault that it meets.

Messages number rows and periods from 1, and give treatments as they are in the array.
"""

from typing import TYPE_CHECKING

import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.counts import first_repeat, pair_counts, period_counts
from vatican._errors import VerificationError
from vatican._text import span
from vatican._types import Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def well_formed(rows: "ArrayLike", t: int, shape: tuple[int, int]) -> Ints:
    """A private, read-only copy of `rows`, if it has this shape and no subject repeats."""
    array = treatment_array(rows, t, shape)
    verify_no_repeat(array)
    return array


def treatment_array(rows: "ArrayLike", t: int, shape: tuple[int, int]) -> Ints:
    """A private, read-only copy of `rows`, if it has this shape and holds treatments alone."""
    try:
        array = np.asarray(rows)
    except (TypeError, ValueError):
        raise VerificationError("its rows are not all of one length") from None
    if array.shape != shape:
        raise VerificationError(f"its shape is {array.shape}, not {shape}")
    if array.dtype.kind not in "iu":
        raise VerificationError(f"its cells are {array.dtype}, not whole numbers")
    if array.min() < 0 or array.max() >= t:
        row, period = np.argwhere((array < 0) | (array >= t))[0]
        raise VerificationError(
            f"row {row + 1}, period {period + 1} holds {array[row, period]}, "
            f"which is not a treatment from 0 to {t - 1}"
        )
    array = array.astype(np.int16, order="C")
    array.flags.writeable = False
    return array


def verify_no_repeat(rows: Ints) -> None:
    if repeat := first_repeat(rows):
        raise VerificationError(f"row {repeat[0] + 1} holds treatment {repeat[1]} more than once")


def verify_rows(rows: "ArrayLike", t: int, ell: int, k: int, periods: int | None = None) -> Balance:
    """The counts of `rows`, if they show a Roman-k design for ℓt subjects.

    With fewer periods than treatments the claim is exact balance: equal counts in each period,
    equal meetings within subjects, and equal counts of ordered pairs at lags 1 to k.
    """
    counted = Balance(well_formed(rows, t, (ell * t, periods or t)), t)
    if counted.per_period != (ell, ell):
        counts = period_counts(counted.rows, t)
        treatment, period = np.unravel_index(counts.argmax(), counts.shape)
        raise VerificationError(
            f"period {period + 1} holds treatment {treatment} {counts.max()} times, not {ell}"
        )
    if counted.roman_k is None and counted.meetings[0] != counted.meetings[1]:
        raise VerificationError(f"pairs of treatments meet in {span(*counted.meetings)} rows")
    reached = counted.equal_lags if counted.roman_k is None else counted.roman_k
    if reached < k:
        counts = pair_counts(counted.rows, t, reached + 1)
        x, y = np.unravel_index(counts.argmax(), counts.shape)
        bound = f"at most {ell} is allowed" if counted.uniform else "other pairs occur less often"
        raise VerificationError(
            f"it reaches k = {reached}, not {k}: at lag {reached + 1} treatment {y} comes after "
            f"treatment {x} {counts.max()} times, and {bound}"
        )
    return counted


def verify_near_balance(counted: Balance) -> None:
    """What every design promises, exact or not: periods and replication within 1."""
    for what, (low, high) in [
        ("counts in a period", counted.per_period),
        ("replications", counted.replication),
    ]:
        if high - low > 1:
            raise VerificationError(f"the design's {what} run from {low} to {high}")
