"""The content of the HTML page of a design, a schedule, a check or a report."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs
from markupsafe import Markup, escape

import vatican
from vatican.exporters import _colours, _contents

_PORTRAIT, _LANDSCAPE = 105, 155  # the characters that fit across a printed page
_SMALLEST_PRINT = 0.6
_LONGEST_AXIS_LABEL = 3


@attrs.frozen
class Grid:
    """A table of subjects. Each row is its cells as HTML, each distinct cell escaped once."""

    caption: str
    header: list[str]
    rows: Iterable[Markup]


def content(document: vatican.Document) -> dict[str, Any]:
    notes = [note for note in _contents.about(document) if note[0] != _contents.LEGEND]
    lead = len(notes) if document.kind == "check" or document.sections else 1
    maps = _contents.heat_maps(document)
    short = all(len(label) <= _LONGEST_AXIS_LABEL for label in document.labels)
    width = sum(_widths(document)) if document.rows.size else 0
    return {
        "lead": notes[:lead],
        "notes": notes[lead:],
        "efficiencies": _contents.efficiencies(document),
        "not_estimable": _contents.NOT_ESTIMABLE,
        "table_name": _contents.table_name(document),
        "legend": _contents.legend(document),
        "grids": _grids(document) if width else (),
        "landscape": width > _PORTRAIT,
        "zoom": min(1, max(_SMALLEST_PRINT, _LANDSCAPE / max(1, width))),
        "maps": maps,
        "axis": document.labels if short else range(1, len(document.labels) + 1),
        "numbered": not short,
        "heat": _colours.heat,
        "greatest": max((heat_map.greatest for heat_map in maps), default=0),
        "counting_rules": _contents.counting_rules(document),
        "left_out": _contents.maps_left_out(document, maps),
        "signers": _contents.SIGNERS if document.kind in _contents.SCHEDULES else (),
    }


def _widths(document: vatican.Document) -> list[int]:
    return [width + 2 for width in document.table(_contents.sittings(document)[0]).widths]


def _grids(document: vatican.Document) -> Iterator[Grid]:
    """A table for each sitting, split if it would have to be printed too small to read."""
    fills = _colours.fills(document)

    def cell(text: str, role: str) -> str:
        filled = role in ("treatment", "code") and text in fills
        return f'<td class="t{fills[text]}">{escape(text)}</td>' if filled else _cell(text)

    def struck(text: str, role: str) -> str:
        return f"<td><s>{escape(text)}</s></td>" if text else _cell(text)

    groups = _contents.column_groups(_widths(document), round(_LANDSCAPE / _SMALLEST_PRINT))
    for session in _contents.sittings(document):
        header = document.table(session).header
        rows: Iterable[list[str]] = _contents.struck_rows(document, session, cell, struck)
        rows = list(rows) if len(groups) > 1 else rows
        for number, group in enumerate(groups, 1):
            caption = [f"Session {session}"] * bool(session)
            caption += [f"Part {number} of {len(groups)}"] * (len(groups) > 1)
            names = [header[i] for i in group]
            yield Grid(", ".join(caption), names, _lines(document, rows, group))


def _cell(text: str) -> str:
    return f"<td>{escape(text)}</td>"


def _lines(
    document: vatican.Document, rows: Iterable[list[str]], group: list[int]
) -> Iterator[Markup]:
    cells = slice(group[1], group[-1] + 1)
    for subject, row in zip(document.subjects, rows, strict=True):
        yield Markup(f'<th scope="row">{escape(subject)}</th>{"".join(row[cells])}')
