"""Least squares with fixed subjects, and the estimates, intervals and tests that follow from it.

Time and memory are linear in the number of subjects. What is not estimable is None.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping

import attrs
import numpy as np

from vatican._models.information import (
    Inverse,
    columns,
    information,
    invert,
    observed_terms,
    places,
    weighted_counts,
)
from vatican._models.model import Model
from vatican._models.terms import Mask, Term, earlier, session_length, subject_shrinkage, terms_of
from vatican._types import Floats, Ints


@attrs.frozen(eq=False)
class Fit:
    """A model fitted to `y`, which has the shape of `rows` and NaN where there is no response.

    Unless it is `timed`, the model has no period term: the order is unknown, or one subject alone
    cannot tell periods from errors.
    """

    rows: Ints
    t: int
    model: Model
    y: Floats
    timed: bool = True

    @functools.cached_property
    def _fitted(self) -> Floats:
        """1 for each effect that is in the model, and 0 for the rest."""
        fitted = np.ones(self.at["period"].stop)
        fitted[self.at["period"]] = self.timed
        return fitted

    @functools.cached_property
    def seen(self) -> Mask:
        seen: Mask = ~np.isnan(self.y)
        return seen

    @functools.cached_property
    def at(self) -> Mapping[str, slice]:
        return places(self.t, self.rows.shape[1], self.model)

    @functools.cached_property
    def matrix(self) -> Floats:
        whole = information(self.rows, self.t, self.model, seen=self.seen)
        return whole * np.outer(self._fitted, self._fitted)

    @functools.cached_property
    def inverse(self) -> Inverse:
        return invert(self.matrix)

    @functools.cached_property
    def effects(self) -> Floats:
        """One solution of the normal equations."""
        return self.inverse.matrix @ self._totals(self._within(self._centred))

    @functools.cached_property
    def residuals(self) -> Floats:
        """0 where there is no response."""
        return self._within(self._centred - self._explained)

    @functools.cached_property
    def subjects(self) -> int:
        """How many subject effects are fitted."""
        return int(self.seen.any(axis=1).sum()) if self.rows.shape[1] > 1 else 0

    @property
    def df(self) -> int:
        return int(self.seen.sum()) - self.subjects - self.inverse.rank

    @functools.cached_property
    def variance(self) -> float | None:
        """That of an error. None if nothing is left to estimate it from, or the fit is perfect."""
        squares = float((self.residuals**2).sum())
        perfect = squares <= 1e-22 * float((self._centred**2).sum())
        return None if self.df < 1 or perfect else squares / self.df

    @functools.cached_property
    def _terms(self) -> list[Term]:
        return observed_terms(self.rows, self.t, self.model, self.seen)

    @functools.cached_property
    def _centred(self) -> Floats:
        return np.where(self.seen, self.y - np.nanmean(self.y), 0)

    @functools.cached_property
    def _shrinkage(self) -> Floats:
        visits = self.seen.sum(axis=1, keepdims=True)
        shrinkage: Floats = subject_shrinkage(self.model, visits, self.rows.shape[1])
        return shrinkage

    @functools.cached_property
    def _explained(self) -> Floats:
        """X times the effects."""
        return np.asarray(
            sum(
                np.append(self.effects[place], 0)[levels] * weight
                for term, place in zip(self._terms, self.at.values(), strict=True)
                for levels, weight in term.parts
            )
        )

    def _within(self, values: Floats) -> Floats:
        """Less each subject's mean."""
        return np.where(self.seen, values - values.sum(axis=1, keepdims=True) * self._shrinkage, 0)

    def _totals(self, values: Floats) -> Floats:
        """Xᵀ times the values."""
        return np.concatenate([_column_totals(term, values) for term in self._terms])

    def difference(self, a: int, b: int) -> tuple[float, float] | None:
        """τa − τb and its variance in units of σ², if it is estimable."""
        if np.isnan(variance := self._pair_variances[a, b]):
            return None
        return float(self.effects[a] - self.effects[b]), float(variance)

    @property
    def comparable(self) -> bool:
        """Whether all the treatments that have a response can be compared."""
        given = np.bincount(self.rows[self.seen], minlength=self.t) > 0
        return not np.isnan(self._pair_variances[np.ix_(given, given)]).any()

    @functools.cached_property
    def _pair_variances(self) -> Floats:
        return self.inverse.pair_variances(self.at["treatment"])

    def adjusted_means(self) -> list[tuple[float, float] | None]:
        """Each treatment's fitted mean, with its variance in units of σ², if it is estimable.

        All subjects count equally, all periods, and all treatments as the ones before.
        """
        weights = self.seen * self._shrinkage / max(1, self.subjects)
        combinations = np.tile(self._average_visit() - self._totals(weights), (self.t, 1))
        combinations *= self._fitted
        combinations[:, : self.t] += np.eye(self.t) - 1 / self.t
        means = np.nanmean(self.y) + (weights * self._centred).sum() + combinations @ self.effects
        variances = (weights**2).sum() + (combinations @ self.inverse.matrix * combinations).sum(1)
        return [
            (float(mean), float(variance)) if estimable else None
            for mean, variance, estimable in zip(
                means, variances, self.inverse.estimable(combinations), strict=True
            )
        ]

    def _average_visit(self) -> Floats:
        """The mean line of X, over the periods in use and over treatments given at random."""
        used = self.seen.any(axis=0) / self.seen.any(axis=0).sum()
        place = np.arange(len(used)) % session_length(self.model, len(used))
        if self.model.additive:  # Each term reads one period, so these rows stand for all.
            model, weights = self.model, used
            rows = np.repeat(np.arange(self.t)[:, None], len(used), axis=1)
        else:
            model = attrs.evolve(self.model, sessions=1)
            weights = np.array([used[place == 0].sum(), used[place > 0].sum()])
            rows = np.indices((self.t, self.t)).reshape(2, -1).T
        shares = [
            _column_totals(term, weights / len(rows)) for term in terms_of(model, rows, self.t)
        ]
        return np.concatenate([*shares, used])

    def sums_of_squares(self) -> Iterator[tuple[str, float, int]]:
        """Each term, with what dropping it adds to the residual sum of squares and its df."""
        blocks = self._coding()
        for name in dict.fromkeys(["treatment", "period", *blocks]):
            if name == "levels":
                continue
            kept = np.hstack([block for other, block in blocks.items() if other != name])
            reduced = invert(kept.T @ self.matrix @ kept)
            lost = self.effects - kept @ (reduced.matrix @ (kept.T @ (self.matrix @ self.effects)))
            yield name, max(0, float(lost @ self.matrix @ lost)), self.inverse.rank - reduced.rank
        if self.subjects:
            pooled = attrs.evolve(self, model=attrs.evolve(self.model, subject_variance=0))
            added = float(((pooled.residuals - self.residuals) ** 2).sum())
            yield "subject", added, self.subjects + self.inverse.rank - pooled.inverse.rank

    def _coding(self) -> dict[str, Floats]:
        """The columns that go with each term, as combinations of the effects.

        A lag's effects are coded to sum to zero, so its test is that they are equal. Their common
        level is part of the periods, except after a missing visit, from which nothing carries
        over. That exception stays in every model, under "levels", as does the overall mean.
        """
        unit = np.eye(len(self.matrix))
        blocks = {name: unit[:, place] for name, place in self.at.items()}
        periods = blocks["period"]
        levels = [periods.sum(axis=1)]
        carried = [name for name in blocks if name not in ("treatment", "period")]
        if self.model.additive:
            for lag, name in enumerate(carried, 1):
                reached = earlier(self.model, np.arange(periods.shape[1]), lag) >= 0
                levels.append(periods @ reached - blocks[name].sum(axis=1))
                blocks[name] = blocks[name][:, 1:] - blocks[name][:, :1]
        elif carried:
            blocks["carry-over"] = np.hstack([blocks.pop(name) for name in carried])
        return blocks | {"levels": np.column_stack(levels)}

    def leverage(self, subject: int, period: int) -> float:
        lines = columns(self.rows[subject], self.t, self.model)
        lines = np.hstack([lines, np.eye(len(lines))]) * self.seen[subject, :, None]
        shrinkage = float(self._shrinkage[subject, 0])
        line = lines[period] - shrinkage * lines.sum(axis=0)
        return shrinkage + float(line @ self.inverse.matrix @ line)


def _column_totals(term: Term, values: Floats) -> Floats:
    totals = (weighted_counts(x + 1, w * values, [term.size + 1])[1:] for x, w in term.parts)
    return functools.reduce(np.add, totals)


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


def treatment_differences(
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


def least_squares_means(
    fit: Fit, labels: tuple[str, ...], *, level: float, log: bool
) -> tuple[Mean, ...]:
    visits = np.bincount(fit.rows[fit.seen], minlength=fit.t).tolist()
    intervals = [_interval(fit, mean, 1 - level) for mean in fit.adjusted_means()]
    return tuple(
        Mean(label, n, *interval, antilog(interval[0]) if log else None)
        for label, n, interval in zip(labels, visits, intervals, strict=True)
    )


def f_tests(fit: Fit) -> tuple[Test, ...]:
    from scipy.special import fdtrc

    found = []
    for term, squares, df in fit.sums_of_squares():
        f = squares / df / fit.variance if df and fit.variance else None
        found.append(Test(term, f, df, fit.df, None if f is None else float(fdtrc(df, fit.df, f))))
    absent = {"period": fit.rows.shape[1] == 1 or not fit.timed, "subject": fit.subjects == 1}
    return tuple(test for test in found if not absent.get(test.term))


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
