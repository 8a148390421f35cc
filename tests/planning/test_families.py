"""Plans and menus for every family, and the plugins behind them."""

import json
import types
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import naive_counts

import vatican
from vatican._planning.exact_sizes import is_sum, nearest_sums

FAMILIES = {
    "2 --periods 4": (2, {"periods": 4}, (8, 12)),
    "3 --periods 2 --allow-repeats": (3, {"periods": 2, "allow_repeats": True}, (9, 18)),
    "3 --times Reference=2": (3, {"times": {"Reference": 2}}, (8, 12)),
    "4 --sessions 2 --periods 4": (4, {"sessions": 2, "periods": 4}, (8, 12)),
    "3 --periods 1": (3, {"periods": 1}, (9, 12)),
    "--sequences TRR,RTR,RRT": (2, {"sequences": [[0, 1, 1], [1, 0, 1], [1, 1, 0]]}, (9, 12)),
    "--factor a=x,y --factor b=u,v --grouped-by b": (
        4,
        {"factors": {"a": "x,y", "b": "u,v"}, "grouped_by": "b"},
        (8, 12),
    ),
}


@pytest.mark.parametrize("typed", FAMILIES)
def test_a_plan_agrees_with_the_designs_that_are_made(run, typed):
    t, options, sizes = FAMILIES[typed]
    made = vatican.plan(t, subjects=11, **options)
    assert (made.status, made.exact_sizes, made.nearest) == ("impossible", sizes, sizes)
    printed = json.loads(run("plan", *typed.split(), "--subjects", 11, "--json").stdout)
    assert printed["exact_sizes"] == list(sizes)
    assert printed["schedule"]["summary"] == vatican.best_design(t, 11, **options).summary
    for size in sizes:
        design = vatican.best_design(t, size, **options)
        assert (design.exact, design.k) == (True, 0)
        assert vatican.plan(t, subjects=size, **options).status == "buildable"
    text = run("plan", *typed.split(), "--subjects", sizes[0]).stdout
    assert "buildable" in text
    assert "Roman" not in text
    assert "Vatican" not in text
    listed = [cell.subjects for cell in vatican.menu(t, **options) if cell.status == "buildable"]
    assert set(sizes) <= set(listed)
    assert f"  {sizes[1]}  " in run("plan", *typed.split()).stdout


def test_a_design_with_sessions_is_exported_by_session():
    design = vatican.best_design(4, 8, sessions=2, periods=4)
    assert (design.rows.shape, design.periods) == ((8, 8), 4)
    assert design.documents()[0].sessions == 2


@pytest.mark.parametrize(("t", "n"), [(17, 34), (12, 50), (15, 15_000), (33, 66)])
def test_the_plan_gives_the_efficiency_of_the_schedule_as_values(t, n):
    made = vatican.plan(t, subjects=n).to_json()
    design, depth_2 = vatican.best_design(t, n), made["schedule"]["models"][1]
    assert (made["schedule"]["k"], made["schedule"]["summary"]) == (design.k, design.summary)
    assert depth_2["efficiency"] == pytest.approx(vatican.efficiency(design.rows, 2).efficiency)
    assert depth_2["williams"] < 0.5
    assert made["exact_sizes"][-1] == (n // t + 1) * t


def test_the_menu_in_python_is_the_commands(run):
    cells = vatican.menu(7, periods=3)
    printed = json.loads(run("plan", 7, "--periods", 3, "--json").stdout)["cells"]
    assert [(c.subjects, c.status) for c in cells] == [
        (c["subjects"], c["status"]) for c in printed
    ]
    assert [c.subjects for c in cells if c.status == "buildable"] == [21, 42, 63, 84]


@given(st.lists(st.integers(1, 15), min_size=1, max_size=3), st.integers(1, 60))
def test_sums_of_units(units, number):
    sums = {0}
    for total in range(1, 100):
        sums |= {total} if any(total - unit in sums for unit in units) else set()
    assert is_sum(units, number) == (number in sums)
    below, above = max(n for n in sums if n < number), min(n for n in sums if n > number)
    assert nearest_sums(units, number) == tuple(filter(None, [below, above]))


def plugin(**functions):
    module = types.ModuleType("theirs")
    made = vatican.Construction(name="theirs", source="Them", covers="luck", **functions)
    module.vatican_constructions = vatican.hookimpl(lambda: [made])
    return module


def repeating(rows):
    offer = vatican.Offer(ell=1, k=1, label="their pair", build=lambda: rows)
    return plugin(repeat_offers=lambda t, p, max_ell: [offer] * ((t, p) == (2, 5)))


def test_a_plugin_offers_a_design_with_repeats(install):
    theirs = repeating([[0, 0, 1, 1, 0], [1, 1, 0, 0, 1]])
    assert vatican.check_plugin(theirs, max_t=2) == 1
    install("theirs", theirs)
    design = vatican.best_design(2, 6, periods=5, using="theirs")
    assert (design.exact, design.parts, design.blocks[0].copies) == (True, (2, 2, 2), 3)
    assert naive_counts(design.rows, 1) == Counter({(0, 0): 6, (0, 1): 6, (1, 0): 6, (1, 1): 6})
    assert "yes  theirs" in str(vatican.plan(2, 3, periods=5))


def test_a_false_offer_with_repeats_is_passed_over(install):
    theirs = repeating([[0, 1, 0, 1, 0], [1, 0, 1, 0, 1]])
    with pytest.raises(vatican.PluginError, match=r"0 follows 0 0 times"):
        vatican.check_plugin(theirs, max_t=2)
    install("theirs", theirs)
    with pytest.warns(vatican.VaticanWarning, match="theirs"):
        design = vatican.best_design(2, 2, periods=5)
    assert set(naive_counts(design.rows, 1).values()) == {2}
    assert "theirs" in design.notes[0]


def lying(t):
    cyclic = vatican.Offer(
        ell=1, k=t - 1, label="a lie", build=lambda: np.add.outer(range(t), range(t)) % t
    )
    return plugin(offers=lambda size, max_ell: [cyclic] * (size == t))


def test_menus_and_grids_verify_other_packages_offers(install, run):
    install("theirs", lying(17))
    with pytest.warns(vatican.VaticanWarning, match="a lie"):
        assert vatican.menu(17)[0].status == "open"
    with pytest.warns(vatican.VaticanWarning, match="a lie"):
        assert vatican.coverage(17, 1)[-1].status == "open"
    with pytest.warns(vatican.VaticanWarning, match="a lie"):
        assert vatican.plan(17, subjects=20).exact_sizes == (34,)
    assert "*" not in run("plan", 17).stdout


def test_an_offer_too_large_to_verify_is_marked_as_a_claim(install, run):
    install("theirs", lying(1009))
    assert [(cell.status, cell.claimed) for cell in vatican.menu(1009)[:1]] == [("buildable", True)]
    assert "buildable*" in run("plan", 1009).stdout
    assert "a plugin's claim" in run("plan", 1009, 1).stdout
    assert not any(cell.claimed for cell in vatican.menu(1008))


def test_a_package_with_brackets_in_its_name(install):
    from vatican._plugins import registry

    registry.installed().add("odd (name)", "their (package)", lambda: plugin(sums=lambda *_: ()))
    found = vatican.plugins()[-1]
    assert (found.name, found.package) == ("odd (name)", "their (package)")
    assert found.constructions == ("theirs",)
