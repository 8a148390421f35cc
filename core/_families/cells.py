"""What holds of the cells of any design."""

from typing import TYPE_CHECKING

import numpy as np

from vatican._designs.counts import first_repeat
from vatican._errors import VerificationError
from vatican._types import Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def treatment_array(rows: "ArrayLike", t: int, shape: tuple[int, int]) -> Ints:
    """A private, read-only copy of `rows`, if it has this shape and holds only treatments."""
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
