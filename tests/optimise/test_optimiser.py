"""The least mean variance under a model: against trying every design, and against known optima."""

import hashlib
import itertools

import numpy as np
import pytest

import vatican
from vatican import Model
from vatican._optimise.a_optimal import a_optimal_design
from vatican._optimise.exchange_search import RowMoves
from vatican._optimise.rankings import Objective, no_repeats
from vatican._optimise.spectral_search import abelian_groups, spectra, variances
from vatican._optimise.tie_breaker import TieBreaker

MODELS = [
    Model(depth=0),
    Model(depth=2),
    Model(correlation=0.5),
    Model(subject_variance=1),
    Model(sessions=2),
    *map(Model, ["self-adjacency", "proportional", "none-into-self", "decay"]),
]


def variance(rows, t, model=None):
    return vatican.efficiency(rows, t=t, model=model or Model()).mean_variance or np.inf


def cyclic(t, p, n):
    """A poor start, with even periods and even replication."""
    shifts = np.arange(n) * (p if np.gcd(t, p) == 1 else 1)
    return (shifts[:, None] + np.arange(p)) % t


def anything(rows):
    return np.ones(len(rows), dtype=bool)


@pytest.mark.parametrize("model", [*MODELS, Model("placebo"), Model("interaction")], ids=str)
def test_the_objective_is_the_models_variance(model):
    rows = np.random.default_rng(1).integers(3, size=(40, 4))
    objective = Objective(3, 4, model, anything)
    assert objective.variance(rows) == pytest.approx(variance(rows, 3, model), rel=1e-3)
    whitened = objective.whitened(rows[-1])
    added = objective.information(rows) - objective.information(rows[:-1])
    assert whitened.T @ whitened == pytest.approx(added)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("t", [5, 12])
def test_characters_give_the_variance_of_the_translates(model, t):
    bases = np.random.default_rng(2).integers(t, size=(9, 6))
    bases[0, 1] = bases[0, 0]
    objective = Objective(t, 6, model, anything)
    for group in abelian_groups(t):
        found = variances(spectra(bases, group, objective).sum(axis=1), group, objective)
        assert found == pytest.approx(variance(group.translates(bases), t, model), rel=1e-3)


def test_the_moves_of_a_row():
    moved = {tuple(row) for row in RowMoves(5, 4, 99, TieBreaker()).around(np.arange(4)).tolist()}
    assert {(2, 1, 0, 3), (3, 2, 1, 0), (1, 2, 0, 3), (3, 0, 1, 2), (0, 4, 2, 3)} < moved
    assert (1, 0, 3, 2) not in moved
    assert [1, 0, 0, 1] in RowMoves(2, 4, 99, TieBreaker()).around(np.array([0, 1, 1, 0])).tolist()


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize(
    ("t", "p", "n", "model"),
    [
        (3, 3, 5, Model(correlation=-0.4)),
        (3, 3, 6, Model("placebo")),
        (3, 2, 7, Model("proportional")),
        (4, 2, 5, Model(depth=0)),
    ],
)
def test_no_design_with_even_periods_does_better(counted, t, p, n, model):
    rows = a_optimal_design(t, p, n, model, [cyclic(t, p, n)] if t == 3 else [])
    counted(rows, t).keeps_the_promises()
    every = itertools.combinations_with_replacement(itertools.permutations(range(t), p), n)
    even = (d for d in every if counted(d, t).periods <= 1 and counted(d, t).replication <= 1)
    least = min(variance(design, t, model) for design in even)
    assert variance(rows, t, model) == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    ("t", "p", "n", "published"),
    [(5, 5, 5, 0.492887), (8, 4, 16, 0.323554), (9, 8, 9, 0.263645), (12, 4, 48, 0.168039)],
)
def test_published_designs_are_matched_from_a_poor_start(counted, t, p, n, published):
    """The figures are for designs in the catalogue of the R package Crossover."""
    rows = a_optimal_design(t, p, n, Model(), [cyclic(t, p, n)])
    counted(rows, t).keeps_the_promises()
    assert variance(rows, t) <= published * 1.00001


def test_without_carry_over_a_balanced_block_design_is_found(counted):
    rows = vatican.best_design(10, 15, periods=4, depth=0).rows
    counted(rows, 10).keeps_the_promises()
    assert counted(rows, 10).meetings == 0


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize(("t", "p", "n", "least"), [(2, 3, 2, 0.75), (3, 6, 9, 1 / 9)])
def test_with_repeats_the_classical_optimum_is_found(counted, t, p, n, least):
    rows = a_optimal_design(t, p, n, Model(), [cyclic(t, p, n)], allows=anything)
    assert counted(rows, t).periods == 0
    assert variance(rows, t) == pytest.approx(least)


@pytest.mark.usefixtures("hasty")
def test_each_row_keeps_its_servings_and_each_run_its_periods():
    servings = np.array([0, 0, 1, 2])
    start = servings[cyclic(4, 4, 18)]

    def same_servings(rows):
        return (np.sort(rows) == servings).all(axis=1)

    rows = a_optimal_design(3, 4, 18, Model(), [start], allows=same_servings, run=4)
    assert same_servings(rows).all()
    for run in range(0, 18, 4):
        assert np.array_equal(*(np.sort(x[run : run + 4], axis=0) for x in (rows, start)))
    assert variance(rows, 3) < 0.8 * variance(start, 3)


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize(
    ("t", "n", "model"), [(6, 6, Model()), (4, 2, Model(depth=2)), (3, 1, Model(depth=9))]
)
def test_the_start_is_kept_if_it_is_best_or_nothing_is_estimable(t, n, model):
    start = vatican.build(t, 2).rows[:n] if t != 6 else vatican.build(6, 1).rows
    assert a_optimal_design(t, t, n, model, [start]) is start


@pytest.mark.usefixtures("hasty")
def test_rounding_errors_do_not_change_the_design(monkeypatch):
    """Another platform rounds otherwise: here the model's weights are shaken to imitate that."""
    from vatican._optimise import rankings

    def digest():
        rows = [a_optimal_design(t, p, n, Model(), [cyclic(t, p, n)]) for t, p, n in sizes]
        return hashlib.sha256(str([each.tolist() for each in rows]).encode()).hexdigest()[:12]

    sizes = [(7, 3, 17), (11, 6, 11)]
    plain, within = digest(), rankings.within
    monkeypatch.setattr(rankings, "within", lambda p, model: within(p, model) * (1 + 1e-13))
    assert digest() == plain == "415aa32d721a"


def test_no_repeats():
    assert no_repeats(np.array([[0, 1, 2], [2, 1, 2]])).tolist() == [True, False]
