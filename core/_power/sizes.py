"""The power of actual rows, and of any number of copies of them."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from vatican._errors import NoDesignError
from vatican._models.information import precision
from vatican._models.model import Model
from vatican._models.terms import Mask
from vatican._power.hypothesis import Hypothesis
from vatican._types import Ints

MOST_SUBJECTS = 10**9


@attrs.frozen
class Size:
    """A number of subjects, and what they give for the difference that decides.

    Attributes:
        variance: In units of the variance within a subject.
        pair: The two treatments, numbered as in the rows.
    """

    subjects: int
    power: float
    df: int
    variance: float
    pair: tuple[int, int] = attrs.field(repr=False)


@attrs.frozen(eq=False)
class Judge:
    """The question, put to rows of `width` periods. `pairs` marks the differences that count."""

    question: Hypothesis
    model: Model
    pairs: Mask
    width: int

    def size(self, rows: Ints, copies: Ints | None = None) -> Size | None:
        """None if a difference that counts is not estimable."""
        variances, df = precision(rows, len(self.pairs), self.model, copies)
        counted = np.where(self.pairs, variances, 0)
        if np.isnan(counted).any():
            return None
        first, second = divmod(int((counted / counted.max()).round(9).argmax()), len(counted))
        subjects = len(rows) if copies is None else int(copies.sum())
        return self.sized(subjects, df, float(counted[first, second]), (first, second))

    def sized(self, subjects: int, df: int, variance: float, pair: tuple[int, int]) -> Size:
        power = self.question.power(variance, df) if df > 0 else 0.0
        return Size(subjects, power, df, variance, pair)

    def scaled(self, size: Size, subjects: int) -> Size:
        """As many subjects in a design as efficient. It is exact for whole copies of the rows."""
        df = size.df + (subjects - size.subjects) * max(1, self.width - 1)
        return self.sized(subjects, df, size.variance * size.subjects / subjects, size.pair)

    def least_scaled(self, size: Size, target: float, step: int) -> Size:
        """The least multiple of `step` that reaches the target in a design as efficient."""

        def enough(steps: int) -> bool:
            return self.scaled(size, steps * step).power >= target

        return self.scaled(size, step * _least(enough, MOST_SUBJECTS // step))

    def in_turn(self, rows: Ints, subjects: int) -> Size | None:
        """Subjects take the rows in turn."""
        whole, extra = divmod(subjects, len(rows))
        return self.size(rows, whole + (np.arange(len(rows)) < extra))


def _least(enough: Callable[[int], bool], most: int) -> int:
    high = 1
    while not enough(high):
        if high >= most:
            raise NoDesignError(
                f"That power would need over {MOST_SUBJECTS:,} subjects. Check the effect and the "
                "variation, and that they are in the same units."
            )
        high = min(most, 2 * high)
    low = high // 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def rounded_up(number: float, step: int) -> int:
    return step * math.ceil(round(number / step, 9))
