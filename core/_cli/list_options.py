"""What `schedule` and `extend` share: the lists that users bring, and what is said back."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from vatican._cli.common import FILE, options
from vatican._cli.enrolment import enrolment
from vatican._errors import InputError
from vatican._notices import notice

list_options = options(
    click.option(
        "--start-column", metavar="NAME", help="The column of --ids-file with each one's first day."
    ),
    click.option(
        "--own-codes",
        metavar="CODES",
        help="Your own codes: Drug=417,Placebo=862, or a list to draw from.",
    ),
    click.option("--codes-file", type=FILE, metavar="FILE", help="Such a list, from a file."),
)


def take_lists(given: dict[str, Any], number: int | None) -> tuple[Any, dict[str, Any]]:
    """Remove the options on subjects and codes from `given`: the subjects, and Python keywords."""
    ids_file, column, encoding = (given.pop(x) for x in ("ids_file", "ids_column", "encoding"))
    who, strata = enrolment(number, given.pop("strata"), ids_file, column, encoding)
    starts = given.pop("start_date") or ()
    starts = [starts] if isinstance(starts, str) else [*starts]
    if (start_column := given.pop("start_column")) is not None:
        starts += _own_starts(ids_file, column, start_column, encoding)
    return who, {
        "strata": strata,
        "id_pattern": given.pop("id_pattern"),
        "start_date": starts,
        "own_codes": _codes(given.pop("own_codes"), given.pop("codes_file"), encoding),
    }


def _own_starts(
    file: Path | None, ids_column: str | None, column: str, encoding: str | None
) -> list[str]:
    if file is None:
        raise InputError("--start-column needs --ids-file.")
    from vatican._readers.lists import read_subjects

    ids, columns = read_subjects(file, strata=[column], column=ids_column, encoding=encoding)
    return [f"{who}={day}" for who, day in zip(ids, *columns.values(), strict=True)]


def _codes(text: str | None, file: Path | None, encoding: str | None) -> str | Sequence[str]:
    if file is None:
        return text or ()
    if text is not None:
        raise InputError("Give --own-codes or --codes-file, not both.")
    from vatican._readers.lists import read_list

    return read_list(file, what="code", encoding=encoding)


def say(understood: str, notes: Sequence[str]) -> None:
    """On standard error, which is not what gets redirected into a file for the staff."""
    click.echo(understood, err=True)
    for text in notes:
        notice(text)  # the command shows each once, so this adds those that were only kept
