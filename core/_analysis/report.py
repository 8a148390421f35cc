"""An analysis in words and in JSON."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs

from vatican._analysis.data import handling
from vatican._analysis.estimates import Difference, antilog
from vatican._analysis.workings import Workings
from vatican._documents.entries import Section
from vatican._documents.plain_text import plain_text
from vatican._fronts import flag, in_terminal
from vatican._layout import paragraph
from vatican._models.terms import sitting_length
from vatican._words import count

NOT_ESTIMABLE = "not estimable"
NO_PRETEST = (
    "Do not choose the depth by testing carry-over first: that test is weak, and the choice biases "
    "the differences and their p-values. Keep to the depth in the protocol."
)
_LOGARITHMS_ONLY = ("ratio", "ratio_lower", "ratio_upper", "geometric_mean")


def title(found: Workings) -> str:
    return f"Analysis of {'the logarithm of ' * found.data.log}{found.data.name}"


def overview(found: Workings) -> list[str]:
    data, fit, model = found.data, found.fit, found.fit.model
    periods = count(sitting_length(model, data.rows.shape[1]), "period")
    periods = periods if data.sessions == 1 else f"{data.sessions} sessions of {periods}"
    size = (
        f"{count(int(fit.seen.sum()), 'response')} from "
        f"{count(int(fit.seen.any(axis=1).sum()), 'subject')}, "
        f"for {fit.t:,} treatments in {periods}."
    )
    which = f"depth {model.depth}" if model.additive else f"the {model.name} model"
    terms = f"fixed subjects, periods and treatments, and {model.describe(data.labels)} ({which})"
    lines = [f"{size} Least squares, with {terms if fit.subjects else 'parallel groups'}."]
    return lines + ["The codes were decoded: this report is UNBLINDED."] * found.decoded


def compared(found: Workings, difference: Difference) -> str:
    return f"{difference.treatment} {'/' if found.data.log else '−'} {difference.reference}"


def interval_name(found: Workings) -> str:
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


def differences(found: Workings) -> Section:
    log = found.data.log
    show = _formatter((d.se for d in found.differences), 4 * log)
    first = ["Treatments", "Ratio"] if log else ["Difference", "Estimate"]
    table = [[*first, interval_name(found), "SE of log" if log else "SE", "df", "p"]]
    for d in found.differences:
        value, *limits = (
            (d.ratio, d.ratio_lower, d.ratio_upper) if log else (d.estimate, d.lower, d.upper)
        )
        figures = [show(value) or NOT_ESTIMABLE, _range(show, *limits), show(d.se)]
        table.append([compared(found, d), *figures, f"{d.df:,}" if d.se else "", _p(d.p)])
    lines = []
    if (number := len(found.differences)) > 1:
        how = "corrected by Bonferroni's method" if found.divisor > 1 else "not corrected"
        lines.append(f"Intervals and p-values are {how} for the {number:,} comparisons.")
    if log and found.level == 0.95:
        lines.append(f"For bioequivalence, use the 90% interval: {flag('--level', 0.9)}.")
    return Section("Ratios" if log else "Differences", lines, table)


def means(found: Workings) -> Section:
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


def tests(found: Workings) -> Section:
    table = [["Term", "F", "df", "p"]]
    for test in found.tests:
        lag = test.term.removeprefix("lag")
        name = f"Carry-over at lag {lag}" if lag.isdecimal() else test.term.capitalize()
        f = ("" if test.df1 else NOT_ESTIMABLE) if test.f is None else f"{test.f:.2f}"
        table.append([name, f, f"{test.df1}, {test.df2}" if test.df1 else "", _p(test.p)])
    lines = ["Each drops one term from the model."]
    return Section("F tests", lines + [NO_PRETEST] * bool(found.fit.subjects), table)


def variation(found: Workings) -> Section:
    sd, cv, fit = found.residual_sd, found.cv, found.fit
    if sd is None:
        return Section("Variation", ["It cannot be estimated."])
    where = "within a subject" if fit.subjects else "between subjects"
    what = f"SD {where} is {sd:.4g}" if cv is None else f"CV {where} is {cv:.2%}"
    option = f"--sd {sd:.4g}" if cv is None else f"--cv {cv:.4g}"
    advice = "Size the next study with that" + in_terminal(f": vatican power {option}", ".")
    return Section("Variation", [f"The residual {what}, on {fit.df:,} degrees of freedom.", advice])


def data_used(found: Workings) -> Section:
    return Section("The data", [*handling(found.data), " ".join(found.data.reading)])


def text(found: Workings) -> str:
    head = "\n".join(map(paragraph, [title(found), *overview(found)]))
    parts = (differences, means, tests, variation, data_used)
    return f"{head}\n\n{plain_text(part(found) for part in parts)}"


def as_json(found: Workings) -> dict[str, Any]:
    data, fit = found.data, found.fit
    shown = attrs.filters.exclude(*(() if data.log else _LOGARITHMS_ONLY))
    return {
        "response": data.name,
        "log": data.log,
        "level": found.level,
        "correction": "bonferroni" if found.divisor > 1 else "none",
        "depth": fit.model.depth,
        "model": fit.model.to_json(),
        "treatments": list(data.labels),
        "reference": data.labels[found.reference],
        "subjects": int(fit.seen.any(axis=1).sum()),
        "periods": sitting_length(fit.model, data.rows.shape[1]),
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
