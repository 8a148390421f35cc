"""PsychoPy conditions files: one for each subject, and a list for the Counterbalance routine."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._psychopy import write_conditions

    write_conditions(document, target)


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="psychopy", title="PsychoPy conditions", suffixes=(".psychopy.csv",), write=write
    )
