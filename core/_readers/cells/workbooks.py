"""From an .xlsx workbook to cells, each as a person sees it.

A design has few distinct cells, so where the XML is plain, each distinct piece of it is parsed
only once. Any other XML is parsed whole, with the same result.
"""

import datetime
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import islice, product
from typing import IO, Any, TypeAlias
from xml.etree.ElementTree import Element, fromstring, iterparse

from vatican._errors import InputError
from vatican._limits import MAX_CELLS, MAX_INPUT_BYTES
from vatican._readers.cells.files import too_large
from vatican._readers.cells.separators import Grid

NumberedRow: TypeAlias = tuple[int | None, list[str]]
CellText: TypeAlias = Callable[[Element], str]

MAX_ROWS = 1_048_576
_CHUNK = 1 << 20
_LONGEST_ROW = 1 << 24
_CELLS_KEPT = 1 << 16
_ROW = re.compile(rb'<row r="(\d+)"[^<>]*>')
_CELL = re.compile(rb'<c r="([A-Z]{1,3})\d+"')
_OTHER_ENCODING = re.compile(rb"encoding=.(?!utf-8)", re.IGNORECASE)


class _NotPlainError(Exception):
    pass


def sheet_rows(opened: Callable[[], IO[bytes]], text: CellText) -> Iterator[list[str]]:
    """Each row from the first, without its empty cells at the end. `text` reads a `<c>`."""
    last = 0
    for number, row in _numbered_rows(opened, text):
        number = last + 1 if number is None else number
        if not last < number <= MAX_ROWS:
            raise ValueError(f"row {number} is out of place")
        while row and not row[-1]:
            row.pop()
        yield from ([] for _ in range(number - last - 1))
        yield row
        last = number


def _numbered_rows(opened: Callable[[], IO[bytes]], text: CellText) -> Iterator[NumberedRow]:
    done = 0
    try:
        with opened() as stream:
            for row in _plain_rows(stream, text):
                yield row
                done += 1
    except _NotPlainError:
        with opened() as stream:
            yield from islice(parsed_rows(stream, text), done, None)


def parsed_rows(stream: IO[bytes], text: CellText) -> Iterator[NumberedRow]:
    for _, element in iterparse(stream):
        if element.tag.rpartition("}")[2] == "row":
            cells = element.findall("{*}c")
            letters = [cell.get("r", "").rstrip("0123456789").encode() for cell in cells]
            number = element.get("r")
            yield int(float(number)) if number else None, _placed(letters, list(map(text, cells)))
            element.clear()


def _plain_rows(stream: IO[bytes], text: CellText) -> Iterator[NumberedRow]:
    @lru_cache(maxsize=_CELLS_KEPT)
    def known(rest: bytes) -> str:
        try:
            return text(fromstring(b"<c" + rest))
        except SyntaxError:
            raise _NotPlainError from None

    for rows in _whole_rows(stream):
        before, *parts = _ROW.split(rows)
        if before.strip():
            raise _NotPlainError
        for number, xml in zip(parts[::2], parts[1::2], strict=True):
            before, *cells = _CELL.split(xml.rstrip().removesuffix(b"</row>"))
            if before.strip():
                raise _NotPlainError
            yield int(number), _placed(cells[::2], list(map(known, cells[1::2])))


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    """What `<sheetData>` holds, in pieces that end with a row."""
    head, found, rest = stream.read(_CHUNK).partition(b"<sheetData>")
    if not found or b"<!" in head or _OTHER_ENCODING.search(head):
        raise _NotPlainError
    while b"</sheetData>" not in rest:
        rows, end, rest = rest.rpartition(b"</row>")
        yield rows + end
        if not (more := stream.read(_CHUNK)) or len(rest) > _LONGEST_ROW:
            raise _NotPlainError
        rest += more
    yield rest.partition(b"</sheetData>")[0]
    while stream.read(_CHUNK):  # the archive compares its checksum at the end
        pass


def _placed(letters: list[bytes], texts: list[str]) -> list[str]:
    """A row in which each text stands in its column. One without letters follows the last."""
    if letters == _letters()[: len(letters)]:
        return texts
    row: list[str] = []
    at = -1
    for name, text in zip(letters, texts, strict=True):
        at = _places()[name] if name else at + 1
        row += [""] * (at + 1 - len(row))
        row[at] = text
    return row


@cache
def _letters() -> list[bytes]:
    names = (name for size in (1, 2, 3) for name in product(range(65, 91), repeat=size))
    return list(map(bytes, names))


@cache
def _places() -> dict[bytes, int]:
    return {name: at for at, name in enumerate(_letters())}


# A sheet's XML packs about 15 to 1 and takes about 70 bytes a cell. So a million visits fit, while
# a small file that would unpack without end does not.
_TIGHTEST_PACKING = 100
_MAX_SHEET_BYTES = 600_000_000
# Number formats that change what a label looks like: 000, 0.0, 0%, "S"00, 0" mg".
_LITERAL = r'((?:"[^"]*"|\\.| )*)'
_FORMAT = re.compile(rf"{_LITERAL}(0+|General)(?:\.(0+))?(%?){_LITERAL}")


class Formula(str):
    """The text of a formula for which the workbook stores no result."""

    __slots__ = ()


class Workbook:
    """An open workbook. openpyxl reads all but the cells, which wait until they are asked for."""

    def __init__(self, data: bytes | IO[bytes], name: str) -> None:
        from openpyxl.reader.excel import ExcelReader

        self._name, stream = name, io.BytesIO(data) if isinstance(data, bytes) else data
        self._formats: dict[str, tuple[str, bool]] = {}
        with self._parsing(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it would drop
            with zipfile.ZipFile(stream) as archive:
                self._inspect(archive.infolist())
            self._reader: Any = ExcelReader(stream, read_only=True, keep_links=False)
            self._reader.read()
            self._parts = {tab.name: rel.target for tab, rel in self._reader.parser.find_sheets()}
        sheets = self._reader.wb.worksheets
        self.names: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [s.title for s in sheets if s.sheet_state == "visible"]

    def rows(self, title: str) -> Iterator[list[str]]:
        """Each row's texts, however many there are. Row 1 comes first, even if it is empty."""
        with self._parsing():
            yield from sheet_rows(lambda: self._reader.archive.open(self._parts[title]), self._text)

    def is_large(self, title: str) -> bool:
        """Whether a sheet is too large to be held as a grid."""
        return bool(self._reader.archive.getinfo(self._parts[title]).file_size > _MAX_SHEET_BYTES)

    def grid(self, title: str) -> Grid:
        rows, cells = [], MAX_CELLS * self.is_large(title)
        for row in self.rows(title):
            rows.append(row)
            if (cells := cells + len(row)) > MAX_CELLS:
                raise InputError(
                    f'Sheet "{title}" of {self._name} is past the limit of 50 million cells, or '
                    f"{_MAX_SHEET_BYTES // 10**6} MB once unpacked. Copy the table to a new file."
                )
        while rows and not rows[-1]:
            rows.pop()
        return rows

    def _text(self, cell: "Element") -> str:
        parts = {child.tag.rpartition("}")[2]: child for child in cell}
        kind, value = cell.get("t", "n"), parts["v"].text if "v" in parts else None
        if kind == "inlineStr":
            value = "".join(map(_run_text, parts.get("is", ())))
        elif not value:
            uncomputed = "f" in parts and kind != "str"
            return Formula(f"={parts['f'].text or ''}") if uncomputed else ""
        elif kind == "s":
            value = str(self._reader.shared_strings[int(value)])
        elif kind == "b":
            value = "TRUE" if int(value) else "FALSE"
        elif kind in ("n", "d"):
            value = self._formatted(value, kind, cell.get("s", "0"))
        return sys.intern(value.replace("_x000D_", ""))

    def _formatted(self, value: str, kind: str, style: str) -> str:
        from openpyxl.cell.read_only import ReadOnlyCell
        from openpyxl.styles.numbers import is_date_format, is_timedelta_format
        from openpyxl.utils.datetime import from_excel, from_ISO8601

        book = self._reader.wb
        if style not in self._formats:
            form = ReadOnlyCell(book.worksheets[0], 1, 1, None, "n", int(style)).number_format
            self._formats[style] = form, is_date_format(form)
        form, is_date = self._formats[style]
        if kind == "d":
            return _moment(from_ISO8601(value))
        if not is_date:
            return _number(float(value), form)
        try:
            return _moment(from_excel(float(value), book.epoch, is_timedelta_format(form)))
        except (OverflowError, ValueError):
            return "#VALUE!"

    def _inspect(self, members: list[zipfile.ZipInfo]) -> None:
        # zipfile never unpacks more than a member's stated size, so each is a true bound.
        held = [
            member.file_size
            for member in members
            if not member.filename.startswith("xl/worksheets/sheet")
            or member.file_size > _TIGHTEST_PACKING * member.compress_size
        ]
        if sum(held) > MAX_INPUT_BYTES:
            raise too_large(self._name, " once unpacked")
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", member.filename) for member in members):
            raise InputError(
                f"{self._name} is not an .xlsx workbook, but another zipped format such as .ods, "
                ".xlsb, .numbers or .docx. Save the table as .xlsx or CSV."
            )

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in zipfile or openpyxl
            raise InputError(
                f"{self._name} is a damaged or incomplete workbook ({error}). "
                "Open it in a spreadsheet program and save it again."
            ) from error


def _run_text(run: "Element") -> str:
    """The text of one run of a cell. A hint at pronunciation is no part of it."""
    kind = run.tag.rpartition("}")[2]
    return (run.text if kind == "t" else run.findtext("{*}t") if kind == "r" else "") or ""


def _moment(value: object) -> str:
    at_midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    return str(value)[:10] if at_midnight else str(value)


def _number(value: float, number_format: str) -> str:
    style = None if number_format == "General" else _FORMAT.fullmatch(number_format or "")
    if style is None:
        return f"{value:.15g}"
    before, digits, decimals, percent, after = style.groups("")
    text = f"{value * 100 if percent else value:.15g}"
    if digits != "General" and (parts := re.fullmatch(r"(-?)(\d+)\.?(\d*)", text)):
        # Padded, never rounded: two numbers that differ must stay two labels.
        fraction = parts[3].ljust(len(decimals), "0")
        text = parts[1] + parts[2].zfill(len(digits)) + ("." + fraction if fraction else "")
    return re.sub(r'["\\]', "", before + text + percent + after)
