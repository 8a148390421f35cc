"""`vatican check`."""

from pathlib import Path
from typing import Any

import click

from vatican._checking.check import check
from vatican._checking.report import shortfall
from vatican._cli.common import DESIGN_GROUPS, FILE, REPORT, command_of, with_model
from vatican._cli.output import Output
from vatican._limits import whole
from vatican._options import READING


@command_of(
    "check",
    groups={
        "The report": f"k {REPORT}",
        "The model": DESIGN_GROUPS["Carry-over"],
        "Reading the file": READING,
    },
    k="Exit with status 1 unless it is Roman-K.",
    depth="Also judge carry-over that lasts D periods, and offer the best design for it.",
    paths="Also write this file: .html or .xlsx for the report, .csv for the design as read.",
)
@click.argument("file", type=FILE)
def command(file: Path, k: int | None = None, **given: Any) -> None:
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
    k = None if k is None else whole(k, "-k", 1)
    output = Output.taken_from(given, report=True)
    found = check(file, **with_model(given))
    output.report(found)
    for caution in found.cautions if output.as_json else ():
        click.echo(f"Note: {caution}", err=True)
    if k and not found.reaches(k):
        click.echo(f"Failed -k {k}. {shortfall(found, k)}", err=True)
        raise click.exceptions.Exit(1)
