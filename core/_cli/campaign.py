"""`vatican campaign`."""

import re
from pathlib import Path
from typing import Any

import click

from vatican._cli.common import LEAST_K, command_of, emit_json
from vatican._cli.searching import watched, worker_options
from vatican._designs.balance import grade
from vatican._errors import InputError
from vatican._search.finds import Find
from vatican._text import count, paragraph


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part.strip())
        if span is None or int(span[1]) > int(span[2] or span[1]):
            raise InputError(
                f"Cannot read {text!r} as sizes. Write them like 17, 15-32 or 3,5,7-9."
            )
        numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
    return numbers


@command_of("campaign", "k as_json", k=LEAST_K)
@click.argument("treatments", metavar="T")
@click.argument("sizes", metavar="L")
@click.option("--seconds", default=600.0, show_default=True, metavar="S", help="The time budget.")
@worker_options
@click.option("--polish", is_flag=True, help="Also look for more efficient designs of the same k.")
@click.option(
    "--into",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="FOLDER",
    help="Keep the finds here, and not in your catalogue.",
)
@click.option("--prune", is_flag=True, help="Delete older finds for these sizes that add nothing.")
def command(treatments: str, sizes: str, as_json: bool = False, **given: Any) -> None:
    """Search many sizes, and keep each find that adds something.

    T and L are numbers, lists or ranges. In each cell the campaign raises the best k that can be
    built, until the design is Vatican or time is up. Repeat the command to go on. This needs the
    extra `search`.

    \b
    Examples:
      vatican campaign 33-40 2-12 --seconds 3600
      vatican campaign 17,19,23 3 --scheduler tcp://127.0.0.1:8786
    """
    from vatican._search.campaigns import campaign

    with watched() as status:

        def announce(find: Find, path: Path) -> None:
            status.clear()
            click.echo(f"({find.t}, {find.ell}): {grade(find.k, find.t)}, {path.name}", err=True)

        cells = _numbers(treatments), _numbers(sizes)
        done = campaign(*cells, progress=status, announce=announce, **given)
    if as_json:
        emit_json(done.to_json())
        return
    work = f"{count(done.tasks, 'task')} in {done.seconds:,.0f} s"
    click.echo(f"Kept {count(len(done.kept), 'find')} from {work}.")
    for path in sorted(done.kept):
        click.echo(f"  {path}")
    if done.deleted:
        click.echo(f"Deleted {count(len(done.deleted), 'older find')} that added nothing.")
    for words in done.ruled_out:
        click.echo(f"Ruled out by exhaustive search: no {words}")
    if done.short:
        cells_short = ", ".join(f"({t},\N{NBSP}{ell}):\N{NBSP}{k}" for t, ell, k in done.short)
        text = f"Not reached, which does not show that there is none; the best k: {cells_short}."
        click.echo(paragraph(text).replace("\N{NBSP}", " "))
