"""The ranges of counts, on each of the paths that save memory, against plain tables."""

import numpy as np
import pytest

from vatican._designs.counts import meeting_range, pair_range


@pytest.mark.parametrize(
    ("t", "p", "n"), [(3, 5, 7), (5, 3, 9), (800, 4, 50), (800, 20, 4100), (730, 730, 120)]
)
def test_ranges_agree_with_plain_tables(t, p, n):
    generator = np.random.default_rng(0)
    rows = np.array([generator.permutation(max(t, p))[:p] % t for _ in range(n)])
    rows[0, 1] = -1  # which falls in the tables' spare last line
    pairs, gets = np.zeros((t + 1, t + 1)), np.zeros((n, t + 1))
    np.add.at(pairs, (rows[:, :-1], rows[:, 1:]), 1)
    gets[np.arange(n)[:, None], rows] = 1
    for found, table in [(pair_range(rows, t, 1), pairs), (meeting_range(rows, t), gets.T @ gets)]:
        counts = table[:t, :t][~np.eye(t, dtype=bool)]
        assert found == (counts.min(), counts.max())
