"""Sequences in words, such as TR or Placebo-Drug. They name treatments: not for the staff."""

from collections.abc import Sequence

import numpy as np

from vatican._trials.procedure import row_numbers
from vatican._types import Ints

_LONGEST = 64
"""Past so many characters, a label says less than a number."""

_NOT_TEXT = ("NA", "NAN", "NULL", "NONE", "INF", "TRUE", "FALSE")
"""What R, pandas or a spreadsheet would not read back as a label."""


def sequence_labels(rows: Ints, treatments: Sequence[str], sessions: int) -> tuple[str, ...]:
    """A label for each row, or none if they could be too long.

    That depends only on the names and the length of a row, so that an extension changes no label.
    """
    width, between = rows.shape[1], _separator(treatments, rows.shape[1])
    if width * (max(map(len, treatments)) + len(between)) > _LONGEST:
        return ()
    numbers = row_numbers(rows)
    distinct = rows[np.unique(numbers, return_index=True)[1]]
    labels = [
        " | ".join(between.join(treatments[x] for x in sitting) for sitting in row)
        for row in distinct.reshape(len(distinct), sessions, -1).tolist()
    ]
    return tuple(labels[number] for number in numbers.tolist())


def _separator(treatments: Sequence[str], width: int) -> str:
    if not all(name[0].isalpha() and name.isalnum() for name in treatments):
        return " > "
    letters = {name.upper() for name in treatments}
    spelt = any(len(word) == width and letters.issuperset(word) for word in _NOT_TEXT)
    return "" if max(map(len, treatments)) == 1 and not spelt else "-"
