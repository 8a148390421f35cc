"""What people added to a schedule's file while they used it, tied to its subjects and visits."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

RowKey = tuple[str, ...]
"""What names a row of ours: its subject, then its session and period where it has them."""

HEADER: RowKey = ()
WORKBOOK = "workbook"

_KEYS = ("session", "period")


def key_places(header: Sequence[str], roles: Sequence[str]) -> list[int]:
    """The columns of one of our tables that make up its `RowKey`."""
    return [0, *(i for i, name in enumerate(header) if name in _KEYS and roles[i] == "number")]


@attrs.frozen
class Cell:
    """One cell of theirs, or one of ours that they have changed.

    Attributes:
        text: As it is shown, or None for one of ours that is only coloured or commented on.
        value: In its own type, where the file has types. For a formula, its last result.
        source: openpyxl's cell, with the formula, style and comment, if it is from a workbook.
    """

    text: str | None
    value: object = None
    source: Any = attrs.field(default=None, repr=False, eq=False)


@attrs.frozen(kw_only=True, eq=False)
class Overlay:
    """A sheet as it stood: where our columns and rows were, and all else that was on it.

    Attributes:
        columns: For each column, our heading, or None for one of theirs.
        rows: For each row, `HEADER`, our key, or None for one of theirs.
        cells: By row and column, counted from 0.
        source: openpyxl's sheet, with the widths and rules, if it is from a workbook.
    """

    columns: Sequence[str | None]
    rows: Sequence[RowKey | None]
    cells: Mapping[tuple[int, int], Cell]
    source: Any = attrs.field(default=None, repr=False)


@attrs.frozen
class Part:
    """One thing that was added, in words, and what can hold it: `WORKBOOK`, or a table by name."""

    what: str
    fits: tuple[str, ...] = ()


@attrs.frozen(kw_only=True, eq=False)
class Additions:
    """What a stored file holds beyond its record.

    Attributes:
        file: Its name.
        tables: Each table of ours that they have changed: "Schedule", "Long" or "Key".
        sheets: Their own sheets, by name.
        dates: The visits that were moved, by subject and the column's heading.
        parts: All of the above, and whatever else was seen and cannot be carried.
    """

    file: str
    tables: Mapping[str, Overlay] = attrs.field(factory=dict)
    sheets: Mapping[str, Overlay] = attrs.field(factory=dict)
    dates: Mapping[tuple[str, int], datetime.date] = attrs.field(factory=dict)
    parts: tuple[Part, ...] = ()
