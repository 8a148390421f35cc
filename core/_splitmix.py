"""SplitMix64, which breaks ties in searches. It never randomises a trial: `Stream` does."""

from typing import TypeVar

import numpy as np

from vatican._types import Ints

Words = TypeVar("Words", np.uint64, Ints)

STEP = np.uint64(0x9E3779B97F4A7C15)
"""What is added to the state before each word."""


def mix(state: Words) -> Words:
    """The word for a uint64 state, or for each in an array. numba can compile this as it is."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
