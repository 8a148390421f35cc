"""`analyse`: a trial's results, by least squares with carry-over terms."""

import itertools
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from vatican._analysis import least_squares, report
from vatican._analysis.least_squares import Difference, Fit, Mean, Test
from vatican._analysis.report import AnalysisFindings, analysis_document
from vatican._analysis.responses import ResponseData, response_data
from vatican._documents import notebook
from vatican._errors import InputError
from vatican._models.inference import divisor, fraction
from vatican._models.model import Model, chosen, position
from vatican._models.terms import is_least_squares
from vatican._notices import gathered, notice
from vatican._option_wording import about, flag
from vatican._readers.cells.files import File, is_file
from vatican._readers.designs import Responses, read_responses
from vatican._readers.options import ReadingOptions, Where, reading_options
from vatican._text import count, listing

if TYPE_CHECKING:
    import pandas as pd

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
    _workings: AnalysisFindings = attrs.field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return report.analysis_json(self._workings) | {"notes": list(self.notes)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each of `differences`."""
        return notebook.frame(self.to_json()["differences"])

    def _repr_html_(self) -> str:
        return notebook.document_html(self.documents()[0])

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """What `export` writes."""
        return analysis_document(self._workings, self.notes), None

    def __str__(self) -> str:
        return report.analysis_text(self._workings)


def analyse(
    source: Any,
    response: str,
    *,
    depth: int | None = None,
    model: str | Model | None = None,
    reference: str | None = None,
    log: bool = False,
    level: float | str = 0.95,
    all_pairs: bool = False,
    correction: str = "none",
    key: File | None = None,
    decimal: Literal["comma", "point"] | None = None,
    where: Where = (),
    layout: Literal["wide", "long", "transposed", "positions"] | None = None,
    columns: Iterable[str | int] | None = None,
    row_order: bool = False,
    session_column: str | int | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    ignore_case: bool | None = None,
    conflict: Literal["first", "last", "missing"] | None = None,
    missing: Iterable[str] | None = None,
    keep_dropped: bool = False,
) -> Analysis:
    """Fit subject, period, treatment and carry-over, all fixed (docs/analysis.md).

    Args:
        source: Whatever `check` reads, with the results in it. From `where` on, so are the options.
        response: The heading of the results; in a wide file, what their headings share.
        depth: How many periods carry-over lasts: by default 1, or 0 if the design cannot tell it
            from the treatments.
        reference: What the others are compared with: by default the first in character order.
        log: Analyse logarithms, and give ratios.
        level: That of the intervals.
        all_pairs: Compare each treatment with every other.
        correction: "bonferroni" widens the differences' intervals and raises their p-values.
        key: The key of a blinded trial. Without it, codes stay codes.

    >>> rows = [(1, "AB", 5, 7), (2, "AB", 4, 7), (3, "BA", 6, 5), (4, "BA", 9, 6)]
    >>> visits = [
    ...     {"subject": s, "period": j + 1, "treatment": order[j], "score": scores[j]}
    ...     for s, order, *scores in rows
    ...     for j in range(2)
    ... ]
    >>> found = analyse(visits, "score", depth=0).differences[0]
    >>> found.treatment, found.reference, round(found.estimate, 2), found.df
    ('B', 'A', 2.25, 2)
    """
    options = reading_options(locals())
    with gathered() as notes:
        named = _least_squares(chosen(model, depth))
        with about("level"):
            confidence = fraction(level, "The level of the intervals", 0.5 - 1e-9, 1)
        data = response_data(_read(source, response, key, options), log=log)
        _require_treatments(data, decoded=key is not None)
        with about("reference"):
            first = min(data.labels[x] for x in np.unique(data.rows[data.numbers > 0]))
            against = position(first if reference is None else str(reference), data.labels)
        pairs = _pairs(data.labels, against, every=all_pairs)
        shared = divisor(correction, len(pairs))
        fit = _fit(data, named)
        workings = AnalysisFindings(
            data=data,
            fit=fit,
            reference=against,
            level=confidence,
            divisor=shared,
            decoded=key is not None,
            files=tuple(Path(x) for x in (source, key) if isinstance(x, str | os.PathLike)),
            differences=least_squares.treatment_differences(
                fit, data.labels, pairs, level=confidence, divisor=shared, log=log
            ),
            means=least_squares.least_squares_means(fit, data.labels, level=confidence, log=log),
            tests=least_squares.f_tests(fit),
        )
        _cautions(workings)
    return Analysis(
        treatments=data.labels,
        differences=workings.differences,
        means=workings.means,
        tests=workings.tests,
        residual_sd=workings.residual_sd,
        cv=workings.cv,
        df=fit.df,
        model=fit.model,
        notes=tuple(notes),
        workings=workings,
    )


def _read(source: Any, response: str, key: File | None, options: ReadingOptions) -> Responses:
    if key is None:
        return read_responses(source, response, options)
    from vatican._stored.code_lookup import treatments_by_code

    names = treatments_by_code(source if is_file(source) else None, key, options.encoding)

    def decode(subject: str, code: str) -> str:
        if code not in names:
            with about("key"):
                raise InputError(
                    f"Subject {subject} has “{code}”, which is no code in this key. Correct it, "
                    f"or check {flag('--key')}. A file that has the names needs no key."
                )
        return names[code]

    return read_responses(source, response, options, decode)


def _least_squares(model: Model | None) -> Model | None:
    if model and not is_least_squares(model):
        with about("model"):
            raise InputError(
                "This analysis has fixed subjects and independent errors. For a mixed model, "
                "write it to a file that ends in .R, and run that script."
            )
    return model


def _require_treatments(data: ResponseData, *, decoded: bool) -> None:
    """Codes that were not decoded are analysed as they stand, unless each serving has its own."""
    codes = not decoded and all(len(x) > 1 and x.isdecimal() for x in data.labels)
    codes = codes and len(set(map(len, data.labels))) == 1
    given = int((data.rows >= 0).sum())
    if len(data.labels) == given:
        raise InputError(
            f"No treatment occurs twice in the {given:,} visits, so none can be compared. If they "
            f"are the codes of a blinded trial, give its key with {flag('--key')}."
        )
    if codes and len(data.labels[0]) > 2:
        notice(f"The treatments look like codes. To see their names, give {flag('--key')}.")


def _pairs(labels: tuple[str, ...], reference: int, *, every: bool) -> list[tuple[int, int]]:
    order = [reference, *(x for x in range(len(labels)) if x != reference)]
    return [(b, a) for a, b in itertools.combinations(order, 2) if every or a == reference]


def _fit(data: ResponseData, named: Model | None) -> Fit:
    """The default depth follows from which visits were made, never from their responses."""
    t, periods = len(data.labels), data.rows.shape[1] // data.sessions
    if named and named.sessions not in (1, data.sessions):
        with about("model"):
            raise InputError(
                f"The model has {named.sessions} sessions, and the results have {data.sessions}. "
                f"Name the column of sessions with {flag('--session-column')}."
            )
    model = attrs.evolve((named or Model()).labelled(data.labels), sessions=data.sessions)
    plain = Fit(data.rows, t, Model(depth=0, sessions=data.sessions), data.y)
    if model.depth >= periods:
        if named:
            notice(
                f"With {count(periods, 'period')} there is no carry-over at lag {periods}, so the "
                f"depth is {periods - 1}."
            )
        model = attrs.evolve(model, depth=periods - 1) if periods > 1 else plain.model
    fit = Fit(data.rows, t, model, data.y)
    if named or not model.depth or (fit.df > 0 and fit.comparable):
        return fit
    if fit.comparable == plain.comparable and (fit.df > 0) == (plain.df > 0):
        return fit
    notice(
        "This design cannot tell carry-over from the treatments, so the analysis assumes that "
        "there is none. Only a washout can make that true."
        if not fit.comparable
        else "There are too few visits to allow for carry-over, so the analysis assumes none."
    )
    return plain


def _cautions(workings: AnalysisFindings) -> None:
    fit, data = workings.fit, workings.data
    if lost := [
        f"{d.treatment} − {d.reference}" for d in workings.differences if d.estimate is None
    ]:
        simpler = Fit(fit.rows, fit.t, Model(depth=0, sessions=data.sessions), fit.y).comparable
        cause = (
            f"carry-over. If a washout rules that out, give {flag('--depth', 0)}"
            if simpler
            else "subjects and periods"
        )
        notice(f"Not estimable: {listing(lost)}. These data cannot separate that from {cause}.")
    if fit.variance is None:
        why = (
            "leaves no degrees of freedom for error" if fit.df < 1 else "fits the responses exactly"
        )
        notice(f"The model {why}, so there are no intervals or tests.")
    if found := least_squares.outlier(fit):
        subject, period, size = found
        value = math.exp(data.y[subject, period]) if data.log else data.y[subject, period]
        twice = " With two visits it may as well be the other." * int(fit.seen[subject].sum() == 2)
        notice(
            f"The response {value:g} ({data.visit(subject, period)}) lies "
            f"{np.format_float_positional(min(size, 1e6), 2, fractional=False, trim='-')} standard "
            f"deviations from what the others predict. Check it for a slip; it was kept.{twice}"
        )
