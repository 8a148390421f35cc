"""A REDCap allocation table, all raw codes, with a companion that says what the codes mean."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import vatican

NUMBER = "redcap_randomization_number"
GROUP = "redcap_randomization_group"


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._csv import csv_bytes

    if not document.sequences:
        raise vatican.InputError("REDCap needs a randomised list: make it with `vatican schedule`.")
    group = target.options.get("group-column", GROUP)
    fields = {_variable(field): levels for field, levels in document.strata.items()}
    header = [NUMBER, _variable(group), *fields]
    if len(set(header)) != 2 + len(document.strata):
        given = ", ".join([NUMBER, group, *document.strata])
        raise vatican.InputError(f"Two of {given} are one variable in REDCap. Rename one.")
    codes = {field: _codes(levels) for field, levels in fields.items()}
    coded = [[codes[field][level] for level in levels] for field, levels in fields.items()]
    with target.open() as stream:
        stream.write(csv_bytes([header]))
        stream.write(csv_bytes(zip(document.subjects, document.sequences, *coded, strict=True)))

    orders = dict(zip(document.sequences, document.rows.tolist(), strict=True))
    periods = [f"period_{j + 1}" for j in range(document.rows.shape[1])]
    meanings: list[list[object]] = [["field", "code", "label", *periods]]
    for code, row in sorted(orders.items()):
        names = [document.labels[x] for x in row]
        meanings.append([header[1], code, f"Sequence {code}: {' > '.join(names)}", *names])
    for field, numbers in codes.items():
        meanings += [[field, code, level, *[""] * len(periods)] for level, code in numbers.items()]
    with target.open(f"{target.path.stem}.codes.csv") as stream:
        stream.write("\ufeff".encode() + csv_bytes(meanings))
    _warn(document, target)


def _variable(name: str) -> str:
    variable = re.sub("[ -]", "_", name.lower())
    if not re.fullmatch("[a-z][a-z0-9_]*", variable):
        raise vatican.InputError(
            f"REDCap cannot have a variable called {name!r}. Use the letters a to z, digits and "
            "underscores, starting with a letter."
        )
    return variable


def _codes(levels: Sequence[str]) -> dict[str, int]:
    """Levels that are numbers already are their own codes; others count from 1."""
    from vatican.exporters._consumers import is_plain_integer

    distinct = list(dict.fromkeys(levels))
    if all(map(is_plain_integer, distinct)):
        return {level: int(level) for level in distinct}
    return {level: code for code, level in enumerate(distinct, 1)}


def _warn(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._consumers import warn_of_spreadsheets

    warn_of_spreadsheets(document.table(), target)
    if document.status:
        target.notice("it lists every subject. Append only the new rows to a table in use.")


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(
        name="redcap",
        suffixes=(".redcap.csv",),
        write=write,
        options={"group-column": "the name of your project's randomisation field"},
    )
