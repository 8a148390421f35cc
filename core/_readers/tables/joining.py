"""One table from several: a file for each participant, or a sheet for each session."""

from collections.abc import Mapping

from attrs import evolve

from vatican._errors import InputError
from vatican._readers import headings
from vatican._readers.tables import header
from vatican._readers.tables.sheet import Sheet
from vatican._text import listing


def joined(parts: Mapping[str, Sheet], name: str, column: str) -> Sheet:
    """The rows of all parts, matched by heading, with each part's label under `column`.

    If no heading names a subject, each part is one.
    """
    tables = {}
    for label, part in parts.items():
        tables[label] = table = header.split_header(part, header.BY_WORDS) if part.rows else part
        if part.rows and not table.header:
            tables[label] = table = part.below(0, "it is the first")
        named = list(filter(None, table.header))
        if not named or len(set(named)) < len(named):
            raise InputError(f"{part.name} needs one heading for each column, to be joined.")
    heads = list(dict.fromkeys(x for table in tables.values() for x in table.header if x))
    if not any(headings.rank(head, "subject") in (0, 1) for head in heads):
        column = "Participant"
    rows, places = [[*heads, column]], {}
    for label, table in tables.items():
        for number, row in zip(table.numbers, table.rows, strict=True):
            cells = dict(zip(table.header, row, strict=True))
            rows.append([*(cells.get(head, "") for head in heads), label])
            places[len(rows)] = f"{number} of {table.name}"
    first = next(iter(parts.values()))
    return Sheet(
        name,
        rows,
        list(range(1, len(rows) + 1)),
        evolve(first.options, header=1),
        notes=(f"Joined {listing((part.name for part in parts.values()), most=4)}.",),
        places=places,
    )
