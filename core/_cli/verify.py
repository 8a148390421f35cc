"""`vatican verify`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, command_of, emit_json
from vatican._stored.verify import verify


@command_of("verify", "key encoding as_json")
@click.argument("file", type=FILE)
def command(file: Path, as_json: bool = False, **given: Any) -> None:
    """Check a schedule against its record.

    The schedule is derived again from the record, and every edited cell is named. The exit
    status is 1 if the allocation was changed. Moved visits, sorted rows and whatever was added
    are reported, and pass. Compare the first checksum with the one filed with the protocol.

    \b
    Examples:
      vatican verify trial.xlsx
      vatican verify staff.csv --key safe/staff.key.csv
    """
    outcome = verify(file, **given)
    if as_json:
        emit_json(outcome.to_json())
    else:
        click.echo(str(outcome))
    if not outcome.ok:
        raise click.exceptions.Exit(1)
