"""HTML: one self-contained page with the schedule, a heat map for each lag, and efficiency."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._contents import switch
    from vatican.exporters._html import report_content, write_page

    template = "fragment.html" if switch(target, "fragment") else "report.html"
    write_page(template, document, target, **report_content(document))


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="html",
        title="Web page",
        suffixes=(".html", ".htm"),
        kinds=("design", "schedule", "staff", "key", "check", "report", "analysis"),
        write=write,
        options={"fragment": "the sections alone, for another page to hold"},
    )
