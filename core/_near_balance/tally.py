"""The running counts of a design that is being built."""

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.criterion import MEETING, lag_weights
from vatican._types import Ints

_LAG_COUNTS = 2**15  # In all the tables of lags: enough for every lag of 32 treatments.
_ROWS_AT_ONCE = 1024


def kept_lags(t: int, p: int) -> int:
    """All lags are counted up to 32 treatments, and ever fewer beyond."""
    return min(p - 1, max(2, _LAG_COUNTS // t**2)) if t <= budgets.MAX_TALLIED else 0


class Tally:
    """Counts by period, by lag and of meetings."""

    def __init__(self, rows: Ints, t: int) -> None:
        self.t, self.p = t, rows.shape[1]
        self.periods = np.zeros((self.p, t), dtype=np.int64)
        self.lags = np.zeros((kept_lags(t, self.p), t, t), dtype=np.int64)
        self.meetings = np.zeros((t, t) if len(self.lags) else (0, 0), dtype=np.int64)
        # Without this, `meetings` stays at 0.
        self._meets = self.p < t <= budgets.MAX_TALLIED and self.p <= budgets.MAX_MEETING
        self.add(rows)

    def add(self, rows: Ints, times: int = 1) -> None:
        t, p = self.t, self.p
        rows = rows.astype(np.int64, copy=False)
        np.add.at(self.periods.reshape(-1), (rows + t * np.arange(p)).ravel(), times)
        for lag, table in enumerate(self.lags, start=1):
            np.add.at(table.reshape(-1), (rows[:, :-lag] * t + rows[:, lag:]).ravel(), times)
        if self._meets:
            first, second = np.nonzero(~np.eye(p, dtype=bool))
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                part = rows[start : start + _ROWS_AT_ONCE]
                pairs = part[:, first] * t + part[:, second]
                np.add.at(self.meetings.reshape(-1), pairs.ravel(), times)

    def cell_costs(self) -> Ints:
        """The price of each treatment in each period: its count there, then its replication."""
        replication = self.periods.sum(axis=0)
        replication -= replication.min()
        excess = self.periods - self.periods.min(axis=1, keepdims=True)
        costs: Ints = excess * (self.p * int(replication.max()) + 1) + replication
        return costs

    def pair_costs(self, rows: Ints) -> Ints:
        """What each of these rows would add to the unevenness of pairs."""
        costs = np.zeros(len(rows), dtype=np.int64)
        for lag, weight in enumerate(lag_weights(len(self.lags)), start=1):
            costs += weight * self.lags[lag - 1][rows[:, :-lag], rows[:, lag:]].sum(axis=1)
        if self._meets:
            costs += MEETING**2 * self.meetings[rows[:, :, None], rows[:, None]].sum(axis=(1, 2))
        return costs
