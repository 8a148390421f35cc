"""The running counts of a design that is being built."""

import numpy as np

from vatican._designs.counts import chunks
from vatican._near_balance import budgets
from vatican._near_balance.criterion import MEETING, lag_weights
from vatican._types import Ints

_LAG_COUNTS = 2**15  # In all the tables of lags: enough for every lag of 32 treatments.


def kept_lags(t: int, p: int) -> int:
    """All lags are counted up to 32 treatments, and ever fewer beyond."""
    return min(p - 1, max(2, _LAG_COUNTS // t**2)) if t <= budgets.MAX_TALLIED else 0


class Tally:
    """Counts by period, by lag and of meetings."""

    def __init__(self, rows: Ints, t: int) -> None:
        self.t, self.p = t, rows.shape[1]
        # So large a table has rows so long that the limit on cells keeps every count small.
        self._large = self.p * t > budgets.MAX_WIDE_TABLE
        self.periods = np.zeros((self.p, t), dtype=np.int16 if self._large else np.int64)
        self.lags = np.zeros((kept_lags(t, self.p), t, t), dtype=np.int64)
        self.meetings = np.zeros((t, t) if len(self.lags) else (0, 0), dtype=np.int64)
        # Without this, `meetings` stays at 0.
        self._meets = self.p < t <= budgets.MAX_TALLIED and self.p <= budgets.MAX_MEETING
        self.add(rows)

    def add(self, rows: Ints, times: int = 1) -> None:
        for chunk in chunks(rows, self.p**2 if self._meets else 0):
            self._add(chunk, times)

    def _add(self, rows: Ints, times: int) -> None:
        t, p = self.t, self.p
        once = self.periods.dtype.type(times)
        np.add.at(self.periods.reshape(-1), (rows + t * np.arange(p)).ravel(), once)
        for lag, table in enumerate(self.lags, start=1):
            np.add.at(table.reshape(-1), (rows[:, :-lag] * t + rows[:, lag:]).ravel(), times)
        if self._meets:
            first, second = np.nonzero(~np.eye(p, dtype=bool))
            pairs = rows[:, first] * t + rows[:, second]
            np.add.at(self.meetings.reshape(-1), pairs.ravel(), times)

    def cell_costs(self, order: Ints | slice = slice(None)) -> Ints:
        """The price of each treatment, in this order, in each period.

        It is the pair of its count there and its replication, as the digits of one number.
        """
        replication = self.periods.sum(axis=0)[order]
        replication -= replication.min()
        base, least = self.p * int(replication.max()) + 1, self.periods.min(axis=1, keepdims=True)
        narrow = self._large and base * (int(self.periods.max()) + 1) < 2**31
        costs: Ints = self.periods[:, order].astype(np.int32 if narrow else np.int64)
        costs -= least
        costs *= base
        costs += replication
        return costs

    def pair_costs(self, rows: Ints) -> Ints:
        """What each of these rows would add to the unevenness of pairs."""
        costs = np.zeros(len(rows), dtype=np.int64)
        for lag, weight in enumerate(lag_weights(len(self.lags)), start=1):
            costs += weight * self.lags[lag - 1][rows[:, :-lag], rows[:, lag:]].sum(axis=1)
        if self._meets:
            costs += MEETING**2 * self.meetings[rows[:, :, None], rows[:, None]].sum(axis=(1, 2))
        return costs
