"""`vatican export`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, key_option
from vatican._cli.output import Output, output_options
from vatican._stored.verification import read_schedule


@click.command("export")
@click.argument("file", type=FILE)
@key_option
@click.option("--unblinded", is_flag=True, help="Write a blinded schedule with its names.")
@output_options
def command(file: Path, key: Path | None, unblinded: bool, **output: Any) -> None:
    """Write a stored schedule in another format.

    A blinded one stays blinded unless you give --unblinded, and its key stays as it is.

    \b
    Examples:
      vatican export trial.xlsx -o trial.cards.html -o trial.redcap.csv
      vatican export trial.key.xlsx --unblinded -o analysis.long.csv
    """
    Output(**output).deliver(read_schedule(file, key=key), key=False, unblinded=unblinded)
