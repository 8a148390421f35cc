"""The options that choose a design, shared by `schedule` and `power`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, options, periods_option
from vatican._errors import InputError
from vatican._notices import notice
from vatican._words import count, listing

design_options = options(
    click.option("--treatments", metavar="COUNT|A,B,C", help="How many, or their names."),
    click.option("--treatments-file", type=FILE, metavar="FILE", help="The names, from a file."),
    click.option("--column", metavar="NAME", help="The column of --treatments-file to read."),
    periods_option,
    click.option("-k", type=int, metavar="K", help="Refuse anything less than Roman-K."),
)


def take_design(given: dict[str, Any], encoding: str | None = None) -> dict[str, Any]:
    """Remove what `design_options` collected from `given`, and return it as Python takes it."""
    text, path, column = (given.pop(name) for name in ("treatments", "treatments_file", "column"))
    chosen = {name: given.pop(name) for name in ("periods", "k")}
    return {"treatments": _treatments(text, path, column, encoding), **chosen}


def _treatments(
    text: str | None, path: Path | None, column: str | None, encoding: str | None
) -> str | list[str]:
    if text is not None and path is None and column is None:
        return text
    if path is None or text is not None:
        raise InputError(
            "Give either --treatments, or --treatments-file (with --column if need be)."
        )
    from vatican._readers.lists import read_list

    names = read_list(path, what="treatment", column=column, encoding=encoding)
    notice(f"{path} names {count(len(names), 'treatment')}: {listing(names)}.")  # is one a heading?
    return names
