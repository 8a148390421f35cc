"""Printing and writing the reports of `power` and `analyse`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vatican._cli.common import emit_json, file_options, force_option, json_option, options
from vatican._errors import InputError
from vatican._words import listing

if TYPE_CHECKING:
    from vatican._analysis.result import Analysis
    from vatican._power.result import Power


def report_options(text: str) -> Callable[[Callable[..., Any]], Any]:
    """-o with `text` as its help, --format, --force and --json, collected as `output`."""

    def apply(command: Callable[..., Any]) -> Any:
        @functools.wraps(command)
        def with_output(**given: Any) -> Any:
            output = {n: given.pop(n) for n in ("paths", "format_name", "force", "as_json")}
            if output["format_name"] and not output["paths"]:
                raise InputError("--format is for a file to write. Add -o FILE, or use --json.")
            return command(output=output, **given)

        return options(file_options(text), force_option, json_option)(with_output)

    return apply


def deliver(
    result: "Power | Analysis",
    *,
    paths: tuple[Path, ...],
    format_name: str | None,
    force: bool,
    as_json: bool,
) -> None:
    if paths:
        from vatican._exporting.export import export

        written = export(result, paths, format=format_name, force=force)
        click.echo(f"Wrote {listing(written)}.", err=True)
    if as_json:
        emit_json(result.to_json())
    else:
        click.echo(str(result))
