"""Small strata are chosen together."""

import numpy as np
import pytest
from naive import naive_counts, naive_k

import vatican
from vatican._planning.strata import strata_designs
from vatican._spec.spec import design_spec


def rows_of(t, sizes, **options):
    return [design.rows for design in strata_designs(design_spec(t, **options, named=False), sizes)]


def spreads(rows, t):
    pairs = naive_counts(rows, 1)
    neighbours = [pairs[x, y] for x in range(t) for y in range(t) if x != y]
    periods = [column.count(x) for column in rows.T.tolist() for x in range(t)]
    return max(periods) - min(periods), max(neighbours) - min(neighbours)


@pytest.mark.parametrize(
    ("t", "sizes"), [(3, [3, 3, 3, 3]), (3, [9, 6, 3]), (4, [2, 2]), (4, [6, 6]), (5, [5, 5, 5, 5])]
)
def test_the_whole_is_exact_and_no_stratum_is_the_worse(t, sizes):
    strata = rows_of(t, sizes)
    assert [len(rows) for rows in strata] == sizes
    assert naive_k(np.concatenate(strata))
    for rows in strata:
        alone = vatican.best_design(t, len(rows)).rows
        assert np.less_equal(spreads(rows, t), spreads(alone, t)).all()


def test_four_sites_of_three():
    made = vatican.schedule(3, strata="site=A:3,B:3,C:3,D:3", seed=1)
    assert set(naive_counts(made.rows, 1).values()) == {4}
    assert vatican.efficiency(made.rows, 1).efficiency == pytest.approx(0.8)


def test_a_whole_that_cannot_be_exact_is_as_even_as_its_own_best_design():
    assert spreads(np.concatenate(rows_of(3, [3, 3, 3])), 3) == (0, 2)


def test_other_families_are_pooled_too():
    assert set(naive_counts(np.concatenate(rows_of(2, [2] * 4, periods=4)), 1).values()) == {6}
    assert np.bincount(np.concatenate(rows_of(3, [4, 4, 4], periods=1))[:, 0]).tolist() == [4] * 3


@pytest.mark.parametrize(
    ("t", "sizes", "most", "options"),
    [
        (4, [8, 12, 6], 4, {}),
        (4, [8, 12], 8, {}),
        (3, [3, 3, 3, 3], 3, {}),
        (5, [10, 15], 15, {}),
        (5, [7, 9], 10, {"periods": 3}),
    ],
)
def test_a_limit_on_sequences_holds_for_all_strata_together(t, sizes, most, options):
    strata = rows_of(t, sizes, max_sequences=most, **options)
    assert len({tuple(row) for rows in strata for row in rows.tolist()}) <= most
    assert [spreads(rows, t)[0] for rows in strata] == [int(size % t > 0) for size in sizes]


def test_a_refusal_names_the_stratum():
    with pytest.raises(vatican.NoDesignError, match=r"^Stratum York: No Roman design"):
        strata_designs(design_spec(4, k=1), [8, 6], ["Leeds", "York"])
