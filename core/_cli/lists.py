"""The options that name a file of treatments, subjects or codes, as the lists that Python takes."""

from collections.abc import Sequence
from typing import Any

import click

from vatican._errors import InputError
from vatican._notices import notice
from vatican._text import count, listing


def read_treatments(given: dict[str, Any], encoding: str | None) -> None:
    path, column = given.pop("treatments_file", None), given.pop("column", None)
    if path is None and column is None:
        return
    if path is None or "treatments" in given:
        raise InputError(
            "Give either --treatments, or --treatments-file (with --column if need be)."
        )
    from vatican._readers.lists import read_list

    given["treatments"] = names = read_list(
        path, what="treatment", column=column, encoding=encoding
    )
    notice(f"{path} names {count(len(names), 'treatment')}: {listing(names)}.")  # is one a heading?


def read_enrolment(given: dict[str, Any], number: str, encoding: str | None) -> None:
    """`number` is the option that counts the subjects. It gets their IDs instead."""
    path = given.pop("ids_file", None)
    column, starts = given.pop("ids_column", None), given.pop("start_column", None)
    if path is None:
        if column or starts is not None:
            raise InputError(f"--{'ids' if column else 'start'}-column needs --ids-file.")
        return
    from vatican._readers import lists
    from vatican._trials.id_files import read_subjects

    reading: dict[str, Any] = {"column": column, "encoding": encoding}
    given[number], given["strata"] = read_subjects(
        path, strata=given.get("strata", ()), number=given.get(number), **reading
    )
    if starts is not None:
        ids, columns = lists.read_id_table(path, strata=[starts], **reading)
        own = (f"{who}={day}" for who, day in zip(ids, *columns.values(), strict=True))
        given["start_date"] = [*given.get("start_date", ()), *own]


def read_codes(given: dict[str, Any], encoding: str | None) -> None:
    if (path := given.pop("codes_file", None)) is None:
        return
    if "own_codes" in given:
        raise InputError("Give --own-codes or --codes-file, not both.")
    from vatican._readers.lists import read_list

    given["own_codes"] = read_list(path, what="code", encoding=encoding)


def say(understood: str, notes: Sequence[str]) -> None:
    """On standard error, which is not what gets redirected into a file for the staff."""
    click.echo(understood, err=True)
    for text in notes:
        notice(text)  # the command shows each once, so this adds those that were only kept
