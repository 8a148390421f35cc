"""Writing a page from a template. Nothing in a page is fetched, and it runs no script."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import jinja2

import vatican
from vatican.exporters import _colours, _contents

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
    templates.globals |= {"FILLS": _colours.FILLS, "HEATS": _colours.HEATS}
    templates.filters |= {"css_string": _css_string, "in_columns": _in_columns}
    return templates


def _css_string(text: str) -> str:
    """The inside of a CSS string, in which nothing can end the string or its style element."""
    return "".join(c if c.isalnum() or c in " -.,:()" else f"\\{ord(c):06x} " for c in text)
