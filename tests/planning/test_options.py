"""Choosing a design by its sequences, its construction or the user's model."""

import itertools
import json
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import naive_k

import vatican


def groups(rows):
    return Counter(map(tuple, rows.tolist()))


def variance(rows, depth=None, model=None):
    return vatican.efficiency(rows, depth, model=model).mean_variance or float("inf")


@pytest.mark.parametrize(
    ("t", "n", "most", "k", "sequences"),
    [
        (4, 24, 4, 3, 4),
        (4, 24, 7, 3, 4),
        (4, 24, 12, 3, 12),
        (3, 24, 6, 2, 6),
        (5, 30, 10, 4, 10),
        (5, 35, 25, 4, 25),
        (5, 505, 25, 4, 25),
        (8, 48, 8, 1, 8),
        (8, 48, 16, 7, 16),
        (34, 136, 68, 2, 68),
    ],
)
def test_the_best_exact_design_with_so_few_sequences(t, n, most, k, sequences):
    design = vatican.best_design(t, n, max_sequences=most)
    assert naive_k(design.rows) == design.k == k
    assert len(groups(design.rows)) == sequences
    edges = itertools.pairwise(itertools.accumulate(design.parts, initial=0))
    assert all(naive_k(design.rows[a:b]) for a, b in edges)


def test_more_sequences_are_used_where_they_help():
    few, more = (vatican.best_design(4, 24, max_sequences=most).rows for most in (4, 12))
    assert variance(more, 2) < 0.75 * variance(few, 2)


@settings(max_examples=12)
@given(st.integers(2, 4), st.integers(1, 30), st.integers(0, 8))
def test_any_number_of_subjects_keeps_to_the_limit(t, n, spare):
    rows = vatican.best_design(t, n, max_sequences=t + spare).rows
    assert rows.shape == (n, t)
    assert len(groups(rows)) <= t + spare
    for column in rows.T.tolist():
        counts = [column.count(x) for x in range(t)]
        assert max(counts) - min(counts) <= 1


def test_a_limit_that_the_usual_design_meets_changes_nothing():
    for t, n in [(3, 36), (4, 10), (6, 12)]:
        usual = vatican.best_design(t, n).rows
        limited = vatican.best_design(t, n, max_sequences=len(groups(usual))).rows
        assert limited.tolist() == usual.tolist()


def test_a_limit_in_other_families():
    design = vatican.best_design(2, 26, periods=3, max_sequences=2)
    assert groups(design.rows) == {(0, 1, 1): 13, (1, 0, 0): 13}
    assert len(groups(vatican.best_design(7, 30, periods=3, max_sequences=14).rows)) <= 14


def test_a_limit_never_gives_less_than_the_k_asked_for():
    with pytest.raises(vatican.NoDesignError, match="as few as 8 sequences"):
        vatican.best_design(8, 48, k=2, max_sequences=8)
    assert vatican.plan(5, 2, max_sequences=5).status == "open"
    assert vatican.plan(5, subjects=23, max_sequences=10).exact_sizes == (20, 30)


def test_using_names_the_construction():
    design = vatican.best_design(6, 26, using="walecki", max_sequences=6)
    assert set(groups(design.rows)) == set(groups(vatican.build(6, 1, k=1, using="walecki").rows))
    assert vatican.best_design(5, 20, using="williams").blocks[0].construction == "williams"
    with pytest.raises(vatican.NoDesignError, match="20 or 30 subjects"):
        vatican.best_design(5, 22, using="williams")


def test_williams_for_an_even_number_points_to_the_square(run):
    result = run("build", 4, 6, "-k", 1, "--using", "williams")
    assert result.exit_code == 1
    assert "Williams square for even t is walecki" in " ".join(result.stderr.split())
    assert "28" not in result.stderr
    assert run("build", 4, 6, "-k", 1, "--using", "walecki").exit_code == 0


@pytest.mark.parametrize("options", [{"depth": 0}, {"depth": 1}, {"model": "proportional"}])
def test_the_usual_design_stays_where_it_cannot_be_beaten(options):
    chosen = vatican.best_design(5, 10, **options)
    assert chosen.rows.tolist() == vatican.best_design(5, 10).rows.tolist()
    assert (chosen.k, chosen.notes) == (4, ())


def test_a_deeper_model_chooses_among_the_exact_designs():
    usual, deep = vatican.best_design(6, 6), vatican.best_design(6, 6, depth=3, k=1)
    assert (naive_k(usual.rows), naive_k(deep.rows)) == (5, 1)
    assert variance(deep.rows, 3) < 0.95 * variance(usual.rows, 3)


def test_giving_up_exact_balance_is_noted():
    with pytest.warns(vatican.VaticanWarning, match="less variance"):
        design = vatican.best_design(4, 8, model="interaction")
    usual = vatican.best_design(4, 8)
    assert variance(design.rows, model="interaction") < variance(usual.rows, model="interaction")
    assert (design.exact, len(design.notes)) == (False, 1)
    assert naive_k(vatican.best_design(4, 8, model="interaction", k=1).rows)


def test_the_plan_describes_the_design_that_is_chosen(run):
    made = json.loads(run("plan", 4, "--subjects", 6, "--depth", 0, "--json").stdout)
    rows = vatican.best_design(4, 6, depth=0).rows
    assert [model["depth"] for model in made["schedule"]["models"]] == [0, 1, 2, 3]
    for model in made["schedule"]["models"][:2]:
        assert model["efficiency"] == pytest.approx(
            vatican.efficiency(rows, model["depth"]).efficiency
        )
    assert "It has 4 sequences" in " ".join(run("plan", 4, 6, "--max-sequences", 4).stdout.split())
    assert "all treatments but treatment 0" in run("plan", 4, 1, "--placebo", "Water").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("5 2 --max-sequences 4", "--max-sequences 5 or more"),
        ("5 2 --max-sequences 0", "at least 1"),
        ("5 2 --depth -1", "at least 0"),
        ("5 2 --model linear", "no model 'linear'"),
        ("4 2 --sessions 2 --using walecki", "Leave it out"),
        ("--subjects 8", "number of treatments"),
        ("5 --factor a=x,y --factor b=u,v", "4 combinations, not 5"),
        ("4 --grouped-by a", "needs two or more"),
        ("2 --times A=2 --times B=2 --times C=2", "no treatment 'C'"),
    ],
)
def test_bad_options(run, arguments, message):
    result = run("plan", *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
