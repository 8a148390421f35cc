"""One way in which a file differs from its record."""

from typing import Literal

import attrs


@attrs.frozen
class Edit:
    """One edit. `expected` is None for a row that was added, `found` for what was removed.

    Attributes:
        kind: "allocation" if it touches who gets what, or anything else that the record fixes.
            A changed "date" and a changed "order" of rows are everyday use, and fail nothing.
    """

    sheet: str
    cell: str | None
    subject: str | None
    column: str | None
    expected: str | None
    found: str | None
    kind: Literal["allocation", "date", "order"] = "allocation"

    def __str__(self) -> str:
        place = " ".join(filter(None, [self.sheet, self.cell]))
        what = ", ".join(filter(None, [self.subject, self.column]))
        return f"{place}{f' ({what})' if place else what}: {self._change}"

    @property
    def _change(self) -> str:
        if self.found is None:
            return f"the {'column' if self.column else 'row'} is missing"
        if self.expected is None:
            return "this row is not in the record"
        if self.kind == "order":
            return f"the rows were sorted or moved, so that it is {self.found}"
        if self.kind == "date":
            planned = f"was planned for {self.expected}" if self.expected else "had no date"
            return f"is {repr(self.found) if self.found else 'empty'}, and {planned}"
        return f"is {self.found!r}, should be {self.expected!r}"


def letters(column: int) -> str:
    """A column, counted from 0, as a spreadsheet names it."""
    name = ""
    while column >= 0:
        column, digit = divmod(column, 26)
        name, column = chr(ord("A") + digit) + name, column - 1
    return name
