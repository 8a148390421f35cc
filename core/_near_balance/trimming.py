"""Cutting a whole run of t subjects down to a short one."""

import numpy as np

from vatican._near_balance.criterion import lag_weights
from vatican._near_balance.tally import Tally
from vatican._types import Ints


def trimmed(rows: Ints, t: int, n: int) -> Ints:
    """The first n rows, after exchanges within their run that make the kept ones more even."""
    start, kept = n - n % t, n % t
    run = rows[start : start + t].astype(np.int64)
    tally = Tally(rows[:start], t)
    linear = tally.pair_costs(run)
    gram = np.zeros((t, t), dtype=np.int64)
    for lag, weight in enumerate(lag_weights(len(tally.lags)), start=1):
        after = np.full((t, t), -1)
        after[np.arange(t)[:, None], run[:, :-lag]] = run[:, lag:]
        gram += weight * ((after[:, None] == after) & (after >= 0)).sum(axis=2)
    np.fill_diagonal(gram, 0)
    order = np.arange(t)
    while True:
        inside, outside = order[:kept], order[kept:]
        pull = linear + gram[inside].sum(axis=0)
        change = pull[outside] - pull[inside, None] - gram[np.ix_(inside, outside)]
        a, b = divmod(int(change.argmin()), t - kept)
        if change[a, b] >= 0:
            return np.vstack([rows[:start], run[inside]])
        order[[a, kept + b]] = order[[kept + b, a]]
