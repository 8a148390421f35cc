"""`vatican build`."""

from typing import Any

import click

from vatican._cli.common import LEAST_K, OUTPUT, command_of
from vatican._cli.output import Output
from vatican._planning.build import build


@command_of("build", f"k using without {OUTPUT}", k=LEAST_K)
@click.argument("t", type=int)
@click.argument("ell", type=int, metavar="L")
def command(**given: Any) -> None:
    """Build the design itself, not randomised.

    It has T treatments, numbered from 0, and L × T subjects. For a study, use `schedule`.

    \b
    Examples:
      vatican build 6 1
      vatican build 15 2 -o design.xlsx -o design.html
      vatican build 7 3 --using pseudoterraces -o design.tex --option triangle
    """
    output = Output.taken_from(given)
    output.deliver(build(**given))
