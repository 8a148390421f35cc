"""What people added to a schedule's file, to be laid over the next version of its tables."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs

from vatican._documents.tables import Table

T = TypeVar("T")

RowKey = tuple[str, ...]
"""What names a row of ours: its subject, then its session and period where it has them."""

HEADER: RowKey = ()


def key_places(header: Sequence[str], roles: Sequence[str]) -> list[int]:
    """The columns of one of our tables that make up its `RowKey`."""
    counted = (i for i, name in enumerate(header) if name in ("session", "period"))
    return [0, *(i for i in counted if roles[i] == "number")]


def row_keys(table: Table) -> list[RowKey]:
    places = key_places(table.header, table.roles)
    return [tuple(row[i] for i in places) for row in table.rows()]


@attrs.frozen
class StaffCell:
    """One cell of theirs, or one of ours that they have changed.

    Attributes:
        text: As it is shown, or None for one of ours that is only coloured or commented on.
        value: In its own type, where the file has types. For a formula, its last result.
        source: openpyxl's cell, with the formula, style and comment, if it is from a workbook.
        formula: Without its "=", if it has one that can be carried.
        spill: What marks that formula as one that spills, in the workbook's metadata.
        markup: The XML of a text that is formatted in parts.
    """

    text: str | None
    value: object = None
    source: Any = attrs.field(default=None, repr=False, eq=False)
    formula: str = ""
    spill: str = ""
    markup: str = ""


@attrs.frozen(kw_only=True, eq=False)
class Overlay:
    """Where our columns and rows were on a sheet, and all else that was on it.

    Attributes:
        columns: For each column, our heading, or None for one of theirs.
        rows: For each row, `HEADER`, our key, or None for one of theirs.
        cells: By row and column, counted from 0.
        source: openpyxl's sheet, with the widths and rules, if it is from a workbook.
        pinned: Formulas or rules refer to its columns, so a new one of ours goes last.
    """

    columns: Sequence[str | None]
    rows: Sequence[RowKey | None]
    cells: Mapping[tuple[int, int], StaffCell]
    source: Any = attrs.field(default=None, repr=False)
    pinned: bool = False

    def over(self, table: Table | None) -> "MergedSheet":
        """The sheet with this table, which may have grown, in the old one's place."""
        header, keys = (table.header, row_keys(table)) if table else ([], [])
        columns, rows = self._columns(header), self._rows(keys)
        across = {old: j for j, (old, _) in enumerate(columns) if old is not None}
        down = {old: i for i, (old, _) in enumerate(rows) if old is not None}
        cells = {(down[i], across[j]): cell for (i, j), cell in self.cells.items()}
        top = self.rows.index(HEADER) if HEADER in self.rows else None
        for j, (_, ours) in enumerate(columns):  # a heading of theirs that is now ours too
            if top is not None and ours is None and (c := cells.get((top, j))) and c.text in header:
                cells[top, j] = StaffCell(f"{c.text} (own)", f"{c.text} (own)", c.source)
        return MergedSheet(columns, rows, cells, top)

    def tied_columns(self) -> dict[str, dict[RowKey, str]]:
        """Their columns by heading, each with its texts by the row of ours that they stand in."""
        top, tied = self.rows.index(HEADER), dict[int, dict[RowKey, str]]()
        for (i, j), cell in sorted(self.cells.items()):
            key = self.rows[i] if i < len(self.rows) else None
            if cell.text and key is not None and self.columns[j] is None:
                tied.setdefault(j, {})[key] = cell.text
        named: dict[str, dict[RowKey, str]] = {}
        for j in sorted(tied):
            heading = self.cells[top, j].text if (top, j) in self.cells else None
            named[distinct_heading(heading or f"column {j + 1}", named)] = tied[j]
        return named

    def _columns(self, header: Sequence[str]) -> list[tuple[int | None, int | None]]:
        width = max([len(self.columns), *(j + 1 for _, j in self.cells)])
        new = {name: i for i, name in enumerate(header)}
        old = [*self.columns, *[None] * (width - len(self.columns))]
        columns: list[tuple[int | None, int | None]] = [
            (j, None if name is None else new.get(name)) for j, name in enumerate(old)
        ]
        for i in sorted(set(range(len(header))) - {i for _, i in columns}):
            following = (j for j, (_, k) in enumerate(columns) if k is not None and k > i)
            place = len(self.columns) + len(columns) - width
            columns.insert(place if self.pinned else next(following, place), (None, i))
        if self.pinned:
            return columns
        used = {j for _, j in self.cells}  # A column of ours that this table lacks leaves no gap.
        return [(j, i) for j, i in columns if i is not None or j in used or not old[j or 0]]

    def _rows(self, keys: Sequence[RowKey]) -> list[tuple[int | None, int | None]]:
        height = max([len(self.rows), *(i + 1 for i, _ in self.cells)])
        new = {key: i for i, key in enumerate(keys)}
        old = [*self.rows, *[None] * (height - len(self.rows))]
        rows: list[tuple[int | None, int | None]] = [
            (i, new.pop(key, None) if key else None) for i, key in enumerate(old)
        ]
        end = max((i + 1 for i, key in enumerate(old) if key is not None), default=0)
        return [*rows[:end], *((None, i) for i in new.values()), *rows[end:]]


@attrs.frozen(eq=False)
class MergedSheet:
    """A new sheet. Each column and row is (where it was, which one of the table it is), or None.

    Attributes:
        cells: Theirs, by their new row and column.
        top: The row of the headings.
    """

    columns: Sequence[tuple[int | None, int | None]]
    rows: Sequence[tuple[int | None, int | None]]
    cells: Mapping[tuple[int, int], StaffCell]
    top: int | None

    def lines(
        self, header: Sequence[T], rows: Iterable[Sequence[T]]
    ) -> Iterator[list[tuple[T | None, StaffCell | None]]]:
        """Each row of the sheet, as pairs of our cell and theirs."""
        body = list(rows)
        for i, (_, number) in enumerate(self.rows):
            ours = header if i == self.top else None if number is None else body[number]
            yield [
                (None if ours is None or k is None else ours[k], self.cells.get((i, j)))
                for j, (_, k) in enumerate(self.columns)
            ]

    def texts(self, table: Table) -> list[list[str]]:
        """The sheet as text, less the empty columns at its right."""
        lines = [
            [
                theirs.text if theirs and theirs.text is not None else ours or ""
                for ours, theirs in line
            ]
            for line in self.lines(table.header, table.rows())
        ]
        width = 1 + max(j for line in lines for j, text in enumerate(line) if text)
        return [line[:width] for line in lines]


def distinct_heading(name: str, taken: Iterable[str]) -> str:
    """A heading of theirs, changed if need be so that no two columns have one name."""
    names = set(taken)
    while name in names:
        name += " (own)"
    return name


WORKBOOK = "workbook"


@attrs.frozen
class AddedItem:
    """One thing that was added, in words, and what can hold it: `WORKBOOK`, or a table by name."""

    what: str
    fits: tuple[str, ...] = ()


@attrs.frozen(kw_only=True, eq=False)
class StaffAdditions:
    """What a stored file holds beyond its record.

    Attributes:
        file: Its name.
        tables: Each table of ours that they have changed, by the name of its sheet.
        sheets: Their own sheets, by name.
        dates: The visits that were moved, by subject and the cell of the row, counted from 0.
        parts: Each addition but those dates, and whatever else was seen and cannot be carried.
        workbook: openpyxl's, with the theme and the defined names, if the file is a workbook.
        margins: Each of its sheets' headers and footers, by the names of their elements.
        attachments: The parts of its archive that are carried as they are, by name.
    """

    file: str
    tables: Mapping[str, Overlay] = attrs.field(factory=dict)
    sheets: Mapping[str, Overlay] = attrs.field(factory=dict)
    dates: Mapping[tuple[str, int], datetime.date] = attrs.field(factory=dict)
    parts: tuple[AddedItem, ...] = ()
    workbook: Any = attrs.field(default=None, repr=False)
    margins: Mapping[str, Mapping[str, str]] = attrs.field(factory=dict, repr=False)
    attachments: Mapping[str, bytes] = attrs.field(factory=dict, repr=False)

    def moved(
        self, subjects: Sequence[object], planned: Sequence[Sequence[datetime.date]]
    ) -> Sequence[Sequence[datetime.date]]:
        """Each subject's dates, with the visits that were moved."""
        names = {subject for subject, _ in self.dates}
        return [
            [self.dates.get((str(name), j), day) for j, day in enumerate(days)]
            if name in names
            else days
            for name, days in zip(subjects, planned, strict=False)
        ]

    def wide_rows(self, name: str, table: Table) -> list[list[str]] | None:
        """A table as text, as they left it. None if they have not changed it."""
        return self.tables[name].over(table).texts(table) if name in self.tables else None

    def long_rows(self, table: Table) -> list[list[str]] | None:
        """The long table as text, with their columns of visits and then those of subjects.

        Programs read it, so it has one row of headings and none of their own rows.
        """
        visits, subjects = self.tables.get("Long"), self.tables.get("Schedule")
        if visits is None and subjects is None:
            return None
        visits = visits or Overlay(columns=table.header, rows=[HEADER], cells={})
        laid = attrs.evolve(visits, pinned=False).over(table)
        lines, keys = laid.texts(table), row_keys(table)
        header = lines[laid.top or 0]
        body = [
            (keys[n], line) for (_, n), line in zip(laid.rows, lines, strict=True) if n is not None
        ]
        for heading, texts in subjects.tied_columns().items() if subjects else ():
            header.append(distinct_heading(heading, header))
            for key, line in body:
                line.append(texts.get(key[:1], ""))
        return [header, *(line for _, line in body)]
