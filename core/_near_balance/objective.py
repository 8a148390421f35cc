"""What the optimiser minimises: the mean variance under a model, among the rows that are legal."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from vatican._models.information import columns, information, within
from vatican._models.model import Model
from vatican._models.terms import terms_of
from vatican._near_balance.assignment import Mask
from vatican._types import Floats, Ints

Allows: TypeAlias = Callable[[Ints], Mask]
"""Says of each of some rows whether a subject may be given it."""

RIDGE = 1e-4
"""Added to the information, so that a walk can find its way out of what is not estimable."""

TIE = 1e-6
"""Variances that differ by a smaller share are equal: far above rounding error, even by `RIDGE`."""

_RIDGE_FREE = 0.9  # Doubling the ridge about halves a variance that rests on it, and spares others.


def no_repeats(rows: Ints) -> Mask:
    ordered = np.sort(rows, axis=1)
    legal: Mask = (ordered[:, 1:] != ordered[:, :-1]).all(axis=1)
    return legal


def first_least(values: Floats) -> int:
    """Where the least of some positive values first stands, the same on every platform."""
    return int(np.argmax(values <= values.min() * (1 + TIE)))


@attrs.frozen(eq=False)
class Objective:
    """The mean variance of a difference of t treatments in p periods, with a small ridge."""

    t: int
    p: int
    model: Model
    allows: Allows

    @functools.cached_property
    def root(self) -> Floats:
        """R with RᵀR = W, so that a subject adds (RX)ᵀRX to the information."""
        values, vectors = np.linalg.eigh(within(self.p, self.model))
        kept = values > TIE * values[-1]
        root: Floats = (vectors[:, kept] * np.sqrt(values[kept])).T
        return root

    @functools.cached_property
    def sizes(self) -> list[int]:
        """How many effects each of the model's terms has."""
        return [term.size for term in terms_of(self.model, np.zeros((0, self.p), np.intp), self.t)]

    @property
    def effects(self) -> int:
        return sum(self.sizes) + self.p

    def information(self, rows: Ints) -> Floats:
        return information(rows, self.t, self.model) + RIDGE * np.eye(self.effects)

    def whitened(self, rows: Ints) -> Floats:
        """RX for each row, with the periods last as in `information`."""
        periods = np.broadcast_to(self.root, (*rows.shape[:-1], *self.root.shape))
        return np.concatenate([self.root @ columns(rows, self.t, self.model), periods], axis=-1)

    def variances(self, matrices: Floats) -> Floats:
        """The mean variance for each of a stack of information matrices.

        It is read from one Cholesky factor of the matrix, bordered by the contrasts.
        """
        t, m = self.t, self.effects
        bordered = np.zeros((len(matrices), m + t, m + t))
        bordered[:, :m, :m] = matrices
        bordered[:, m:, :t] = np.eye(t) - 1 / t
        bordered[:, m:, m:] = 4 / RIDGE * np.eye(t)
        solved = np.linalg.cholesky(bordered)[:, m:, :m]
        variances: Floats = np.einsum("bij,bij->b", solved, solved) * 2 / (t - 1)
        return variances

    def variance(self, rows: Ints) -> float:
        return float(self.variances(self.information(rows)[None])[0])

    def estimable(self, rows: Ints) -> bool:
        """Whether the variance is the design's own, and not the ridge's."""
        matrix = self.information(rows)
        thin, thick = self.variances(np.array([matrix, matrix + RIDGE * np.eye(self.effects)]))
        return bool(thick > _RIDGE_FREE * thin)

    def slopes(self, matrix: Floats) -> Floats:
        """S for which a new row lowers the mean variance by |RXS|², to first order."""
        contrasts = np.eye(self.effects, self.t)
        contrasts[: self.t] -= 1 / self.t
        slopes: Floats = np.linalg.solve(matrix, contrasts) * (2 / (self.t - 1)) ** 0.5
        return slopes
