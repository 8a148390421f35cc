"""Strata that are chosen together, and designs with few sequences."""

import functools
import itertools

import numpy as np
import pytest

import vatican
from vatican._optimise.limited_sequences import few_sequences
from vatican._optimise.strata import (
    CountVector,
    balanced_together,
    rebalanced_strata,
    relabelled_strata,
)
from vatican._optimise.tie_breaker import TieBreaker


@functools.cache
def best(t, p, n):
    return vatican.best_design(t, n, periods=p)


def alone(t, p, n):
    return best(t, p, n).rows


def chosen(t, p, sizes, model=None):
    def exact(ell):
        possible = ell * (p - 1) % (t - 1) == 0
        return design.rows if possible and (design := best(t, p, ell * t)).exact else None

    own = [alone(t, p, n) for n in sizes]
    return own, balanced_together(t, own, exact, model)


def require_no_worse(counted, t, own, strata):
    for before, after in zip(own, strata, strict=True):
        assert after.shape == before.shape
        before, after = counted(before, t), counted(after, t)
        after.keeps_the_promises()
        assert after.lag(1) <= before.lag(1)
        assert after.meetings <= before.meetings


@pytest.mark.parametrize(
    ("t", "p", "sizes"),
    [
        (3, 3, [3, 3, 3, 3]),
        (3, 3, [2, 4]),
        (3, 3, [3, 6, 3]),
        (4, 4, [3, 3, 3, 3]),
        (5, 5, [5, 5, 5]),
        (5, 5, [4, 6]),
        (37, 37, [37, 37]),
        (3, 2, [3, 3]),
        (4, 3, [4, 4, 4]),
        (4, 3, [3, 3, 3, 3]),
        (5, 3, [5, 5, 5, 5]),
    ],
)
def test_the_pool_is_exact_and_no_stratum_is_worse(counted, t, p, sizes):
    own, strata = chosen(t, p, sizes)
    require_no_worse(counted, t, own, strata)
    pool = counted(np.vstack(strata), t)
    assert (pool.periods, pool.lag(1), pool.meetings) == (0, 0, 0)


def test_a_pool_that_cannot_be_exact_is_within_one(counted):
    own, strata = chosen(4, 4, [3, 3, 3])
    require_no_worse(counted, 4, own, strata)
    pool = counted(np.vstack(strata), 4)
    assert (pool.periods, pool.lag(1)) == (1, 1)


def test_where_no_exact_design_splits_the_pool_is_not_even_at_any_price(counted):
    own, strata = chosen(3, 3, [2, 2, 2])
    require_no_worse(counted, 3, own, strata)
    orders = itertools.combinations(itertools.permutations(range(3)), 2)
    pairs = [pair for pair in orders if counted(pair, 3).runs_are_latin]
    pools = map(np.vstack, itertools.combinations_with_replacement(pairs, 3))
    highest = max(vatican.efficiency(pool, 1).efficiency or 0 for pool in pools)
    assert vatican.efficiency(np.vstack(strata), 1).efficiency > 0.9 * highest


def test_many_small_strata_do_not_all_share_one_square():
    pool = np.vstack(chosen(4, 4, [3] * 40)[1])
    assert vatican.efficiency(pool, 2).efficiency > 0.97 * vatican.ceiling(4, 2)


def test_strata_are_left_alone_if_their_pool_is_even_already():
    own = [alone(3, 3, 3), alone(3, 3, 3)[:, ::-1], alone(3, 3, 6)]
    assert all(
        a is b for a, b in zip(own, balanced_together(3, own, lambda ell: None), strict=True)
    )


@pytest.mark.parametrize("model", [vatican.Model("placebo"), vatican.Model(correlation=0.5)])
def test_under_a_model_the_pool_has_less_variance(counted, model):
    own, strata = chosen(3, 3, [3, 3], model)
    require_no_worse(counted, 3, own, strata)
    before, after = (vatican.efficiency(np.vstack(x), model=model) for x in (own, strata))
    assert after.mean_variance < 0.7 * before.mean_variance


def test_relabelling_alone_pairs_a_terrace_with_its_negative(counted):
    square = (np.array([0, 1, 8, 2, 7, 3, 6, 4, 5]) + np.arange(9)[:, None]) % 9
    (strata,) = relabelled_strata([square, square], CountVector(9, 9), False, TieBreaker())
    assert counted(np.vstack(strata), 9).lag(1) == 0


def test_mending_alone_evens_the_pool(counted):
    own = [alone(4, 4, 3)] * 4
    strata = rebalanced_strata(np.vstack(own), own, CountVector(4, 4), TieBreaker())
    require_no_worse(counted, 4, own, strata)
    assert counted(np.vstack(strata), 4).lag(1) < counted(np.vstack(own), 4).lag(1)


@pytest.mark.parametrize(
    ("t", "p", "n", "most"),
    [(4, 4, 23, 4), (4, 4, 23, 7), (4, 4, 3, 4), (4, 3, 24, 5), (5, 3, 17, 5), (6, 2, 21, 6)],
)
@pytest.mark.parametrize("model", [None, vatican.Model(depth=0)])
def test_few_sequences_keep_the_promises(counted, t, p, n, most, model):
    rows = few_sequences(t, p, n, most, functools.partial(alone, t, p), model)
    assert rows.shape == (n, p)
    assert len(np.unique(rows, axis=0)) <= most
    counted(rows, t).keeps_the_promises()
    assert t > p or counted(rows, t).lag(1) == 1
