"""A subject's visits, as cards, envelopes, the packing list and PsychoPy list them."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import vatican
from vatican.exporters._contents import sitting_length, status_of

_MOST_PRINTED = 1_000_000


class Visit(NamedTuple):
    """`session` and `period` count from 1, and `treatment` is an index into the labels."""

    session: int
    period: int
    treatment: int
    given: str
    code: int | None
    date: datetime.date | None


def visits(document: vatican.Document, i: int, session: int | None = None) -> list[Visit]:
    """The visits in subject i's row: all of them, or those of one sitting."""
    p = sitting_length(document)
    cells = (
        range(document.rows.shape[1]) if session is None else range((session - 1) * p, session * p)
    )
    row = document.rows[i, cells.start : cells.stop].tolist()
    dates = document.dates[i] if document.dates else ()
    return [
        Visit(
            j // p + 1,
            j % p + 1,
            x,
            document.labels[x] if x >= 0 else "",
            None if document.codes is None else int(document.codes[i, j]),
            dates[j] if dates else None,
        )
        for j, x in zip(cells, row, strict=True)
    ]


def details(document: vatican.Document, i: int) -> list[str]:
    """What tells subject i apart and gives no treatment away."""
    strata = [f"{field}: {levels[i]}" for field, levels in document.strata.items()]
    return strata + ["spare"] * (status_of(document, i) == "spare")


def require_printable(document: vatican.Document, what: str) -> None:
    if document.rows.size > _MOST_PRINTED:
        raise vatican.InputError(
            f"{document.rows.size:,} servings are too many for {what}: the limit is "
            f"{_MOST_PRINTED:,}. Write a long CSV file, which has a row for each."
        )
