"""What the kernels share: how they are compiled, and their random numbers."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from vatican._splitmix import STEP, mix
from vatican._types import Ints

F = TypeVar("F", bound=Callable[..., Any])
_njit: Any = numba.njit


def kernel(*, inline: bool = False) -> Callable[[F], F]:
    """Compile a function on first use, keep it on disk, and let it run without the GIL."""

    def compile_later(function: F) -> F:
        options = {"nogil": True, "forceinline": inline, "error_model": "numpy"}
        if inline:  # These allocate nothing, and counting references would cost more than they do.
            return cast(F, _njit(function, _nrt=False, **options))
        try:
            return cast(F, _njit(function, cache=True, **options))
        except RuntimeError:  # No folder can be written, so it is compiled on each run.
            return cast(F, _njit(function, **options))

    return compile_later


_mix = kernel(inline=True)(mix)


def generator(seed: int) -> Ints:
    return np.array([seed % 2**64], np.uint64)


@kernel(inline=True)
def word(state: Ints) -> Any:
    """The top 62 bits of the next SplitMix64 number."""
    state[0] += STEP
    return np.int64(_mix(state[0]) >> np.uint64(2))


@kernel(inline=True)
def below(state: Ints, n: int) -> Any:
    """A number from 0 to n - 1, for n under 2³¹."""
    return (word(state) >> 30) * n >> 32


@kernel(inline=True)
def unsigned(index: Any) -> Any:
    """An index that numba need not test for counting from the end."""
    return np.uint64(index)
