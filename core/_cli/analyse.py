"""`vatican analyse`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, OptionGroups
from vatican._cli.model_options import model_options
from vatican._cli.reading import decimal_option, reading_options
from vatican._cli.reports import deliver, report_options

_GROUPS = {
    "The analysis": (
        *("--response", "--depth", "--reference", "--log", "--level", "--key"),
        *("--all-pairs", "--correction", "--model", "--share", "--placebo"),
    ),
    "Output": ("--output", "--format", "--force", "--json"),
}


@click.command("analyse", cls=OptionGroups, groups=_GROUPS)
@click.argument("file", type=FILE)
@click.option(
    "--response",
    required=True,
    metavar="COLUMN",
    help="The column of results. In a wide file, what their headings share: AUC for AUC 1, AUC 2.",
)
@model_options(
    "Carry-over lasts D periods: 1 by default, or 0 if the design cannot allow for it.",
    errors=False,
)
@click.option("--reference", metavar="NAME", help="Compare with this treatment, not the first.")
@click.option("--log", is_flag=True, help="Analyse logarithms, and give ratios.")
@click.option("--level", default="0.95", metavar="L", help="That of the intervals: 0.95.")
@click.option("--all-pairs", is_flag=True, help="Compare each treatment with every other.")
@click.option(
    "--correction",
    type=click.Choice(["none", "bonferroni"], case_sensitive=False),
    default="none",
    help="Whether intervals and p-values allow for the number of comparisons.",
)
@click.option("--key", type=FILE, metavar="FILE", help="Decode a blinded trial with this key.")
@report_options("Also write this file: .html for the report with plots, .R for a mixed model.")
@reading_options
@decimal_option
def command(file: Path, response: str, output: dict[str, Any], **given: Any) -> None:
    """Analyse a trial's results, allowing for carry-over.

    It fits subject, period, treatment and carry-over by least squares. FILE is whatever
    `vatican check` reads, such as a schedule's workbook with the results typed in. The options
    under "Other options" are needed only when a message asks for one.

    \b
    Examples:
      vatican analyse results.csv --response fev1 --reference Placebo -o report.html
      vatican analyse pk.csv --response AUC --log --level 0.9 --depth 0
      vatican analyse trial.xlsx --response Score --key trial.key.xlsx
    """
    from vatican._analysis.analyse import analyse

    deliver(analyse(file, response, **given), **output)
