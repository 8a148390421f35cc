import itertools
import json
import random
from importlib.metadata import entry_points

import pytest
from naive import naive_k

import vatican
from vatican._plugins import registry
from vatican.constructions import stacking

BEYOND = ["catalogue", "odd-composite", "twice-prime"]


def report(run, *arguments):
    return json.loads(run("plan", *arguments, "--json").stdout)


@pytest.mark.parametrize(
    ("t", "ell", "k", "status", "because"),
    [
        (3, 3, 1, "impossible", "even number of times"),
        (8, 1, 2, "impossible", "exhaustive search"),
        (7, 1, 1, "impossible", "exhaustive search"),
        (8, 1, 1, "buildable", "Walecki"),
        (15, 1, 1, "known", "Theorem 2.2"),
        (62, 3, 2, "known", "Theorem 2.2"),
        (15, 3, None, "open", "no construction"),
        (11, 1, 1, "open", "no construction"),
    ],
)
def test_the_four_statuses_with_the_papers_constructions(t, ell, k, status, because):
    made = vatican.plan(t, ell, k=k, without=BEYOND)
    assert made.status == status
    assert because in made.reason


def test_plan_15_6(run):
    result = run("plan", 15, 6)
    assert len(result.stdout.splitlines()) <= 36
    assert max(map(len, result.stdout.splitlines())) <= 100
    assert "90 subjects" in result.stdout
    assert "3 copies of the Z15 pair" in result.stdout
    made = report(run, 15, 6)
    assert (made["t"], made["ell"], made["k"], made["status"]) == (15, 6, 14, "buildable")
    assert sum(block["ell"] * block["copies"] for block in made["blocks"]) == 6
    assert {b["construction"] for b in made["blocks"]} <= {c["name"] for c in made["constructions"]}
    others = {c["name"]: c["reason"] for c in made["not_applicable"]}
    assert others["williams"] == "balances only up to lag 1"
    assert others["walecki"] == "needs an even number of treatments"


def test_a_refusal_offers_what_can_be_had(run):
    made = report(run, 15, 3, "--without", "catalogue")
    assert (made["nearest_subjects"], made["best_k"], made["blocks"]) == ([30, 60], 1, [])
    result = run("build", 3, 3, "-k", 1)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "6 or 12 subjects" in result.stderr


def test_sizes_from_different_plugins_are_mixed():
    made = vatican.plan(11, 7, using=["pseudoterraces", "primitive-root"])
    assert {(b.construction, b.ell, b.copies) for b in made.blocks} == {
        ("primitive-root", 5, 1),
        ("pseudoterraces", 2, 1),
    }


def test_stacking_is_a_plugin_that_can_be_left_out():
    assert not vatican.plan(12, 5, without=["stacking", "catalogue"]).blocks
    with pytest.raises(vatican.NoDesignError, match="--without"):
        vatican.build(12, 5, without=["stacking", "catalogue"])


@pytest.mark.parametrize("seed", range(40))
def test_stacking_finds_every_sum(seed):
    chance = random.Random(seed)
    sizes, ell = chance.sample(range(1, 14), chance.randint(1, 4)), chance.randint(1, 30)
    expected = [
        sorted((s, c) for s, c in zip(sizes, copies, strict=True) if c)
        for copies in itertools.product(*(range(ell // size + 1) for size in sizes))
        if sum(s * c for s, c in zip(sizes, copies, strict=True)) == ell
    ]
    assert sorted(sorted(way.items()) for way in stacking.sums(sizes, ell)) == sorted(expected)


@pytest.mark.parametrize(("t", "ell"), [(4, 10**9), (9973, 999_999_999), (9972, 12)])
def test_huge_sizes_are_planned_and_not_built(t, ell):
    made = vatican.plan(t, ell, k=1)
    assert sum(block.ell * block.copies for block in made.blocks) == ell
    assert "past the limit" in str(made)
    with pytest.raises(vatican.InputError, match="50 million"):
        vatican.build(t, ell, k=1)


@pytest.mark.parametrize(
    ("t", "ell", "least"), [(4, 3, 0.743), (5, 2, 0.861), (10, 1, 0.962), (15, 2, 0.988)]
)
def test_the_most_efficient_design_is_chosen(t, ell, least):
    assert round(vatican.efficiency(vatican.build(t, ell).rows, 2).efficiency, 3) >= least


@pytest.mark.parametrize(
    ("t", "ell", "k"), [(4, 5, 3), (6, 4, 1), (7, 5, 6), (8, 6, 1), (5, 40, 4), (36, 3, 35)]
)
def test_the_plan_reports_the_design_that_is_built(run, t, ell, k):
    made, rows = report(run, t, ell, "-k", k), vatican.build(t, ell, k=k).rows
    assert naive_k(rows) >= k
    for model in made["models"]:
        assert model["efficiency"] == pytest.approx(
            vatican.efficiency(rows, model["depth"]).efficiency
        )
    for construction in made["constructions"]:
        alone = report(run, t, ell, "-k", k, "--using", construction["name"])["models"]
        assert not alone or alone[1]["efficiency"] <= made["models"][1]["efficiency"] + 1e-5


def test_relabelling_raises_efficiency():
    one, three = (vatican.build(10, ell, k=1, using="walecki").rows for ell in (1, 3))
    assert round(vatican.efficiency(one, 2).efficiency, 3) == 0.484
    assert vatican.efficiency(three, 2).efficiency > 0.8


def test_the_plan_says_where_williams_wins(run):
    assert "Williams design is more efficient if carry-over lasts 3" in run("plan", 6, 1).stdout
    assert "more efficient" not in run("plan", 10, 1).stdout


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_plugins_changes_nothing(seed, monkeypatch):
    sizes = [(4, 6, 1), (6, 5, 5), (8, 4, 7), (11, 10, 1), (41, 20, 1)]
    before = [vatican.build(t, ell, k=k).rows.tolist() for t, ell, k in sizes]
    points, shuffled = list(entry_points(group="vatican")), registry.Registry()
    for point in random.Random(seed).sample(points, len(points)):
        if point.dist.name == "vatican":
            shuffled.add(point.name, "vatican", point.load)
    monkeypatch.setattr(registry, "installed", lambda: shuffled)
    assert [vatican.build(t, ell, k=k).rows.tolist() for t, ell, k in sizes] == before


def test_the_menu_and_the_grid_agree_with_single_plans(run):
    grid = json.loads(run("coverage", "--max-t", 9, "--max-ell", 3, "-k", 2, "--json").stdout)[
        "cells"
    ]
    assert len(grid) == 24
    for cell in grid:
        assert (
            cell["status"] == vatican.plan(cell["t"], cell["ell"], k=min(2, cell["t"] - 1)).status
        )
    assert [cell["status"] for cell in report(run, 3)["cells"][:2]] == ["impossible", "buildable"]
    assert [c["ell"] for c in report(run, 61)["cells"] if c["status"] == "buildable"] == [10, 30]


def test_roots_gives_a_row_of_the_papers_table(run):
    assert json.loads(run("roots", 19, "--json").stdout)["roots"][1:3] == [
        {"ell": 3, "k": 2, "rho": 3, "r": 11},
        {"ell": 6, "k": None, "rho": None, "r": None},
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan 1", "at least 2"),
        ("plan 10001 1", "at most 10,000"),
        ("plan 5 0", "at least 1"),
        ("plan 5 2 -k 5", "lags up to 4"),
        ("plan 5 2 -k 0", "at least 1"),
        ("plan 7 6 --periods 3 -k 1", "Leave out -k or --periods"),
        ("plan 4 --subjects 12 --periods 3 -k 1", "Leave out -k or --periods"),
        ("plan 7 --periods 3 -k 1", "Leave out -k or --periods"),
        ("plan 5 2 --subjects 11", "only one"),
        ("plan 5 2 --periods 6 -k 1", "all 5 treatments once"),
        ("build 5 2 --using nothing", "no construction called 'nothing'"),
        ("build 7072 1 -k 1", "50 million"),
        ("roots 15", "not prime"),
        ("roots 10007", "at most 10,000"),
        ("coverage --max-t 9000 --max-ell 900", "the limit"),
    ],
)
def test_bad_input(run, arguments, message):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_size_that_cannot_be_exact_is_explained_once(run):
    result = run("plan", 12, "--subjects", 50)
    assert result.exit_code == 0
    assert result.stdout.count("48 or 60") == 1
    assert "more efficient" not in result.stdout  # no Williams design has 50 subjects
    assert run("plan", 12, "--subjects", 50, "-k", 1).exit_code == 1


def test_a_plan_promises_and_denies_only_what_is_so(run):
    assert "nearest thing" not in run("plan", 6, "--subjects", 2, "--periods", 2).stdout
