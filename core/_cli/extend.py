"""`vatican extend`."""

from pathlib import Path
from typing import Any

import click

from vatican._cli import lists
from vatican._cli.common import FILE, OUTPUT, command_of
from vatican._cli.output import Output
from vatican._errors import InputError
from vatican._options import CHANGES
from vatican._spec.typed_lists import split_list
from vatican._stored.reading import read_schedule
from vatican._trials.extend import extend
from vatican._trials.reporting.read_back import understood
from vatican._trials.result import trial_of


@command_of(
    "extend",
    f"key new_key encoding {OUTPUT}",
    {
        "What has changed": CHANGES,
        "The new subjects": "strata id_pattern ids_file ids_column start_date start_column "
        "own_codes codes_file",
    },
)
@click.argument("file", type=FILE)
def command(file: Path, key: Path | None = None, new_key: Path | None = None, **given: Any) -> None:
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
    encoding = given.pop("encoding", None)
    lists.read_enrolment(given, "add", encoding)
    lists.read_codes(given, encoding)
    output = Output.taken_from(given)
    if not output.paths:
        raise InputError("Give -o FILE, so that the change is recorded.")
    for name in given.keys() & {"dropped", "reinstate", "use_spare"}:
        given[name] = [subject for text in given[name] for subject in split_list(text)]
    result = extend(read_schedule(file, key=key, encoding=encoding), **given)
    lists.say(understood(trial_of(result), names=result.codes is None), result.notes)
    output.deliver(result, key=new_key)
