"""Cards to print and cut out: one for each subject and session, with boxes to tick."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._contents import session_numbers, status_of, subject_details, visits
    from vatican.exporters._html import write_page

    def cards(session: int | None) -> Iterator[dict[str, object]]:
        for i, subject in enumerate(document.subjects):
            if status_of(document, i) != "dropped":
                yield {
                    "subject": subject,
                    "details": subject_details(document, i),
                    "visits": visits(document, i, session),
                }

    write_page(
        "cards.html",
        document,
        target,
        sessions=[(session, cards(session)) for session in session_numbers(document)],
        given="Code" if document.kind == "staff" else "Treatment",
    )


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="cards", title="Cards to print", suffixes=(".cards.html",), write=write
    )
