"""Stacks of any Latin squares, for 4 or 5 treatments, where groups miss the most efficient designs.

All but two squares are drawn at random. The last two meet in the middle: for each square, the
pairs still wanted at lag 1 are looked up among all the squares. A step is one such draw.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from vatican._designs.counts import pair_counts
from vatican._errors import InputError
from vatican._random_stream import Stream
from vatican._search.finds import Find, Row
from vatican._search.tasks import Approach, Result, Task
from vatican._types import Ints


def _applies(t: int, ell: int) -> bool:
    return t in (4, 5) and 2 <= ell <= 5


def approaches(t: int, ell: int, k: int) -> Iterator[Approach]:
    if _applies(t, ell):
        yield Approach({}, 2000)


@functools.cache
def _squares(t: int) -> tuple[Ints, Ints, dict[bytes, list[int]]]:
    """Every Latin square, as a set of rows; their counts by lag; and who has which at lag 1."""
    partial: list[list[Row]] = [[]]
    for first in range(t):
        rows = [row for row in itertools.permutations(range(t)) if row[0] == first]
        partial = [
            [*above, row]
            for above, row in itertools.product(partial, rows)
            if all(x != y for other in above for x, y in zip(other, row, strict=True))
        ]
    squares = np.array(partial)
    counts = np.array([[pair_counts(s, t, lag) for lag in range(1, t)] for s in squares], np.int8)
    having: dict[bytes, list[int]] = {}
    for number, adjacent in enumerate(counts[:, 0]):
        having.setdefault(adjacent.tobytes(), []).append(number)
    return squares, counts, having


def run(task: Task, halt: Ints) -> Result:
    t, ell = task.t, task.ell
    if not _applies(t, ell):
        raise InputError("The method latin takes 4 or 5 treatments, and ℓ from 2 to 5.")
    squares, counts, having = _squares(t)
    caps = (ell * (1 - np.eye(t))).astype(np.int8)
    stream = Stream(task.seed, "latin")
    for step in range(task.steps):
        if halt[0]:
            return Result(step)
        drawn = [stream.below(len(squares)) for _ in range(ell - 2)]
        room = caps - counts[drawn, : task.k].sum(axis=0, dtype=np.int8)
        pairs = [
            [i, j]
            for i, wanted in enumerate(room[0] - counts[:, 0])
            for j in having.get(wanted.tobytes(), ())
            if (counts[i, : task.k] + counts[j, : task.k] <= room).all()
        ]
        if pairs:
            rows = squares[drawn + pairs[stream.below(len(pairs))]].reshape(-1, t)
            find = Find(t=t, ell=ell, k=task.k, group="none", generators=(), rows=rows)
            return Result(step + 1, find)
    return Result(task.steps)
