"""JSON: everything in a document, for programs. The keys are listed in docs/formats.md."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    with target.open() as stream:
        stream.writelines(map(str.encode, _pieces(document)))


def _pieces(document: vatican.Document) -> Iterator[str]:
    """A line for each key, and the rows last with a line each, so that `verify` can stream them."""
    import json

    encode = json.JSONEncoder(ensure_ascii=False).encode
    yield "{\n"
    for name, value in attrs.evolve(document, codes=None).to_json(rows=False).items():
        yield f'"{name}": '
        if name == "key" and (key := document.key_table()):  # as long as the rows, so streamed too
            yield f"[{encode(key.header)}"
            yield from (f", {encode(row)}" for row in key.rows())
            yield "]"
        else:
            yield encode(value)
        yield ",\n"
    cells = [*map(encode, document.labels), "null"]
    for number, row in enumerate(document.rows):
        opening = ",\n" if number else '"rows": [\n'
        yield f"{opening}[{', '.join([cells[x] for x in row.tolist()])}]"
    yield "\n]\n}\n"


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="json", title="JSON", suffixes=(".json",), write=write, keeps_record=True
    )
