"""Making commands from the table of options."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from vatican._options import DESIGN, MODEL, OPTIONS, TREATMENTS, Option

FILE = click.Path(path_type=Path, readable=False)
OUTPUT = "paths format options force as_json"
REPORT = "paths format force as_json"
LEAST_K = "Balance lags 1 to K only. The default is all: Vatican."

Listed = str | Sequence[Option]
"""Options of the table, or their names between spaces."""

DESIGN_GROUPS: dict[str, Listed] = {**DESIGN, "Carry-over": [*DESIGN["Carry-over"], *MODEL]}
"""What chooses a design, with the arguments of a `Model`."""

NAMES_FROM_A_FILE: Listed = TREATMENTS[1:]


class _Command(click.Command):
    """Its help lists the options under headings, so that the first few stand out."""

    groups: Mapping[str, Sequence[click.Parameter]]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        placed = {param for params in self.groups.values() for param in params}
        others = [param for param in self.get_params(ctx) if param not in placed]
        last = "Other options" if self.groups else "Options"
        for heading, params in {**self.groups, last: others}.items():
            with formatter.section(heading):
                formatter.write_dl([*filter(None, (p.get_help_record(ctx) for p in params))])


def command_of(
    name: str, others: Listed = "", groups: Mapping[str, Listed] | None = None, **helps: str
) -> Callable[[Callable[..., None]], click.Command]:
    """A command with these options of the table, after any of its own. `helps` reword some.

    The function receives only the options that were given, so Python's defaults are the command's.
    """

    def params(listed: Listed) -> list[click.Parameter]:
        found = [OPTIONS[name] for name in listed.split()] if isinstance(listed, str) else listed
        return [_param(option, helps.get(option.name, option.help)) for option in found]

    def make(function: Callable[..., None]) -> click.Command:
        command = click.command(name, cls=_Command)(function)
        command.groups = {heading: params(own) for heading, own in (groups or {}).items()}
        grouped = [param for own in command.groups.values() for param in own]
        added = [*grouped, *params(others)]
        command.params += added
        command.callback = lambda **values: function(**_given(values, added))
        return command

    return make


def _param(option: Option, text: str) -> click.Option:
    flags, _, metavar = option.usage.partition(" ")
    names = [*flags.split(","), option.name]
    if option.kind == "tick":
        return click.Option(names, is_flag=True, default=None, help=text)
    choices = [*filter(None, [option.default, *option.choices])]
    types = {"whole": int, "number": float, "file": FILE, "choice": click.Choice(choices, False)}
    kind = types.get(option.kind, str)
    return click.Option(
        names, type=kind, multiple=option.repeats, metavar=metavar or None, help=text
    )


def _given(values: Mapping[str, Any], optional: Iterable[click.Parameter]) -> dict[str, Any]:
    absent = {param.name for param in optional if values[param.name or ""] in (None, ())}
    return {name: value for name, value in values.items() if name not in absent}


def with_model(given: dict[str, Any]) -> dict[str, Any]:
    """The options, with the arguments of a `Model` gathered into one."""
    details = {option.name: given.pop(option.name) for option in MODEL if option.name in given}
    if details:
        from vatican._models.model import Model

        implied = "proportional" if "share" in details else "additive"
        name = given.get("model") or ("placebo" if "placebos" in details else implied)
        given["model"] = Model(name, **details)
    return given


def emit_json(report: object) -> None:
    import json

    click.echo(json.dumps(report, indent=2, allow_nan=False))
