from itertools import pairwise, permutations
from pathlib import Path

import attrs
import numpy as np
import pytest
from naive import naive_k

import vatican
import vatican.constructions
from vatican._search.tasks import Task, method, recorded_task, run_task

pytest.importorskip("numba")

FINDS = sorted((Path(vatican.constructions.__file__).parent / "finds").glob("t*-ell1-*.json"))
MIRRORED = {"shape": "mirrored", "slack": 0}


def walk(t, k, settings, seed=1, steps=10**8):
    return Task(t, 1, k, "square-paths", settings, seed, steps)


@pytest.mark.parametrize(
    "path",
    [path for path in FINDS if vatican.read_find(path).found["method"].startswith("square-")],
    ids=lambda path: path.stem,
)
def test_a_shipped_square_is_found_again_from_its_record(path):
    find = vatican.read_find(path)
    again = run_task(recorded_task(find)).find
    assert (again, again.found) == (find, find.found)


@pytest.mark.parametrize(("t", "k"), [(14, 1), (14, 2), (15, 1), (27, 1)])
def test_every_approach_finds_a_square(t, k):
    approaches = list(method("square-paths").approaches(t, 1, k))
    assert approaches
    for approach in approaches:
        if t < 27 or approach.settings["slack"] > 3:
            assert naive_k(run_task(walk(t, k, approach.settings)).find.build()) >= k


@pytest.mark.parametrize("seed", range(5))
def test_the_steps_reported_are_just_enough(seed):
    task = walk(15, 1, {"shape": "twisted", "q": 3, "slack": 2}, seed)
    result = run_task(task)
    assert run_task(attrs.evolve(task, steps=result.steps)) == result
    short = run_task(attrs.evolve(task, steps=result.steps - 1))
    assert (short.find, short.exhausted) == (None, False)


@pytest.mark.parametrize("seed", range(60))
def test_the_walk_finds_a_path_exactly_when_trying_every_order_does(seed):
    from vatican._search.squares.kernels import walk as kernel

    random = np.random.default_rng(seed)
    first, second = (random.integers(0, top, (6, 6)).astype(np.uint16) for top in (7, 4))
    slack, before = seed % 3, -1 if seed % 2 else 3

    def good(path):
        lag_1 = [first[a, b] for a, b in pairwise(path)]
        whole = [before, *path] if before >= 0 else path
        lag_2 = [second[a, b] for a, b in zip(whole, whole[2:], strict=False)]
        repeats = sum(lag_2[:i].count(label) for i, label in enumerate(lag_2))
        return 0 not in lag_1 + lag_2 and len(set(lag_1)) == 5 and repeats <= slack

    paths = [p for p in permutations(range(6)) if p[0] == 0 and good(p)]
    covers, turns = 2 ** np.arange(6, dtype=np.uint64), random.integers(0, 6, 6).astype(np.uint64)
    path = np.zeros(6, np.int64)
    used = kernel(first, second, covers, before, np.full(6, slack), turns, 10**6, path)
    assert tuple(path) in paths if used else not paths


def test_a_random_search_never_claims_to_be_exhausted():
    result = run_task(walk(8, 2, MIRRORED))
    assert (result.find, result.exhausted) == (None, False)


def test_the_census_is_exhausted_only_when_it_has_finished():
    task = Task(7, 1, 1, "square-census", {}, 0, 10**6)
    result = run_task(task)
    assert result.exhausted
    assert run_task(attrs.evolve(task, steps=result.steps)).exhausted
    assert not run_task(attrs.evolve(task, steps=result.steps - 1)).exhausted
    assert not run_task(task, np.ones(1, np.int64)).exhausted


def test_a_halted_walk_stops_at_once():
    assert run_task(walk(64, 2, MIRRORED, steps=10**12), np.ones(1, np.int64)).steps == 0


@pytest.mark.parametrize("name", ["square-paths", "square-census"])
@pytest.mark.parametrize(
    ("t", "ell", "k"), [(6, 2, 1), (11, 1, 1), (15, 1, 2), (20, 1, 3), (66, 1, 1)]
)
def test_no_approach_outside_a_methods_reach(name, t, ell, k):
    assert list(method(name).approaches(t, ell, k)) == []


@pytest.mark.parametrize(
    "task",
    [
        walk(15, 1, MIRRORED),
        walk(66, 1, MIRRORED),
        walk(14, 3, MIRRORED),
        walk(14, 2, {**MIRRORED, "slack": 1}),
        walk(14, 1, {**MIRRORED, "slack": "1"}),
        walk(15, 1, {"shape": "twisted", "q": 4, "slack": 1}),
        walk(15, 2, {"shape": "twisted", "q": 3, "slack": 0}),
        walk(14, 1, {}),
        Task(10, 1, 1, "square-census", {}, 0, 10),
        Task(6, 2, 1, "square-census", {}, 0, 10),
        Task(6, 1, 1, "square-census", {}, 1, 10),
    ],
)
def test_a_record_that_does_not_fit_is_refused(task):
    with pytest.raises(vatican.InputError, match=task.method):
        run_task(task)
