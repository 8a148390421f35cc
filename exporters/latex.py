"""LaTeX: booktabs tables that break across pages, as a whole document or a fragment."""

from __future__ import annotations

from collections.abc import Iterator

import vatican


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._latex import latex_lines

    with target.open() as stream:
        stream.writelines(f"{line}\n".encode() for line in latex_lines(document, target))


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="latex",
        title="LaTeX",
        suffixes=(".tex",),
        write=write,
        options={
            "fragment": "the tables alone, for \\input",
            "triangle": "add the quotient triangles of a design",
            "font": "the font for names that need XeLaTeX",
        },
    )
