"""The exactly balanced designs with fewer periods than treatments."""

import numpy as np
import pytest

import vatican
from vatican._optimise.tabulate import designs
from vatican.constructions import block_designs, cyclic_incomplete, orthogonal_columns

PLUGINS = [orthogonal_columns, block_designs, cyclic_incomplete]


def check(counted, offer, t, p):
    rows = offer.build()
    design = counted(rows, t)
    assert rows.shape == (offer.ell * t, p)
    design.keeps_the_promises()
    assert design.meetings == 0
    assert [design.lag(lag) for lag in range(1, offer.k + 1)] == [0] * offer.k
    return rows


@pytest.mark.parametrize("plugin", PLUGINS)
def test_claims_pass_the_plugin_check(plugin):
    assert vatican.check_plugin(plugin, max_t=9) >= 8


@pytest.mark.parametrize("plugin", PLUGINS[:2])
def test_every_classical_design_to_16_treatments(counted, plugin):
    offers = [(o, t, p) for t in range(3, 17) for p in range(2, t) for o in plugin.offers(t, p, 99)]
    assert len(offers) > 25
    for offer, t, p in offers:
        check(counted, offer, t, p)


@pytest.mark.parametrize(
    ("plugin", "t", "p", "subjects"),
    [
        (orthogonal_columns, 20, 4, 380),
        (orthogonal_columns, 27, 5, 351),
        (orthogonal_columns, 43, 41, 903),
        (block_designs, 21, 5, 210),
        (block_designs, 23, 12, 276),
        (block_designs, 25, 5, 300),
        (block_designs, 28, 14, 756),
        (block_designs, 31, 6, 186),
        (block_designs, 40, 13, 1040),
        (block_designs, 64, 4, 1344),
        (block_designs, 64, 28, 1792),
        (block_designs, 91, 10, 910),
    ],
)
def test_larger_members_of_each_family(counted, plugin, t, p, subjects):
    smallest = min(plugin.offers(t, p, 99), key=lambda offer: offer.ell)
    assert len(check(counted, smallest, t, p)) == subjects


def test_orthogonal_columns_attain_the_ceiling():
    found = vatican.efficiency(orthogonal_columns.all_multiples(12, 3), 2)
    assert found.efficiency == pytest.approx(found.ceiling)


def test_every_tabulated_design_is_exact_and_efficient(counted):
    cells = [(int(t), int(p)) for t, table in cyclic_incomplete.entries().items() for p in table]
    assert len(cells) > 70
    for t, p in cells:
        for offer in cyclic_incomplete.offers(t, p, 99):
            rows = check(counted, offer, t, p)
            for depth, share in [(1, 0.97), (2, 0.90)]:
                found = vatican.efficiency(rows, depth)
                assert found.efficiency >= share * found.ceiling


def test_the_table_is_what_its_command_prints():
    (offer,), (bases,) = cyclic_incomplete.offers(13, 7, 99), designs(13, 7)
    assert np.array_equal(offer.build()[::13], bases)


@pytest.mark.parametrize(("t", "p", "n"), [(7, 3, 21), (6, 4, 30), (13, 4, 52), (10, 4, 90)])
def test_schedules_take_an_exact_design_where_there_is_one(counted, t, p, n):
    design = counted(vatican.best_design(t, n, periods=p).rows, t)
    assert (design.periods, design.meetings, design.lag(1)) == (0, 0, 0)
