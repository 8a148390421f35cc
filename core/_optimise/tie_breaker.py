"""Random numbers in bulk, the same on every platform and numpy version."""

import math

import numpy as np

from vatican._splitmix import STEP, mix
from vatican._types import Ints


class TieBreaker:
    """SplitMix64, a whole array at a time. It breaks ties in searches and randomises no trial."""

    def __init__(self) -> None:
        self._drawn = 0
        self._unused: Ints = np.zeros(0, dtype=np.int64)

    def below(self, bound: int, *shape: int) -> Ints:
        """An array of this shape with entries from 0 to `bound` − 1."""
        count = math.prod(shape)
        if count > len(self._unused):
            self._unused = self._words(max(count, 4096))
        taken, self._unused = self._unused[:count], self._unused[count:]
        return (taken % bound).reshape(shape)

    def _words(self, count: int) -> Ints:
        """The top 63 bits of the next words."""
        first = self._drawn + 1
        self._drawn += count
        states = np.arange(first, first + count, dtype=np.uint64) * STEP
        words: Ints = (mix(states) >> np.uint64(1)).astype(np.int64)
        return words

    def orders(self, *shape: int) -> Ints:
        """Permutations along the last axis."""
        return np.argsort(self.below(2**62, *shape), kind="stable")

    def lowest(self, costs: Ints, count: int) -> Ints:
        """Where the `count` lowest costs stand, lowest first, with ties broken at random."""
        places = np.arange(len(costs))
        if count < len(costs):
            places = np.flatnonzero(costs <= np.partition(costs, count - 1)[count - 1])
        keys = (costs[places] - costs[places].min()) * 256 + self.below(256, len(places))
        return places[np.argsort(keys, kind="stable")[:count]]
