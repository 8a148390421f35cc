"""The parts of the searches, each against a direct calculation."""

import itertools
import random

import numpy as np
import pytest

import vatican
from vatican._optimise.assignment import cheapest_assignment
from vatican._optimise.cyclic_bases import translates
from vatican._optimise.near_balance import _by_formula
from vatican._optimise.rankings import LAG_1, ceiling_shares, features, forms
from vatican._optimise.row_beam_search import regroup
from vatican._optimise.short_runs import even_replication
from vatican._optimise.tabu_search import swap_search
from vatican._optimise.terraces import Formulae
from vatican._optimise.tie_breaker import TieBreaker


def random_rows(rng, t, p, n):
    return np.array([rng.sample(range(t), p) for _ in range(n)])


def test_ties_are_broken_by_splitmix64():
    state, expected = 0, []
    for _ in range(5):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(((z ^ z >> 31) >> 1) % 1000)
    assert TieBreaker().below(1000, 5).tolist() == expected


@pytest.mark.parametrize("seed", range(25))
def test_assignment_describes_exactly_the_cheapest_rows(seed):
    rng = random.Random(seed)
    t = rng.randint(2, 6)
    p = rng.randint(2, t)
    cost = np.array([[rng.randrange(4) for _ in range(t)] for _ in range(p)])
    prices = {row: cost[range(p), row].sum() for row in itertools.permutations(range(t), p)}
    lowest = min(prices.values())
    row, allowed, needed = cheapest_assignment(cost)
    assert prices[tuple(row)] == lowest
    for each, price in prices.items():
        described = allowed[range(p), each].all() and needed[list(each)].sum() == needed.sum()
        assert described == (price == lowest)


@pytest.mark.parametrize("seed", range(25))
def test_replication_is_evened_without_a_repeat(counted, seed):
    rng = random.Random(seed)
    t = rng.randint(3, 30)
    base = random_rows(rng, t, rng.randint(2, t - 1), 1)
    counted(even_replication(translates(base, t)[: rng.randint(1, t)], t), t).keeps_the_promises()


@pytest.mark.parametrize(("t", "p", "n"), [(5, 5, 13), (8, 4, 31), (4, 2, 30), (6, 3, 3)])
def test_efficiency_in_bulk_agrees_with_the_general_calculation(t, p, n):
    stack = np.array([random_rows(random.Random(seed), t, p, n) for seed in range(3)])
    for rows, shares in zip(stack, ceiling_shares(stack, t), strict=True):
        for depth, share in enumerate(shares):
            found = vatican.efficiency(rows, depth, t)
            ceiling = vatican.ceiling(t, depth, p)
            assert share == pytest.approx((found.efficiency or 0) / ceiling, abs=1e-3)


def test_the_sum_of_squares_follows_the_loss_of_efficiency():
    t, p, rng = 11, 5, random.Random(0)
    designs = [translates(random_rows(rng, t, p, 20), t) for _ in range(30)]
    tallies = [features(rows, t).sum(axis=0)[: t * t * len(forms(t, p)[0])] for rows in designs]
    squares = [(each.reshape(t * t, -1)[:, -3:] ** 2).sum() for each in tallies]
    variances = [vatican.efficiency(rows, 2).mean_variance for rows in designs]
    assert np.corrcoef(squares, variances)[0, 1] > 0.98


def test_regrouping_keeps_the_counts_by_period_of_a_lopsided_run(counted):
    rows = np.array(list(itertools.permutations(range(4))))
    met = regroup(rows, 4, [range(4, 12), range(12, 20)], 12, TieBreaker())
    assert len(met) > 1
    assert all(counted(design, 4).periods == 0 for design in met)


def test_swaps_keep_true_account_of_the_sum_of_squares(counted):
    t, p = 9, 4
    rows = translates(random_rows(random.Random(1), t, p, 3), t)[:22]
    rows[18:] = even_replication(rows[18:], t)
    met = swap_search(rows, t, [range(9), range(9, 18), range(18, 22)], 5_000_000, TieBreaker())

    def total(design):
        tallies = features(design, t).sum(axis=0)[: t * t * len(forms(t, p)[0])].reshape(t, t, -1)
        return (tallies[~np.eye(t, dtype=bool)] ** 2).sum()

    totals = [total(design) for design in met]
    assert totals == sorted(totals)
    assert totals[0] < total(rows) - LAG_1**2
    for design in met:
        counted(design, t).keeps_the_promises()


@pytest.mark.parametrize("t", [*range(2, 20), 24, 33])
def test_formulae_alone_keep_lag_one_within_one(counted, t):
    formulae = Formulae(t, TieBreaker())
    cuts = {0, 1, t // 2, t // 2 + 1, t - 1}
    for n in sorted({ell * t + r for ell in range(5) for r in cuts} - {0}):
        design = counted(_by_formula(n, lambda ell: None, formulae), t)
        design.keeps_the_promises()
        # These would need an odd number of exactly balanced squares, which the formulae lack.
        lacking = t % 2 and (round(n / t) == 1 or (t == 3 and round(n / t) % 2))
        assert design.lag(1) == (2 if lacking else n % t > 0)
