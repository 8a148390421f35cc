"""Sequences as a protocol writes them, such as TR or T1-T2-R. They are not for the staff.

Stored tables hold these labels, so the way in which they are made never changes.
"""

import re
import string
from collections.abc import Sequence

import numpy as np

from vatican._trials.records.procedure import row_numbers
from vatican._types import Ints

_MOST_PERIODS = 16
"""Past these, a label says less than a number."""

_NOT_TEXT = ("NA", "NAN", "NULL", "NONE", "INF", "TRUE", "FALSE")
"""What R, pandas or a spreadsheet would not read back as a label."""


def short_names(treatments: Sequence[str], width: int) -> tuple[str, ...]:
    """The names if they are short codes; else their initials, or A, B, C; or none at all.

    They depend only on the names and the length of a row, so an extension changes no label.
    """
    if not 1 < width <= _MOST_PERIODS:
        return ()
    if all(re.fullmatch(r"[^\W\d_][^\W_]{0,2}", name) for name in treatments):
        return tuple(treatments)
    initials = tuple(name[0].upper() for name in treatments)
    if len(set(initials) & set(string.ascii_uppercase)) == len(treatments):
        return initials
    own = {name.upper() for name in treatments}  # a letter must not stand for another's name
    free = (letter for letter in string.ascii_uppercase if letter not in own)
    letters = tuple(name if re.fullmatch("[A-Z]", name) else next(free, "") for name in treatments)
    return letters if all(letters) else ()


def legend(treatments: Sequence[str], width: int) -> str:
    """What the letters stand for, where they are not the names: "T = Test, R = Reference"."""
    pairs = zip(short_names(treatments, width), treatments, strict=False)
    between = "; " if any("," in name for name in treatments) else ", "
    return between.join(f"{short} = {name}" for short, name in pairs if short != name)


def sequence_labels(rows: Ints, treatments: Sequence[str], sessions: int) -> tuple[str, ...]:
    """A label for each row, or none if the treatments have no short names."""
    if not (short := short_names(treatments, rows.shape[1])):
        return ()
    between, numbers = _separator(short, rows.shape[1]), row_numbers(rows)
    distinct = rows[np.unique(numbers, return_index=True)[1]]
    labels = [
        " | ".join(between.join(short[x] for x in session) for session in row)
        for row in distinct.reshape(len(distinct), sessions, -1).tolist()
    ]
    return tuple(labels[number] for number in numbers.tolist())


def _separator(short: Sequence[str], width: int) -> str:
    letters = {name.upper() for name in short}
    spelt = any(len(word) == width and letters.issuperset(word) for word in _NOT_TEXT)
    return "" if max(map(len, short)) == 1 and not spelt else "-"
