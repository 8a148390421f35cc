"""`vatican extend`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, key_option
from vatican._cli.enrolment import enrolment_options
from vatican._cli.list_options import list_options, say, take_lists
from vatican._cli.output import Output, output_options
from vatican._errors import InputError
from vatican._stored.reading import read_schedule
from vatican._trials.extension import extend
from vatican._trials.schedules import trial_of
from vatican._trials.splitting import split
from vatican._trials.wording import understood


@click.command("extend")
@click.argument("file", type=FILE)
@click.option(
    "--dropped", multiple=True, metavar="IDS", help="Who left: S03,S07:2 (S07 after period 2)."
)
@click.option(
    "--reason", multiple=True, metavar="TEXT", help="Why they left, or for one of them ID=TEXT."
)
@click.option("--reinstate", multiple=True, metavar="IDS", help="Undo these drop-outs.")
@click.option("--add", type=int, metavar="N", help="How many subjects join.")
@click.option("--use-spare", multiple=True, metavar="IDS", help="Spare rows that are now in use.")
@enrolment_options
@list_options
@key_option
@click.option(
    "--new-key",
    type=FILE,
    metavar="FILE",
    help="Where the new key goes, if not beside the old one.",
)
@output_options
def command(
    file: Path,
    dropped: tuple[str, ...],
    reason: tuple[str, ...],
    reinstate: tuple[str, ...],
    add: int | None,
    use_spare: tuple[str, ...],
    key: Path | None,
    new_key: Path | None,
    **others: Any,
) -> None:
    """Replace drop-outs, and add subjects.

    New subjects take the vacated sequences of their stratum first, then its spare rows, and then
    continue in balance. No assignment already made is changed. The options on subjects describe
    the new ones.

    \b
    Examples:
      vatican extend trial.xlsx --dropped S03,S07:2 --add 4 -o trial2.xlsx
      vatican extend trial.xlsx --strata site=York:10 -o trial2.xlsx
      vatican extend trial2.xlsx --reinstate S03 -o trial3.xlsx
    """
    encoding = others["encoding"]
    who, lists = take_lists(others, add)
    destination = Output(**others)
    if not destination.paths:
        raise InputError("Give -o FILE, so that the change is recorded.")
    made = extend(
        read_schedule(file, key=key, encoding=encoding),
        dropped=_ids(dropped),
        reason=reason,
        reinstate=_ids(reinstate),
        add=who,
        use_spare=_ids(use_spare),
        **lists,
    )
    say(understood(trial_of(made), names=made.codes is None), made.notes)
    destination.deliver(made, key=new_key)


def _ids(texts: tuple[str, ...]) -> list[str]:
    return [name for text in texts for name in split(text)]
