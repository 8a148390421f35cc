"""Matching the rows of a sheet with those of the table that its record gives.

Both are read in step, so that a large table which nobody has sorted is never held in memory.
"""

import functools
import itertools
import re
import unicodedata
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs

from vatican._documents.document import Document
from vatican._documents.overlays import RowKey, key_places
from vatican._documents.tables import Table
from vatican._stored.differences import Edit, letters

THEIRS, HEADINGS = -1, -2
MOST_DIFFERENCES = 100_000
_ROWS_TO_FIND_HEADINGS = 20
_GIVEN = ("treatment", "code")


class Line(NamedTuple):
    """A row of a file, with its number on its sheet."""

    sheet: str
    number: int
    cells: list[str]


class DateEdit(NamedTuple):
    """A date that is not as it was written: where it is in the file, and in our table."""

    at: tuple[int, int]
    place: tuple[int, int]
    difference: Edit


@attrs.define(kw_only=True, eq=False)
class Match:
    """What was found. Rows and columns of the file are counted from 0.

    Attributes:
        columns: For each of the file's columns that is ours, which one of the table it is.
        rows: For each of the file's rows, which one of the table it is, `HEADINGS` or `THEIRS`.
        theirs: The text of each filled cell that lies outside our columns or our rows.
        dated: How many dates the table holds.
    """

    table: Table
    columns: dict[int, int] = attrs.Factory(dict)
    rows: "array[int]" = attrs.Factory(lambda: array("i"))
    theirs: dict[tuple[int, int], str] = attrs.Factory(dict)
    differences: list[Edit] = attrs.Factory(list)
    dates: list[DateEdit] = attrs.Factory(list)
    dated: int = 0

    def their_columns(self) -> dict[int, str]:
        """Each column that they added beside the table, with its heading or else its letter."""
        top = self.rows.index(HEADINGS) if HEADINGS in self.rows else -1
        used = {j for i, j in self.theirs if self.rows[i] != THEIRS and j not in self.columns}
        return {j: self.theirs.get((top, j), f"column {letters(j)}") for j in sorted(used)}

    def their_rows(self) -> list[int]:
        """The numbers of their titles, footers and other rows."""
        return sorted({i + 1 for i, _ in self.theirs if self.rows[i] == THEIRS})


def match(table: Table, lines: Iterable[Line], document: Document) -> Match:
    """Compare a table with a file's rows, empty ones included."""
    lines = iter(lines)
    first = _first_lines(lines)
    found = Match(table=table)
    if not any(any(line.cells) for line in first):
        found.differences += [Edit("", None, None, name, name, None) for name in table.header]
        return found
    top = max(first, key=lambda line: len(set(table.header).intersection(_stripped(line))))
    _match_headings(found, top)
    matcher = _Rows(found, top, document)
    for line in itertools.chain(first, lines):
        matcher.take(line)
        if len(found.differences) + len(matcher.strays) >= MOST_DIFFERENCES:
            break
    matcher.finish()
    return found


def _first_lines(lines: Iterator[Line]) -> list[Line]:
    first, filled = [], 0
    while filled < _ROWS_TO_FIND_HEADINGS and (line := next(lines, None)):
        first.append(line)
        filled += any(line.cells)
    return first


def _match_headings(found: Match, top: Line) -> None:
    wanted, header = [*map(composed, found.table.header)], [*map(composed, _stripped(top))]
    for i, name in enumerate(wanted):
        if (j := _place(wanted, i, header)) is None:
            found.differences.append(Edit(top.sheet, None, None, name, name, None))
        else:
            found.columns[j] = i
    for j, heading in enumerate(header):
        name = wanted[found.columns[j]] if j in found.columns else ""
        like_ours = name or heading in wanted or re.fullmatch(r"(Session \d+ )?Period \d+", heading)
        if like_ours and heading != name:
            cell = f"{letters(j)}{top.number}"
            found.differences.append(Edit(top.sheet, cell, None, "heading", name, heading))
    # People read a subject's row from left to right, whatever its headings say.
    roles = found.table.roles
    given = [i for _, i in sorted(found.columns.items()) if roles[i] in _GIVEN]
    if given != sorted(given) and len(key_places(wanted, roles)) == 1:
        was, now = (", ".join(wanted[i] for i in order) for order in (sorted(given), given))
        where = f"row {top.number}"
        found.differences.append(Edit(top.sheet, where, None, "order of columns", was, now))


def _place(wanted: Sequence[str], i: int, header: Sequence[str]) -> int | None:
    """Where a column now is: under its own heading, or else where it was, renamed."""
    if _at(header, i) == wanted[i]:
        return i
    if wanted[i] in header:
        return header.index(wanted[i])
    return i if i < len(header) and header[i] not in wanted else None


class _Rows:
    """Rows are matched by subject (and period), so that one lost row is one difference."""

    def __init__(self, found: Match, top: Line, document: Document) -> None:
        self.found, self.top, self.document = found, top, document
        self.header, self.roles = found.table.header, found.table.roles
        self.places = {i: j for j, i in found.columns.items()}
        self.in_place = all(self.places.get(i) == i for i in range(len(self.header)))
        self.keyed = key_places(self.header, self.roles)
        self.date_columns = [i for i, role in enumerate(self.roles) if role == "date"]
        self.expected = enumerate(found.table.rows())
        self.next = next(self.expected, None)
        self.passed: dict[RowKey, tuple[int, list[str]]] = {}
        self.strays: list[tuple[int, Line, int]] = []
        self.previous, self.previous_name, self.in_order = -1, "", True

    @functools.cached_property
    def subjects(self) -> set[str]:
        return {composed(str(subject)) for subject in self.document.subjects}

    @functools.cached_property
    def shapes(self) -> set[str]:
        return {_shape(name) for name in self.subjects if _shape(name) != name}

    @functools.cached_property
    def labels(self) -> set[str]:
        return set(self.document.labels)

    def take(self, line: Line) -> None:
        found, at = self.found, len(self.found.rows)
        if self.in_place and self.next and line.cells == self.next[1]:
            number, row = self.next  # as it was written
            self.next, self.previous, self.previous_name = next(self.expected, None), number, row[0]
            found.dated += sum(bool(row[i]) for i in self.date_columns)
            found.rows.append(number)
            return
        cells = _stripped(line)
        if line is self.top or (line.number == 1 and cells == _stripped(self.top)):
            found.rows.append(HEADINGS)  # a table that goes on to another sheet repeats them
            self._keep(at, cells, ours=found.columns)
        elif any(cells) and (own := self._find(cells)):
            found.rows.append(own[0])
            self._note_order(line, *own)
            self._compare(at, line, *own)
        else:
            found.rows.append(THEIRS)
            if self._is_like_a_subject(cells):
                self.strays.append((at, line, self.previous))
            else:
                self._keep(at, cells, ours=())

    def finish(self) -> None:
        rest = itertools.chain([self.next] if self.next else [], self.expected)
        left = dict(itertools.chain(self.passed.values(), itertools.islice(rest, MOST_DIFFERENCES)))
        following: dict[int, int] = {}
        for at, line, previous in self.strays:
            if (number := following.get(previous, previous + 1)) in left:  # its ID was edited
                self.found.rows[at], following[previous] = number, number + 1
                self._compare(at, line, number, left.pop(number))
            else:
                name = _at(_stripped(line), self.places.get(0))
                self._differs(Edit(line.sheet, f"row {line.number}", name, None, None, ""))
        for _, row in sorted(left.items()):
            self._differs(Edit(self.top.sheet, None, row[0], None, "", None))

    def _find(self, cells: list[str]) -> tuple[int, list[str]] | None:
        key = tuple(_plain(_at(cells, self.places.get(i)), self.roles[i]) for i in self.keyed)
        if self.header[0].lower() == "subject" and key[0] not in self.subjects:
            return None
        while key not in self.passed and self.next:
            self.passed[tuple(composed(self.next[1][i]) for i in self.keyed)] = self.next
            self.next = next(self.expected, None)
        return self.passed.pop(key, None)

    def _is_like_a_subject(self, cells: list[str]) -> bool:
        """Whether a row that is not in the record could be taken for one that is."""
        if not any(cells):
            return False
        name = composed(_at(cells, self.places.get(0)))
        given = [_at(cells, j) for i, j in self.places.items() if self.roles[i] in _GIVEN]
        treated = 2 * sum(cell in self.labels for cell in given) > len(given)
        return name in self.subjects or _shape(name) in self.shapes or treated

    def _note_order(self, line: Line, number: int, row: list[str]) -> None:
        if number < self.previous and self.in_order:
            self.in_order = False
            before, after = (f"{word} {self.previous_name}" for word in ("before", "after"))
            where = f"row {line.number}"
            self._differs(Edit(line.sheet, where, row[0], "order", before, after, "order"))
        self.previous, self.previous_name = number, row[0]

    def _compare(self, at: int, line: Line, number: int, row: list[str]) -> None:
        cells = _stripped(line)
        self._keep(at, cells, ours=self.found.columns)
        self.found.dated += sum(bool(row[i]) for i in self.date_columns)
        for i, j in self.places.items():
            text = _at(cells, j)
            if text == row[i] or _plain(text, self.roles[i]) == composed(row[i]):
                continue
            cell = f"{letters(j)}{line.number}"
            difference = Edit(line.sheet, cell, row[0], self.header[i], row[i], text)
            if self.roles[i] == "date":
                moved = attrs.evolve(difference, kind="date")
                self.found.dates.append(DateEdit((at, j), (number, i), moved))
            else:
                self._differs(difference)

    def _keep(self, at: int, cells: list[str], ours: Collection[int]) -> None:
        self.found.theirs |= {(at, j): c for j, c in enumerate(cells) if c and j not in ours}

    def _differs(self, difference: Edit) -> None:
        self.found.differences.append(difference)


def _stripped(line: Line) -> list[str]:
    return [cell.strip() for cell in line.cells]


def _at(cells: Sequence[str], place: int | None) -> str:
    return cells[place] if place is not None and place < len(cells) else ""


def _shape(name: str) -> str:
    return re.sub("[0-9]+", "0#", name)


def composed(text: str) -> str:
    """Apart from what no reader of the page can see: a loose accent, or a no-break space."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _plain(text: str, role: str) -> str:
    """A cell as it is compared. A program may write our number 2 again as 2.0."""
    return re.sub(r"[.,]0{1,2}$", "", text) if role in ("number", "code") else composed(text)
