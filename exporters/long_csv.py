"""Long CSV: one row for each visit, which R and pandas read with no options."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._consumers import refuse, retyped_by_data_frames, warn_of_spreadsheets
    from vatican.exporters._csv import write_csv, write_record_beside

    table = document.long_table()
    for column, words in table.words():
        refuse(retyped_by_data_frames(words), column, "R or pandas")
    warn_of_spreadsheets(table, target)
    write_csv(table, target)
    write_record_beside(document, target)


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(name="long", suffixes=(".long.csv",), write=write, keeps_record=True)
