"""The efficiency of a design under a `Model`, and its ceiling (docs/efficiency.md)."""

import functools
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._designs.counts import as_rows, chunks, first_repeat
from vatican._limits import treatment_count, whole
from vatican._models.information import Inverse, differences, information, invert, places
from vatican._models.model import Model, chosen
from vatican._models.terms import inert_in, session_length, subject_shrinkage
from vatican._types import Floats, Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@attrs.frozen(eq=False)
class Efficiency:
    """How precisely a design compares treatments when carry-over lasts `depth` periods.

    A figure that is not estimable is None, or NaN inside an array.

    Attributes:
        efficiency: The mean over pairs of 1/rᵢ + 1/rⱼ, divided by `mean_variance`.
        mean_variance: The mean over pairs of Var(τᵢ − τⱼ), with σ² = 1.
        worst_pair: The pair with the greatest variance, or the first that is not estimable.
        worst_variance: That pair's variance.
        ceiling: The efficiency of the design that holds every order once. None unless it bounds
            this design: the model is additive with independent errors, treatments are given
            equally often, and no subject repeats one or misses a visit.
        variances: The t × t variances of differences of direct effects.
        carry_over: The same for the carry-over effects of each lag from 1 to `depth`. In the
            other models, for those into another treatment and then into the same one.
    """

    depth: int
    efficiency: float | None
    mean_variance: float | None
    worst_pair: tuple[int, int]
    worst_variance: float | None
    ceiling: float | None
    variances: Floats = attrs.field(repr=False)
    carry_over: tuple[Floats, ...] = attrs.field(repr=False)


def efficiency(
    rows: "ArrayLike",
    depth: int | None = None,
    t: int | None = None,
    *,
    model: str | Model | None = None,
) -> Efficiency:
    """Judge any design: rows of treatments 0 to t − 1, with −1 for a missing visit.

    The default model is subject + period + treatment + a carry-over effect for each lag from 1 to
    `depth` (default 1), all fixed. Nothing carries over into period 1, or from a missing visit.

    >>> williams = [[0, 3, 1, 2], [1, 0, 2, 3], [2, 1, 3, 0], [3, 2, 0, 1]]
    >>> round(efficiency(williams, 1).mean_variance, 6)
    0.55
    >>> round(efficiency(williams, model="proportional").mean_variance, 6)
    0.542373
    """
    array, t = as_rows(rows, t)
    model = chosen(model, depth) or Model()
    if model.sessions == 1 and isinstance(sessions := getattr(rows, "sessions", None), int):
        model = attrs.evolve(model, sessions=sessions)  # A `Design` knows its own.
    at = places(t, array.shape[1], model)
    inverse = invert(information(array, t, model))
    for placebo in inert_in(model, t):  # Its carry-over is known to be 0.
        inverse.null[at["lag1"].start + placebo] = 0
    carry_over = [at[name] for name in at if name.startswith("lag") or name == "self"]
    replication = np.asarray(sum(np.bincount(c[c >= 0], minlength=t) for c in chunks(array)))
    bound = model_ceiling(t, array.shape[1], model)
    if bound and ((replication * t != array.size).any() or first_repeat(array)):
        bound = None
    return judge(inverse, model.depth, replication, bound, carry_over)


def judge(
    inverse: Inverse, depth: int, replication: Ints, bound: float | None, carry_over: list[slice]
) -> Efficiency:
    """Efficiency from the inverse of an information matrix whose first effects are direct."""
    t = len(replication)
    direct = inverse.pair_variances(slice(t))
    first, second = np.triu_indices(t, 1)
    pairs = direct[first, second]
    worst = int(np.nan_to_num(pairs, nan=np.inf).round(9).argmax())
    mean = None if np.isnan(pairs).any() else float(pairs.mean())
    return Efficiency(
        depth=depth,
        efficiency=None if mean is None else float(2 * np.mean(1 / replication.clip(1))) / mean,
        mean_variance=mean,
        worst_pair=(int(first[worst]), int(second[worst])),
        worst_variance=None if mean is None else float(pairs[worst]),
        ceiling=bound,
        variances=direct,
        carry_over=tuple(map(inverse.pair_variances, carry_over)),
    )


def ceiling(t: int, depth: int, periods: int | None = None) -> float | None:
    """The efficiency of the design that holds every order once, or None if not estimable.

    No equally replicated design in which no subject repeats a treatment exceeds it.

    >>> round(ceiling(10, 2), 3)
    0.976
    """
    t = treatment_count(t)
    p = t if periods is None else whole(periods, "The number of periods", 2, t)
    return model_ceiling(t, p, Model(depth=depth))


@functools.lru_cache(maxsize=64)
def model_ceiling(t: int, p: int, model: Model) -> float | None:
    """The ceiling for rows of p periods, or None if there is none.

    Relabelling a design in every way gives copies of the design of all orders, and by convexity
    cannot raise the mean variance. That design treats all contrasts alike, so its information is
    one small matrix, with a row for each lag.
    """
    if not has_ceiling(t, p, model):
        return None
    length = session_length(model, p)
    left = model.sessions * (length - np.arange(min(model.depth, length - 1) + 1))
    shared, c = np.minimum.outer(left, left), subject_shrinkage(model, p, p)
    inverse = invert(
        (np.diag(left) - c * shared - (shared - c * np.outer(left, left)) / t) / (t - 1)
    )
    return None if np.abs(inverse.null[0]).sum() > 1e-6 else float(t / (p * inverse.matrix[0, 0]))


def has_ceiling(t: int, p: int, model: Model) -> bool:
    return 2 <= p <= t and model.additive and not model.correlation


def leak(rows: Ints, t: int, sessions: int = 1) -> float | None:
    """The share of lag-2 carry-over that leaks into an analysis at depth 1, which ignores it.

    With independent lag-2 effects of variance 1, it is the root mean square of the bias in a
    difference of treatments, over √2. None if there is no lag 2, or depth 1 is not estimable.
    """
    model = Model(depth=2, sessions=sessions)
    if session_length(model, rows.shape[1]) < 3:
        return None
    matrix = information(rows, t, model)
    ignored = places(t, rows.shape[1], model)["lag2"]
    fitted = np.delete(np.arange(len(matrix)), ignored)
    inverse = invert(matrix[np.ix_(fitted, fitted)])
    if np.isnan(inverse.pair_variances(slice(t))).any():
        return None
    bias = inverse.matrix[:t] @ matrix[fitted, ignored]
    return float(np.sqrt(max(0, differences(bias @ bias.T).sum()) / (2 * t * (t - 1))))
