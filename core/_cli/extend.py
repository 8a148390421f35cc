"""`vatican extend`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, key_option
from vatican._cli.enrolment import enrolment, enrolment_options
from vatican._cli.output import Output, output_options
from vatican._errors import InputError
from vatican._stored.verification import read_schedule
from vatican._trials.extension import extend
from vatican._trials.names import split


@click.command("extend")
@click.argument("file", type=FILE)
@click.option("--dropped", multiple=True, metavar="IDS", help="Who left, such as S03,S11.")
@click.option("--add", type=int, metavar="N", help="How many subjects join.")
@enrolment_options
@key_option
@click.option(
    "--new-key", type=FILE, metavar="FILE", help="Where the new key goes, if not beside the output."
)
@output_options
def command(
    file: Path,
    dropped: tuple[str, ...],
    add: int | None,
    strata: tuple[str, ...],
    id_pattern: str | None,
    ids_file: Path | None,
    ids_column: str | None,
    encoding: str | None,
    start_date: str | None,
    key: Path | None,
    new_key: Path | None,
    **output: Any,
) -> None:
    """Replace drop-outs, and add subjects.

    New subjects take the vacated sequences of their stratum first, and then continue in balance.
    No assignment already made is changed. The options on subjects describe the new ones.

    \b
    Examples:
      vatican extend trial.xlsx --dropped S03,S11 --add 4 -o trial2.xlsx
      vatican extend trial.xlsx --strata site=York:10 -o trial2.xlsx
    """
    destination = Output(**output)
    if not destination.paths:
        raise InputError("Give -o FILE, so that the change is recorded.")
    who, where = enrolment(add, strata, ids_file, ids_column, encoding)
    made = extend(
        read_schedule(file, key=key),
        dropped=[name for text in dropped for name in split(text)],
        add=who,
        strata=where,
        id_pattern=id_pattern,
        start_date=start_date,
    )
    destination.deliver(made, key=new_key)
