"""Opening a stored schedule: its sheets as they now stand, and the record that is in it.

We write each key on a line of its own, and then each row. A large file is read in that way, one
part at a time and only when it is needed. A small one may be laid out in any way.
"""

import contextlib
import csv
import datetime
import functools
import io
import itertools
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Literal
from zipfile import BadZipFile, ZipFile

import attrs
import numpy as np

from vatican._documents.code_breaks import SHEET, CodeBreak, log_table
from vatican._documents.document import Document
from vatican._documents.identifiers import ID_HEADING, LIST_ID
from vatican._documents.parts import Dropout
from vatican._errors import InputError
from vatican._files import Stamp, stamp_of
from vatican._option_wording import flag, in_terminal
from vatican._readers.cells.encodings import decode
from vatican._readers.cells.files import File, is_file, name_of, read_bytes
from vatican._readers.cells.grids import read_sheets
from vatican._readers.cells.separators import find_separator
from vatican._readers.cells.workbooks import Workbook
from vatican._trials.records.record import FORMAT, damaged

SheetRows = Callable[[], Iterator[list[str]]]
"""Each call gives the rows from the first, so that a large table is never held whole."""

_AS_WRITTEN = b"as vatican wrote it"
_BYTES_AT_ONCE = 5_000_000  # read whole, a CSV takes some ten times its size in memory


@attrs.frozen(eq=False)
class FileBytes:
    """A small file's bytes, or a large one's path. It can be opened any number of times."""

    name: str
    path: Path | None
    size: int
    stamp: Stamp | None
    _data: bytes | None = attrs.field(repr=False)

    @property
    def is_large(self) -> bool:
        return self.size > _BYTES_AT_ONCE

    @property
    def is_as_written(self) -> bool:
        """Whether it is a workbook with nothing carried in it, which no program has saved since.

        That spares a slow second look. Ours end in a comment, which no spreadsheet program keeps.
        Other programs may, so since release 0.3.0 it holds the sum of the parts' CRC-32s.
        """
        with self.open() as stream, contextlib.suppress(BadZipFile), ZipFile(stream) as archive:
            total = sum(part.CRC for part in archive.infolist())
            return archive.comment in (_AS_WRITTEN, b"%s %d" % (_AS_WRITTEN, total))
        return False

    def open(self) -> BinaryIO:
        if self._data is None and self.path:
            return self.path.open("rb")
        stream = io.BytesIO(self._data or b"")
        stream.name = self.name
        return stream

    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(4096)


@attrs.frozen(kw_only=True, eq=False)
class StoredFile:
    """An open file. The one table of a CSV is the sheet named "".

    Attributes:
        record: As it is stored, with the log of code breaks if there is one.
        study: Gives the study's name, if the file holds it apart from the record.
        list_ids: Gives the IDs that it shows: those of earlier lists, if any, and last its own.
        strangers: The keys of a JSON file that are not ours.
    """

    content: FileBytes
    form: Literal["workbook", "text", "json"]
    sheets: Mapping[str, SheetRows]
    record: dict[str, Any] | None = None
    study: Callable[[], str] = str
    list_ids: Callable[[], tuple[str, ...]] = tuple
    strangers: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.content.name

    @property
    def path(self) -> Path | None:
        return self.content.path


def content_of(file: File) -> FileBytes:
    if not is_file(file):
        raise InputError(
            f"Give a file's path, or a file opened in binary, not a {type(file).__name__}."
        )
    path = Path(file) if isinstance(file, str | os.PathLike) else None
    name, place = Path(name_of(file)).name, path or _path_behind(file)
    place = place and place.absolute()  # the working folder may change before it is used
    stamp = stamp_of(place) if place else None
    if path and os.access(path, os.R_OK) and (size := path.stat().st_size) > _BYTES_AT_ONCE:
        return FileBytes(name, place, size, stamp, None)
    data = file.getvalue() if isinstance(file, io.BytesIO) and not file.closed else read_bytes(file)
    return FileBytes(name, place, len(data), stamp, data)


def _path_behind(file: object) -> Path | None:
    """Where an open file is on disk. An upload has a name too, which must lead nowhere."""
    raw = getattr(getattr(file, "buffer", file), "raw", None)
    return Path(raw.name) if isinstance(raw, io.FileIO) and isinstance(raw.name, str) else None


_VERSION = 2
_MOST_BYTES_AT_ONCE = 500_000_000  # twice the record of the largest schedule
_LINE = re.compile(rb'"(\w+)": ')

Parts = Mapping[str, Any]


def read_json(content: FileBytes, encoding: str | None) -> StoredFile:
    """A JSON export, or a record on its own."""
    with _faults_of(content.name):
        parts = (content.is_large and _Lines.of(content)) or _whole(content, encoding)
        if parts.get("format") == FORMAT:
            return StoredFile(content=content, form="json", sheets={}, record=dict(parts))
        _check_format(parts, content.name)
        tables = {"Schedule": _schedule, "Treatments": _treatments}
        tables |= {"Key": _key} if parts["kind"] == "key" else {}
        tables |= {SHEET: _breaks} if parts.get("code_breaks") else {}
        record, ours = parts["record"], {*_EMPTY.to_json(rows=False), "rows"}
        ids = [parts.get("earlier_lists"), parts["list_id"]] if parts.get("list_id") else []
        return StoredFile(
            content=content,
            form="json",
            sheets={name: _sheet(rows, parts, content.name) for name, rows in tables.items()},
            record=dict(record) if record else None,
            study=functools.partial(str, parts.get("study", "")),
            list_ids=lambda: tuple(LIST_ID.findall(str(ids))),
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


def _whole(content: FileBytes, encoding: str | None) -> Parts:
    if content.size > _MOST_BYTES_AT_ONCE:
        raise InputError(f"{content.name} is too large. Use the copy that was first written.")
    with content.open() as stream:
        data = stream.read()
    if encoding and json.detect_encoding(data) == "utf-8":
        return dict(json.loads(decode(data, content.name, encoding).content))
    return dict(json.loads(data))


@attrs.frozen(eq=False)
class _Lines(Mapping[str, Any]):
    """The keys of a large file, by where their values start. Long lists come as iterators."""

    _content: FileBytes
    _starts: dict[str, int]

    @classmethod
    def of(cls, content: FileBytes) -> "_Lines | None":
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


def _sheet(rows: Callable[[Parts], Iterable[Sequence[Any]]], parts: Parts, name: str) -> SheetRows:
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


_RECORD = "Record"
_ROWS_WITH_IDS = 60
_LARGEST_WORKBOOK = 800_000_000


def open_stored(file: File, encoding: str | None = None) -> StoredFile:
    content = content_of(file)
    start = content.start()
    if not content.size:
        raise InputError(f"{content.name} is empty. Use an earlier copy.")
    if start.startswith(b"PK\x03\x04"):
        return _from_workbook(content)
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):  # in any Unicode encoding
        return read_json(content, encoding)
    grid = functools.cache(lambda: read_sheets(content.open(), encoding=encoding)[""])

    def rows() -> Iterator[list[str]]:
        return _lines(content, encoding) if content.is_large else iter(grid())

    return StoredFile(
        content=content, form="text", sheets={"": rows}, list_ids=lambda: _in_csv(rows)
    )


def _in_csv(rows: SheetRows) -> tuple[str, ...]:
    """The list ID that most of the first rows have, so that one edited cell is just an edit."""
    cells = (cell.strip() for row in itertools.islice(rows(), _ROWS_WITH_IDS) for cell in row)
    return tuple(text for text, _ in Counter(filter(LIST_ID.fullmatch, cells)).most_common(1))


def _from_workbook(content: FileBytes) -> StoredFile:
    if content.size > _LARGEST_WORKBOOK:
        raise InputError(f"{content.name} is larger than any workbook that vatican writes.")
    with content.open() as stream:  # a file that stayed open could not be replaced on Windows
        book = Workbook(stream.read(), content.name)
    sheets: dict[str, SheetRows] = {name: functools.partial(book.rows, name) for name in book.names}
    rows = sheets[_RECORD]() if _RECORD in sheets else ()
    text = "".join(row[0][1:] for row in rows if row and row[0].startswith("~"))
    if not text.startswith('{"') and '"schedule_sha256"' not in text:  # a sheet of their own
        return StoredFile(
            content=content,
            form="workbook",
            sheets=sheets,
            study=lambda: _property(content, "core", "{*}subject"),
            list_ids=lambda: _in_workbook(content, sheets.get("About")),
        )
    try:
        record = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        raise damaged(content.name) from None
    del sheets[_RECORD]
    return StoredFile(content=content, form="workbook", sheets=sheets, record=record)


def _in_workbook(workbook: FileBytes, about: SheetRows | None) -> tuple[str, ...]:
    """The list IDs on the sheet About, or failing that in the workbook's properties."""
    notes = {row[0]: " ".join(row[1:]) for row in (about() if about else ()) if row}
    own = LIST_ID.findall(notes.get(ID_HEADING, "")) or LIST_ID.findall(
        _property(workbook, "custom", "*[@name='vatican list']/*")
    )
    return (*LIST_ID.findall(notes.get("Earlier lists", "")), own[0]) if own else ()


def _property(workbook: FileBytes, part: str, path: str) -> str:
    from xml.etree import ElementTree
    from zipfile import ZipFile

    with workbook.open() as stream, ZipFile(stream) as archive:
        try:
            return ElementTree.fromstring(archive.read(f"docProps/{part}.xml")).findtext(path, "")
        except (KeyError, ElementTree.ParseError):
            return ""


def _lines(content: FileBytes, encoding: str | None) -> Iterator[list[str]]:
    """The rows of a text file that is too large to be read at once."""
    wide = content.start().startswith((b"\xff\xfe", b"\xfe\xff"))
    codec = "utf-16" if wide else encoding or "utf-8"
    try:
        with io.TextIOWrapper(content.open(), codec, newline="") as text:
            sample = text.read(1 << 16).lstrip("\ufeff")
            ours = sample.startswith(("Subject,", "subject,", "Code,"))
            text.seek(0)
            rows = csv.reader(text, delimiter="," if ours else find_separator(sample) or ",")
            yield [cell.lstrip("\ufeff") for cell in next(rows)]
            yield from rows
    except (UnicodeError, LookupError, csv.Error) as fault:
        raise InputError(
            f"{content.name} cannot be read as CSV in {codec} ({fault}). Give its real encoding "
            f"with {flag('--encoding')}, or use the copy that was first written."
        ) from None
