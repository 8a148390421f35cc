"""`vatican unblind`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, command_of, emit_json
from vatican._exporting.code_break import unblind
from vatican._text import paragraph


@command_of("unblind", "key encoding as_json")
@click.argument("file", type=FILE)
@click.option("--subject", required=True, metavar="ID", help="Whose code to break.")
@click.option("--reason", required=True, metavar="TEXT", help="Why. It is logged in the key.")
@click.option("--period", type=int, metavar="J", help="Reveal this period only.")
@click.option("--session", type=int, metavar="S", help="Reveal within this session only.")
@click.option("--by", metavar="NAME", help="Who breaks the code, if not whoever is logged in.")
def command(file: Path, subject: str, as_json: bool = False, **details: Any) -> None:
    """Break one subject's code, and log it.

    FILE is the staff's list, or the key. The time and the reason are written into the key before
    anything is shown, and the report says what else the broken code gives away.

    \b
    Examples:
      vatican unblind trial.xlsx --subject S07 --reason "Serious adverse event"
      vatican unblind safe/trial.key.xlsx --subject S07 --period 2 --reason "Overdose"
    """
    broken = unblind(file, subject, **details)
    if as_json:
        emit_json(broken.to_json())
    else:
        *lines, gives_away = str(broken).splitlines()
        click.echo("\n".join([*lines, paragraph(gives_away)]))
