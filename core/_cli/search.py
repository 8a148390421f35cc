"""`vatican search`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, LEAST_K, OUTPUT, command_of, emit_json
from vatican._cli.output import Output
from vatican._cli.searching import watched, worker_options
from vatican._errors import InputError
from vatican._exporting.export import export
from vatican._planning.design import Design
from vatican._search import search
from vatican._search.finds import read_find
from vatican._search.tasks import METHODS


@command_of("search", f"k {OUTPUT}", k=LEAST_K)
@click.argument("t", type=int, required=False)
@click.argument("ell", type=int, metavar="L", required=False)
@click.option("--seconds", default=60.0, show_default=True, metavar="S", help="The time budget.")
@worker_options
@click.option(
    "--method", "methods", multiple=True, metavar="NAME", help=f"Only this: {', '.join(METHODS)}."
)
@click.option("--group", metavar="NAME", help='Only this group, such as "Z3 x Z3" or D20.')
@click.option("--fold", type=int, metavar="H", help="Only groups of H automorphisms; 1 is none.")
@click.option("--restart", is_flag=True, help="Do not go on from an earlier run.")
@click.option("--replay", type=FILE, metavar="FIND", help="Find this again from its recorded seed.")
def command(
    t: int | None, ell: int | None, restart: bool, replay: Path | None, **given: Any
) -> None:
    """Search for a design that no construction gives.

    It has T treatments and L × T subjects. A find is saved in your catalogue, so `plan`, `build`
    and `schedule` have it at once. A search that runs out of time, or is interrupted, goes on
    when you repeat the command. This needs the extra `search`.

    \b
    Examples:
      vatican search 15 5
      vatican search 23 3 -k 4 --seconds 600 -o design.xlsx
      vatican search 9 3 --group Z9 --fold 3 --method backtrack
    """
    output = Output.taken_from(given)
    if replay is not None:
        if t is not None:
            raise InputError("--replay takes the size from the find. Leave out T and L.")
        with watched():
            design = search.replay(read_find(replay))
        said = f"The recorded seed and settings lead to {replay} again."
        _deliver(design, output, said, {"outcome": "found", "path": str(replay)})
        return
    if t is None or ell is None:
        raise InputError("Give T, the number of treatments, and L, the subjects for each.")
    with watched() as status:
        result = search.search(t, ell, resume=not restart, progress=status, **given)
    if result.find:
        _deliver(result.design, output, str(result), result.to_json())
        return
    if output.as_json:
        emit_json(result.to_json())
    else:
        click.echo(result)
    raise click.exceptions.Exit(1)


def _deliver(design: Design, output: Output, said: str, report: dict[str, Any]) -> None:
    if not output.as_json:
        click.echo(said, err=not output.paths)
        output.deliver(design)
        return
    how: dict[str, Any] = {"format": output.format, "options": output.options}
    files = export(design, output.paths, force=output.force, **how) if output.paths else []
    emit_json(report | {"rows": design.rows.tolist(), "files": [*map(str, files)]})
