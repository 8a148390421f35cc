"""Plain counts that share no code with the searches."""

import itertools
from collections import Counter

import pytest

from vatican._optimise import budgets


class Counted:
    def __init__(self, rows, t):
        self.rows, self.t = [[int(x) for x in row] for row in rows], t

    def _spread(self, items, keys):
        counts = Counter(items)
        return max(counts[key] for key in keys) - min(counts[key] for key in keys)

    def _pairs(self, pairs):
        return self._spread(pairs, list(itertools.permutations(range(self.t), 2)))

    def lag(self, lag):
        return self._pairs(pair for row in self.rows for pair in zip(row, row[lag:], strict=False))

    @property
    def meetings(self):
        return self._pairs(pair for row in self.rows for pair in itertools.permutations(row, 2))

    @property
    def periods(self):
        return max(self._spread(column, range(self.t)) for column in zip(*self.rows, strict=True))

    @property
    def replication(self):
        return self._spread(itertools.chain(*self.rows), range(self.t))

    @property
    def rows_are_sound(self):
        symbols = set(range(self.t))
        return all(len(symbols.intersection(row)) == len(row) for row in self.rows)

    @property
    def runs_are_latin(self):
        runs = (self.rows[i : i + self.t] for i in range(0, len(self.rows), self.t))
        return all(len(set(cells)) == len(run) for run in runs for cells in zip(*run, strict=True))

    def keeps_the_promises(self):
        assert self.rows_are_sound
        assert self.runs_are_latin
        assert self.periods <= 1
        assert self.replication <= 1


@pytest.fixture
def hasty(monkeypatch):
    """A quarter of the work for the optimiser."""
    for name in ("DEVELOPED_WORK", "EXCHANGE_WORK", "SWAP_WORK"):
        monkeypatch.setattr(budgets, name, getattr(budgets, name) // 4)


@pytest.fixture(scope="session")
def counted():
    """`counted(rows, t)` gives each kind of count as its highest less its lowest."""
    return Counted
