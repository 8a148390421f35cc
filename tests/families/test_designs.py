"""The designs of each family, against counts made in plain Python."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import naive_counts, plain

import vatican
from vatican._families import family
from vatican._optimise.dealing import dealt
from vatican._optimise.even_counts import RunningCosts, costs
from vatican._optimise.family_bases import series_bases
from vatican._optimise.local_search import of_one_row, of_two_rows
from vatican._optimise.tie_breaker import TieBreaker
from vatican._random_stream import Stream


def spread(counter, keys):
    counts = [counter[key] for key in keys]
    return max(counts) - min(counts)


def column_spread(rows, t):
    return max(spread(Counter(column), range(t)) for column in zip(*plain(rows), strict=True))


def all_pairs(t):
    return list(itertools.product(range(t), repeat=2))


def cut(rows, length):
    return [row[i : i + length] for row in plain(rows) for i in range(0, len(row), length)]


def spelt(design):
    return {"".join("ABC"[x] for x in row) for row in plain(design.rows)}


def test_the_classical_designs_for_two_treatments():
    assert spelt(vatican.best_design(2, 6, periods=3)) == {"ABB", "BAA"}
    assert spelt(vatican.best_design(2, 8, periods=4)) == {"AABB", "BBAA", "ABBA", "BAAB"}
    assert spelt(vatican.best_design(2, 4, allow_repeats=True)) == {"AA", "AB", "BA", "BB"}
    assert spelt(vatican.best_design(2, 6, times=(1, 2))) == {"ABB", "BAB", "BBA"}


@pytest.mark.parametrize(
    ("t", "p", "n", "origin", "variance"),
    [
        (3, 4, 6, "last period repeated", 0.266667),
        (4, 5, 4, "last period repeated", 0.416667),
        (5, 6, 15, "last period repeated", 0.171429 * 10 / 15),
        (4, 8, 16, "strongly balanced uniform", 0.0625),
        (5, 10, 25, "strongly balanced uniform", 0.04),
        (4, 2, 16, "Balaam", 1.0),
        (3, 5, 9, "search", None),
        (5, 3, 25, "search", None),
        (8, 200, 64, "search", None),
    ],
)
def test_strongly_balanced_designs(t, p, n, origin, variance):
    """The variances are those of the designs in the catalogue of Crossover 0.1-22."""
    design = vatican.best_design(t, n, periods=p, allow_repeats=p <= t)
    assert (design.exact, design.k) == (True, 0)
    assert origin in design.origin[0]
    assert column_spread(design.rows, t) == spread(naive_counts(design.rows, 1), all_pairs(t)) == 0
    if variance:
        assert vatican.efficiency(design.rows, 1).mean_variance == pytest.approx(variance, abs=1e-6)


@pytest.mark.parametrize(("t", "p", "n"), [(2, 4, 7), (4, 6, 10), (3, 5, 22), (10, 15, 25)])
def test_any_number_of_subjects_with_repeats(t, p, n):
    rows = vatican.best_design(t, n, periods=p).rows
    assert all(spread(Counter(row), range(t)) <= 1 for row in plain(rows))
    assert spread(Counter(rows.ravel().tolist()), range(t)) <= 1
    for stop in [*range(t, n, t), n]:
        assert column_spread(rows[:stop], t) == bool(stop % t)
        assert spread(naive_counts(rows[:stop], 1), all_pairs(t)) <= 2


@pytest.mark.parametrize(("t", "p", "n", "published"), [(4, 6, 12, 0.130110), (5, 3, 20, 0.3)])
def test_depth_1_is_as_precise_as_the_catalogue(t, p, n, published):
    rows = vatican.best_design(t, n, periods=p, allow_repeats=p <= t, depth=1).rows
    assert vatican.efficiency(rows, 1).mean_variance <= published
    assert column_spread(rows, t) == 0


def test_allowing_repeats_never_costs_precision_at_the_depth_asked_for():
    free, usual = (vatican.best_design(3, 6, allow_repeats=a, depth=1) for a in (True, False))
    variances = [vatican.efficiency(design.rows, 1).mean_variance for design in (free, usual)]
    assert variances[0] <= variances[1] + 1e-9


@settings(max_examples=20)
@given(st.integers(2, 12), st.integers(1, 300))
def test_a_series_is_balanced_within_each_subject(t, more):
    for row in series_bases(t, 2 * t + more, 2, TieBreaker()).tolist():
        assert len(row) == 2 * t + more
        assert spread(Counter(row), range(t)) <= 1
        assert spread(naive_counts([row], 1), all_pairs(t)) <= 1


def test_eight_stimuli_in_200_trials():
    rows = plain(vatican.best_design(8, 20, periods=200).rows)
    assert len(set(map(tuple, rows))) == 20
    assert column_spread(rows, 8) == 1
    assert spread(naive_counts(rows, 1), all_pairs(8)) <= 2
    for row in rows:
        assert set(Counter(row).values()) == {25}
        assert sorted(Counter(naive_counts([row], 1).values()).items()) == [(3, 57), (4, 7)]
        assert spread(Counter(row[:100]), range(8)) <= 5


@pytest.mark.parametrize(("times", "n"), [((2, 1, 1), 4), ((2, 1, 1, 1), 10), ((80, 20), 10)])
def test_times(times, n):
    design, p = vatican.best_design(len(times), n, times=times), sum(times)
    assert design.exact
    assert all(Counter(row) == dict(enumerate(times)) for row in plain(design.rows))
    for column in plain(design.rows.T):
        assert Counter(column) == {x: n * c / p for x, c in enumerate(times)}
    pairs = naive_counts(design.rows, 1)
    for x, y in all_pairs(len(times)):
        assert pairs[x, y] * p == n * times[x] * (times[y] - (x == y))


@pytest.mark.parametrize(
    ("t", "sessions", "p", "n", "most"),
    [(12, 3, 4, 12, 1), (12, 3, 4, 30, 1), (12, 3, 4, 132, 0), (6, 2, 6, 6, 0), (5, 2, 5, 5, 0)],
)
def test_sessions(t, sessions, p, n, most):
    design = vatican.best_design(t, n, sessions=sessions, periods=p)
    assert (design.exact, design.k) == (not most, 0)
    assert all(sorted(replicate) == list(range(t)) for replicate in cut(design.rows, t))
    assert all(len(set(map(tuple, cut([row], p)))) == sessions for row in design.rows)
    assert column_spread(design.rows, t) == bool(n % t)
    pairs = naive_counts(cut(design.rows, p), 1)
    assert spread(pairs, itertools.permutations(range(t), 2)) == most


def test_sessions_of_one_serving():
    assert spelt(vatican.best_design(2, 4, sessions=2, periods=1)) == {"AB", "BA"}


def test_the_reference_is_in_every_session():
    rows = vatican.best_design(7, 18, sessions=3, times=(3, 1, 1, 1, 1, 1, 1)).rows
    assert all(sitting.count(0) == 1 for sitting in cut(rows, 3))
    assert all(sorted(row) == [0, 0, 0, 1, 2, 3, 4, 5, 6] for row in plain(rows))
    assert all(
        Counter(column) == {0: 6} | dict.fromkeys(range(1, 7), 2) for column in plain(rows.T)
    )


@pytest.mark.parametrize(
    ("factors", "by", "n"), [((2, 2), 0, 8), ((2, 3), 1, 6), ((3, 3), 0, 18), ((2, 4, 2), 1, 16)]
)
def test_grouped(factors, by, n):
    conditions = list(itertools.product(*map(range, factors)))
    t, size = len(conditions), len(conditions) // factors[by]
    rows = vatican.best_design(t, n, factors=factors, grouped_by=by).rows
    assert column_spread(rows, t) == 0
    orders = [
        [level for level, _ in itertools.groupby(conditions[x][by] for x in row)] for row in rows
    ]
    assert all(sorted(order) == list(range(factors[by])) for order in orders)
    assert set(naive_counts(orders, 1).values()) == {n // factors[by]}
    within = naive_counts(cut(rows, size), 1)
    assert (len(within), set(within.values())) == (t * (size - 1), {n // size})
    assert len(set(map(tuple, plain(rows)))) == n


def test_a_session_for_each_group():
    rows = vatican.best_design(6, 6, factors=(2, 3), grouped_by=0, sessions=2).rows
    assert {frozenset(sitting) for sitting in cut(rows, 3)} == {
        frozenset({0, 1, 2}),
        frozenset({3, 4, 5}),
    }


def test_the_subjects_left_over_get_given_sequences_at_random_and_in_balance():
    six = family(3, sequences=list(itertools.permutations(range(3))))
    last = [six.continuation(np.empty((0, 3), int), 9, Stream(s, ""))[6:] for s in range(120)]
    assert all(column_spread(rows, 3) == 0 for rows in last)
    drawn = Counter(tuple(row) for rows in last for row in plain(rows))
    assert len(drawn) == 6
    assert all(40 < often < 80 for often in drawn.values())


def test_a_sequence_that_is_listed_twice_gets_twice_the_subjects():
    design = vatican.best_design(2, 9, sequences=[[0, 1], [0, 1], [1, 0]])
    assert (Counter(map(tuple, plain(design.rows))), design.exact) == ({(0, 1): 6, (1, 0): 3}, True)


OPTIONS = st.sampled_from(
    [
        (3, {"periods": 5}),
        (3, {"periods": 11}),
        (4, {"periods": 3, "allow_repeats": True}),
        (3, {"times": (2, 1, 1)}),
        (2, {"times": (4, 2)}),
        (5, {"sessions": 3, "periods": 3}),
        (2, {"sessions": 2, "periods": 3}),
        (4, {"sessions": 2, "periods": 1}),
        (4, {"sessions": 2, "times": (3, 1, 1, 1)}),
        (6, {"factors": (2, 3), "grouped_by": 0}),
        (8, {"factors": (4, 2), "grouped_by": 0, "sessions": 2}),
        (3, {"periods": 1}),
        (2, {"sequences": [[0, 1, 1], [1, 0, 1], [1, 1, 0]]}),
    ]
)


@settings(max_examples=8)
@given(OPTIONS, st.integers(3, 12), st.lists(st.integers(1, 7), min_size=1, max_size=2))
def test_periods_stay_even_however_subjects_are_added(asked, n, additions):
    (t, options), stream = asked, Stream(n, "")
    kind, rows = family(t, **options), vatican.best_design(t, n, **options).rows
    rows = kind.relabelling(stream)[rows][stream.shuffled(range(n))]
    for number in additions:
        more = kind.continuation(rows, number, stream)
        rows = kind.verify(np.vstack([rows, more]), len(rows) + number).rows


def test_a_run_of_translates_is_completed_to_exact_balance():
    kind, stream = family(6, sessions=2), Stream(1, "")
    rows = kind.relabelling(stream)[vatican.best_design(6, 20, sessions=2).rows]
    rows = np.vstack([rows, kind.continuation(rows, 4, stream)])
    assert set(naive_counts(cut(rows, 6), 1).values()) == {8}


@given(st.integers(2, 6), st.integers(1, 5), st.integers(1, 3), st.integers(1, 7), st.randoms())
def test_dealing_makes_any_columns_into_even_rows(t, periods, sessions, n, random):
    columns = [[random.randrange(t) for _ in range(n)] for _ in range(periods * sessions)]
    lacking = np.array([[column.count(x) for column in columns] for x in range(t)])
    rows = dealt(lacking, periods, np.zeros((t, t), int), np.ones((t, t)), TieBreaker())
    assert np.sort(rows.T).tolist() == [sorted(column) for column in columns]
    for x, end in itertools.product(range(t), range(periods, periods * sessions + 1, periods)):
        assert np.ptp((rows[:, :end] == x).sum(axis=1)) <= 1
        assert np.ptp((rows[:, end - periods : end] == x).sum(axis=1)) <= 1


def test_the_ledger_foretells_the_cost_of_each_change():
    goal, ties = family(5, sessions=2, periods=4).goal(), TieBreaker()
    fixed, rows = ties.below(5, 3, 8), ties.below(5, 6, 8)
    ledger = RunningCosts(goal, fixed, rows)
    for which, new in (
        of_one_row(goal, rows, 20, ties),
        of_two_rows(goal, rows, ledger.runs, 20, ties),
    ):
        for own, cells, change in zip(which, new, ledger.changes(which, new), strict=True):
            changed = rows.copy()
            changed[own] = cells
            assert costs(goal, fixed, changed) == tuple(ledger.costs + change)
