"""Time to a find on one core, against two baselines; steps a second; the gain from two cores.

Run `python benchmarks/search.py` for all three, or name some of: finds, rates, cores.
It needs the extra `bench`. Only `cores` uses wall time, and needs an otherwise idle machine.
"""

import argparse
import functools
import math
import os
import statistics
import tempfile
import time
from collections.abc import Callable

import numpy as np
import search_baselines as baselines

from vatican._search import beam, workers
from vatican._search.cell_search import CellSearch
from vatican._search.finds import Find
from vatican._search.symmetry import Symmetry
from vatican._search.symmetry_ranking import ranked_symmetries
from vatican._search.task_loop import TaskLoop
from vatican._search.tasks import Task, method, run_task
from vatican._types import Ints

CASES = [(15, 7), (17, 4), (19, 3), (20, 6)]
SEEDS = 11
HOPELESS = (23, 3)


def ours(t: int, ell: int, fresh: bool, budget: float, seed: int) -> float:
    """The tasks that `vatican search T L --jobs 1 --seed S` runs, until one has a find."""
    cell = CellSearch(t, ell, t - 1, seed)
    if fresh:  # The beam's tables depend on the cell alone, and a process keeps them.
        beam.beam_problem.cache_clear()
    start = time.process_time()
    while time.process_time() < start + budget and (task := cell.next_task()):
        result = method(task.method).run(task, np.zeros(1, np.int64))
        if result.find:
            return verified(result.find, time.process_time() - start)
        cell.record(task, result)
    return math.inf


def theirs(
    solve: Callable[[Symmetry, int, int, float], Ints | None],
    t: int,
    ell: int,
    budget: float,
    seed: int,
) -> float:
    setting = ranked_symmetries(t, ell, t - 1)[0]
    start = time.process_time()
    rows = solve(setting, ell, seed, budget)
    if rows is None:
        return math.inf
    find = setting.find(Task(t, ell, t - 1, "baseline", {}, seed, 0), rows)
    return verified(find, time.process_time() - start)


def verified(find: Find, seconds: float) -> float:
    """Everyone's find goes through the same verifier, once the clock has stopped."""
    find.build()
    return seconds


def median(run: Callable[[int], float]) -> float:
    """Over 11 seeds, or up to 201 if they are quick. It is known once 6 of 11 have timed out."""
    times: list[float] = []
    while len(times) < SEEDS or (sum(times) < 5 and len(times) < 201):
        times.append(run(len(times) + 1))
        if 2 * times.count(math.inf) > SEEDS:
            return math.inf
    return statistics.median(times)


def warm_up() -> None:
    for name in ("beam", "anneal", "backtrack"):
        first = next(iter(method(name).approaches(9, 2, 8)))
        run_task(Task(9, 2, 8, name, first.settings, 0, 1000))


def finds(budget: float) -> None:
    def shown(seconds: float) -> str:
        return f"{seconds:.3g} s" if seconds < math.inf else f"over {budget:g} s"

    solvers = (baselines.swap_annealing, baselines.cp_sat)
    for solve in solvers:
        theirs(solve, 7, 2, budget, 0)
    for t, ell in CASES:
        swaps, solver = (median(functools.partial(theirs, f, t, ell, budget)) for f in solvers)
        print(f"({t}, {ell}): swap annealing {shown(swaps)}, CP-SAT {shown(solver)}")
        bound = "more than " if min(swaps, solver) == math.inf else ""
        for fresh, words in ((True, "making its tables"), (False, "with its tables made")):
            mine = median(functools.partial(ours, t, ell, fresh, budget))
            ratio = min(swaps, solver, budget) / mine
            verdict = f"at least 10: {'met' if ratio >= 10 else 'MISSED'}"
            print(
                f"  vatican, {words}: {shown(mine)}, {bound}{ratio:.3g} times as fast ({verdict})"
            )


def rates() -> None:
    """The beam solves the four cases too soon to be clocked, so it gets a cell that it cannot."""
    kinds = (("anneal", "proposals", CASES), ("beam", "partial designs", [HOPELESS]))
    for name, unit, cells in kinds:
        for t, ell in cells:
            approach = next(iter(method(name).approaches(t, ell, t - 1)))
            steps, seconds, seed = 0, 0.0, 0
            while seconds < 2:
                seed += 1
                result = run_task(
                    Task(t, ell, t - 1, name, approach.settings, seed, approach.steps)
                )
                steps, seconds = steps + result.steps, seconds + result.seconds
            print(f"({t}, {ell}): {name}, {steps / seconds / 1e6:.3g} million {unit} a second")


class Endless:
    done = False

    def __init__(self) -> None:
        self.cell = CellSearch(*HOPELESS, HOPELESS[0] - 1, 0, ["beam"])

    def next_task(self) -> tuple[CellSearch, Task] | None:
        task = self.cell.next_task()
        return (self.cell, task) if task else None

    def keep(self, find: Find) -> None:
        print(find.to_json())

    def status(self) -> str:
        return ""


def cores() -> None:
    def work(jobs: int, processes: bool) -> float:
        agenda = Endless()
        TaskLoop(agenda, workers.start(jobs, None, processes=processes), None).run(8)
        return agenda.cell.spent

    for processes, kind in ((False, "threads (search)"), (True, "processes (campaign)")):
        gain = statistics.median(work(2, processes) / work(1, processes) for _ in range(3))
        print(f"Steps in 8 s, two {kind} over one: {gain:.2f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["finds", "rates", "cores"])
    parser.add_argument("--budget", type=float, default=10, help="CPU seconds for each run")
    arguments = parser.parse_args()
    parts = {"finds": functools.partial(finds, arguments.budget), "rates": rates, "cores": cores}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VATICAN_CATALOGUE"] = folder
        warm_up()
        for part in arguments.parts:
            parts[part]()
