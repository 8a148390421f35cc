"""The facts of an analysis, before any is worded."""

import math
from pathlib import Path

import attrs

from vatican._analysis.data import Data
from vatican._analysis.estimates import Difference, Mean, Test
from vatican._analysis.fitting import Fit


@attrs.frozen(eq=False, kw_only=True)
class Workings:
    """`divisor` is what α was divided by, and `files` are those that were read."""

    data: Data
    fit: Fit
    reference: int
    level: float
    divisor: int
    decoded: bool
    files: tuple[Path, ...]
    differences: tuple[Difference, ...]
    means: tuple[Mean, ...]
    tests: tuple[Test, ...]

    @property
    def residual_sd(self) -> float | None:
        return self.fit.variance and math.sqrt(self.fit.variance)

    @property
    def cv(self) -> float | None:
        variance = self.fit.variance if self.data.log else None
        return variance and math.sqrt(math.expm1(min(variance, 700)))
