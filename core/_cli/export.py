"""`vatican export`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, key_option
from vatican._cli.output import Output, output_options
from vatican._cli.verify import encoding_option
from vatican._documents.document import Source
from vatican._stored.reading import read_schedule
from vatican._stored.records import NoRecordError
from vatican._stored.staff_list import NotAStaffListError, read_staff_list


@click.command("export")
@click.argument("file", type=FILE)
@key_option
@encoding_option
@click.option("--unblinded", is_flag=True, help="Write a blinded schedule with its names.")
@output_options
def command(
    file: Path, key: Path | None, encoding: str | None, unblinded: bool, **output: Any
) -> None:
    """Write a stored schedule in another format.

    A blinded one stays blinded unless you give --unblinded, and its key stays as it is. The
    staff's list can be printed again without the key, but is then not verified.

    \b
    Examples:
      vatican export trial.xlsx -o trial.cards.html -o trial.redcap.csv
      vatican export trial.key.xlsx --unblinded -o analysis.long.csv
    """
    destination = Output(**output)
    try:
        source: Source = read_schedule(file, key=key, encoding=encoding)
    except NoRecordError as no_record:
        if unblinded:
            raise
        try:
            source = read_staff_list(file, encoding=encoding)
        except NotAStaffListError:
            raise no_record from None
    destination.deliver(source, key=False, unblinded=unblinded)
