"""Variances and efficiency under the fixed-effects carry-over model (docs/efficiency.md)."""

import itertools
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._designs.counts import as_rows, chunks, tally
from vatican._errors import InputError
from vatican._limits import treatment_count, whole
from vatican._types import Floats, Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_PARAMETERS = 5_000
_SUBJECTS_AT_ONCE = 128
_ZERO = 1e-10


@attrs.frozen(eq=False)
class Efficiency:
    """How precisely a design compares treatments when carry-over lasts `depth` periods.

    A figure that is not estimable is None, or NaN inside an array.

    Attributes:
        efficiency: The mean over pairs of 1/rᵢ + 1/rⱼ, divided by `mean_variance`.
        mean_variance: The mean over pairs of Var(τᵢ − τⱼ), with σ² = 1.
        worst_pair: The pair with the greatest variance, or the first that is not estimable.
        worst_variance: That pair's variance.
        ceiling: The efficiency of the design that holds every order once; None if p > t.
        variances: The t × t variances of differences of direct effects.
        carry_over: The same for the carry-over effects of each lag from 1 to `depth`.
    """

    depth: int
    efficiency: float | None
    mean_variance: float | None
    worst_pair: tuple[int, int]
    worst_variance: float | None
    ceiling: float | None
    variances: Floats = attrs.field(repr=False)
    carry_over: tuple[Floats, ...] = attrs.field(repr=False)


def efficiency(rows: "ArrayLike", depth: int, t: int | None = None) -> Efficiency:
    """Judge any design: rows of treatments 0 to t − 1, with −1 for a missing visit.

    The model is mean + subject + period + treatment + a carry-over effect for each lag from 1 to
    `depth`, all fixed. Nothing carries over into period 1, or from a missing visit.

    >>> williams = [[0, 3, 1, 2], [1, 0, 2, 3], [2, 1, 3, 0], [3, 2, 0, 1]]
    >>> round(efficiency(williams, 1).mean_variance, 6)
    0.55
    """
    array, t = as_rows(rows, t)
    depth = whole(depth, "The depth", 0, MAX_PARAMETERS)
    periods = array.shape[1]
    if (parameters := (depth + 1) * t + periods) > MAX_PARAMETERS:
        raise InputError(
            f"The model at depth {depth} has {parameters:,} effects, past the limit of "
            f"{MAX_PARAMETERS:,}. Ask for a smaller depth."
        )
    replication = sum(np.bincount(c[c >= 0], minlength=t) for c in chunks(array))
    return judge(information(array, t, depth), depth, np.asarray(replication), periods)


def information(rows: Ints, t: int, depth: int) -> Floats:
    """X'X with subjects eliminated: t direct effects, t for each lag, then the periods.

    It is summed over a few subjects at a time, so that no matrix grows with their number.
    """
    p = rows.shape[1]
    sizes = [t] * (depth + 1) + [p]
    places = [slice(a, b) for a, b in itertools.pairwise(itertools.accumulate(sizes, initial=0))]
    matrix = np.zeros((sum(sizes), sum(sizes)))
    step = max(_SUBJECTS_AT_ONCE, (1 << 16) // sum(sizes))
    for start in range(0, len(rows), step):
        chunk = rows[start : start + step].astype(np.intp)
        seen = chunk >= 0
        padded = np.hstack([np.full((len(chunk), depth), -1), chunk])
        levels = [padded[:, depth - lag :][:, :p] for lag in range(depth + 1)] + [np.arange(p)]
        factors = [np.where(seen, level, -1) for level in levels]
        for a, b in itertools.combinations_with_replacement(range(len(sizes)), 2):
            counts = tally(factors[a], factors[b], (sizes[a], sizes[b]))
            matrix[places[a], places[b]] += counts
            if a != b:
                matrix[places[b], places[a]] += counts.T
        subject = np.arange(len(chunk))[:, None]
        totals = np.hstack(
            [tally(subject, f, (len(chunk), size)) for f, size in zip(factors, sizes, strict=True)]
        ).astype(float)
        matrix -= totals.T @ (totals / seen.sum(axis=1, keepdims=True).clip(min=1))
    return matrix


def contrast_information(rows: Ints, t: int, depth: int) -> Floats:
    """The information on treatment contrasts, for a design with equal counts in each period.

    Periods are orthogonal to those contrasts, so stacking such designs adds these matrices.
    """
    size = (depth + 1) * t
    blocks = information(rows, t, depth)[:size, :size].reshape(depth + 1, t, depth + 1, t)
    centred: Floats = blocks - blocks.mean(axis=(1, 3), keepdims=True)
    return centred.reshape(size, size)


def judge(matrix: Floats, depth: int, replication: Ints, periods: int) -> Efficiency:
    """Efficiency from an information matrix whose first effects are direct, then by lag."""
    t = len(replication)
    inverse, null = _generalised_inverse(matrix)
    direct, *carry_over = (
        _pair_variances(inverse[at : at + t, at : at + t], null[at : at + t])
        for at in range(0, (depth + 1) * t, t)
    )
    first, second = np.triu_indices(t, 1)
    pairs = direct[first, second]
    worst = int(np.nan_to_num(pairs, nan=np.inf).round(9).argmax())
    mean = None if np.isnan(pairs).any() else float(pairs.mean())
    return Efficiency(
        depth=depth,
        efficiency=None if mean is None else float(2 * np.mean(1 / replication)) / mean,
        mean_variance=mean,
        worst_pair=(int(first[worst]), int(second[worst])),
        worst_variance=None if mean is None else float(pairs[worst]),
        ceiling=ceiling(t, depth, periods) if 2 <= periods <= t else None,
        variances=direct,
        carry_over=tuple(carry_over),
    )


def ceiling(t: int, depth: int, periods: int | None = None) -> float | None:
    """The efficiency of the design that holds every order once, or None if not estimable.

    No equally replicated design in which no subject repeats a treatment exceeds it. That design
    treats all contrasts alike, so its information is one small matrix, with a row for each lag.

    >>> round(ceiling(10, 2), 3)
    0.976
    """
    t = treatment_count(t)
    p = t if periods is None else whole(periods, "The number of periods", 2, t)
    left = p - np.arange(min(whole(depth, "The depth", 0, MAX_PARAMETERS), p - 1) + 1)
    shared = np.minimum.outer(left, left)
    matrix = np.diag(left) - shared / p - (shared - np.outer(left, left) / p) / t
    inverse, null = _generalised_inverse(matrix / (t - 1))
    return None if np.abs(null[0]).sum() > 1e-6 else float(t / (p * inverse[0, 0]))


def _generalised_inverse(matrix: Floats) -> tuple[Floats, Floats]:
    """A generalised inverse, and columns that span the null space."""
    scale = 1 / np.sqrt(np.diag(matrix).clip(min=1))
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    vectors *= scale[:, None]
    kept = values > _ZERO * max(1.0, values[-1])
    null = vectors[:, ~kept]
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, null / np.abs(null).max(axis=0)


def _pair_variances(inverse: Floats, null: Floats) -> Floats:
    """A difference is estimable when no null vector tells its two effects apart."""

    def differences(gram: Floats) -> Floats:
        result: Floats = np.add.outer(np.diag(gram), np.diag(gram)) - 2 * gram
        return result

    return np.where(differences(null @ null.T) < _ZERO, differences(inverse), np.nan)
