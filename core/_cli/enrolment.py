"""The options that say who the subjects are, shared by `schedule` and `extend`."""

from collections.abc import Sequence
from pathlib import Path

import click

from vatican._cli.common import FILE, options
from vatican._errors import InputError
from vatican._trials.enrolling import read_subjects
from vatican._trials.strata import StrataSpec

enrolment_options = options(
    click.option(
        "--strata",
        multiple=True,
        metavar="FIELD=A:N,B:N",
        help="Strata and their sizes: site=Leeds:20,York:10, or sex=F,M for equal ones. Repeat it "
        "to cross fields. With --ids-file it may just name columns: site,sex.",
    ),
    click.option("--id-pattern", metavar="TEXT", help="IDs such as P### or {site}-##."),
    click.option("--ids-file", type=FILE, metavar="FILE", help="IDs, in order of enrolment."),
    click.option("--ids-column", metavar="NAME", help="The column of --ids-file with the IDs."),
    click.option(
        "--encoding",
        metavar="NAME",
        help="The encoding of the files that are read, if it is not guessed rightly.",
    ),
    click.option(
        "--start-date",
        multiple=True,
        metavar="[ID=]YYYY-MM-DD",
        help="The day of the first visit, or one subject's own; repeat it.",
    ),
)


def enrolment(
    number: int | None,
    strata: Sequence[str],
    ids_file: Path | None,
    ids_column: str | None,
    encoding: str | None,
) -> tuple[int | list[str] | None, StrataSpec]:
    """The subjects and the strata, as the Python functions take them."""
    if ids_file is None:
        if ids_column:
            raise InputError("--ids-column needs --ids-file.")
        return number, strata
    return read_subjects(
        ids_file, strata=strata, column=ids_column, encoding=encoding, number=number
    )
