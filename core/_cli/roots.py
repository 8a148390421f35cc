"""`vatican roots`."""

import attrs
import click

from vatican._algebra.roots import roots
from vatican._cli.common import command_of, emit_json
from vatican._designs.balance import grade
from vatican._text import table


@command_of("roots", "as_json")
@click.argument("p", type=int)
def command(p: int, as_json: bool = False) -> None:
    """Survey the primitive roots of the prime P.

    For each divisor ℓ of P − 1 it gives the root ρ whose construction reaches the highest k, and
    the multiplier r = ρ / (ρ − 1), as in Tables 1 and 2 of Ollis's paper.

    \b
    Example:
      vatican roots 61
    """
    survey = roots(p)
    if as_json:
        nothing = dict.fromkeys(["k", "rho", "r"])
        entries = [
            attrs.asdict(root) if root else {"ell": ell, **nothing} for ell, root in survey.items()
        ]
        emit_json({"p": p, "roots": entries})
        return
    rows = [["ℓ", "Subjects", "k", "ρ", "r", "Design"]]
    for ell, root in survey.items():
        found = (
            [root.k, root.rho, root.r, grade(root.k, p)] if root else [*"---", "no root gives it"]
        )
        rows.append([str(ell), f"{ell * p:,}", *map(str, found)])
    click.echo(f"The primitive root construction for {p} treatments:\n\n{table(rows)}")
