"""`vatican plugins`."""

import attrs
import click

from vatican._cli.common import command_of, emit_json
from vatican._plugins.registry import plugins
from vatican._text import table


@command_of("plugins", "as_json")
def command(as_json: bool = False) -> None:
    """List the installed plugins, and any that are broken.

    \b
    Examples:
      vatican plugins
      VATICAN_PLUGINS= vatican plugins    load the built-in ones only
    """
    found = plugins()
    if as_json:
        emit_json({"plugins": [attrs.asdict(plugin) for plugin in found]})
        return
    rows = [["Plugin", "Package", "Provides"]]
    for plugin in found:
        provides = [f"construction {name}" for name in plugin.constructions]
        provides += [f"format {name}" for name in plugin.exporters]
        provides += [f"BROKEN: it {problem}" for problem in plugin.problems]
        rows.append([plugin.name, plugin.package, "; ".join(provides)])
    click.echo(table(rows, "", wrap=True))
