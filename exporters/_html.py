"""Writing pages from templates. Nothing in a page is fetched, and it runs no script."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs
import jinja2
from markupsafe import Markup, escape

import vatican
from vatican.exporters import _contents

T = TypeVar("T")


def write_page(
    template: str, document: vatican.Document, target: vatican.Target, **content: Any
) -> None:
    content = {"document": document, "title": _contents.full_title(document), **content}
    content["list_label"] = _contents.list_label(document)
    with target.open() as stream:
        stream.writelines(map(str.encode, _templates().get_template(template).generate(content)))


def _in_columns(items: Sequence[T], tallest: int) -> list[Sequence[T]]:
    """As few columns as hold the items, of nearly equal height."""
    height = -(-len(items) // -(-len(items) // tallest))
    return [items[start : start + height] for start in range(0, len(items), height)]


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.globals |= {"FILLS": _contents.FILLS, "HEATS": _contents.HEATS}
    templates.filters |= {"css_string": _css_string, "in_columns": _in_columns}
    return templates


def _css_string(text: str) -> str:
    """The inside of a CSS string, in which nothing can end the string or its style element."""
    return "".join(c if c.isalnum() or c in " -.,:()" else f"\\{ord(c):06x} " for c in text)


_PORTRAIT, _LANDSCAPE = 105, 155  # the characters that fit across a printed page
_SMALLEST_PRINT = 0.6
_LONGEST_AXIS_LABEL = 3


@attrs.frozen
class Grid:
    """A table of subjects. Each row is its cells as HTML, each distinct cell escaped once."""

    caption: str
    header: list[str]
    rows: Iterable[Markup]


def report_content(document: vatican.Document) -> dict[str, Any]:
    notes = [note for note in _contents.about_rows(document) if note[0] != _contents.LEGEND]
    lead = len(notes) if document.kind == "check" or document.sections else 1
    maps = _contents.heat_maps(document)
    short = all(len(label) <= _LONGEST_AXIS_LABEL for label in document.labels)
    width = sum(_widths(document)) if document.rows.size else 0
    return {
        "lead": notes[:lead],
        "notes": notes[lead:],
        "efficiencies": _contents.efficiency_table(document),
        "not_estimable": _contents.NOT_ESTIMABLE,
        "table_name": _contents.table_name(document),
        "legend": _contents.legend_sentence(document),
        "grids": _grids(document) if width else (),
        "landscape": width > _PORTRAIT,
        "zoom": min(1, max(_SMALLEST_PRINT, _LANDSCAPE / max(1, width))),
        "maps": maps,
        "axis": document.labels if short else range(1, len(document.labels) + 1),
        "numbered": not short,
        "heat": _contents.heat,
        "greatest": max((heat_map.greatest for heat_map in maps), default=0),
        "counting_rules": _contents.counting_rules(document),
        "left_out": _contents.maps_left_out(document, maps),
        "signers": _contents.SIGNERS if document.kind in _contents.SCHEDULES else (),
    }


def _widths(document: vatican.Document) -> list[int]:
    return [width + 2 for width in document.table(_contents.session_numbers(document)[0]).widths]


def _grids(document: vatican.Document) -> Iterator[Grid]:
    """A table for each session, split if it would have to be printed too small to read."""
    fills = _contents.fills(document)

    def cell(text: str, role: str) -> str:
        filled = role in ("treatment", "code") and text in fills
        return f'<td class="t{fills[text]}">{escape(text)}</td>' if filled else _cell(text)

    def struck(text: str, role: str) -> str:
        return f"<td><s>{escape(text)}</s></td>" if text else _cell(text)

    groups = _contents.column_groups(_widths(document), round(_LANDSCAPE / _SMALLEST_PRINT))
    for session in _contents.session_numbers(document):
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
