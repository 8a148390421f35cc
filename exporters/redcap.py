"""REDCap allocation tables, all raw codes, with a companion that says what the codes mean."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._redcap import write_tables

    write_tables(document, target)


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="redcap",
        title="REDCap allocation table",
        suffixes=(".redcap.csv",),
        kinds=("schedule", "staff", "key"),
        write=write,
        options={
            "group-column": "the name of your project's randomisation field",
            "old-header": "no number column, for older versions of REDCap",
            "dag": "the stratum field whose levels are data access groups",
            "dag-ids": "their IDs in REDCap, as Leeds:101,York:102",
        },
    )
