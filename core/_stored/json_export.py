"""The JSON export, read back as the tables that a workbook would show."""

import datetime
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from vatican._documents.code_breaks import SHEET, CodeBreak
from vatican._documents.document import Document
from vatican._documents.entries import Dropout
from vatican._documents.tables import Table
from vatican._errors import InputError
from vatican._fronts import flag, in_terminal
from vatican._stored.content import Content, Sheet, Stored
from vatican._trials.record import FORMAT
from vatican._types import Ints

_VERSION = 2
_ROWS = b'"rows": [\n'
_MOST_BYTES_AT_ONCE = 400_000_000  # the record of the largest schedule is about 250 MB


def read_json(content: Content, encoding: str | None) -> Stored:
    """A JSON export, or a record on its own."""
    try:
        head, rows = _parsed(content, encoding)
        if head.get("format") == FORMAT:
            return Stored(content=content, form="json", sheets={}, record=head)
        _check_format(head, content.name)
        return _stored(content, head, _document(head, rows))
    except InputError:
        raise
    except (json.JSONDecodeError, RecursionError) as fault:
        raise InputError(
            f"{content.name} is not valid JSON ({fault}). Use an earlier copy."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{content.name} is not in UTF-8. Give its real encoding with {flag('--encoding')}."
        ) from None
    except (LookupError, TypeError, ValueError, AttributeError, ZeroDivisionError) as fault:
        raise InputError(
            f"{content.name} lacks part of a schedule ({fault!r}). Use an earlier copy."
        ) from None


def _stored(content: Content, head: dict[str, Any], document: Document) -> Stored:
    sheets = {"Schedule": _sheet(document.table())}
    sheets["Treatments"] = _listed([["Treatment"], *([name] for name in head["treatments"])])
    if head["key"]:
        sheets["Key"] = _listed(head["key"])
    if breaks := document.code_break_table():
        sheets[SHEET] = _sheet(breaks)
    ours = {*_EMPTY.to_json(rows=False), "rows"}
    return Stored(
        content=content,
        form="json",
        sheets=sheets,
        record=dict(head["record"]) if head["record"] else None,
        study=lambda: str(head.get("study", "")),
        strangers=tuple(key for key in head if key not in ours),
    )


def _parsed(content: Content, encoding: str | None) -> tuple[dict[str, Any], Iterable[list[Any]]]:
    """The file's keys, and its rows. Those of a large file come one at a time, a line each."""
    with content.open() as stream:
        data = bytearray()
        while line := stream.readline(_MOST_BYTES_AT_ONCE):
            data += line
            if line == _ROWS and content.is_large:
                return json.loads(data + b"]}"), _row_lines(content, len(data))
            if len(data) > _MOST_BYTES_AT_ONCE:
                raise InputError(f"{content.name} is too large. Use the copy first written.")
    marked = json.detect_encoding(data) != "utf-8"
    head = json.loads(data if marked or not encoding else _decoded(data, content.name, encoding))
    return head, head.get("rows", ())


def _decoded(data: bytearray, name: str, encoding: str) -> str:
    from vatican._readers.decoding import decode

    return decode(bytes(data), name, encoding).content


def _row_lines(content: Content, start: int) -> Iterator[list[Any]]:
    with content.open() as stream:
        stream.seek(start)
        for line in itertools.takewhile(lambda line: line.strip() != b"]", stream):
            yield json.loads(line.rstrip(b",\r\n"))
        if stream.read(100).strip() != b"}":
            raise ValueError("the rows are not its last part")


def _check_format(head: dict[str, Any], name: str) -> None:
    if head.get("format") != "vatican-schedule":
        raise InputError(
            f"{name} is not a schedule that vatican made. To judge a design, "
            f"{in_terminal('use `vatican check`', 'check it')}."
        )
    if head.get("version", 1) > _VERSION:
        raise InputError(f"{name} is in version {head['version']} of its format. Upgrade vatican.")


def _document(head: dict[str, Any], rows: Iterable[list[Any]]) -> Document:
    """What the file says, whatever was edited: a list that is too short gives empty cells."""
    labels, indices = _indexed(rows)
    if not len(indices):
        raise KeyError("rows")
    n = max(len(indices), len(head["subjects"]))
    indices = np.pad(indices, [(0, n - len(indices)), (0, 0)], constant_values=-1)

    def column(values: Sequence[Any], blank: Any = "") -> Any:
        return values and [*values[:n], *[blank] * (n - len(values))]

    dates = [[*map(datetime.date.fromisoformat, row)] for row in head["dates"]]
    if any(len(row) not in (0, indices.shape[1]) for row in dates):
        raise ValueError("a subject has too many or too few dates")
    return Document(
        kind="staff" if head["kind"] == "staff" else "schedule",
        title="",
        rows=indices,
        labels=labels,
        subjects=column(head["subjects"]) or [""] * n,
        strata={field: column(levels) for field, levels in head["strata"].items()},
        sequences=column(head["sequences"]),
        status=column(head["status"]),
        dates=column(dates, ()),
        sessions=int(head.get("sessions", 1)),
        sequence_labels=column(head.get("sequence_labels", ())),
        dropouts={name: Dropout(**left) for name, left in head.get("dropouts", {}).items()},
        code_breaks=[CodeBreak(**entry) for entry in head.get("code_breaks", ())],
    )


def _indexed(rows: Iterable[list[Any]]) -> tuple[list[str], Ints]:
    places: dict[Any, int] = {None: -1}
    packed = [
        np.array([places.setdefault(x, len(places) - 1) for x in row], np.int32).tobytes()
        for row in rows
    ]
    width = max(map(len, packed), default=4)
    whole = b"".join(row.ljust(width, b"\xff") for row in packed)
    return [*map(str, places)][1:], np.frombuffer(whole, np.int32).reshape(-1, width // 4)


def _sheet(table: Table) -> Sheet:
    return lambda: itertools.chain([table.header], table.rows())


def _listed(rows: list[list[Any]]) -> Sheet:
    if not all(isinstance(row, list) for row in rows):
        raise TypeError("a table's row is not a list")
    return lambda: ([*map(str, row)] for row in rows)


_EMPTY = Document(kind="staff", title="", rows=np.empty((0, 1), np.int16), labels=(), subjects=())
