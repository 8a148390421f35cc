"""Long CSV: one row for each visit, which R and pandas read with no options."""

from __future__ import annotations

from collections.abc import Iterator

import vatican
from vatican.exporters._csv import (
    MISSING,
    refuse,
    retyped_by_data_frames,
    warn_of_spreadsheets,
    write_csv,
    write_record_beside,
)


def write(document: vatican.Document, target: vatican.Target) -> None:
    table = document.identified(document.long_table())
    for column, words in table.words():
        changed = retyped_by_data_frames(words)
        if column in ("subject", "treatment", *document.strata):
            refuse(changed, column, "R or pandas")
        elif lost := [word for word, into in changed.items() if into == MISSING]:
            target.notice(f"R or pandas would read {lost[0]!r} in the column {column} as missing.")
    warn_of_spreadsheets(table, target)
    rows = document.additions.long_rows(table) if document.additions else None
    write_csv(table, target, carried=rows)
    write_record_beside(document, target)


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="long",
        title="CSV, a row for each visit",
        suffixes=(".long.csv",),
        write=write,
        keeps_record=True,
        carries="long",
    )
