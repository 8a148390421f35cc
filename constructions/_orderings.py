"""Irregular orderings of Z_n in which no difference is used too often, found by rotations.

A Williams design is weak at depth 2 because its lag-2 differences are nearly all the same. In an
ordering with no pattern they fall as if by chance, which costs only about 1/ℓt of the efficiency.

The *gap* between x and y is the smaller of ±(x − y) modulo n. Reversing the first part of an
ordering changes one gap only: the first element gets a new neighbour. So take a gap that is not
yet used up, find the element that far from the first, and reverse what lies before it. This never
adds to the surplus of gaps, and lessens it whenever the neighbours that were parted had one.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

import vatican

SMALLEST = 33
"""Below this the catalogue has Roman-2 designs of all these sizes, which are better."""


def draws(seed: str) -> Iterator[int]:
    """Numbers below 2³² without a pattern, the same on every platform."""
    for block in itertools.count():
        digest = hashlib.shake_128(f"{seed}/{block}".encode()).digest(4096)
        yield from np.frombuffer(digest, dtype="<u4").tolist()


def gap(x: int, y: int, n: int) -> int:
    return min((x - y) % n, (y - x) % n)


def ordering(n: int, allowed: Sequence[int], numbers: Iterator[int], *, closed: bool) -> list[int]:
    """An ordering of Z_n in which neighbours have the gap g at most `allowed[g]` times.

    If it is `closed`, its last and first elements count as neighbours too.
    """
    row = np.argsort([*itertools.islice(numbers, n)], kind="stable")
    steps = np.diff(row) % n
    spare = np.array(allowed) - np.bincount(np.minimum(steps, n - steps), minlength=len(allowed))
    step = 0
    while spare.min() < 0 or (closed and not spare[gap(int(row[0]), int(row[-1]), n)]):
        step += 1
        if next(numbers) % 2:
            row = row[::-1]
        first, lacking = int(row[0]), np.flatnonzero(spare > 0)
        if len(lacking) and step % (4 * n):
            d = int(lacking[next(numbers) % len(lacking)])
            place = int(np.argmax(row == (first + (d if next(numbers) % 2 else -d)) % n))
        else:  # now and then any reversal, in case the others lead round in a circle
            place = 1 + next(numbers) % (n - 1)
        spare[gap(int(row[place - 1]), int(row[place]), n)] += 1
        spare[gap(first, int(row[place]), n)] -= 1
        row[:place] = row[place - 1 :: -1].copy()
    return list(row.tolist())


def terrace(n: int, numbers: Iterator[int]) -> list[int]:
    """An ordering of Z_n with each gap twice, and n/2 once."""
    allowed = [0, *(1 if 2 * g == n else 2 for g in range(1, n // 2 + 1))]
    return ordering(n, allowed, numbers, closed=False)


def tries(t: int) -> int:
    """How many designs are made, to keep the best. Chance matters less as t grows."""
    return max(1, 256 // t)


def unevenness(codes: NDArray[np.int64]) -> int:
    """The sum of the squares of how often each occurs, which is least when they are even."""
    counts = np.bincount(codes.ravel())
    return int(counts @ counts)


def evenest(t: int, make: Callable[[int, Iterator[int]], list[list[int]]]) -> vatican.GroupTuple:
    """Of a few tuples of Z_t from `make`, the one whose lag-2 differences are most even."""
    numbers = draws(f"irregular/{t}")
    tuples = [np.array(make(t, numbers)) for _ in range(tries(t))]
    best = min(tuples, key=lambda a: unevenness((a[:, 2:] - a[:, :-2]) % t))
    return vatican.GroupTuple(vatican.group(f"Z{t}"), best)


def efficiency(t: int, ell: int) -> float:
    """Less than these designs reach at depth 2: the loss is near 1/ℓt, and the ceiling near 1."""
    return 1 - 2 / (ell * t)
