"""Opening a stored schedule: its sheets as they now stand, and the record that is in it."""

import csv
import functools
import io
import itertools
import json
from collections import Counter
from collections.abc import Iterator

from vatican._documents.list_ids import HEADING, PATTERN
from vatican._errors import InputError
from vatican._fronts import flag
from vatican._readers.files import File
from vatican._readers.grids import read_sheets
from vatican._readers.splitting import find_separator
from vatican._stored.content import Content, Sheet, Stored, content_of
from vatican._trials.record import damaged

_RECORD = "Record"
_ROWS_WITH_IDS = 60
_LARGEST_WORKBOOK = 800_000_000


def open_stored(file: File, encoding: str | None = None) -> Stored:
    content = content_of(file)
    start = content.start()
    if not content.size:
        raise InputError(f"{content.name} is empty. Use an earlier copy.")
    if start.startswith(b"PK\x03\x04"):
        return _from_workbook(content)
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):  # in any Unicode encoding
        from vatican._stored.json_export import read_json

        return read_json(content, encoding)
    grid = functools.cache(lambda: read_sheets(content.open(), encoding=encoding)[""])

    def rows() -> Iterator[list[str]]:
        return _lines(content, encoding) if content.is_large else iter(grid())

    return Stored(content=content, form="text", sheets={"": rows}, list_ids=lambda: _in_csv(rows))


def _in_csv(rows: Sheet) -> tuple[str, ...]:
    """The list ID that most of the first rows have, so that one edited cell is just an edit."""
    cells = (cell.strip() for row in itertools.islice(rows(), _ROWS_WITH_IDS) for cell in row)
    return tuple(text for text, _ in Counter(filter(PATTERN.fullmatch, cells)).most_common(1))


def _from_workbook(content: Content) -> Stored:
    from vatican._readers.workbooks import Workbook

    if content.size > _LARGEST_WORKBOOK:
        raise InputError(f"{content.name} is larger than any workbook that vatican writes.")
    with content.open() as stream:  # a file that stayed open could not be replaced on Windows
        book = Workbook(stream.read(), content.name)
    sheets: dict[str, Sheet] = {name: functools.partial(book.rows, name) for name in book.names}
    rows = sheets[_RECORD]() if _RECORD in sheets else ()
    text = "".join(row[0][1:] for row in rows if row and row[0].startswith("~"))
    if not text.startswith('{"') and '"schedule_sha256"' not in text:  # a sheet of their own
        return Stored(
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
    return Stored(content=content, form="workbook", sheets=sheets, record=record)


def _in_workbook(workbook: Content, about: Sheet | None) -> tuple[str, ...]:
    """The list IDs on the sheet About, or failing that in the workbook's properties."""
    notes = {row[0]: " ".join(row[1:]) for row in (about() if about else ()) if row}
    own = PATTERN.findall(notes.get(HEADING, "")) or PATTERN.findall(
        _property(workbook, "custom", "*[@name='vatican list']/*")
    )
    return (*PATTERN.findall(notes.get("Earlier lists", "")), own[0]) if own else ()


def _property(workbook: Content, part: str, path: str) -> str:
    from xml.etree import ElementTree
    from zipfile import ZipFile

    with workbook.open() as stream, ZipFile(stream) as archive:
        try:
            return ElementTree.fromstring(archive.read(f"docProps/{part}.xml")).findtext(path, "")
        except (KeyError, ElementTree.ParseError):
            return ""


def _lines(content: Content, encoding: str | None) -> Iterator[list[str]]:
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
