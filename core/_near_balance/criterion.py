"""What the searches minimise: a sum of squares in whole numbers.

A *form* W is a p × p table of weights. Its *tally* is the t × t table to which every subject who
has x in period i and y in period j adds W[i, j] at (x, y). Ones above the diagonal tally the
lag-1 counts, and ones everywhere tally the meetings. A tally's total is fixed, so its sum of
squares is least when it is as even as can be.

The loss of efficiency against the ceiling is, to second order, such a sum of squares too.
"""

import functools

import numpy as np

from vatican._models.batches import loss_forms
from vatican._models.model import Model
from vatican._near_balance import budgets
from vatican._types import Floats, Ints

# Amplitudes: each counts by its square. They only steer a walk, which needs one number to descend.
# Which of the designs that it meets is taken is for `choice`, by priorities.
LAG_1 = 64
MEETING = 36
LAG_2 = 14
DEPTH = (80, 80)
_FINENESS = 256  # The greatest weight in a model's own forms: rounding then costs under 1%.


def lag_weights(lags: int) -> Ints:
    """The cost of unevenness at lags 1 to `lags`."""
    weights = 2 * 24**2 // np.arange(1, lags + 1) + 1
    weights[0] = LAG_1**2
    return weights


@functools.lru_cache(maxsize=4)
def forms(t: int, p: int) -> tuple[Ints, Ints]:
    """The forms (a stack of p × p tables), and the weights of the counts in each period.

    The second array times the p × t period counts is a further tally: the efficiency that is
    lost because treatments cannot be spread equally over periods.
    """
    tables = [LAG_1 * np.eye(p, k=1)]
    if p < t:
        tables.append(MEETING * (1 - np.eye(p)))
    tables += [LAG_2 * (2 / lag) ** 0.5 * np.eye(p, k=lag) for lag in range(2, min(p, 6))]
    periods: list[Floats] = []
    for depth, amplitude in enumerate(DEPTH[: min(p - 1, t - 2)], start=1):
        pairs, singles = loss_forms(t, p, Model(depth=depth))
        tables.extend(amplitude * pairs)
        periods.extend(amplitude * singles)
    return _whole(np.array(tables)), _whole(np.array(periods).reshape(-1, p))


def pair_forms(t: int, p: int, n: int) -> Ints:
    """The forms that matter for n subjects. With very many, efficiency takes care of itself."""
    return forms(t, p)[0][: None if n <= budgets.AMPLE_RUNS * t else 1 + (p < t) + (p > 2)]


def model_forms(t: int, p: int, model: Model) -> Ints:
    """The forms for the loss of efficiency under an additive model, and nothing else."""
    pairs = loss_forms(t, p, model)[0]
    return _whole(pairs * (_FINENESS / np.abs(pairs).max()))


def _whole(values: Floats) -> Ints:
    """Round at a point that no simple fraction hits, so that all platforms round alike."""
    rounded: Ints = np.floor(values + 0.500314159).astype(np.int64)
    return rounded


def features(rows: Ints, t: int) -> Floats:
    """What each row adds to all the tallies, flattened.

    These are whole numbers held as floats: their products and sums stay below 2⁵³, so they are
    exact in whatever order a matrix product adds them.
    """
    n, p = rows.shape
    tables, periods = forms(t, p)
    padded = np.zeros((p + 1, p + 1, len(tables)))
    padded[:p, :p] = tables.transpose(1, 2, 0)
    when = np.full((n, t), p)
    when[np.arange(n)[:, None], rows] = np.arange(p)
    pairs = padded.reshape(-1, len(tables)).take(when[:, :, None] * (p + 1) + when[:, None], axis=0)
    singles = np.vstack([periods.T, np.zeros(len(periods))]).take(when, axis=0)
    return np.hstack([pairs.reshape(n, -1), singles.reshape(n, -1)])
