"""Fast paths for searches, which judge many designs at once. Tests hold each to `information`.

A small ridge stands in for a generalised inverse, so a variance that is not estimable comes out
huge, and an efficiency near 0.
"""

import functools
import itertools

import numpy as np

from vatican._models.information import weighted_counts, whitened, within
from vatican._models.model import Model
from vatican._models.terms import Term, earlier, subject_shrinkage, terms_of
from vatican._types import Floats, Ints

_RIDGE = 1e-5
_CONTRAST_RIDGE = 1e-9


def mean_variances(stack: Ints, t: int, model: Model) -> Floats:
    """`[design, i]` is the mean variance of a difference when the model stops after its term i.

    So the last column is the model's own, and column d of an additive model is depth d. `stack`
    is designs × subjects × periods, with no missing visit. One Cholesky factor, bordered by the
    contrasts, gives all the columns.
    """
    size, n, p = stack.shape
    plain = terms_of(model, stack, t)
    terms, ones = whitened(plain, np.ones((1, 1, p), bool), model)
    ends = list(itertools.accumulate(term.size for term in terms))
    at = [slice(*pair) for pair in itertools.pairwise([0, *ends])]
    m = ends[-1]
    subject = Term("subject", n, ((np.arange(n)[:, None], ones),))
    period = Term("period", p, ((np.arange(p), 1),))
    bordered = np.zeros((size, m + t, m + t))
    matrix = bordered[:, :m, :m]
    by_subject, by_period = np.empty((size, n, m)), np.empty((size, p, m))
    for a, term in enumerate(terms):
        by_subject[:, :, at[a]] = _products(subject, term)
        by_period[:, :, at[a]] = _products(period, plain[a])
        for b in range(a + 1):  # The factorisation reads the lower triangle only.
            matrix[:, at[a], at[b]] = _products(term, terms[b])
    shrinkage = subject_shrinkage(model, np.sum(np.ones(p) * ones**2), p)
    matrix -= by_subject.transpose(0, 2, 1) @ by_subject * shrinkage
    matrix -= by_period.transpose(0, 2, 1) @ (within(p, model) / n @ by_period)
    bordered += np.diag(np.repeat([_RIDGE, 4 / _RIDGE], [m, t]))
    bordered[:, m:, :t] = np.eye(t) - 1 / t
    solved = np.linalg.cholesky(bordered)[:, m:, :m]
    variances: Floats = (solved**2).sum(axis=1).cumsum(axis=1)[:, np.array(ends) - 1] * 2 / (t - 1)
    return variances


def efficiencies(stack: Ints, t: int, model: Model) -> Floats:
    """The same table, as efficiencies."""
    size = len(stack)
    replication = weighted_counts(stack + t * np.arange(size)[:, None, None], 1, (size, t))
    ideal = 2 * (1 / replication.clip(min=1)).mean(axis=1)
    table: Floats = ideal[:, None] / mean_variances(stack, t, model)
    return table


def _products(first: Term, second: Term) -> Floats:
    """Each design's block of XᵀX for two terms. Level −1 is counted too, and then cut off."""
    size = len(second.parts[0][0])
    shape = (size, first.size + 1, second.size + 1)
    start = (np.arange(size)[:, None, None] * shape[1] + 1) * shape[2] + 1
    tables = (
        weighted_counts(a * shape[2] + start + b, u * v, shape)[:, 1:, 1:]
        for (a, u), (b, v) in itertools.product(first.parts, second.parts)
    )
    return functools.reduce(np.add, tables)


def contrast_efficiencies(matrices: Floats, t: int, replication: float) -> Floats:
    """The efficiency of each of a stack of `contrast_information` matrices, or sums of them."""
    size = matrices.shape[-1]
    inverses = np.linalg.solve(matrices / replication + _means(t, size), np.eye(size, t)[None])
    scores: Floats = (t - 1) / (np.trace(inverses, axis1=1, axis2=2) - 1)
    return scores


@functools.lru_cache(maxsize=2)
def _means(t: int, size: int) -> Floats:
    """Adding the mean of each kind of effect makes a contrast matrix invertible."""
    return np.kron(np.eye(size // t), np.full((t, t), 1 / t)) + _CONTRAST_RIDGE * np.eye(size)


def loss_forms(t: int, p: int, model: Model) -> tuple[Floats, Floats]:
    """The mean variance under additive carry-over, expanded about the design of all orders.

    There the information on direct and carry-over effects is K ⊗ I. With u the first column of
    K⁻¹, a change Δ adds tr (uᵀ Δ K⁻¹ Δ u) to the variances; a Cholesky factor of K⁻¹ turns that
    into squares. The first result is a stack of p × p weights for pairs of periods, and the second
    weighs the counts of treatments in each period.
    """
    period = np.arange(p)
    shifts = np.array(
        [earlier(model, period, lag)[:, None] == period for lag in range(model.depth + 1)]
    )
    weights = within(p, model)
    blocks = shifts.transpose(0, 2, 1)[:, None] @ (weights @ shifts)
    traces = np.trace(blocks, axis1=2, axis2=3)
    inverse = np.linalg.inv((t * traces - blocks.sum(axis=(2, 3))) / ((t - 1) * p))
    u = inverse[0] / inverse[0, 0] ** 0.5
    pairs = np.einsum("af,acij,c->fij", np.linalg.cholesky(inverse), blocks, u)
    values, vectors = np.linalg.eigh(weights)
    root = (vectors * np.sqrt(np.where(values > _CONTRAST_RIDGE, values, 0))) @ vectors.T
    return pairs, np.einsum("c,cij->ij", u, root @ shifts) * (p / t) ** 0.5
