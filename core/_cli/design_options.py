"""The options that choose a design, shared by `schedule` and `power`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, options, periods_option
from vatican._cli.model_options import model_options
from vatican._errors import InputError
from vatican._notices import notice
from vatican._words import count, listing

design_options = options(
    click.option("--treatments", metavar="COUNT|A,B,C", help="How many, or their names."),
    click.option("--treatments-file", type=FILE, metavar="FILE", help="The names, from a file."),
    click.option("--column", metavar="NAME", help="The column of --treatments-file to read."),
    click.option(
        "--factor",
        "factors",
        multiple=True,
        metavar="NAME=a,b",
        help="A factor and its levels; repeat it. The combinations are the treatments.",
    ),
    click.option("--grouped-by", metavar="NAME", help="Keep each level of this factor together."),
    periods_option,
    click.option("--sessions", type=int, metavar="S", help="Sittings, each of --periods servings."),
    click.option(
        "--times", multiple=True, metavar="NAME=COUNT", help="Give a treatment more than once."
    ),
    click.option("--allow-repeats", is_flag=True, help="Let a subject repeat a treatment."),
    click.option("--sequences", metavar="TR,RT", help="The protocol's own sequences."),
    click.option("--design", type=FILE, metavar="FILE", help="Such sequences, from a file."),
    click.option("--max-sequences", type=int, metavar="N", help="The best design with so few."),
    click.option("--using", multiple=True, metavar="NAME", help="Use only this construction."),
    click.option("-k", type=int, metavar="K", help="Refuse anything less than Roman-K."),
    model_options("Choose the design for carry-over that lasts D periods; 0 for none."),
)

_AS_THEY_ARE = (
    "factors",
    "grouped_by",
    "periods",
    "sessions",
    "times",
    "allow_repeats",
    "sequences",
    "design",
    "max_sequences",
    "using",
    "k",
    "depth",
    "model",
)


def take_design(given: dict[str, Any], encoding: str | None = None) -> dict[str, Any]:
    """Remove what `design_options` collected from `given`, and return it as Python takes it."""
    text, path, column = (given.pop(name) for name in ("treatments", "treatments_file", "column"))
    chosen = {name: given.pop(name) for name in _AS_THEY_ARE}
    return {"treatments": _treatments(text, path, column, encoding), **chosen}


def _treatments(
    text: str | None, path: Path | None, column: str | None, encoding: str | None
) -> str | list[str] | None:
    if path is None and column is None:
        return text
    if path is None or text is not None:
        raise InputError(
            "Give either --treatments, or --treatments-file (with --column if need be)."
        )
    from vatican._readers.lists import read_list

    names = read_list(path, what="treatment", column=column, encoding=encoding)
    notice(f"{path} names {count(len(names), 'treatment')}: {listing(names)}.")  # is one a heading?
    return names
