"""The method `square-census`: every Roman Latin square of order at most 9, with no group assumed.

Symbols can be renamed and rows reordered, so the first row is 0, 1, ..., t − 1 and row i starts
with i. The choices for the second row are dealt out to the parts. A step is one row placed.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from vatican._errors import InputError
from vatican._search.finds import Find
from vatican._search.squares import kernels
from vatican._search.tasks import Approach, Result, Task
from vatican._types import Ints

LARGEST = 9
"""The cells, and the pairs, that the first row leaves free are then the bits of one word each."""
STEPS_A_SECOND = 5_000_000


def parts(t: int) -> int:
    return {8: 16, 9: 512}.get(t, 1)


def approaches(t: int, ell: int, k: int) -> Iterator[Approach]:
    if ell == 1 and t <= LARGEST:
        balance = "Roman" if k == 1 else f"Roman-{k}"
        yield Approach({}, STEPS_A_SECOND, parts=parts(t), covers=f"{balance} square of order {t}")


def run(task: Task, halt: Ints) -> Result:
    """Go through one part, and keep its square with the fewest repeats at lag 2."""
    t = task.t
    if task.ell != 1 or t > LARGEST or not 0 <= task.seed < parts(t):
        raise InputError(
            f"square-census needs ℓ = 1, t ≤ {LARGEST} and the number of a part as its seed."
        )
    squares, steps = census(t, task.k, task.seed, task.steps, halt)
    if steps > task.steps:
        return Result(task.steps)
    if not squares:
        return Result(steps, exhausted=True)
    best = min(squares, key=lambda square: int((_counts(square, 2) ** 2).sum()))
    return Result(steps, Find(t=t, ell=1, k=task.k, group="none", generators=(), rows=best))


def census(t: int, k: int, part: int, steps: int, halt: Ints) -> tuple[list[Ints], int]:
    """The Roman-k squares of one part, and the steps used: more than `steps` if cut short."""
    rows, cells, pairs, skips = _candidates(t, k)
    starts = np.searchsorted(rows[:, 0], np.arange(1, t + 1))
    leads = np.arange(part, starts[1], parts(t))
    choices, used = kernels.as_bits(cells, pairs, skips, starts, leads, steps, halt)
    squares = (np.vstack([np.arange(t), rows[choice]]) for choice in choices)
    lags = range(2, k + 1)
    return [s for s in squares if all(_counts(s, lag).max() <= 1 for lag in lags)], used


def _counts(square: Ints, lag: int) -> Ints:
    return np.bincount((square[:, :-lag] * len(square) + square[:, lag:]).ravel())


@functools.lru_cache(maxsize=2)
def _candidates(t: int, k: int) -> tuple[Ints, Ints, Ints, Ints]:
    """The rows that can stand under the first, in order, and the bits of what each uses.

    Those are its cells, its pairs, and for k ≥ 2 its skips, the pairs at lag 2. Order 9 has one
    skip too many for a word, so these only prune, and `census` counts every lag from 2 itself.
    """
    rows = np.array(list(itertools.permutations(range(t))))
    rows = rows[(rows != np.arange(t)).all(axis=1)]
    for lag in range(1, k + 1):
        rows = rows[(rows[:, lag:] - rows[:, :-lag] != lag).all(axis=1)]
    cells = rows[:, 1:] + t * np.arange(t - 1)
    pairs, skips = (_bits(rows[:, :-lag] * t + rows[:, lag:]) for lag in (1, 2))
    return rows, _bits(cells), pairs, skips if k >= 2 else np.zeros_like(skips)


def _bits(items: Ints) -> Ints:
    """Each row's items as one word, with a bit for each of the array's 64 lowest items."""
    ranks = np.searchsorted(np.unique(items), items).astype(np.uint64)
    words: Ints = np.bitwise_or.reduce((ranks < 64).astype(np.uint64) << ranks % 64, axis=1)
    return words
