"""What the search is measured against. Each is handed the symmetry that the search ranks first."""

import math
import threading
import time

import numpy as np

from vatican._search.compiled import below, generator, kernel, unsigned, word
from vatican._search.symmetry import Symmetry
from vatican._types import Ints

TEMPERATURE = 0.5


@kernel(inline=True)
def _tally(counts: Ints, classes: Ints, row: Ints, i: int, skip: int, sign: int) -> int:
    """Add or take away the pairs that hold place i, but for the one with `skip`."""
    change = 0
    for j in range(len(row)):
        if j != i and j != skip:
            x, y = row[unsigned(min(i, j))], row[unsigned(max(i, j))]
            at = unsigned(abs(i - j)), unsigned(classes[unsigned(x), unsigned(y)])
            before = counts[at]
            counts[at] = before + sign
            change += max(before + sign, 0) - max(before, 0)
    return change


@kernel(inline=True)
def _swap(counts: Ints, classes: Ints, row: Ints, i: int, j: int) -> int:
    change = _tally(counts, classes, row, i, -1, -1) + _tally(counts, classes, row, j, i, -1)
    row[i], row[j] = row[j], row[i]
    return change + _tally(counts, classes, row, i, -1, 1) + _tally(counts, classes, row, j, i, 1)


@kernel()
def _anneal(rows: Ints, classes: Ints, counts: Ints, bars: Ints, steps: int, random: Ints) -> int:
    """`counts` are less their caps, so the cost is the sum of those above 0."""
    m, t = rows.shape
    cost = np.maximum(counts, 0).sum()
    for _ in range(steps):
        if cost == 0:
            break
        row, i = rows[below(random, m)], below(random, t)
        j = (i + 1 + below(random, t - 1)) % t
        change = _swap(counts, classes, row, i, j)
        if change <= 0 or (change < len(bars) and word(random) < bars[change]):
            cost += change
        else:
            _swap(counts, classes, row, i, j)
    return cost


def swap_annealing(setting: Symmetry, ell: int, seed: int, budget: float) -> Ints | None:
    """Metropolis at one temperature, swapping two entries of a row, with incremental counts."""
    deadline, t = time.process_time() + budget, setting.t
    shuffle = np.random.default_rng(seed).permutation
    rows = np.array([shuffle(t) for _ in range(ell // setting.order)])
    counts = -np.tile(setting.caps(ell), (t, 1))
    for lag in range(1, t):
        np.add.at(counts[lag], setting.classes[rows[:, :-lag], rows[:, lag:]], 1)
    bars = np.array([int(2**62 * math.exp(-rise / TEMPERATURE)) for rise in range(20)])
    random = generator(seed)
    while time.process_time() < deadline:
        if _anneal(rows, setting.classes, counts, bars, 100_000, random) == 0:
            return rows
    return None


def cp_sat(setting: Symmetry, ell: int, seed: int, budget: float) -> Ints | None:
    """An all-different row, a table from each pair to its class, and a cap on each class."""
    from ortools.sat.python import cp_model

    deadline, t, caps = time.process_time() + budget, setting.t, setting.caps(ell).tolist()
    model = cp_model.CpModel()
    rows = [
        [model.new_int_var(0, t - 1, "") for _ in range(t)] for _ in range(ell // setting.order)
    ]
    table = [(x, y, int(c)) for (x, y), c in np.ndenumerate(setting.classes) if x != y]
    for row in rows:
        model.add_all_different(row)
        model.add(row[0] == 0)
    for lag in range(1, t):
        flags = []
        for x, y in (pair for row in rows for pair in zip(row, row[lag:], strict=False)):
            number = model.new_int_var(0, len(caps) - 1, "")
            model.add_allowed_assignments([x, y, number], table)
            flags.append([model.new_bool_var("") for _ in caps])
            model.add_map_domain(number, flags[-1])
        for column, cap in zip(zip(*flags, strict=True), caps, strict=True):
            model.add(sum(column) == cap if lag == 1 else sum(column) <= cap)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = 1, seed
    finished = threading.Event()

    def stop_at_deadline() -> None:  # The solver's own limit is in wall time.
        while not finished.wait(0.1):
            if time.process_time() > deadline:
                solver.stop_search()

    threading.Thread(target=stop_at_deadline, daemon=True).start()
    status = solver.solve(model)
    finished.set()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return np.array([[solver.value(x) for x in row] for row in rows])
