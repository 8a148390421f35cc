"""More rows after fixed ones."""

import itertools
import random

import numpy as np
import pytest

import vatican
from vatican._optimise import budgets
from vatican._optimise.added_rows import continuation
from vatican._optimise.near_balance import near_balanced


def relabelled(t, p, n):
    labels = np.array(random.Random(n).sample(range(t), t))
    return labels[near_balanced(t, p, n, lambda ell: None)]


@pytest.mark.parametrize(
    ("t", "p", "n", "count", "spread"),
    [
        (2, 2, 3, 4, 1),
        (3, 3, 7, 5, 0),
        (13, 13, 26, 5, 1),
        (14, 14, 30, 12, 2),
        (14, 14, 29, 13, 0),
        (15, 15, 40, 30, 1),
        (20, 20, 55, 5, 0),
        (16, 16, 42, 2001, 2),
        (100, 100, 150, 120, 1),
        (14, 5, 31, 17, 2),
        (70, 4, 100, 120, 2),
    ],
)
def test_the_whole_stays_near_balance(counted, t, p, n, count, spread):
    existing = relabelled(t, p, n)
    before = existing.copy()
    new = continuation(t, existing, count)
    assert new.shape == (count, p)
    assert np.array_equal(existing, before)
    whole = counted(np.vstack([existing, new]), t)
    whole.keeps_the_promises()
    assert whole.lag(1) <= spread


def test_a_design_that_was_cut_short_is_completed(counted):
    rows = vatican.build(10, 1).rows
    assert counted(np.vstack([rows[:4], continuation(10, rows[:4], 6)]), 10).lag(1) == 0


def test_rows_that_were_lost_come_back():
    rows = vatican.build(7, 2).rows
    new = continuation(7, np.delete(rows, [2, 9], axis=0), 2)
    assert sorted(new.tolist()) == sorted(rows[[2, 9]].tolist())


def test_stopping_early_keeps_lag_one_even(counted):
    rows = vatican.build(12, 2).rows
    whole = np.vstack([rows, continuation(12, rows, 15)])
    assert all(counted(whole[:stop], 12).lag(1) <= 1 for stop in range(24, 40))


@pytest.mark.parametrize("seed", range(12))
def test_one_more_row_is_the_best_for_periods_and_then_replication(seed):
    rng = random.Random(seed)
    t = rng.randint(3, 6)
    p = rng.randint(2, t)
    rows = [rng.sample(range(t), p) for _ in range(rng.randint(1, 14))]

    def cost(new):
        same_period = sum(old[i] == new[i] for old in rows for i in range(p))
        return same_period, sum(x in new for old in rows for x in old)

    (new,) = continuation(t, np.array(rows), 1).tolist()
    assert cost(new) == min(map(cost, itertools.permutations(range(t), p)))


@pytest.mark.parametrize(("t", "p"), [(13, 13), (13, 4), (1600, 2)])
def test_a_lopsided_start_is_levelled(counted, t, p):
    existing = np.tile(np.arange(p), (3, 1))
    count = 3 * (t - 1) if t < 100 else 30
    whole = counted(np.vstack([existing, continuation(t, existing, count)]), t)
    assert whole.rows_are_sound
    assert whole.periods == (0 if t < 100 else 3)
    assert whole.rows.count(list(range(p))) == 3


def test_narrow_tables_give_the_same_rows(monkeypatch):
    existing = np.array([random.Random(seed).sample(range(70), 30) for seed in range(9)])
    wide = continuation(70, existing, 3)
    monkeypatch.setattr(budgets, "MAX_WIDE_TABLE", 0)
    assert np.array_equal(continuation(70, existing, 3), wide)


def test_nothing_before_or_nothing_more(counted):
    empty = np.zeros((0, 14), dtype=int)
    fresh = counted(continuation(14, empty, 17), 14)
    fresh.keeps_the_promises()
    assert fresh.lag(1) == 1
    assert continuation(14, empty, 0).shape == (0, 14)
