"""Annealing of base rows under a symmetry. A step is one proposed rearrangement of a row."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from vatican._errors import InputError
from vatican._limits import whole
from vatican._search import anneal_kernel as kernel
from vatican._search.compiled import generator
from vatican._search.simd_counters import LANES, LINE, blank
from vatican._search.symmetry import Symmetry, symmetry_of
from vatican._search.symmetry_ranking import ANY, Scope, ranked_symmetries
from vatican._search.tasks import Approach, Result, Task
from vatican._types import Ints

_HEATS = (60, 20, 120)  # Chances in 1024 of accepting one more pair in excess


def approaches(t: int, ell: int, k: int, scope: Scope = ANY) -> Iterator[Approach]:
    # Where beam search can be used it is the faster, but for few lags or many rows.
    share = 1.0 if t > LANES or ell > LANES - 2 else 0.3 if k <= 2 else 0.03
    for rank, setting in enumerate(ranked_symmetries(t, ell, k, scope)[:4] if t > 3 else ()):
        for place, heat in enumerate(_HEATS, start=1):
            weight = share / place / (1 + rank) ** 2
            yield Approach(setting.settings(heat=heat), 30_000_000, weight)


def run(task: Task, halt: Ints) -> Result:
    setting = symmetry_of(task)
    if task.t < 4:
        raise InputError("Annealing needs at least 4 treatments.")
    heat = whole(task.settings.get("heat", _HEATS[0]), "The heat", 0, 1000)
    problem = annealing_problem(setting, task.ell, task.k)
    m, chunks = task.ell // setting.order, len(problem.caps)
    counts = kernel.ChunkCounts(
        blank(m * chunks), blank(chunks), blank(chunks), blank(kernel.ENDS**2)
    )
    rows = np.zeros((m, task.t), np.uint8)
    random = generator(task.seed)
    steps, lowest = kernel.anneal(problem, counts, rows, heat, task.steps, random, halt)
    return Result(steps, None if lowest else setting.find(task, rows), lowest=lowest)


def annealing_problem(setting: Symmetry, ell: int, k: int) -> kernel.AnnealingProblem:
    t, width = setting.t, len(setting.sizes)
    span = min(kernel.REACH, LINE // width, k)
    classes = np.full((kernel.STRIDE, kernel.STRIDE), kernel.NOTHING, np.uint8)
    classes[:t, :t] = np.maximum(setting.classes, 0)
    unit, caps = blank(2 * LINE), blank(-(-k // span))
    unit[:LINE] = np.eye(LINE)
    caps[:, : span * width] = np.tile(setting.caps(ell), span)
    turn = setting.reversible
    return kernel.AnnealingProblem(
        t, k, width, span, turn, classes.ravel(), unit, caps, *_ways(turn)
    )


@functools.cache
def _ways(reversible: bool) -> tuple[Ints, Ints]:
    """The ways to join up to four pieces. Those of four restore no cut: three pieces cover that."""
    ways, starts = [], [0, 0, 0, 0]
    for n in (kernel.PIECES - 1, kernel.PIECES):
        spare = [0] * (kernel.PIECES - n)
        turns = range(2**n if reversible else 1)
        for order, flipped in itertools.product(itertools.permutations(range(n)), turns):
            joints = [
                (2 * a + 1 - (flipped >> a & 1), 2 * b + (flipped >> b & 1))
                for a, b in itertools.pairwise(order)
            ]
            restored = sum(abs(x - y) == 1 and min(x, y) % 2 for x, y in joints)
            if restored <= len(spare) and not (reversible and order[0] > order[-1]):
                lanes = [x * kernel.ENDS + y for x, y in joints]
                ways.append([*lanes, *spare, flipped, *order, *spare])
        starts.append(len(ways))
    return np.array(ways, np.uint8), np.array(starts, np.int64)
