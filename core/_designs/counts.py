"""Counting in an n × p array of treatments 0 to t − 1, where −1 is a missing visit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from vatican._errors import InputError
from vatican._limits import treatment_count
from vatican._types import Floats, Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

CELLS_AT_ONCE = 1 << 19
_PRODUCT_SPEED = 32  # a matrix product does about 32² steps while one pair of cells is counted
_FEWEST_ROWS = 512  # in a product, so that each pass over a large table is worth its while


def as_rows(rows: "ArrayLike", t: int | None = None) -> tuple[Ints, int]:
    """A caller's design as an array, with its number of treatments."""
    advice = "Give one row a subject, with treatments numbered from 0 and −1 for a missing visit."
    try:
        array = np.asarray(rows)
    except ValueError:
        raise InputError(f"The rows differ in length. {advice}") from None
    if array.ndim != 2 or array.size == 0 or array.dtype.kind not in "iu" or array.min() < -1:
        raise InputError(f"This is not a table of treatment numbers. {advice}")
    t = treatment_count(int(array.max()) + 1 if t is None else t)
    if array.max() >= t:
        raise InputError(f"Treatment {array.max()} is not one of {t} treatments. {advice}")
    return array.astype(np.int16, copy=False), t


def chunks(rows: Ints, width: int = 0) -> Iterator[Ints]:
    """The rows, a few at a time and as indices, so that memory does not grow with the design."""
    step = max(1, CELLS_AT_ONCE // max(1, width, rows.shape[1]))
    for start in range(0, len(rows), step):
        yield rows[start : start + step].astype(np.intp)


def tally(first: Ints, second: Ints, shape: tuple[int, int]) -> Ints:
    """How often each (first, second) occurs, leaving out those with a negative member."""
    codes = first * shape[1] + second
    if codes.size and min(first.min(), second.min()) < 0:
        codes = codes[(first >= 0) & (second >= 0)]
    return np.bincount(codes.ravel(), minlength=shape[0] * shape[1]).reshape(shape)


def pair_counts(rows: Ints, t: int, lag: int) -> Ints:
    """`[x, y]` is how often y is given `lag` periods after x."""
    counts = np.zeros((t, t), dtype=np.int64)
    for chunk in chunks(rows):
        counts += tally(chunk[:, :-lag], chunk[:, lag:], (t, t))
    return counts


def period_counts(rows: Ints, t: int) -> Ints:
    """`[x, j]` is how often x is given in period j."""
    counts = np.zeros((t, rows.shape[1]), dtype=np.int32)
    for periods, chunk in _column_strips(rows, t):
        counts[:, periods] += tally(chunk, np.arange(chunk.shape[1]), (t, chunk.shape[1]))
    return counts


def pair_range(rows: Ints, t: int, lag: int) -> tuple[int, int]:
    """The least and greatest of `pair_counts` for distinct treatments, in far less memory."""
    if t * t <= CELLS_AT_ONCE:
        return _off_diagonal_range(pair_counts(rows, t, lag))
    codes = (_codes(chunk[:, :-lag], chunk[:, lag:], t) for chunk in chunks(rows))
    return _range_of_codes(codes, rows.size, t)


def meeting_range(rows: Ints, t: int) -> tuple[int, int]:
    """The fewest and most subjects who get both of two treatments."""
    n, p = rows.shape
    if t * t > CELLS_AT_ONCE and p * _PRODUCT_SPEED < t and first_repeat(rows) is None:
        pairs = (_codes(c[:, :, None], c[:, None], t) for c in chunks(rows, p * p))
        return _range_of_codes(pairs, n * p * p, t)
    kind = np.float32 if n < 2**24 else np.float64  # whichever counts exactly
    counts: Floats = np.zeros((t, t), dtype=kind)
    step = max(1, CELLS_AT_ONCE // t)
    for chunk in chunks(rows, min(t, CELLS_AT_ONCE // _FEWEST_ROWS)):
        subjects = np.arange(len(chunk))[:, None]
        gets: Floats = (tally(subjects, chunk, (len(chunk), t)) > 0).astype(kind)
        for start in range(0, t, step):
            counts[start : start + step] += gets[:, start : start + step].T @ gets
    return _off_diagonal_range(counts)


def _codes(first: Ints, second: Ints, t: int) -> Ints:
    """A number for each ordered pair of distinct treatments."""
    codes: Ints = (first * t + second)[(first != second) & (first >= 0) & (second >= 0)]
    return codes


def _range_of_codes(codes: Iterator[Ints], at_most: int, t: int) -> tuple[int, int]:
    """Far fewer codes than pairs are sorted, and need no table."""
    if at_most < t * t // 8:
        return 0, int(np.unique(np.concatenate(list(codes)), return_counts=True)[1].max(initial=0))
    counts = np.zeros(t * t, dtype=np.int32)
    for some in codes:
        np.add.at(counts, some, np.int32(1))
    return _off_diagonal_range(counts.reshape(t, t))


def _off_diagonal_range(counts: Ints | Floats) -> tuple[int, int]:
    """This overwrites the diagonal, to save a copy."""
    np.fill_diagonal(counts, counts[0, 1])
    return int(counts.min()), int(counts.max())


def first_repeat(rows: Ints) -> tuple[int, int] | None:
    """The first subject who gets a treatment twice, and that treatment."""
    step = max(1, CELLS_AT_ONCE // rows.shape[1])
    for start in range(0, len(rows), step):
        ordered = np.sort(rows[start : start + step].astype(np.int32))  # far quicker than int16
        repeats = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)
        if repeats.any():
            row, place = np.argwhere(repeats)[0]
            return start + int(row), int(ordered[row, place])
    return None


def off_diagonal(matrix: Ints) -> Ints:
    """The entries for ordered pairs of distinct treatments."""
    return matrix[~np.eye(len(matrix), dtype=bool)]


def _column_strips(rows: Ints, t: int) -> Iterator[tuple[slice, Ints]]:
    """Chunks narrow enough that each one's table of counts is small too."""
    step = max(1, CELLS_AT_ONCE // t)
    for start in range(0, rows.shape[1], step):
        periods = slice(start, start + step)
        for chunk in chunks(rows[:, periods]):
            yield periods, chunk
