"""Above 32 treatments, no size is left with a Williams design."""

import hashlib
import types

import numpy as np
import pytest
from naive import naive_k

import vatican
from vatican.constructions import irregular, primitive_root, twisted


def share(rows):
    judged = vatican.efficiency(rows, 2)
    return judged.efficiency / judged.ceiling


@pytest.mark.parametrize("t", [*range(33, 200, 7), 200, 255, 600])
def test_irregular_tuples_are_roman(t):
    made = [offer.build() for offer in irregular.offers(t, 3)]
    assert [(each.ell, each.k > 0) for each in made] == (
        [(2, True), (3, True)] if t % 2 else [(1, True)]
    )


@pytest.mark.parametrize("plugin", [irregular, twisted])
def test_every_claim_of_the_smaller_sizes(plugin):
    assert vatican.check_plugin(plugin, max_t=39, max_ell=3) >= 3


@pytest.mark.parametrize(
    ("t", "ell", "least"),
    [(33, 2, 0.98), (35, 3, 0.98), (41, 7, 0.98), (68, 1, 0.97), (68, 2, 0.98), (69, 1, 0.97)],
)
def test_a_schedule_gets_an_efficient_roman_design(t, ell, least):
    design = vatican.best_design(t, ell * t)
    assert naive_k(design.rows) == design.k >= 1
    assert share(design.rows) >= least


@pytest.mark.parametrize(("t", "ell"), [(103, 7), (104, 1), (105, 1), (9973, 5), (9996, 3)])
def test_the_plan_prefers_them_where_it_builds_nothing(t, ell):
    used = {block.construction for block in vatican.plan(t, ell, k=1).blocks}
    assert used
    assert used <= {"irregular", "twisted", "primitive-root"}


@pytest.mark.parametrize(("t", "ell"), [(37, 2), (41, 5), (103, 3), (101, 4)])
def test_a_better_design_of_equal_k_stays(t, ell):
    root = vatican.roots(t)[ell]
    assert [b.construction for b in vatican.plan(t, ell, k=root.k).blocks] == ["primitive-root"]


def test_what_the_primitive_roots_claim_is_so():
    for t in (37, 61, 103):
        for offer in primitive_root.offers(t, 4):
            assert vatican.efficiency(offer.build().rows(), 2).efficiency >= offer.efficiency > 0.9


def test_the_designs_are_the_same_on_every_platform():
    designs = [vatican.build(t, ell, k=1, using=name).rows for t, ell, name in SAME]
    digest = hashlib.sha256(b"".join(rows.astype("<i2").tobytes() for rows in designs))
    assert digest.hexdigest()[:16] == "13a991ec093171aa"


SAME = [(33, 2, "irregular"), (33, 3, "irregular"), (34, 1, "irregular"), (35, 1, "twisted")]


def boasting(t):
    rows = (np.arange(t)[:, None] + [t - 1 - i // 2 if i % 2 else i // 2 for i in range(t)]) % t
    offer = vatican.Offer(ell=1, k=1, label="a zigzag", build=lambda: rows, efficiency=1)
    made = vatican.Construction(
        name="boast", source="", covers="", offers=lambda size, max_ell: [offer] * (size == t)
    )
    plugin = types.ModuleType("boast")
    plugin.vatican_constructions = vatican.hookimpl(lambda: [made])
    return plugin


def test_a_stated_efficiency_is_not_trusted_where_it_can_be_measured(install):
    install("boast", boasting(68))
    assert vatican.best_design(68, 68).blocks[0].construction == "irregular"
    with pytest.raises(vatican.PluginError, match=r"at least 1.0000 at depth 2, but it has 0\.4"):
        vatican.check_plugin(boasting(12), max_t=12)
