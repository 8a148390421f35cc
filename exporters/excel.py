"""An Excel workbook to print: the schedule, a long sheet, the counts and how it was made."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    if document.kind == "analysis":
        from vatican.exporters._report_workbook import write_report

        write_report(document, target)
    else:
        from vatican.exporters._workbook import write_workbook  # openpyxl is slow to import

        write_workbook(document, target)


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="xlsx",
        title="Excel workbook",
        suffixes=(".xlsx",),
        write=write,
        kinds=("design", "schedule", "staff", "key", "check", "analysis"),
        keeps_record=True,
        carries="workbook",
    )
