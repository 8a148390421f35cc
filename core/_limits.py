"""The sizes past which a request is refused before anything is allocated."""

import contextlib
import operator
from collections.abc import Iterator
from contextvars import ContextVar
from typing import SupportsIndex

from vatican._errors import InputError

MAX_TREATMENTS = 10_000
MAX_CELLS = 50_000_000
MAX_INPUT_BYTES = 100_000_000

_most: ContextVar[tuple[int, int]] = ContextVar("most", default=(MAX_TREATMENTS, MAX_CELLS))


@contextlib.contextmanager
def narrowed(*, treatments: int, cells: int) -> Iterator[None]:
    """Lower limits for this block, as a server that many share needs."""
    token = _most.set((treatments, cells))
    try:
        yield
    finally:
        _most.reset(token)


def whole(value: SupportsIndex, what: str, low: int, high: int | None = None) -> int:
    """Return `value` as an int, or say why it is not a whole number from `low` to `high`."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{what} must be a whole number, not {value!r}.") from None
    if number < low:
        raise InputError(f"{what} must be at least {low:,}, not {number:,}.")
    if high is not None and number > high:
        raise InputError(f"{what} must be at most {high:,} (the limit), not {number:,}.")
    return number


def treatment_count(t: SupportsIndex) -> int:
    return whole(t, "The number of treatments", 2, _most.get()[0])


def require_buildable_size(subjects: int, periods: int) -> None:
    if subjects * periods > (most := _most.get()[1]):
        limit = f"{most // 10**6} million" if most % 10**6 == 0 else f"{most:,}"
        raise InputError(
            f"{subjects:,} subjects × {periods:,} periods is {subjects * periods:,} cells, past "
            f"the limit of {limit} in a built design. Ask for fewer subjects or periods."
        )
