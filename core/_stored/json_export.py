"""The JSON export, read back as the tables that a workbook would show.

We write each key on a line of its own, and then each row. A large file is read in that way, one
part at a time and only when it is needed. A small one may be laid out in any way.
"""

import contextlib
import datetime
import functools
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from vatican._documents.code_breaks import SHEET, CodeBreak, log_table
from vatican._documents.document import Document
from vatican._documents.entries import Dropout
from vatican._documents.list_ids import PATTERN
from vatican._errors import InputError
from vatican._fronts import flag, in_terminal
from vatican._stored.content import Content, Sheet, Stored
from vatican._trials.record import FORMAT

_VERSION = 2
_MOST_BYTES_AT_ONCE = 500_000_000  # twice the record of the largest schedule
_LINE = re.compile(rb'"(\w+)": ')

Parts = Mapping[str, Any]


def read_json(content: Content, encoding: str | None) -> Stored:
    """A JSON export, or a record on its own."""
    with _faults_of(content.name):
        parts = (content.is_large and _Lines.of(content)) or _whole(content, encoding)
        if parts.get("format") == FORMAT:
            return Stored(content=content, form="json", sheets={}, record=dict(parts))
        _check_format(parts, content.name)
        tables = {"Schedule": _schedule, "Treatments": _treatments}
        tables |= {"Key": _key} if parts["kind"] == "key" else {}
        tables |= {SHEET: _breaks} if parts.get("code_breaks") else {}
        record, ours = parts["record"], {*_EMPTY.to_json(rows=False), "rows"}
        ids = [parts.get("earlier_lists"), parts["list_id"]] if parts.get("list_id") else []
        return Stored(
            content=content,
            form="json",
            sheets={name: _sheet(rows, parts, content.name) for name, rows in tables.items()},
            record=dict(record) if record else None,
            study=functools.partial(str, parts.get("study", "")),
            list_ids=lambda: tuple(PATTERN.findall(str(ids))),
            strangers=tuple(key for key in parts if key not in ours),
        )


@contextlib.contextmanager
def _faults_of(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (json.JSONDecodeError, RecursionError) as fault:
        raise InputError(f"{name} is not valid JSON ({fault}). Use an earlier copy.") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not in UTF-8. Give its real encoding with {flag('--encoding')}."
        ) from None
    except (LookupError, TypeError, ValueError, AttributeError, ZeroDivisionError) as fault:
        raise InputError(
            f"{name} lacks part of a schedule ({fault!r}). Use an earlier copy."
        ) from None


def _whole(content: Content, encoding: str | None) -> Parts:
    if content.size > _MOST_BYTES_AT_ONCE:
        raise InputError(f"{content.name} is too large. Use the copy that was first written.")
    with content.open() as stream:
        data = stream.read()
    if encoding and json.detect_encoding(data) == "utf-8":
        from vatican._readers.decoding import decode

        return dict(json.loads(decode(data, content.name, encoding).content))
    return dict(json.loads(data))


@attrs.frozen(eq=False)
class _Lines(Mapping[str, Any]):
    """The keys of a large file, by where their values start. Long lists come as iterators."""

    _content: Content
    _starts: dict[str, int]

    @classmethod
    def of(cls, content: Content) -> "_Lines | None":
        """None if the file is laid out in another way."""
        starts: dict[str, int] = {}
        with content.open() as stream:
            start = len(stream.readline(3))
            while "rows" not in starts:
                line = stream.readline(_MOST_BYTES_AT_ONCE)
                if not (key := _LINE.match(line)) or key[1].decode() in starts:
                    return None
                starts[key[1].decode()], start = start + key.end(), start + len(line)
        return cls(content, starts) if line == b'"rows": [\n' else None

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[str]:
        return iter(self._starts)

    def __getitem__(self, key: str) -> Any:
        if key == "rows":
            return self._rows()
        with self._content.open() as stream:
            stream.seek(self._starts[key])
            text = stream.readline().decode().rstrip(",\n")
        return _items(text) if key in ("key", "treatments") else json.loads(text)

    def _rows(self) -> Iterator[Any]:
        with self._content.open() as stream:
            stream.seek(self._starts["rows"] + len("[\n"))
            for line in itertools.takewhile(lambda line: line.strip() != b"]", stream):
                yield json.loads(line.rstrip(b",\n"))
            if stream.read(100).strip() != b"}":
                raise ValueError("the rows are not its last part")


def _items(text: str) -> Iterator[Any]:
    """The items of a list, as `json.dumps` spaces them."""
    decode, start = json.JSONDecoder().raw_decode, len("[")
    while start < len(text):
        item, end = decode(text, start)
        start = end + len(", ")
        yield item


def _check_format(parts: Parts, name: str) -> None:
    if parts.get("format") != "vatican-schedule":
        raise InputError(
            f"{name} is not a schedule that vatican made. To judge a design, "
            f"{in_terminal('use `vatican check`', 'check it')}."
        )
    if parts.get("version", 1) > _VERSION:
        raise InputError(f"{name} is in version {parts['version']} of its format. Upgrade vatican.")


def _sheet(rows: Callable[[Parts], Iterable[Sequence[Any]]], parts: Parts, name: str) -> Sheet:
    def lines() -> Iterator[list[str]]:
        with _faults_of(name):
            yield from (["" if cell is None else str(cell) for cell in row] for row in rows(parts))

    return lines


def _treatments(parts: Parts) -> Iterator[Sequence[Any]]:
    return ([name] for name in itertools.chain(["Treatment"], parts["treatments"]))


def _key(parts: Parts) -> Iterator[Sequence[Any]]:
    yield from parts["key"]


def _breaks(parts: Parts) -> Iterator[Sequence[Any]]:
    table = log_table([CodeBreak(**entry) for entry in parts["code_breaks"]])
    return itertools.chain([table.header], table.rows())


def _schedule(parts: Parts) -> Iterator[Sequence[Any]]:
    """The subjects' table, whatever was edited: what is too short gives empty cells."""
    rows = iter(parts["rows"])
    first = next(rows, [None])
    table = _frame(parts, width := len(first)).table()
    start = next(i for i, role in enumerate(table.roles) if role in ("treatment", "code"))
    yield table.header
    for line, row in itertools.zip_longest(table.rows(), itertools.chain([first], rows)):
        line, row = line or ["(no subject)", *[""] * start], row or []
        cells = [*row[: width - 1], *[""] * (width - 1 - len(row)), _last(row[width - 1 :])]
        yield [*line[:start], *cells, *line[start + width :]]


def _last(cells: list[Any]) -> Any:
    """A row's last cell, with any that should not follow it."""
    return cells[0] if len(cells) == 1 else ", ".join(map(str, cells))


def _frame(parts: Parts, width: int) -> Document:
    """The document with all but its treatments, for the columns that stand around them."""
    subjects = parts["subjects"] or [""]
    n = len(subjects)

    def column(values: Sequence[Any], blank: Any = "") -> Any:
        return values and [*values[:n], *[blank] * (n - len(values))]

    day = functools.cache(datetime.date.fromisoformat)
    dates = [tuple(map(day, row)) for row in parts["dates"]]
    if any(len(row) not in (0, width) for row in dates):
        raise ValueError("a subject has too many or too few dates")
    return Document(
        kind="staff" if parts["kind"] == "staff" else "schedule",
        title="",
        rows=np.broadcast_to(np.int16(0), (n, width)),
        labels=[""],
        subjects=subjects,
        strata={field: column(levels) for field, levels in parts["strata"].items()},
        sequences=column(parts["sequences"]),
        status=column(parts["status"]),
        dates=column(dates, ()),
        sessions=int(parts.get("sessions", 1)),
        sequence_labels=column(parts.get("sequence_labels", ())),
        dropouts={name: Dropout(**left) for name, left in parts.get("dropouts", {}).items()},
    )


_EMPTY = Document(kind="staff", title="", rows=np.empty((0, 1), np.int16), labels=(), subjects=())
