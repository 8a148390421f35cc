"""Results in a notebook: as a pandas data frame, and as HTML in the notebook's own style."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from vatican._errors import InputError
from vatican._text import count

if TYPE_CHECKING:
    import pandas as pd

    from vatican._documents.document import Document
    from vatican._documents.tables import Table

_MOST_ROWS = 30

Part = str | Sequence[Sequence[str]]
"""A paragraph, or the rows of a table."""


def frame(rows: Iterable[Any], columns: list[str] | None = None) -> "pd.DataFrame":
    """A data frame of these rows: lists under `columns`, or mappings."""
    try:
        import pandas as pd
    except ImportError:
        raise InputError(
            "`to_frame` needs pandas. Install it with `pip install pandas`, or use `to_json`."
        ) from None
    return pd.DataFrame(rows, columns=columns)


def table_frame(table: "Table") -> "pd.DataFrame":
    """A data frame in which numbers and dates have their types, and names and codes are text."""
    found = frame(table.rows(lambda text, role: text or None), table.header)
    types = {"number": "Int64", "date": "datetime64[ns]"}
    roles = zip(table.header, table.roles, strict=True)
    return found.astype({name: types[role] for name, role in roles if role in types})


def parts_html(title: str, parts: Iterable[Part]) -> str:
    """A title, paragraphs and tables."""
    return _boxed([f"<h4>{_escaped(title)}</h4>", *(_part(p, headed=False) for p in parts if p)])


def document_html(document: "Document", *, notes: int | None = None) -> str:
    """A document with its first rows, and so many of its `notes` or all of them."""
    title = ": ".join(filter(None, [document.study, document.title]))
    pieces = [f"<h4>{_escaped(title)}</h4>"]
    pieces += (
        f"<p><b>{_escaped(heading)}.</b> {_escaped(text)}</p>"
        for heading, text in document.notes[:notes]
    )
    return _boxed([*pieces, *_rows(document), *_sections(document)])


def _rows(document: "Document") -> Iterator[str]:
    if not document.rows.size:
        return
    if document.kind != "check":
        table = document.table()
        yield _part([table.header, *itertools.islice(table.rows(), _MOST_ROWS)])
        if len(table) > _MOST_ROWS:
            yield _part(f"{count(len(table) - _MOST_ROWS, 'more row')}: see to_frame().")
    if document.kind in ("design", "check") and document.models:
        yield _part("Efficiency of treatment comparisons (1 = nothing lost to carry-over):")
        yield _part(document.efficiency_rows())


def _sections(document: "Document") -> Iterator[str]:
    for section in document.sections:
        yield f"<h5>{_escaped(section.heading)}</h5>"
        yield from (_part(part) for part in [*section.paragraphs, section.table] if part)
        for caption, svg in section.figures:
            yield f'<div style="background:#fff;width:fit-content">{svg}</div>{_part(caption)}'


def _part(part: Part, *, headed: bool = True) -> str:
    if isinstance(part, str):
        return f"<p>{_escaped(part)}</p>"
    tags = itertools.chain(["th"] * headed, itertools.repeat("td"))
    rows = (
        "".join(f'<{tag} style="text-align:left">{_escaped(cell)}</{tag}>' for cell in row)
        for row, tag in zip(part, tags, strict=False)
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _boxed(pieces: Iterable[str]) -> str:
    """The classes keep a notebook from setting a name such as "$5 or $10" as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'


def _escaped(text: str) -> str:
    import html  # Every command imports this module, and `html` takes 3 ms.

    return html.escape(text)
