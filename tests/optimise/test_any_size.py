"""Near-balanced designs: the guarantees, the efficiencies and known answers."""

import hashlib
import itertools
import random
import tracemalloc

import numpy as np
import pytest

import vatican
from vatican._optimise import budgets
from vatican._optimise.near_balance import near_balanced


def nothing_exact(ell):
    return None


def shares(rows, t):
    found = (vatican.efficiency(rows, depth, t) for depth in (1, 2))
    return [each.efficiency / vatican.ceiling(t, each.depth, rows.shape[1]) for each in found]


def sample(seed, count, draw):
    rng = random.Random(seed)
    return [draw(rng) for _ in range(count)]


@pytest.mark.parametrize(("t", "n"), [(6, 20), (10, 25), (12, 50)])
def test_common_sizes_reach_98_percent_at_both_depths(counted, t, n):
    rows = vatican.best_design(t, n).rows
    counted(rows, t).keeps_the_promises()
    assert counted(rows, t).lag(1) == 1
    assert min(shares(rows, t)) >= 0.98


@pytest.mark.parametrize(
    ("t", "n"),
    [
        (5, 11),
        (5, 13),
        (7, 18),
        (32, 80),
        (47, 130),
        (50, 130),
        *sample(1, 7, lambda rng: (t := rng.randint(8, 32), rng.randint(2 * t, 8 * t))),
    ],
)
def test_efficiency_is_high_without_any_exact_design(counted, t, n):
    rows = near_balanced(t, t, n, nothing_exact)
    counted(rows, t).keeps_the_promises()
    assert counted(rows, t).lag(1) == (n % t > 0)
    first, second = shares(rows, t)
    assert first >= 0.98
    assert second >= 0.95


@pytest.mark.parametrize("n", [45, 79, 101])
def test_a_poor_exact_design_is_passed_over(n):
    williams = vatican.build(20, 1, k=1, using=["walecki"]).rows
    rows = near_balanced(20, 20, n, lambda ell: np.tile(williams, (ell, 1)))
    assert shares(rows, 20)[1] >= 0.98


def test_an_exact_design_is_used_as_it_is():
    square = vatican.build(6, 1).rows
    assert np.array_equal(near_balanced(6, 6, 6, lambda ell: square), square)


@pytest.mark.parametrize(("t", "p", "n"), [(4, 4, 10), (4, 4, 15), (5, 3, 17), (5, 3, 23)])
def test_exact_designs_need_not_come_in_balanced_runs(counted, t, p, n):
    whole = sorted(vatican.best_design(t, t * (t - 1), periods=p).rows.tolist())
    rows = near_balanced(t, p, n, lambda ell: np.array(whole) if ell == t - 1 else None)
    assert counted(rows, t).rows_are_sound
    assert counted(rows, t).periods == 1
    assert counted(rows, t).replication <= 1


@pytest.mark.parametrize(
    ("t", "p", "n", "first", "second"),
    [
        (7, 4, 14, 0.777, 0.613),
        (9, 4, 36, 0.765, 0.651),
        (10, 5, 30, 0.834, 0.762),
        (11, 5, 33, 0.826, 0.738),
        (12, 6, 48, 0.873, 0.825),
    ],
)
def test_fewer_periods_match_a_long_search_of_cyclic_designs(counted, t, p, n, first, second):
    rows = vatican.best_design(t, n, periods=p).rows
    counted(rows, t).keeps_the_promises()
    assert round(vatican.efficiency(rows, 1).efficiency, 3) >= first
    assert round(vatican.efficiency(rows, 2).efficiency, 3) >= second
    assert max(counted(rows, t).lag(1), counted(rows, t).meetings) <= (2 if t == 7 else 1)


@pytest.mark.parametrize(
    ("t", "p", "n"),
    [
        (2, 2, 1),
        (2, 2, 7),
        (3, 2, 1),
        (4, 3, 2),
        (9, 9, 4),
        (12, 11, 31),
        (30, 3, 4),
        *sample(2, 5, lambda r: (t := r.randint(3, 40), r.randint(2, t), r.randint(1, 4 * t))),
    ],
)
def test_guarantees_hold_at_any_size(counted, t, p, n):
    rows = near_balanced(t, p, n, nothing_exact)
    assert rows.shape == (n, p)
    counted(rows, t).keeps_the_promises()
    assert p < t or counted(rows, t).lag(1) <= 2


@pytest.mark.parametrize(
    ("t", "p", "n", "spread"),
    [
        (15, 15, 9001, 1),
        (101, 101, 280, 1),
        (100, 10, 2001, 2),
        (100, 60, 250, 4),
        (300, 4, 750, 1),
    ],
)
def test_large_designs(counted, t, p, n, spread):
    rows = near_balanced(t, p, n, nothing_exact)
    assert rows.shape == (n, p)
    counted(rows, t).keeps_the_promises()
    assert counted(rows, t).lag(1) <= spread


@pytest.mark.parametrize(("t", "p", "n"), [(12, 8, 31), (15, 6, 11), (13, 5, 20)])
def test_the_formula_for_a_very_large_short_run(counted, monkeypatch, t, p, n):
    monkeypatch.setattr(budgets, "MAX_TALLIED", 0)
    monkeypatch.setattr(budgets, "MAX_LEVELLED_CELLS", 0)
    counted(near_balanced(t, p, n, nothing_exact), t).keeps_the_promises()


def test_few_subjects_need_no_whole_square():
    tracemalloc.start()
    near_balanced(3001, 3001, 12, nothing_exact)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3001**2


def test_too_many_treatments_for_tables_of_pairs(counted):
    counted(near_balanced(2000, 4, 2700, nothing_exact), 2000).keeps_the_promises()


@pytest.mark.parametrize("n", [4, 5, 8, 9, 10])
def test_three_treatments_are_as_even_as_any_design(counted, n):
    designs = itertools.combinations_with_replacement(itertools.permutations(range(3)), n)
    counts = (counted(rows, 3) for rows in designs)
    least = min(each.lag(1) for each in counts if each.periods <= 1)
    assert counted(near_balanced(3, 3, n, nothing_exact), 3).lag(1) == least


@pytest.mark.parametrize(("t", "n", "spread"), [(7, 7, 2), (13, 16, 1), (13, 22, 1)])
def test_orders_without_a_roman_square(counted, t, n, spread):
    assert counted(near_balanced(t, t, n, nothing_exact), t).lag(1) == spread


@pytest.mark.parametrize(("t", "p", "n", "depth"), [(10, 2, 10, 0), (10, 3, 10, 1), (6, 6, 3, 1)])
def test_effects_are_estimable_with_the_fewest_subjects_possible(t, p, n, depth):
    assert (n - 2) * (p - 1) < (depth + 1) * (t - 1)  # One fewer lacks the degrees of freedom.
    assert vatican.efficiency(near_balanced(t, p, n, nothing_exact), depth, t).efficiency > 0


def test_five_treatments_and_twelve_subjects(counted):
    rows = near_balanced(5, 5, 12, nothing_exact)
    counted(rows, 5).keeps_the_promises()
    assert counted(rows, 5).lag(1) == 1
    assert shares(rows, 5) == pytest.approx([0.979, 0.965], abs=0.001)


@pytest.mark.parametrize(
    ("t", "p", "n", "digest"),
    [
        (7, 7, 17, "47f4aa0e8d25"),
        (14, 14, 31, "4b78caca0962"),
        (45, 45, 120, "3dc3e8a5abd7"),
        (10, 5, 33, "0ad83f193732"),
    ],
)
def test_known_answers_are_the_same_everywhere(t, p, n, digest):
    rows = near_balanced(t, p, n, nothing_exact).tolist()
    assert hashlib.sha256(str(rows).encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize(("t", "p", "n"), [(5, 6, 10), (5, 1, 10), (5, 5, 0)])
def test_impossible_shapes_are_refused(t, p, n):
    with pytest.raises(vatican.InputError, match="from 2 to 5 periods"):
        near_balanced(t, p, n, nothing_exact)
