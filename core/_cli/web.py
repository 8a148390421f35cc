"""`vatican web`."""

import json

import click

from vatican._cli.common import command_of
from vatican._web.server import PORT, serve


@command_of("web", "as_json")
@click.option("--host", default="127.0.0.1", metavar="H", help="By default this computer alone.")
@click.option("--port", type=int, metavar="P", help=f"By default {PORT}, or a free one.")
@click.option("--no-browser", is_flag=True, help="Do not open the browser.")
@click.option(
    "--public-name",
    "public_names",
    multiple=True,
    metavar="NAME",
    help="A host name by which others reach the page, through your proxy.",
)
def command(
    host: str,
    port: int | None,
    no_browser: bool,
    public_names: tuple[str, ...],
    as_json: bool = False,
) -> None:
    """Open the web page, to work without commands.

    It runs on this computer, needs no network, and keeps nothing.

    \b
    Examples:
      vatican web
      vatican web --no-browser --port 8750 --public-name trials.example.org
    """

    def announce(url: str) -> None:
        said = f"The page is at {url}\nKeep this window open. Press Ctrl-C to stop."
        click.echo(json.dumps({"url": url}) if as_json else said)

    serve(host, port, browser=not no_browser, public_names=public_names, ready=announce)
