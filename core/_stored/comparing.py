"""Comparing all of a stored file's tables with those of one document."""

import datetime
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from vatican._documents import code_breaks
from vatican._documents.document import Document
from vatican._documents.tables import Table, column
from vatican._errors import InputError
from vatican._stored import spelling
from vatican._stored.content import Stored
from vatican._stored.differences import Edit
from vatican._stored.matching import DateEdit, Line, Match, composed, match

MADE_FROM_THE_RECORD = ("About", "Carry-over")
"""Our sheets that hold no table to compare."""

_ROWS_WITH_HEADINGS = 40


class NotComparableError(InputError):
    """The file is in a format that holds no table of ours."""


class Moved(NamedTuple):
    """A date that was changed, and the day that it now names, if it names one."""

    edit: DateEdit
    day: datetime.date | None


@attrs.frozen(kw_only=True, eq=False)
class Compared:
    """One table as it was found: on which sheets, and which dates were moved or only respelt."""

    match: Match
    sheets: tuple[str, ...]
    moved: tuple[Moved, ...]
    respelt: tuple[Edit, ...]


@attrs.frozen(kw_only=True, eq=False)
class Discrepancies:
    """`others` are the sheets that hold no table of ours."""

    stored: Stored
    document: Document
    tables: dict[str, Compared]
    others: tuple[str, ...]

    @property
    def differences(self) -> list[Edit]:
        """Table by table, and within each by row."""
        found = []
        for table in self.tables.values():
            own = [*table.match.differences, *(moved.edit.difference for moved in table.moved)]
            found += sorted(own, key=_row_of)
        return found

    @property
    def faults(self) -> int:
        own = (d for table in self.tables.values() for d in table.match.differences)
        return sum(difference.kind == "allocation" for difference in own)


def _row_of(difference: Edit) -> float:
    if difference.cell is None:  # what is missing: a column comes first, and a row last
        return 0 if difference.column else float("inf")
    return int("".join(filter(str.isdigit, difference.cell)))


def compare(stored: Stored, document: Document) -> Discrepancies:
    expected = _tables(document, stored)
    tables = {}
    for name, first in _sheets_of(stored, expected).items():
        used: list[str] = []
        found = match(expected[name], _lines(stored, first, len(expected[name]), used), document)
        if stored.form == "json":  # nobody sorts one, and programs read it by position
            found.differences = [attrs.evolve(d, kind="allocation") for d in found.differences]
        tables[name] = _with_dates(found, tuple(used))
    ours = {sheet for table in tables.values() for sheet in table.sheets}
    others = tuple(name for name in stored.sheets if name not in ours)
    return Discrepancies(stored=stored, document=document, tables=tables, others=others)


def _tables(document: Document, stored: Stored) -> dict[str, Table]:
    """The tables that this file may hold. The long one is costly, so it is made only if needed."""
    sittings = range(1, document.sessions + 1) if document.sessions > 1 else ()
    tables = {
        "Schedule": document.table(),
        **{f"Session {s}": document.table(s) for s in sittings if f"Session {s}" in stored.sheets},
        "Long": document.long_table() if _may_be_long(stored) else None,
        "Key": document.key_table(),
        code_breaks.SHEET: document.code_break_table(),
    }
    if stored.form == "text" and stored.list_ids():
        return {name: document.identified(table) for name, table in tables.items() if table}
    if stored.form == "json":
        tables["Treatments"] = Table([column("Treatment", "treatment", document.labels)])
    return {name: table for name, table in tables.items() if table}


def _may_be_long(stored: Stored) -> bool:
    return "period" in _headings(stored) if stored.form == "text" else "Long" in stored.sheets


def _headings(stored: Stored) -> set[str]:
    rows = itertools.islice(filter(any, stored.sheets[""]()), _ROWS_WITH_HEADINGS)
    return {composed(cell.strip()).lower() for row in rows for cell in row}


def _sheets_of(stored: Stored, expected: dict[str, Table]) -> dict[str, str]:
    """For each table to compare, the sheet on which it starts."""
    if stored.form == "text":  # it holds one of the tables: the one whose headings it shares
        headings = _headings(stored)
        shared = {
            name: sum(h.lower() in headings for h in t.header) for name, t in expected.items()
        }
        name = max(shared, key=lambda n: (shared[n], -len(expected[n].header)))
        if 2 * shared[name] <= len(expected[name].header):
            raise NotComparableError(stored.name)
        return {name: ""}
    needed = ["Schedule"] * (stored.form == "workbook")
    return {name: name for name in expected if name in stored.sheets or name in needed}


def _lines(stored: Stored, first: str, length: int, used: list[str]) -> Iterator[Line]:
    """A table's rows, from as many sheets as it takes. Each sheet that is read joins `used`."""
    name, rows = first, 0
    while name in stored.sheets and rows < length:
        used.append(name)
        number = 1
        for number, cells in enumerate(stored.sheets[name](), 1):
            yield Line(name, number, cells)
        rows += number - 1
        name = f"{first} {len(used) + 1}"


def _with_dates(found: Match, sheets: tuple[str, ...]) -> Compared:
    pairs = [(e.difference.expected or "", e.difference.found or "") for e in found.dates]
    orders = spelling.usual_order(pairs, found.dated)
    moved, respelt = [], []
    for edit, (planned, text) in zip(found.dates, pairs, strict=True):
        if spelling.respelt(planned, text, orders):
            respelt.append(edit.difference)
        else:
            moved.append(Moved(edit, spelling.meant(text, orders)))
    return Compared(match=found, sheets=sheets, moved=tuple(moved), respelt=tuple(respelt))
