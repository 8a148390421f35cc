"""The rows of a worksheet's XML, at about a microsecond a cell.

A design has few distinct cells, so where the XML is plain, each distinct piece of it is parsed
only once. Any other XML is parsed whole, with the same result.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import islice, product
from typing import IO, TypeAlias
from xml.etree.ElementTree import Element, fromstring, iterparse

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
