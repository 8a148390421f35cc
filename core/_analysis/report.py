"""The findings of an analysis: in words, as JSON, and as a document with figures."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from vatican._analysis.least_squares import Difference, Fit, Mean, Test, antilog
from vatican._analysis.responses import ResponseData, handling
from vatican._charts import forest, scatter
from vatican._documents.document import Document, SourceFiles, report_document
from vatican._documents.parts import Results, Section, plain_text
from vatican._models.terms import session_length
from vatican._option_wording import flag, in_terminal
from vatican._text import count, paragraph


@attrs.frozen(eq=False, kw_only=True)
class AnalysisFindings:
    """`divisor` is what α was divided by, and `files` are those that were read."""

    data: ResponseData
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


NOT_ESTIMABLE = "not estimable"
NO_PRETEST = (
    "Do not choose the depth by testing carry-over first: that test is weak, and the choice biases "
    "the differences and their p-values. Keep to the depth in the protocol."
)
_VISITS_SHOWN = 12
_LOGARITHMS_ONLY = ("ratio", "ratio_lower", "ratio_upper", "geometric_mean")


def title(found: AnalysisFindings) -> str:
    return f"Analysis of {'the logarithm of ' * found.data.log}{found.data.title}"


def overview(found: AnalysisFindings) -> list[str]:
    data, fit, model = found.data, found.fit, found.fit.model
    periods = count(session_length(model, data.rows.shape[1]), "period")
    periods = periods if data.sessions == 1 else f"{data.sessions} sessions of {periods}"
    size = (
        f"{count(int(fit.seen.sum()), 'response')} from "
        f"{count(int(fit.seen.any(axis=1).sum()), 'subject')}, "
        f"for {fit.t:,} treatments in {periods if data.ordered else 'an unknown order'}."
    )
    which = f"depth {model.depth}" if model.additive else f"the {model.name} model"
    terms = f"fixed subjects, periods and treatments, and {model.describe(data.labels)} ({which})"
    if not fit.timed:
        terms = terms.replace("subjects, periods and", "subjects and" * (fit.subjects > 1), 1)
        terms = " ".join(terms.split()) + ", and no period term"
    lines = [f"{size} Least squares, with {terms if fit.subjects else 'parallel groups'}."]
    return lines + ["The codes were decoded: this report is UNBLINDED."] * found.decoded


def what_was_read(found: AnalysisFindings) -> Section:
    """One subject's visits, for the owner of the file to compare with it."""
    data = found.data
    subject, origins = data.example
    length = data.rows.shape[1] // data.sessions
    when = ["Session"] * (data.sessions > 1) + ["Period"] * data.ordered
    table = [[*when, "Treatment", data.name, "From"]]
    for j, origin in list(origins.items())[:_VISITS_SHOWN]:
        value, rows = data.y[subject, j], int(data.numbers[subject, j])
        place = [str(j // length + 1)] * (data.sessions > 1) + [str(j % length + 1)] * data.ordered
        origin_text = origin + f", as the mean of {rows:,} rows" * (rows > 1)
        shown = f"{math.exp(value) if data.log else value:.6g}"
        table.append([*place, data.labels[data.rows[subject, j]], shown, origin_text])
    which = f"first {_VISITS_SHOWN} " * (len(origins) > _VISITS_SHOWN)
    lines = [f"Check these {which}visits of subject {data.subjects[subject]} against the file."]
    lines += ["Durations such as 10:13 are minutes and seconds."] * bool(data.unit)
    return Section("What was read", lines, table)


def findings_table(analyses: Sequence[AnalysisFindings]) -> Section:
    """Every difference of several analyses."""
    tables = [(found.data.title, differences_section(found).table) for found in analyses]
    rows = [[name, *row] for name, table in tables for row in table[1:]]
    lines = [f"The p-values are not corrected for making {len(analyses):,} analyses."]
    return Section("Findings", lines, [["Response", *tables[0][1][0]], *rows])


def comparison_name(found: AnalysisFindings, difference: Difference) -> str:
    return f"{difference.treatment} {'/' if found.data.log else '−'} {difference.reference}"


def interval_name(found: AnalysisFindings) -> str:
    return f"{100 * found.level:.6g}% interval"


def _formatter(errors: Iterable[float | None], least: int = 0) -> Callable[[float | None], str]:
    """Numbers to the places that show the least standard error to three figures."""
    smallest = min((se for se in errors if se), default=None)
    if smallest is None or not 1e-6 < smallest < 1e9:
        form = ".6g"
    else:
        form = f".{max(least, 2 - math.floor(math.log10(smallest)))}f"
    return lambda value: "" if value is None else format(value, "z" + form)


def _range(show: Callable[[float | None], str], lower: float | None, upper: float | None) -> str:
    return "" if lower is None else f"{show(lower)} to {show(upper)}"


def _p(value: float | None) -> str:
    return "" if value is None else "<0.0001" if value < 1e-4 else f"{value:.4f}"


def differences_section(found: AnalysisFindings) -> Section:
    log = found.data.log
    show = _formatter((d.se for d in found.differences), 4 * log)
    first = ["Treatments", "Ratio"] if log else ["Difference", "Estimate"]
    table = [[*first, interval_name(found), "SE of log" if log else "SE", "df", "p"]]
    for d in found.differences:
        value, *limits = (
            (d.ratio, d.ratio_lower, d.ratio_upper) if log else (d.estimate, d.lower, d.upper)
        )
        figures = [show(value) or NOT_ESTIMABLE, _range(show, *limits), show(d.se)]
        table.append([comparison_name(found, d), *figures, f"{d.df:,}" if d.se else "", _p(d.p)])
    lines = []
    if (number := len(found.differences)) > 1:
        how = "corrected by Bonferroni's method" if found.divisor > 1 else "not corrected"
        lines.append(f"Intervals and p-values are {how} for the {number:,} comparisons.")
    if log and found.level == 0.95:
        lines.append(f"For bioequivalence, use the 90% interval: {flag('--level', 0.9)}.")
    return Section("Ratios" if log else "Differences", lines, table)


def means_section(found: AnalysisFindings) -> Section:
    log = found.data.log
    scale = antilog if log else lambda value: value
    show = _formatter(m.se and m.se * (m.geometric_mean or 1) for m in found.means)
    table = [["Treatment", "Visits", "Geometric mean" if log else "Mean", interval_name(found)]]
    for m in found.means:
        limits = _range(show, scale(m.lower), scale(m.upper))
        table.append(
            [m.treatment, f"{m.visits:,}", show(scale(m.estimate)) or NOT_ESTIMABLE, limits]
        )
    lines = ["These are for the subjects of this study. Compare treatments by the table above."]
    return Section("Adjusted means", lines if found.fit.subjects else [], table)


def tests_section(found: AnalysisFindings) -> Section:
    table = [["Term", "F", "df", "p"]]
    for test in found.tests:
        lag = test.term.removeprefix("lag")
        name = f"Carry-over at lag {lag}" if lag.isdecimal() else test.term.capitalize()
        f = ("" if test.df1 else NOT_ESTIMABLE) if test.f is None else f"{test.f:.2f}"
        table.append([name, f, f"{test.df1}, {test.df2}" if test.df1 else "", _p(test.p)])
    lines = ["Each drops one term from the model."]
    return Section(
        "F tests", lines + [NO_PRETEST] * bool(found.fit.subjects and found.data.ordered), table
    )


def variation_section(found: AnalysisFindings) -> Section:
    sd, cv, fit = found.residual_sd, found.cv, found.fit
    if sd is None:
        return Section("Variation", ["It cannot be estimated."])
    where = "within a subject" if fit.subjects else "between subjects"
    what = f"SD {where} is {sd:.4g}" if cv is None else f"CV {where} is {cv:.2%}"
    option = f"--sd {sd:.4g}" if cv is None else f"--cv {cv:.4g}"
    advice = "Size the next study with that" + in_terminal(f": vatican power {option}", ".")
    return Section("Variation", [f"The residual {what}, on {fit.df:,} degrees of freedom.", advice])


def data_used(found: AnalysisFindings) -> Section:
    return Section("The data", [*handling(found.data), " ".join(found.data.reading)])


def analysis_text(found: AnalysisFindings) -> str:
    head = "\n".join(map(paragraph, [title(found), *overview(found)]))
    parts = (
        what_was_read,
        differences_section,
        means_section,
        tests_section,
        variation_section,
        data_used,
    )
    return f"{head}\n\n{plain_text(part(found) for part in parts)}"


def analysis_json(found: AnalysisFindings) -> dict[str, Any]:
    data, fit = found.data, found.fit
    shown = attrs.filters.exclude(*(() if data.log else _LOGARITHMS_ONLY))
    return {
        "response": data.name,
        "unit": data.unit or None,
        "by": data.level or None,
        "log": data.log,
        "level": found.level,
        "correction": "bonferroni" if found.divisor > 1 else "none",
        "depth": fit.model.depth,
        "model": fit.model.to_json(),
        "treatments": list(data.labels),
        "reference": data.labels[found.reference],
        "subjects": int(fit.seen.any(axis=1).sum()),
        "periods": session_length(fit.model, data.rows.shape[1]),
        "sessions": data.sessions,
        "visits": int(fit.seen.sum()),
        "differences": [attrs.asdict(each, filter=shown) for each in found.differences],
        "means": [attrs.asdict(each, filter=shown) for each in found.means],
        "tests": [attrs.asdict(each) for each in found.tests],
        "residual_sd": found.residual_sd,
        "cv": found.cv,
        "df": fit.df,
        "unread": [{"text": text, "place": place} for text, place in data.unread],
        "handling": handling(data),
        "reading": list(data.reading),
        "advice": [NO_PRETEST] * bool(fit.subjects),
    }


def analysis_document(found: AnalysisFindings, notes: Sequence[str]) -> Document:
    sections = [
        Section("The study", overview(found)),
        what_was_read(found),
        attrs.evolve(differences_section(found), figures=_forest(found)),
        *(part(found) for part in (means_section, tests_section, variation_section)),
        *_residuals(found),
        data_used(found),
    ]
    document = report_document(title(found), sections, [("Note", note) for note in notes])
    return attrs.evolve(
        document,
        kind="analysis",
        results=_results(found) if found.fit.timed else None,
        model=found.fit.model,
        origin=SourceFiles(files=found.files),
        confidential=found.decoded,
    )


def several_document(analyses: Sequence[Document], findings: Section) -> Document:
    """The findings, and then each analysis's sections under its title."""
    sections = [
        attrs.evolve(section, heading=f"{each.title}: {section.heading}")
        for each in analyses
        for section in each.sections
    ]
    notes = list(dict.fromkeys(note for each in analyses for note in each.notes))
    title = f"{len(analyses):,} analyses"
    return attrs.evolve(
        analyses[0], title=title, sections=[findings, *sections], notes=notes, results=None
    )


def _forest(found: AnalysisFindings) -> list[tuple[str, str]]:
    intervals = [
        (comparison_name(found, d), d.estimate, d.lower, d.upper)
        for d in found.differences
        if d.estimate is not None and d.lower is not None and d.upper is not None
    ]
    if not intervals:
        return []
    log = found.data.log
    what = "ratio" if log else "difference"
    caption = f"Each {what} with its {interval_name(found)}. The dashed line is no effect."
    title = f"{what.capitalize()} {'of' if log else 'in'} {found.data.name}"
    return [
        (caption, forest(f"A forest plot of the {what}s in the table.", title, intervals, log=log))
    ]


def _residuals(found: AnalysisFindings) -> list[Section]:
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


def _results(found: AnalysisFindings) -> Results:
    data = found.data
    length = data.rows.shape[1] // data.sessions
    subjects, periods = np.nonzero(data.rows >= 0)
    values = (np.exp(data.y) if data.log else data.y)[subjects, periods].tolist()
    given = data.rows[subjects, periods].tolist()
    visits = [
        (
            data.subjects[i],
            j // length + 1,
            j % length + 1,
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
