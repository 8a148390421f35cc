"""Options and output that several commands share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
force_option = click.option("--force", is_flag=True, help="Replace files that already exist.")
k_option = click.option(
    "-k", type=int, metavar="K", help="Balance lags 1 to K only. The default is all: Vatican."
)
periods_option = click.option(
    "--periods", type=int, metavar="P", help="Periods, if not one for each treatment."
)
FILE = click.Path(path_type=Path, readable=False)
key_option = click.option(
    "--key", type=FILE, metavar="FILE", help="The key of a blinded FILE, if it is not beside it."
)


class OptionGroups(click.Command):
    """A command whose help lists its options under headings, so that the first few stand out.

    `groups` maps each heading to its flags. Any others come last.
    """

    def __init__(self, *given: Any, groups: Mapping[str, Sequence[str]], **named: Any) -> None:
        super().__init__(*given, **named)
        self.groups = groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        by_flag = {flag: param for param in left for flag in param.opts}
        sections = {name: [by_flag[flag] for flag in own] for name, own in self.groups.items()}
        placed = {param for params in sections.values() for param in params}
        sections["Other options"] = [param for param in left if param not in placed]
        for heading, params in sections.items():
            with formatter.section(heading):
                formatter.write_dl([*filter(None, (p.get_help_record(ctx) for p in params))])


def options(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several options as one decorator."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def file_options(text: str) -> Callable[[Command], Command]:
    """-o, with `text` as its help, and --format."""
    return options(
        click.option(
            "-o", "--output", "paths", multiple=True, type=FILE, metavar="FILE", help=text
        ),
        click.option(
            "--format", "format_name", metavar="NAME", help="The format, whatever the ending."
        ),
    )


construction_options = options(
    click.option("--using", multiple=True, metavar="NAME", help="Use only this construction."),
    click.option("--without", multiple=True, metavar="NAME", help="Leave out this construction."),
)


def emit_json(report: object) -> None:
    import json

    click.echo(json.dumps(report, indent=2, allow_nan=False))
