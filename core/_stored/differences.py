"""Where a table as it stands differs from the table that its record gives."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import attrs

from vatican._documents.tables import Table

Rows = list[tuple[str, int, list[str]]]
"""For each row of a file: its sheet, its row number there, and its cells."""


@attrs.frozen
class Difference:
    """One edit. `expected` is None for a row that was added, `found` for what was removed."""

    sheet: str
    cell: str | None
    subject: str | None
    column: str | None
    expected: str | None
    found: str | None

    def __str__(self) -> str:
        place = " ".join(filter(None, [self.sheet, self.cell]))
        what = ", ".join(filter(None, [self.subject, self.column]))
        if self.found is None:
            change = f"the {'column' if self.column else 'row'} is missing"
        elif self.expected is None:
            change = "this row is not in the record"
        else:
            change = f"is {self.found!r}, should be {self.expected!r}"
        return f"{place}{f' ({what})' if place else what}: {change}"


def compare_table(table: Table, rows: Rows) -> tuple[list[Difference], list[str]]:
    """The differences, and any columns or title rows that the user has added."""
    wanted = table.header
    if not rows:
        return [Difference("", None, None, name, name, None) for name in wanted], []
    start = max(range(min(20, len(rows))), key=lambda i: len(set(rows[i][2]) & set(wanted)))
    sheet, number, header = rows[start]
    places = {i: j for i in range(len(wanted)) if (j := _place(wanted, i, header)) is not None}
    names = {j: wanted[i] for i, j in places.items()}
    missing = (name for i, name in enumerate(wanted) if i not in places)
    differences = [Difference(sheet, None, None, name, name, None) for name in missing]
    extra = []
    for where, above, cells in rows[:start]:
        if sum(map(bool, cells)) > len(wanted) // 2:  # a subject, rather than a title
            differences.append(Difference(where, f"row {above}", cells[0], None, None, ""))
        else:
            extra.append(f"row {above}")
    filled = {j for _, _, cells in rows[start:] for j, cell in enumerate(cells) if cell}
    extra += [
        f"column {_cell(j, 0)[:-1]}" for j in sorted(filled - set(names)) if not _at(header, j)
    ]
    for j, heading in enumerate(header):
        if heading == names.get(j, ""):
            continue
        if j in names or heading in wanted or re.fullmatch(r"Period \d+", heading):
            cell = _cell(j, number)
            differences.append(Difference(sheet, cell, None, "heading", names.get(j, ""), heading))
        else:
            extra.append(heading)
    if list(names) != sorted(names):
        orders = (", ".join(names[j] for j in order) for order in (list(names), sorted(names)))
        differences.append(Difference(sheet, f"row {number}", None, "order of columns", *orders))
    body = [row for row in rows[start + 1 :] if row[2] != header]  # a split table repeats it
    return [*differences, *_compare_rows(table, places, body, sheet)], extra


def _place(wanted: Sequence[str], i: int, header: Sequence[str]) -> int | None:
    """Where a column now is: under its own heading, or else where it was, renamed."""
    if header.count(wanted[i]) == 1:
        return header.index(wanted[i])
    return i if i < len(header) and (header[i] == wanted[i] or header[i] not in wanted) else None


def _compare_rows(
    table: Table, places: dict[int, int], body: Rows, sheet: str
) -> Iterator[Difference]:
    """Rows are matched by subject (and period), so that one lost row is one difference."""
    expected, header = list(table.rows()), table.header
    keyed = [0, *([header.index("period")] if "period" in header else [])]
    index = {tuple(row[i] for i in keyed): number for number, row in enumerate(expected)}
    matches = [
        index.pop(tuple(_at(cells, places.get(i)) for i in keyed), None) for _, _, cells in body
    ]
    unmatched = set(index.values())
    previous = -1
    for (where, number, cells), match in zip(body, matches, strict=True):
        if match is None and previous + 1 in unmatched:  # the ID itself was edited
            unmatched.remove(match := previous + 1)
        if match is None:
            yield Difference(where, f"row {number}", _at(cells, places.get(0)), None, None, "")
            continue
        row = expected[match]
        if match < previous:
            after = expected[previous][0]
            yield Difference(
                where, f"row {number}", row[0], "order", f"before {after}", f"after {after}"
            )
        previous = match
        for i, j in places.items():
            if _at(cells, j) != row[i] and _composed(_at(cells, j)) != _composed(row[i]):
                yield Difference(where, _cell(j, number), row[0], header[i], row[i], _at(cells, j))
    yield from (Difference(sheet, None, expected[i][0], None, "", None) for i in sorted(unmatched))


def _at(cells: Sequence[str], place: int | None) -> str:
    return cells[place] if place is not None and place < len(cells) else ""


def _composed(text: str) -> str:
    """An accent may be stored apart from its letter, which no reader of the page can see."""
    return unicodedata.normalize("NFC", text)


def _cell(column: int, row: int) -> str:
    """A1 notation."""
    letters = ""
    while column >= 0:
        column, digit = divmod(column, 26)
        letters, column = chr(ord("A") + digit) + letters, column - 1
    return f"{letters}{row}"
