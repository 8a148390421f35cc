"""`analyse`: a trial's results, by least squares with carry-over terms."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from vatican._analysis import least_squares, report
from vatican._analysis.least_squares import Difference, Fit, Mean, Test
from vatican._analysis.report import AnalysisFindings, analysis_document
from vatican._analysis.responses import ResponseData, response_data
from vatican._documents import notebook
from vatican._documents.parts import Section, plain_text
from vatican._errors import InputError
from vatican._models.inference import divisor, fraction
from vatican._models.model import Model, chosen, position
from vatican._models.terms import is_least_squares
from vatican._notices import gathered, notice
from vatican._option_wording import about, flag
from vatican._readers.cells.files import File
from vatican._readers.designs import Responses, files_of, results_reader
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


@attrs.frozen(eq=False)
class Analyses(Sequence[Analysis]):
    """An `Analysis` for each response, and for each level of `by`. `str()` gives the report."""

    _each: tuple[Analysis, ...]
    _findings: Section = attrs.field(repr=False)

    def __len__(self) -> int:
        return len(self._each)

    def __getitem__(self, index: Any) -> Any:
        return self._each[index]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for each in self for note in each.notes))

    def to_json(self) -> dict[str, Any]:
        return {"analyses": [each.to_json() for each in self]}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each difference of each analysis."""
        return notebook.frame(
            {"response": found["response"], "by": found["by"], **difference}
            for found in self.to_json()["analyses"]
            for difference in found["differences"]
        )

    def _repr_html_(self) -> str:
        return notebook.document_html(self.documents()[0])

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """What `export` writes."""
        return report.several_document([x.documents()[0] for x in self], self._findings), None

    def __str__(self) -> str:
        return "\n\n".join([plain_text([self._findings]), *map(str, self)])


def analyse(
    source: Any,
    response: str | Sequence[str],
    *,
    by: str | None = None,
    average: Iterable[str] | str | None = None,
    no_order: bool = False,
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
) -> Any:
    """Fit subject, period, treatment and carry-over, all fixed (docs/analysis.md).

    It returns an `Analysis`; or with `by` or several responses, a sequence of them that can be
    printed and exported as one.

    Args:
        source: Whatever `check` reads, with the results in it; or several files, or a folder.
            From `where` on, the options are those of `check`.
        response: The heading of the results, or several; in a wide file, what headings share.
        by: A column, for each value of which there is an analysis.
        average: Columns that differ between the rows of a visit, which are to be averaged anyway.
        no_order: The order is not known, so there are no periods and no carry-over.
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
    files = files_of(source)
    with gathered() as opening_notes:
        named = _least_squares(chosen(model, depth))
        with about("level"):
            confidence = fraction(level, "The level of the intervals", 0.5 - 1e-9, 1)
        read = results_reader(files or source)
        options = attrs.evolve(
            options, decode=None if key is None else _decoder(files, key, encoding)
        )
    paths = tuple(Path(x) for x in (*files, key) if isinstance(x, str | os.PathLike))

    def findings(responses: Responses, which: str) -> AnalysisFindings:
        data = response_data(responses, log=log, ordered=not no_order, level=which)
        _require_treatments(data, decoded=key is not None)
        with about("reference"):
            first = min(data.labels[x] for x in np.unique(data.rows[data.numbers > 0]))
            against = position(first if reference is None else str(reference), data.labels)
        pairs = _pairs(data.labels, against, every=all_pairs)
        shared = divisor(correction, len(pairs))
        fit = _fit(data, named)
        return AnalysisFindings(
            data=data,
            fit=fit,
            reference=against,
            level=confidence,
            divisor=shared,
            decoded=key is not None,
            files=paths,
            differences=least_squares.treatment_differences(
                fit, data.labels, pairs, level=confidence, divisor=shared, log=log
            ),
            means=least_squares.least_squares_means(fit, data.labels, level=confidence, log=log),
            tests=least_squares.f_tests(fit),
        )

    analyses, workings = [], []
    for responses, which in _each_response(read, response, options):
        with gathered() as notes:
            workings.append(findings(responses, which))
            _cautions(workings[-1])
        analyses.append(_analysis(workings[-1], (*opening_notes, *notes)))
    if len(analyses) == 1 and by is None:
        return analyses[0]
    return Analyses(tuple(analyses), report.findings_table(workings))


def _each_response(
    read: Callable[[ReadingOptions], Responses],
    response: str | Sequence[str],
    options: ReadingOptions,
) -> Iterator[tuple[Responses, str]]:
    """The data of each analysis, and which level of `by` they are."""
    names = [response] if isinstance(response, str | int | None) else list(response)
    for name in dict.fromkeys(names or [""]):
        own = attrs.evolve(options, response=name or "")
        first = read(own)
        for number, level in enumerate(first.levels or [""]):
            responses = read(attrs.evolve(own, by_level=level)) if number else first
            yield responses, f"{options.by} = {level}" * bool(level)


def _analysis(workings: AnalysisFindings, notes: tuple[str, ...]) -> Analysis:
    return Analysis(
        treatments=workings.data.labels,
        differences=workings.differences,
        means=workings.means,
        tests=workings.tests,
        residual_sd=workings.residual_sd,
        cv=workings.cv,
        df=workings.fit.df,
        model=workings.fit.model,
        notes=notes,
        workings=workings,
    )


def _decoder(files: list[File], key: File, encoding: str | None) -> Callable[[str, str], str]:
    """From a subject and a code to the treatment."""
    from vatican._stored.code_lookup import treatments_by_code

    names = treatments_by_code(files[0] if len(files) == 1 else None, key, encoding)

    def decode(subject: str, code: str) -> str:
        if code not in names:
            with about("key"):
                raise InputError(
                    f"Subject {subject} has “{code}”, which is no code in this key. Correct it, "
                    f"or check {flag('--key')}. A file that has the names needs no key."
                )
        return names[code]

    return decode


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
    timed = data.ordered and int((data.numbers > 0).any(axis=1).sum()) > 1
    plain = Fit(data.rows, t, Model(depth=0, sessions=data.sessions), data.y, timed)
    if not data.ordered and named and named.depth:
        with about("depth"):
            raise InputError(
                "Carry-over cannot be fitted when the order is not known. Give "
                f"{flag('--depth', 0)}."
            )
    if not timed and not named:
        notice(
            "The analysis assumes that neither the period nor carry-over matters, since "
            + ("there is one subject alone." if data.ordered else "the order is not known.")
        )
        return plain
    if model.depth >= periods:
        if named:
            notice(
                f"With {count(periods, 'period')} there is no carry-over at lag {periods}, so the "
                f"depth is {periods - 1}."
            )
        model = attrs.evolve(model, depth=periods - 1) if periods > 1 else plain.model
    fit = attrs.evolve(plain, model=model)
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
        simpler = attrs.evolve(fit, model=Model(depth=0, sessions=data.sessions)).comparable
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
