"""Least squares with fixed subjects, in time and memory that are linear in their number."""

import functools
from collections.abc import Iterator, Mapping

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
from vatican._models.terms import Mask, Term, earlier, sitting_length, subject_shrinkage, terms_of
from vatican._types import Floats, Ints


@attrs.frozen(eq=False)
class Fit:
    """A model fitted to `y`, which has the shape of `rows` and NaN where there is no response."""

    rows: Ints
    t: int
    model: Model
    y: Floats

    @functools.cached_property
    def seen(self) -> Mask:
        seen: Mask = ~np.isnan(self.y)
        return seen

    @functools.cached_property
    def at(self) -> Mapping[str, slice]:
        return places(self.t, self.rows.shape[1], self.model)

    @functools.cached_property
    def matrix(self) -> Floats:
        return information(self.rows, self.t, self.model, seen=self.seen)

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
        place = np.arange(len(used)) % sitting_length(self.model, len(used))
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
