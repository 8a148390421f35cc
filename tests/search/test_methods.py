import itertools
import json
import os
import subprocess
import sys

import attrs
import numpy as np
import pytest
from naive import naive_k

import vatican
from vatican._search import backtrack, latin, small_groups
from vatican._search.finds import closure
from vatican._search.symmetry import Symmetry
from vatican._search.symmetry_ranking import Scope, ranked_symmetries
from vatican._search.tasks import Task, method, recorded_task, run_task
from vatican.constructions.catalogue import SHIPPED

METHODS = ["beam", "anneal", "backtrack"]


@pytest.mark.parametrize(("t", "known"), [(8, 5), (12, 5), (15, 1), (20, 5), (24, 15), (27, 5)])
def test_every_small_group_is_there_and_is_a_group(t, known):
    tables = small_groups.groups_of_order(t)
    assert len({table.name for table in tables}) == known
    for table in tables:
        times = table.table
        assert (times[times] == times[:, times]).all()
        assert (np.sort(times) == np.arange(t)).all()
        for alpha in map(np.array, map(list, table.automorphisms)):
            assert (alpha[times] == times[np.ix_(alpha, alpha)]).all()


@pytest.mark.parametrize(("t", "ell"), [(8, 4), (10, 4), (12, 6), (21, 6)])
def test_classes_are_the_orbits_of_ordered_pairs(t, ell):
    settings = ranked_symmetries(t, ell, t - 1)
    assert any(back for setting in settings for _, back in setting.symmetries)
    for setting in settings:
        whole = closure([(g, False) for g in setting.generators] + [*setting.symmetries], t, 999)
        assert len(whole) == t * setting.order
        for y in range(1, t):
            orbit = {(h[y], h[0]) if back else (h[0], h[y]) for h, back in whole}
            alike = np.argwhere(setting.classes == setting.classes[0, y])
            assert orbit == set(map(tuple, alike.tolist()))


def first_find(name, t, ell, k, scope):
    for approach in method(name).approaches(t, ell, k, scope):
        for seed in range(approach.parts or 1):
            result = run_task(Task(t, ell, k, name, approach.settings, seed, approach.steps // 10))
            if result.find:
                return result.find
    return None


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("t", "ell", "k", "scope"),
    [
        (5, 3, 4, Scope()),
        (7, 4, 6, Scope(fold=2)),
        (8, 3, 7, Scope("Q8", 3)),
        (12, 4, 11, Scope("Q12", 4)),
        (13, 2, 2, Scope()),
        (14, 1, 1, Scope("D14")),
        (17, 4, 16, Scope()),
    ],
)
def test_a_find_passes_a_naive_count_and_replays(name, t, ell, k, scope):
    find = first_find(name, t, ell, k, scope)
    assert naive_k(find.build()) == find.k >= k
    again = vatican.read_find(find.save())
    assert run_task(recorded_task(again)).find == find


@pytest.mark.parametrize(("t", "ell", "squares"), [(4, 2, 24), (5, 3, 1344), (5, 5, 1344)])
def test_stacks_of_any_latin_squares(t, ell, squares):
    assert len(latin._squares(t)[0]) == squares  # 576 and 161,280 squares, over t! orders of rows
    find = run_task(Task(t, ell, t - 1, "latin", {}, 1, 10_000)).find
    assert naive_k(find.build()) == t - 1
    assert run_task(recorded_task(find)).find == find


@pytest.mark.parametrize(("t", "ell", "k"), [(33, 4, 2), (64, 2, 1), (6, 100, 5)])
def test_annealing_reaches_the_limits(t, ell, k):
    assert naive_k(first_find("anneal", t, ell, k, Scope(f"Z{t}")).build()) >= k


def quick_shipped():
    finds = map(vatican.read_find, sorted(SHIPPED.glob("*.json")))
    return [
        f for f in finds if f.found["method"] in [*METHODS, "latin"] and f.found["steps"] < 200_000
    ]


def test_shipped_finds_replay_from_their_seeds():
    finds = quick_shipped()
    assert len(finds) > 20
    for find in finds:
        assert run_task(recorded_task(find)).find == find, find


def test_shuffles_agree_on_every_kind_of_processor(tmp_path):
    """The lanes are compiled for AVX-512, for AVX2 or plainly, and seeds must replay on all."""
    (tmp_path / "shuffle.py").write_text(
        "import numba, numpy as np\n"
        "from vatican._search.simd_counters import load, load_bytes, look_up, store\n"
        "words = np.arange(-16_000, 16_000, 1_000, dtype=np.int16)[None]\n"
        "places = (np.arange(32) * 7 % 32).astype(np.uint8)\n"
        "out = words * 0\n"
        "numba.njit(lambda o, w, p: store(o, 0, look_up(load(w, 0), load_bytes(p, 0))))"
        "(out, words, places)\n"
        "assert (out == words[:, places]).all()\n"
    )
    from llvmlite.binding import get_host_cpu_features

    for features in ["", *["+avx2"] * get_host_cpu_features().get("avx2", False)]:
        settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
        subprocess.run(
            [sys.executable, tmp_path / "shuffle.py"], env=os.environ | settings, check=True
        )


def exists(setting, ell, k):
    """By exhaustive search, cut into parts."""
    t = setting.t
    seconds, fixed = backtrack._second_entries(setting), min(1, t - 2)
    settings = setting.settings(second=seconds, fixed=fixed)
    for part in range(len(seconds) * (t - 2) ** fixed):
        result = run_task(Task(t, ell, k, "backtrack", settings, part, 10**9))
        if not result.exhausted:
            return result.find is not None
    return False


def brute_force(setting, ell, k):
    t = setting.t
    rows = [(0, *rest) for rest in itertools.permutations(range(1, t))]
    for base in itertools.combinations_with_replacement(rows, ell // setting.order):
        design = [
            [g[h[x]] for x in (row[::-1] if back else row)]
            for h, back in setting.images
            for row in base
            for g in setting.shifts.tolist()
        ]
        if naive_k(design) >= k:
            return True
    return False


def test_backtracking_agrees_with_trying_every_ordering():
    answers = [
        (exists(setting, ell, k), brute_force(setting, ell, k))
        for t, ell in [(2, 1), (3, 2), (3, 3), (4, 1), (4, 2), (5, 1), (5, 2), (6, 1), (7, 1)]
        for table in small_groups.groups_of_order(t)
        for k in {1, t - 1}
        for setting in ranked_symmetries(t, ell, k, Scope(table.name))
    ]
    assert set(answers) == {(True, True), (False, False)}


@pytest.mark.parametrize(
    ("name", "order", "number"), [("Z3^2", 2, 13), ("Z3^2", 3, 8), ("Z9", 3, 2)]
)
def test_the_papers_gaps_at_order_9_are_genuine_for_every_automorphism(name, order, number):
    table = small_groups.group_named(name, 9)
    maps = [tuple(a) for a in table.automorphisms if len(closure([(a, False)], 9, 99)) == order]
    assert len(maps) == number
    shifts = tuple(table.products[g] for g in table.generators)
    for alpha in maps:
        assert not exists(Symmetry(9, name, shifts, ((alpha, False),)), order, 8)


def test_the_papers_gap_at_z17_is_genuine():
    result = vatican.search(17, 2, group="Z17", fold=2, methods="backtrack", seconds=3600)
    assert result.outcome == "exhausted"
    assert result.ruled_out == ("Vatican 2-fold pseudoterrace for Z17 under (1 ↦ 16)",)


@pytest.mark.parametrize("t", [5, 7, 9, 11, 13, 15])
def test_backtracking_finds_the_pseudoterraces_that_the_paper_has(t):
    assert first_find("backtrack", t, 2, t - 1, Scope(f"Z{t}", 2)).k == t - 1


@pytest.mark.parametrize("name", METHODS)
def test_a_task_cut_short_claims_nothing(name):
    approach = next(iter(method(name).approaches(17, 2, 16)))
    task = Task(17, 2, 16, name, approach.settings, 5, 10**15)
    for result in (run_task(task, np.ones(1, np.int64)), run_task(attrs.evolve(task, steps=50))):
        assert (result.find, result.exhausted) == (None, False)


@pytest.mark.parametrize(
    "damage",
    [
        {"method": "guess"},
        {"seed": -1},
        {"settings": {}},
        {"settings": {"symmetry": "as above", "width": 10**9}},
    ],
)
def test_a_damaged_record_is_refused_before_any_kernel_runs(run, tmp_path, damage):
    data = json.loads(next(SHIPPED.glob("t17-ell4-*")).read_text())
    data["found"] |= damage
    (tmp_path / "f.json").write_text(json.dumps(data))
    assert run("search", "--replay", tmp_path / "f.json").exit_code == 2
