"""`vatican verify`."""

from pathlib import Path

import click

from vatican._cli.common import FILE, emit_json, json_option, key_option
from vatican._stored.verification import verify

encoding_option = click.option(
    "--encoding", metavar="NAME", help="The encoding of a CSV FILE that is not in UTF-8."
)


@click.command("verify")
@click.argument("file", type=FILE)
@key_option
@encoding_option
@json_option
def command(file: Path, key: Path | None, encoding: str | None, as_json: bool) -> None:
    """Check a schedule against its record.

    The schedule is derived again from the record, and every edited cell is named. The exit
    status is 1 if the allocation was changed. Moved visits, sorted rows and whatever was added
    are reported, and pass. Compare the first checksum with the one filed with the protocol.

    \b
    Examples:
      vatican verify trial.xlsx
      vatican verify staff.csv --key safe/staff.key.csv
    """
    outcome = verify(file, key=key, encoding=encoding)
    if as_json:
        emit_json(outcome.to_json())
    else:
        click.echo(str(outcome))
    if not outcome.ok:
        raise click.exceptions.Exit(1)
