"""An analysis as a document: its tables, its figures, and its data for the R script."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from vatican._analysis import report
from vatican._analysis.workings import Workings
from vatican._documents.document import Document, report_document
from vatican._documents.entries import Results, Section
from vatican._documents.origin import Origin
from vatican._figures.charts import forest, scatter


def analysis_document(found: Workings, notes: Sequence[str]) -> Document:
    sections = [
        Section("The study", report.overview(found)),
        attrs.evolve(report.differences(found), figures=_forest(found)),
        *(part(found) for part in (report.means, report.tests, report.variation)),
        *_residuals(found),
        report.data_used(found),
    ]
    document = report_document(report.title(found), sections, [("Note", note) for note in notes])
    return attrs.evolve(
        document,
        kind="analysis",
        results=_results(found),
        model=found.fit.model,
        origin=Origin(files=found.files),
        confidential=found.decoded,
    )


def _forest(found: Workings) -> list[tuple[str, str]]:
    intervals = [
        (report.compared(found, d), d.estimate, d.lower, d.upper)
        for d in found.differences
        if d.estimate is not None and d.lower is not None and d.upper is not None
    ]
    if not intervals:
        return []
    log = found.data.log
    what = "ratio" if log else "difference"
    caption = f"Each {what} with its {report.interval_name(found)}. The dashed line is no effect."
    title = f"{what.capitalize()} {'of' if log else 'in'} {found.data.name}"
    return [
        (caption, forest(f"A forest plot of the {what}s in the table.", title, intervals, log=log))
    ]


def _residuals(found: Workings) -> list[Section]:
    from scipy.special import ndtri

    fit = found.fit
    if found.residual_sd is None:
        return []
    used = fit.seen & (fit.seen.sum(axis=1, keepdims=True) > bool(fit.subjects))
    residuals, fitted = fit.residuals[used], (fit.y - fit.residuals)[used]
    quantiles = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    name = f"Fitted {'logarithm of ' * found.data.log}{found.data.name}"
    spread = scatter("Residuals against fitted values.", (name, "Residual"), fitted, residuals)
    normal = scatter(
        "Residuals against the quantiles of a normal distribution.",
        ("Normal quantile", "Residual"),
        quantiles,
        np.sort(residuals),
        slope=float(residuals.std()),
    )
    remedy = "" if found.data.log else " If it widens to the right, consider logarithms."
    figures = [
        (f"Residuals against fitted values. They should form an even band.{remedy}", spread),
        ("Residuals against normal quantiles. They should lie near the line.", normal),
    ]
    pairs = ["With two periods, each subject's two residuals mirror each other."]
    return [Section("Residuals", pairs if fit.rows.shape[1] == 2 else [], figures=figures)]


def _results(found: Workings) -> Results:
    data = found.data
    sitting = data.rows.shape[1] // data.sessions
    subjects, periods = np.nonzero(data.rows >= 0)
    values = (np.exp(data.y) if data.log else data.y)[subjects, periods].tolist()
    given = data.rows[subjects, periods].tolist()
    visits = [
        (
            data.subjects[i],
            j // sitting + 1,
            j % sitting + 1,
            data.labels[x],
            None if math.isnan(y) else y,
        )
        for i, j, x, y in zip(subjects.tolist(), periods.tolist(), given, values, strict=True)
    ]
    return Results(
        response=data.name,
        visits=visits,
        reference=data.labels[found.reference],
        depth=found.fit.model.depth,
        log=data.log,
        level=found.level,
    )
