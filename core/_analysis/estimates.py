"""Estimates, intervals and tests from a fit. What is not estimable is None."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from vatican._analysis.fitting import Fit


@attrs.frozen
class Difference:
    """`treatment` less `reference`. In an analysis of logarithms the `ratio`s are filled too."""

    treatment: str
    reference: str
    estimate: float | None
    se: float | None
    df: int
    p: float | None
    lower: float | None
    upper: float | None
    ratio: float | None = None
    ratio_lower: float | None = None
    ratio_upper: float | None = None


@attrs.frozen
class Mean:
    """A treatment's mean over all subjects and periods, from so many `visits`."""

    treatment: str
    visits: int
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    geometric_mean: float | None = None


@attrs.frozen
class Test:
    """The F test of dropping one `term` from the model. With no `df1` there is nothing to test."""

    term: str
    f: float | None
    df1: int
    df2: int
    p: float | None


def differences(
    fit: Fit,
    labels: tuple[str, ...],
    pairs: Iterable[tuple[int, int]],
    *,
    level: float,
    divisor: int,
    log: bool,
) -> tuple[Difference, ...]:
    from scipy.special import stdtr

    found = []
    for a, b in pairs:
        estimate, se, lower, upper = _interval(fit, fit.difference(a, b), (1 - level) / divisor)
        p = None
        if estimate is not None and se:
            p = min(1.0, divisor * 2 * float(stdtr(fit.df, -abs(estimate) / se)))
        ratios = [antilog(x) for x in (estimate, lower, upper)] if log else []
        found.append(
            Difference(labels[a], labels[b], estimate, se, fit.df, p, lower, upper, *ratios)
        )
    return tuple(found)


def means(fit: Fit, labels: tuple[str, ...], *, level: float, log: bool) -> tuple[Mean, ...]:
    visits = np.bincount(fit.rows[fit.seen], minlength=fit.t).tolist()
    intervals = [_interval(fit, mean, 1 - level) for mean in fit.adjusted_means()]
    return tuple(
        Mean(label, n, *interval, antilog(interval[0]) if log else None)
        for label, n, interval in zip(labels, visits, intervals, strict=True)
    )


def tests(fit: Fit) -> tuple[Test, ...]:
    from scipy.special import fdtrc

    found = []
    for term, squares, df in fit.sums_of_squares():
        f = squares / df / fit.variance if df and fit.variance else None
        found.append(Test(term, f, df, fit.df, None if f is None else float(fdtrc(df, fit.df, f))))
    return tuple(t for t in found if t.term != "period" or fit.rows.shape[1] > 1)


def outlier(fit: Fit) -> tuple[int, int, float] | None:
    """The visit with the greatest residual and its studentised size, unless that may be chance."""
    from scipy.special import stdtr

    if not fit.variance or fit.df < 3:
        return None
    subject, period = divmod(int(np.abs(fit.residuals).argmax()), fit.rows.shape[1])
    own = fit.residuals[subject, period] ** 2 / max(1e-9, 1 - fit.leverage(subject, period))
    others = max(fit.variance * fit.df - own, 1e-12 * own) / (fit.df - 1)
    size = math.sqrt(own / others)
    chance = 2 * stdtr(fit.df - 1, -size) * fit.seen.sum()
    return (subject, period, size) if chance < 0.01 else None


def antilog(value: float | None) -> float | None:
    return None if value is None else math.exp(min(value, 700))


def _interval(
    fit: Fit, estimate: tuple[float, float] | None, alpha: float
) -> tuple[float | None, float | None, float | None, float | None]:
    """The estimate, its standard error and its limits."""
    from scipy.special import stdtrit

    if estimate is None or fit.variance is None:
        return estimate and estimate[0], None, None, None
    value, se = estimate[0], math.sqrt(estimate[1] * fit.variance)
    reach = -float(stdtrit(fit.df, alpha / 2)) * se
    return value, se, value - reach, value + reach
