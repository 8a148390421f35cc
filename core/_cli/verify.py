"""`vatican verify`."""

from pathlib import Path

import click

from vatican._cli.common import FILE, emit_json, json_option, key_option
from vatican._stored.verification import verify


@click.command("verify")
@click.argument("file", type=FILE)
@key_option
@json_option
def command(file: Path, key: Path | None, as_json: bool) -> None:
    """Check a schedule against its record.

    The schedule is derived again from the record, and every edited cell is named. The exit
    status is 1 if there is one.

    \b
    Examples:
      vatican verify trial.xlsx
      vatican verify staff.csv --key safe/staff.key.csv
    """
    outcome = verify(file, key=key)
    if as_json:
        emit_json(outcome.to_json())
    else:
        click.echo(str(outcome))
    if not outcome.ok:
        raise click.exceptions.Exit(1)
