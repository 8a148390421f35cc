"""Random numbers that are the same on every platform, specified in docs/records.md."""

import hashlib
import struct
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from vatican._types import Ints

T = TypeVar("T")


class Stream:
    """The 64-bit big-endian words of SHA-256("vatican/SEED/PURPOSE/i") for i = 0, 1, 2, ...

    Stored schedules depend on every detail of this class, so it never changes.
    """

    def __init__(self, seed: int, purpose: str) -> None:
        self._prefix = f"vatican/{seed}/{purpose}/".encode()
        self._counter = 0
        self._unused: list[int] = []

    def word(self) -> int:
        if not self._unused:
            digest = hashlib.sha256(self._prefix + b"%d" % self._counter).digest()
            self._unused = list(reversed(struct.unpack(">4Q", digest)))
            self._counter += 1
        return self._unused.pop()

    def words(self, count: int) -> Ints:
        """The next `count` words, as an array of uint64."""
        return np.array([self.word() for _ in range(count)], dtype=np.uint64)

    def below(self, bound: int) -> int:
        """A number from 0 to `bound` − 1, each equally likely: biased words are skipped."""
        limit = 2**64 - 2**64 % bound
        while (word := self.word()) >= limit:
            pass
        return word % bound

    def shuffled(self, items: Iterable[T]) -> list[T]:
        """A Fisher–Yates shuffle, from the last place down."""
        result = list(items)
        for i in range(len(result) - 1, 0, -1):
            j = self.below(i + 1)
            result[i], result[j] = result[j], result[i]
        return result
