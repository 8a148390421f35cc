"""What people added to a schedule's file while they used it, tied to its subjects and visits."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from vatican._documents.overlays import HEADER, Overlay, row_keys, unlike
from vatican._documents.tables import Table

WORKBOOK = "workbook"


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
    parts: tuple[Part, ...] = ()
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
            header.append(unlike(heading, header))
            for key, line in body:
                line.append(texts.get(key[:1], ""))
        return [header, *(line for _, line in body)]
