"""`vatican analyse`."""

from pathlib import Path
from typing import Any

import click

from vatican._analysis.analyse import analyse
from vatican._cli.common import FILE, REPORT, command_of, with_model
from vatican._cli.output import Output
from vatican._errors import InputError
from vatican._options import ANALYSIS, READING


@command_of(
    "analyse",
    READING,
    {
        "The analysis": ANALYSIS,
        "The model and the comparisons": "depth reference correction key model share placebos",
        "Output": REPORT,
    },
    depth="Carry-over lasts D periods: 1 by default, or 0 if the design cannot allow for it.",
    reference="Compare with this treatment, not the first.",
    key="Decode a blinded trial with this key.",
    paths="Also write this file: .html with plots, .xlsx for the tables, .R for a mixed model.",
)
@click.argument("file", type=FILE, nargs=-1, required=True, metavar="FILE...")
def command(file: tuple[Path, ...], **given: Any) -> None:
    """Analyse a trial's results, allowing for carry-over.

    It fits subject, period, treatment and carry-over by least squares. FILE is whatever
    `vatican check` reads, such as a schedule's workbook with the results typed in.
    Several files, or those in a folder, are joined.
    The options under "Other options" are needed only when a message asks for one.

    \b
    Examples:
      vatican analyse results.csv --response fev1 --reference Placebo -o report.html
      vatican analyse pk.csv --response AUC --log --level 0.9 --depth 0
      vatican analyse trial.xlsx --response Score --key trial.key.xlsx
    """
    if "response" not in given:
        raise InputError("Name the column of results, with --response.")
    output = Output.taken_from(given, report=True)
    output.report(analyse(file, **with_model(given)))
