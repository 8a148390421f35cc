"""JSON: everything in a document, for programs. The keys are listed in docs/formats.md."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    import json

    cells = [*(json.dumps(label, ensure_ascii=False) for label in document.labels), "null"]
    with target.open() as stream:
        stream.write(b"{\n")
        for name, value in document.to_json(rows=False).items():
            stream.write(f'"{name}": {json.dumps(value, ensure_ascii=False)},\n'.encode())
        for number, row in enumerate(document.rows):
            opening = ",\n" if number else '"rows": [\n'
            stream.write(f"{opening}[{', '.join([cells[x] for x in row.tolist()])}]".encode())
        stream.write(b"\n]\n}\n")


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="json", title="JSON", suffixes=(".json",), write=write, keeps_record=True
    )
