"""`vatican coverage`."""

import attrs
import click

from vatican._cli.common import LEAST_K, command_of, emit_json
from vatican._planning.coverage import coverage, coverage_text


@command_of("coverage", "k as_json", k=LEAST_K)
@click.option("--max-t", default=32, show_default=True, metavar="T", help="The last row.")
@click.option("--max-ell", default=12, show_default=True, metavar="L", help="The last column.")
def command(max_t: int, max_ell: int, k: int | None = None, as_json: bool = False) -> None:
    """Show a grid of the sizes that can be built.

    \b
    Examples:
      vatican coverage
      vatican coverage --max-t 50 --max-ell 3 -k 2
    """
    cells = coverage(max_t, max_ell, k=k)
    if as_json:
        emit_json({"cells": [attrs.asdict(cell) for cell in cells]})
    else:
        click.echo(coverage_text(cells, k))
