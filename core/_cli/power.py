"""`vatican power`."""

from typing import Any

import click

from vatican._cli.common import OptionGroups
from vatican._cli.design_options import design_options, take_design
from vatican._cli.model_options import FLAGS
from vatican._cli.reports import deliver, report_options

_GROUPS = {
    "The question": (
        *("--treatments", "--sequences", "--power", "--subjects", "--groups"),
        *("--difference", "--sd", "--ratio", "--cv"),
    ),
    "The test": ("--test", "--margin", "--alpha", "--reference", "--correction", "--dropout"),
    "The model, for which the design is chosen too": FLAGS,
    "Output": ("--output", "--format", "--force", "--json"),
}


@click.command("power", cls=OptionGroups, groups=_GROUPS)
@design_options
@click.option("--encoding", metavar="NAME", help="A text file's encoding, such as cp1251.")
@click.option("--power", metavar="P", help="Find the least subjects for this power, such as 0.8.")
@click.option("--subjects", type=int, metavar="N", help="Or find the power of so many subjects.")
@click.option("--groups", metavar="N,N,...", help="Or of so many in each given sequence.")
@click.option("--difference", metavar="D", help="The true difference between two treatments.")
@click.option("--sd", metavar="S", help="The standard deviation within a subject.")
@click.option("--ratio", metavar="R", help="Or the true ratio, for an analysis of logarithms.")
@click.option("--cv", metavar="C", help="The coefficient of variation within a subject: 0.3, 30%.")
@click.option(
    "--test",
    type=click.Choice(["superiority", "equivalence", "non-inferiority"], case_sensitive=False),
    default="superiority",
    metavar="NAME",
    help="superiority (the default), equivalence or non-inferiority.",
)
@click.option(
    "--margin",
    metavar="M",
    help="Equivalence: one limit or both, 0.8,1.25 by default for ratios. Non-inferiority: the "
    "limit, such as 0.8 or -2 if higher is better, and 1.25 or 2 if lower is.",
)
@click.option("--alpha", metavar="A", help="0.05, and for non-inferiority 0.025.")
@click.option("--reference", metavar="NAME", help="Only differences from this treatment count.")
@click.option(
    "--correction",
    type=click.Choice(["none", "bonferroni"], case_sensitive=False),
    default="none",
    help="Whether alpha is shared among the comparisons.",
)
@click.option("--dropout", metavar="SHARE", default="0", help="The share expected to drop out.")
@report_options("Also write the report, with its curves, to this .html file.")
def command(encoding: str | None, output: dict[str, Any], **given: Any) -> None:
    """Find how many subjects a study needs, or the power of a number.

    The design is the one that `vatican schedule` makes from the same options. Without --depth,
    a test of superiority allows for one period of carry-over, and the other tests for none.

    \b
    Examples:
      vatican power --treatments 5 --difference 0.5 --sd 1 --power 0.8
      vatican power --treatments 10 --difference 0.5 --sd 1 --subjects 40 --depth 2
      vatican power --sequences TR,RT --test equivalence --ratio 0.95 --cv 0.3 --power 0.8
    """
    from vatican._power.power import power

    design = take_design(given, encoding)
    deliver(power(**design, **given), **output)
