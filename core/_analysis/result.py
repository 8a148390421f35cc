"""What `analyse` returns."""

from typing import TYPE_CHECKING, Any

import attrs

from vatican._analysis import report
from vatican._analysis.estimates import Difference, Mean, Test
from vatican._analysis.workings import Workings
from vatican._models.model import Model

if TYPE_CHECKING:
    from vatican._documents.document import Documents


@attrs.frozen(eq=False, kw_only=True)
class Analysis:
    """What a trial found. `str()` gives the report, and `to_json()` its figures.

    A figure that is not estimable is None. With `log`, estimates are of natural logarithms.

    Attributes:
        differences: Each has `treatment`, `reference`, `estimate`, `se`, `df`, `p`, `lower` and
            `upper`; with `log`, also `ratio`, `ratio_lower` and `ratio_upper`.
        means: The adjusted means: `treatment`, `visits`, `estimate`, `se`, `lower` and `upper`;
            with `log`, also `geometric_mean`.
        tests: `term`, `f`, `df1`, `df2` and `p`, for treatment, period, each lag and subject.
        residual_sd: The standard deviation within a subject, as `power` takes it.
        cv: With `log`, the coefficient of variation within a subject.
        model: The one that was fitted.
        notes: What should be known before the result is trusted.
    """

    treatments: tuple[str, ...]
    differences: tuple[Difference, ...] = attrs.field(repr=False)
    means: tuple[Mean, ...] = attrs.field(repr=False)
    tests: tuple[Test, ...] = attrs.field(repr=False)
    residual_sd: float | None
    cv: float | None
    df: int
    model: Model = attrs.field(repr=False)
    notes: tuple[str, ...] = attrs.field(repr=False)
    _workings: Workings = attrs.field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return report.as_json(self._workings) | {"notes": list(self.notes)}

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """What `export` writes."""
        from vatican._analysis.document import analysis_document

        return analysis_document(self._workings, self.notes), None

    def __str__(self) -> str:
        return report.text(self._workings)
