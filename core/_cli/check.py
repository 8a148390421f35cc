"""`vatican check`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import (
    FILE,
    OptionGroups,
    emit_json,
    file_options,
    force_option,
    json_option,
)
from vatican._cli.model_options import FLAGS as MODEL_FLAGS
from vatican._cli.model_options import model_options
from vatican._cli.reading import FLAGS as READING_FLAGS
from vatican._cli.reading import reading_options
from vatican._errors import InputError
from vatican._words import listing


@click.command(
    "check",
    cls=OptionGroups,
    groups={
        "The report": ["-k", "--json", "--output", "--format", "--force"],
        "The model": MODEL_FLAGS,
        "Reading the file": READING_FLAGS,
    },
)
@click.argument("file", type=FILE)
@click.option(
    "-k", type=click.IntRange(min=1), metavar="K", help="Exit with status 1 unless it is Roman-K."
)
@json_option
@file_options(
    "Also write this file: .html or .xlsx for the report, .csv for the design as it was read."
)
@force_option
@model_options("Also judge carry-over that lasts D periods, and offer the best design for it.")
@reading_options
def command(
    file: Path,
    k: int | None,
    as_json: bool,
    paths: tuple[Path, ...],
    format_name: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Judge the balance and efficiency of any design or trial.

    FILE is CSV, TSV, text, .xlsx or JSON, with a row for each subject, a row for each visit, or
    a sequence such as ABDC on each line. The report says how it was read, and a message asks for
    any option that the file needs.

    \b
    Examples:
      vatican check design.csv
      vatican check trial.xlsx -k 2            fail unless lags 1 and 2 are balanced
      vatican check design.csv -o report.html
      vatican check data.csv --where status=completed
      vatican check data.csv --columns cow,stage,ration
    """
    from vatican._checking.check import check
    from vatican._checking.report import shortfall

    if format_name and not paths:
        raise InputError("--format is for a file to write. Add -o FILE, or use --json.")
    found = check(file, **options)
    if paths:
        from vatican._exporting.export import export

        written = export(found, paths, format=format_name, force=force)
        click.echo(f"Wrote {listing(written)}.", err=True)
    if as_json:
        emit_json(found.to_json())
        for caution in found.cautions:
            click.echo(f"Note: {caution}", err=True)
    else:
        click.echo(str(found))
    if k is not None and not found.reaches(k):
        click.echo(f"Failed -k {k}. {shortfall(found, k)}", err=True)
        raise click.exceptions.Exit(1)
