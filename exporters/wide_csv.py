"""CSV: a header and one row for each subject, nothing else. A key is its list of codes."""

from __future__ import annotations

from collections.abc import Iterator

import vatican
from vatican.exporters._csv import warn_of_spreadsheets, write_csv, write_record_beside


def write(document: vatican.Document, target: vatican.Target) -> None:
    table = document.identified(document.key_table() or document.table())
    warn_of_spreadsheets(table, target)
    words = [*table.header, *(word for _, words in table.words() for word in words)]
    name = "Key" if document.kind == "key" else "Schedule"
    rows = document.additions.wide_rows(name, table) if document.additions else None
    words += [cell for row in rows or () for cell in row]
    write_csv(table, target, mark=not all(map(str.isascii, words)), carried=rows)
    write_record_beside(document, target)


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="csv",
        title="CSV, a row for each subject",
        suffixes=(".csv",),
        write=write,
        keeps_record=True,
        carries="wide",
    )
