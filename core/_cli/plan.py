"""`vatican plan`."""

from typing import Any

import attrs
import click

from vatican._cli.common import construction_options, emit_json, json_option, k_option
from vatican._cli.model_options import model_options
from vatican._errors import InputError
from vatican._models.model import Model
from vatican._planning.plans import plan
from vatican._planning.request import request
from vatican._words import count


@click.command("plan")
@click.argument("t", type=int, required=False, metavar="T")
@click.argument("ell", type=int, required=False, metavar="[L]")
@click.option("--subjects", type=int, metavar="N", help="The number of subjects, in place of L.")
@click.option("--periods", type=int, metavar="P", help="Periods in a sitting; 1 for parallel arms.")
@k_option
@construction_options
@click.option("--max-sequences", type=int, metavar="N", help="At most N distinct sequences.")
@click.option("--times", multiple=True, metavar="NAME=COUNT", help="Give one more than once.")
@click.option("--allow-repeats", is_flag=True, help="Allow repeats with no more than T periods.")
@click.option("--sessions", type=int, metavar="S", help="Sittings, with no carry-over between.")
@click.option("--factor", "factors", multiple=True, metavar="NAME=a,b", help="In place of T.")
@click.option("--grouped-by", metavar="NAME", help="Keep each level of this factor together.")
@click.option("--sequences", metavar="TRTR,RTRT", help="Your own sequences, in place of T.")
@model_options()
@json_option
def command(
    t: int | None, ell: int | None, subjects: int | None, as_json: bool, **options: Any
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
    t = _read_shape(t, options)
    if isinstance(model := options["model"], Model):  # A plan has no names: placebos come first.
        options["model"] = attrs.evolve(model, placebos=range(len(model.placebos)))
    if ell is None and subjects is None:
        from vatican._planning.surveys import menu_for, menu_text

        asked = request(t, ell=1, **options)
        cells = menu_for(asked)
        if as_json:
            emit_json({"t": t, "cells": [attrs.asdict(cell) for cell in cells]})
        else:
            click.echo(menu_text(asked, cells))
        return
    made = plan(t, ell, subjects=subjects, **options)
    if as_json:
        emit_json(made.to_json())
    else:
        click.echo(str(made))
    if made.status != "buildable" and (ell is not None or options["k"] is not None):
        raise click.exceptions.Exit(1)


def _read_shape(t: int | None, options: dict[str, Any]) -> int:
    """Replace the typed options by what `plan` takes, and return the number of treatments."""
    times, factors, sequences = (options.pop(name) for name in ("times", "factors", "sequences"))
    implied: set[int] = set()
    if times or factors or sequences is not None:
        from vatican._trials import typed

        options["times"] = typed.named_counts(times) if times else None
        if factors:
            crossed = typed.crossed_factors(factors)
            options["factors"] = crossed.counts
            options["grouped_by"] = crossed.place(options["grouped_by"])
            options["times"] = typed.serving_counts(times, crossed.labels) if times else None
            implied.add(len(crossed.labels))
        if sequences is not None:
            labels, options["sequences"] = typed.sequence_rows(sequences)
            implied.add(len(labels))
    if t is not None and implied - {t}:
        raise InputError(
            f"These options make {count(max(implied), 'treatment')}, not {t:,}. Leave out T, and "
            "give the size with --subjects."
        )
    if t is None and not implied:
        raise InputError("Give the number of treatments, as in: vatican plan 6")
    return max(implied) if t is None else t
