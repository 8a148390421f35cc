"""The method `square-paths`: Roman and Roman-2 squares by backtracking with random restarts.

Settings: a `shape` of `shapes`, with its `group` [m, n, r] (uᵐ = vⁿ = e, vu = uʳv) or its `q`,
and `slack`, how many pairs of lag-2 labels may be equal. Less slack makes a square more efficient
at depth 2 and harder to find. A step is one symbol placed.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vatican._algebra.groups import cyclic, metacyclic
from vatican._errors import InputError
from vatican._random_stream import Stream
from vatican._search.finds import Find
from vatican._search.squares import kernels, shapes
from vatican._search.tasks import MAX_T, Approach, Result, Task
from vatican._types import Ints

STEPS_A_SECOND = 15_000_000
RESTART = {"mirrored": 2_000_000, "terrace": 2_000_000, "twisted": 100_000}
"""Steps between restarts. Most twists admit no path at all, so they are dropped sooner."""


def _families(t: int) -> Iterator[dict[str, Any]]:
    """The shapes of order t that can hold a Roman square."""
    if not 4 <= t <= MAX_T or t == 9:  # No twist of Z3 × Z3 has a path; the census has order 9.
        return
    if t % 2 == 0:
        yield {"shape": "mirrored"}
        yield {"shape": "terrace", "group": [t, 1, 1]}
        return
    for m in range(3, t // 3 + 1):
        if t % m == 0:
            yield {"shape": "twisted", "q": m}
            twists = [r for r in range(2, m) if pow(r, t // m, m) == 1]
            if twists:
                yield {"shape": "terrace", "group": [m, t // m, twists[0]]}


def approaches(t: int, ell: int, k: int) -> Iterator[Approach]:
    if ell > 1 or k > 2:
        return
    for family in _families(t):
        twisted = family["shape"] == "twisted"
        if twisted and k == 2:
            continue
        # A mirrored terrace has half the places to fill, and is far quicker than a whole one.
        weight = 0.1 if t % 2 == 0 and family["shape"] == "terrace" else 1.0
        for slack in [0] if k == 2 else [t // 8, t // 2]:
            yield Approach({**family, "slack": slack}, STEPS_A_SECOND, weight)


def run(task: Task, halt: Ints) -> Result:
    family, slack = _settings(task)
    stream = Stream(task.seed, "square-paths")
    restart = RESTART[family["shape"]]
    for done in range(0, task.steps, restart):
        if halt[0]:
            return Result(done)
        shape = _shape(task.t, family, stream)
        path, used = _walk(shape, slack, stream, min(restart, task.steps - done))
        if used:
            find = Find(
                t=task.t,
                ell=1,
                k=task.k,
                group=shape.name,
                generators=shape.generators,
                rows=shape.rows(path),
            )
            return Result(done + used, find)
    return Result(task.steps)


def _settings(task: Task) -> tuple[dict[str, Any], int]:
    family = dict(task.settings)
    slack = family.pop("slack", None)
    if task.ell == 1 and type(slack) is int and 0 <= slack < kernels.BARRED:
        for known in _families(task.t):
            exact = slack == 0 and known["shape"] != "twisted"
            if known == family and task.k <= (2 if exact else 1):
                return known, slack
    raise InputError(
        f"square-paths cannot look for a Roman-{task.k} design with t = {task.t} and "
        f"ℓ = {task.ell} under the settings {dict(task.settings)}."
    )


def _shape(t: int, family: Mapping[str, Any], stream: Stream) -> shapes.Shape:
    if family["shape"] == "mirrored":
        return shapes.mirrored(t)
    if family["shape"] == "twisted":
        return shapes.twisted(family["q"], t // family["q"], stream)
    m, n, r = family["group"]
    if n == 1:
        return shapes.terrace(cyclic(m), [1])
    return shapes.terrace(metacyclic(m, n, r), [1, m])


def _walk(shape: shapes.Shape, slack: int, stream: Stream, steps: int) -> tuple[Ints, int]:
    t = len(shape.first)
    size, before, covers = t, -1, kernels.ONE << np.arange(t, dtype=np.uint64)
    if shape.mirror is not None:
        size, before = t // 2, int(shape.mirror[shape.start])
        covers |= covers[shape.mirror]
    # Choices are scarce only near the end, so the slack is released as the fourth power.
    budget = (2 * slack * np.arange(size) ** 4 // (size - 1) ** 4 + 1) // 2
    turns = stream.words(size) % np.uint64(t)
    path = np.full(size, shape.start)
    first, second = shape.first.astype(np.uint16), shape.second.astype(np.uint16)
    return path, kernels.walk(first, second, covers, before, budget, turns, steps, path)
