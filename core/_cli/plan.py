"""`vatican plan`."""

from typing import Any

import attrs
import click

from vatican._cli.common import DESIGN_GROUPS, LEAST_K, command_of, emit_json, with_model
from vatican._errors import InputError
from vatican._planning.plan import plan_for
from vatican._spec.spec import design_spec


@command_of(
    "plan",
    "without as_json",
    {"The size": "subjects", **DESIGN_GROUPS},
    subjects="The number of subjects, in place of L.",
    k=LEAST_K,
)
@click.argument("t", type=int, required=False, metavar="T")
@click.argument("ell", type=int, required=False, metavar="[L]")
def command(
    t: int | None, ell: int | None, subjects: int | None = None, as_json: bool = False, **given: Any
) -> None:
    """Say what exists for T treatments and L × T subjects.

    The status is buildable, impossible, known (published, but not built here) or open. The exit
    status is 1 unless it is buildable; with --subjects and no -k it is 0, because `schedule`
    serves any number of subjects.

    \b
    Examples:
      vatican plan 15                  the menu of sizes
      vatican plan 15 6                90 subjects, balanced at every lag
      vatican plan 17 2 -k 2           34 subjects, balanced at lags 1 and 2
      vatican plan 12 --subjects 50    a size that cannot be exact
      vatican plan 12 --sessions 3 --periods 4
    """
    if t is None and given.keys().isdisjoint({"factors", "sequences", "design"}):
        raise InputError("Give the number of treatments, as in: vatican plan 6")
    spec = design_spec(t, **with_model(given), named=False)
    if ell is None and subjects is None:
        from vatican._planning.coverage import menu_for, menu_text

        cells = menu_for(spec)
        if as_json:
            emit_json({"t": spec.t, "cells": [attrs.asdict(cell) for cell in cells]})
        else:
            click.echo(menu_text(spec, cells))
        return
    plan = plan_for(spec.sized(subjects, ell))
    if as_json:
        emit_json(plan.to_json())
    else:
        click.echo(str(plan))
    if plan.status != "buildable" and (ell is not None or spec.k is not None):
        raise click.exceptions.Exit(1)
