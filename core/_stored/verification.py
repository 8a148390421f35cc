"""Is this file the schedule that its record describes?"""

import re
from pathlib import Path
from typing import Any

import attrs

from vatican._documents.tables import Table, column
from vatican._errors import InputError, VerificationError
from vatican._files import PathLike
from vatican._stored.differences import Difference, Rows, compare_table
from vatican._stored.opening import Stored, open_stored, schedules_for
from vatican._trials.documents import open_document, staff_document
from vatican._trials.schedules import Schedule
from vatican._words import count, listing

_MOST_SHOWN = 50


@attrs.frozen(eq=False)
class Verification:
    """The outcome of `verify`. `str()` puts it in words, and it is true only if `ok`.

    Attributes:
        differences: Each edit, with `sheet`, `cell`, `subject`, `column`, `expected` and `found`.
        checksum: The record's. Compare it with the one that you filed when the study began.
    """

    differences: tuple[Difference, ...]
    checksum: str
    _schedule: Schedule = attrs.field(repr=False)
    _file: str = attrs.field(repr=False)
    _remarks: tuple[str, ...] = attrs.field(repr=False)

    @property
    def ok(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        return self.ok

    def to_json(self) -> dict[str, Any]:
        differences = [attrs.asdict(difference) for difference in self.differences]
        return {"ok": self.ok, "checksum": self.checksum, "differences": differences}

    def __str__(self) -> str:
        number = len(self.differences)
        lines = [
            f"{self._file} is the schedule that its record describes."
            if self.ok
            else f"{self._file} differs from its record in {count(number, 'place')}:"
        ]
        lines += [f"  {difference}" for difference in self.differences[:_MOST_SHOWN]]
        if number > _MOST_SHOWN:
            lines.append(f"  ... and {number - _MOST_SHOWN:,} more, which --json lists.")
        return "\n".join([*lines, *self._remarks, f"Checksum: {self.checksum}"])


def verify(path: PathLike, *, key: PathLike | None = None) -> Verification:
    """Derive a stored schedule again from its record, and name every cell that differs.

    A blinded file needs its key, which is looked for beside it unless `key` is given. A record
    that was itself edited raises `VerificationError`.
    """
    stored = open_stored(Path(path))
    outcomes = [
        _against(stored, *candidate)
        for candidate in schedules_for(stored, Path(key) if key else None)
    ]
    return min(outcomes, key=lambda outcome: len(outcome.differences))


def read_schedule(path: PathLike, *, key: PathLike | None = None) -> Schedule:
    """The schedule in a stored file, for `extend` or `export`. The file must pass `verify`."""
    outcome = verify(path, key=key)
    if not outcome.ok:
        raise VerificationError(f"{outcome}\nUndo those edits, or use the copy first written.")
    return outcome._schedule


def _against(stored: Stored, made: Schedule, for_staff: bool, source: Path) -> Verification:
    document = (
        staff_document(made, notes=False) if for_staff else open_document(made, "key", notes=False)
    )
    tables = {
        "Schedule": document.table(),
        "Long": document.long_table(),
        "Key": document.key_table(),
        "Treatments": Table([column("Treatment", "treatment", document.labels)]),  # in JSON
    }
    expected = {name: table for name, table in tables.items() if table}
    found = _tables_found(stored, expected, source)
    differences: list[Difference] = []
    remarks = [f"The record is in {source.name}."] * (source != stored.path)
    for name, rows in found.items():
        changes, extra = compare_table(expected[name], rows)
        differences += changes
        if extra:
            remarks.append(f"Added to {name}, and not checked: {listing(extra)}.")
    if len(differences) > made.rows.size // 2 and source != stored.path:
        remarks.append(f"So much differs that {source.name} may belong to another schedule.")
    compared = f"every cell of {listing(found)}" if found else "the record with its checksums"
    remarks.append(f"Compared: {compared}, and nothing else in the file.")
    return Verification(
        tuple(differences), made._sealed["checksum"], made, stored.path.name, tuple(remarks)
    )


def _tables_found(stored: Stored, expected: dict[str, Table], source: Path) -> dict[str, Rows]:
    """The file's rows, under the name of the table that they should be."""
    found: dict[str, Rows] = {}
    for sheet, grid in stored.tables.items():
        stripped = ([cell.strip() for cell in row] for row in grid)
        rows = [(sheet, i, row) for i, row in enumerate(stripped, 1) if any(row)]
        name = re.sub(r" \d+$", "", sheet)
        if not sheet:  # a CSV file holds one of the tables: the one whose headings it shares
            headings = {cell for _, _, row in rows[:20] for cell in row}
            shared = {n: len(headings.intersection(table.header)) for n, table in expected.items()}
            name = max(shared, key=shared.__getitem__)
            if 2 * shared[name] <= len(expected[name].header) or name == "Treatments":
                raise InputError(
                    f"{stored.path.name} is not a schedule's workbook, JSON, CSV or long CSV, so "
                    f"it cannot be compared with its record. Give {source.name} in its place."
                )
        if name in expected:
            found.setdefault(name, []).extend(rows)
    if stored.path.suffix.lower() != ".json" and "" not in stored.tables:
        found.setdefault("Schedule", [])
    return found
