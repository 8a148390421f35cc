"""Any input file as grids of cell texts."""

import re
import unicodedata
from collections.abc import Callable

from vatican._notices import notice
from vatican._readers.cells.encodings import Text, decode
from vatican._readers.cells.files import File, name_of, read_bytes
from vatican._readers.cells.separators import Grid, find_separator, split
from vatican._readers.cells.workbooks import Workbook

_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u200e\u200f\u202a-\u202e\xad]")


def load_file(path: File, encoding: str | None = None) -> Text | Workbook:
    """Open a file as what its content shows it to be, whatever its suffix says."""
    data = read_bytes(path)
    if is_workbook(data):
        return Workbook(data, name_of(path))
    return decode(data, name_of(path), encoding)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(
    path: File, *, encoding: str | None = None, only: Callable[[str], bool] | None = None
) -> dict[str, Grid]:
    """Return the untrimmed cell texts by sheet name. A text file is one sheet named "".

    Positions are kept: row 1 is index 0, an empty row is there, an empty cell is "". Rows may
    differ in length. `only` picks the sheets of a workbook by name.
    """
    source = load_file(path, encoding)
    if isinstance(source, Text):
        if source.guess:
            notice(source.guess)
        ours = source.content.startswith(("Subject,", "subject,", "Code,"))
        separator = "," if ours else find_separator(source.content)
        return {"": split(source.content, separator, name_of(path))}
    return {name: source.grid(name) for name in source.names if only is None or only(name)}


def tidy(cell: str) -> str:
    """Remove what a person cannot see in a cell: stray spaces, marks, and Excel's ="007"."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    cell = " ".join(cell.split())
    return cell[2:-1] if cell.startswith("=") and re.fullmatch(r'="[^"]*"', cell) else cell
