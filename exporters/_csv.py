"""Writing CSV files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import vatican


def csv_field(text: str, role: str = "") -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\r\n]|^\s|\s$', text) else text


def write_rows(rows: Iterable[Sequence[object]], stream: BinaryIO, *, mark: bool = False) -> None:
    """`mark` is the byte-order mark, without which Excel takes UTF-8 for the local code page."""
    stream.write("\ufeff".encode() * mark)
    stream.writelines(
        map(str.encode, (",".join(csv_field(str(c)) for c in row) + "\r\n" for row in rows))
    )


def write_csv(
    table: vatican.Table,
    target: vatican.Target,
    *,
    mark: bool = False,
    carried: Sequence[Sequence[str]] | None = None,
) -> None:
    """Each distinct value is quoted once, which is several times quicker than `csv.writer`.

    `carried` is the whole table, header included, with what people added to its last file.
    """
    with target.open() as stream:
        if carried:
            write_rows(carried, stream, mark=mark)
            if formula := next((c for row in carried for c in row if c.startswith("=")), None):
                target.notice(f"a spreadsheet would take {formula!r} for a formula.")
            return
        write_rows([table.header], stream, mark=mark)
        stream.writelines((",".join(row) + "\r\n").encode() for row in table.rows(csv_field))


def write_record_beside(document: vatican.Document, target: vatican.Target) -> None:
    import json

    if document.record:
        with target.open(f"{target.path.stem}.record.json") as stream:
            stream.writelines(
                map(str.encode, json.JSONEncoder(indent=1).iterencode(document.record))
            )
