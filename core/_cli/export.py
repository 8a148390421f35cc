"""`vatican export`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, OUTPUT, command_of
from vatican._cli.output import Output
from vatican._documents.document import Source
from vatican._stored.keys import NoRecordError
from vatican._stored.reading import NotAStaffListError, read_schedule, read_staff_list


@command_of("export", f"key encoding unblinded {OUTPUT}")
@click.argument("file", type=FILE)
def command(file: Path, unblinded: bool = False, **given: Any) -> None:
    """Write a stored schedule in another format.

    A blinded one stays blinded unless you give --unblinded, and its key stays as it is. The
    staff's list can be printed again without the key, but is then not verified.

    \b
    Examples:
      vatican export trial.xlsx -o trial.cards.html -o trial.redcap.csv
      vatican export trial.key.xlsx --unblinded -o analysis.long.csv
    """
    output = Output.taken_from(given)
    try:
        source: Source = read_schedule(file, **given)
    except NoRecordError as no_record:
        if unblinded:
            raise
        try:
            source = read_staff_list(file, encoding=given.get("encoding"))
        except NotAStaffListError:
            raise no_record from None
    output.deliver(source, key=False, unblinded=unblinded)
