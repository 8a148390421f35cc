"""From an .xlsx workbook to cells, each as a person sees it."""

import datetime
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from vatican._errors import InputError
from vatican._limits import MAX_CELLS, MAX_INPUT_BYTES
from vatican._readers.files import too_large
from vatican._readers.splitting import Grid

_MAX_ROWS = 1_048_576
# Number formats that change what a label looks like: 000, 0.0, 0%, "S"00, 0" mg".
_LITERAL = r'((?:"[^"]*"|\\.| )*)'
_FORMAT = re.compile(rf"{_LITERAL}(0+|General)(?:\.(0+))?(%?){_LITERAL}")


class Formula(str):
    """The text of a formula for which the workbook stores no result."""

    __slots__ = ()


class Workbook:
    """An open workbook, whose sheets are parsed only when they are asked for."""

    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name = data, name
        self._results: Any = None
        with self._parsing():
            self._inspect_archive()
            self._book = self._open(results=False)
        self.names: list[str] = [sheet.title for sheet in self._book.worksheets]
        self.visible = [s.title for s in self._book.worksheets if s.sheet_state == "visible"]

    def grid(self, title: str) -> Grid:
        with self._parsing():
            rows = self._cells(self._book[title], _shown)
            if any(isinstance(cell, Formula) for row in rows for cell in row):
                self._results = self._results or self._open(results=True)
                results = self._cells(self._results[title], _result)
                for row, computed in zip(rows, results, strict=True):
                    for i, cell in enumerate(row):
                        if isinstance(cell, Formula) and computed[i] is not None:
                            row[i] = computed[i]
        for row in rows:
            while row and not row[-1]:
                row.pop()
        while rows and not rows[-1]:
            rows.pop()
        return rows

    def _open(self, *, results: bool) -> Any:
        from openpyxl import load_workbook

        stream = io.BytesIO(self._data)
        return load_workbook(stream, read_only=True, data_only=results, keep_links=False)

    def _cells(self, sheet: Any, text: Callable[[Any], str | None]) -> list[list[Any]]:
        sheet.reset_dimensions()  # some programs state a size that leaves cells out
        rows, cells = [], 0
        with closing(sheet.iter_rows()) as stored:
            for row in stored:
                cells += len(row)
                rows.append([text(cell) for cell in row])
                if cells > MAX_CELLS or len(rows) > _MAX_ROWS:
                    raise InputError(
                        f'Sheet "{sheet.title}" of {self._name} spans more than the limit of 50 '
                        "million cells, or more rows than Excel has. Copy the table to a new file."
                    )
        return rows

    def _inspect_archive(self) -> None:
        # zipfile never unpacks more than a member's stated size, so the sum is a true bound.
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_INPUT_BYTES:
            raise too_large(self._name, " once unpacked")
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", member.filename) for member in members):
            raise InputError(
                f"{self._name} is not an .xlsx workbook, but another zipped format such as .ods, "
                ".xlsb, .numbers or .docx. Save the table as .xlsx or CSV."
            )

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # openpyxl remarks on styles that it would drop
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in zipfile or openpyxl
            raise InputError(
                f"{self._name} is a damaged or incomplete workbook ({error}). "
                "Open it in a spreadsheet program and save it again."
            ) from error


def _result(cell: Any) -> str | None:
    return None if cell.value is None and cell.data_type != "str" else _shown(cell)


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return Formula(getattr(value, "text", value))
    if isinstance(value, str):
        return sys.intern(value.replace("_x000D_", ""))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return sys.intern(_number(value, cell.number_format))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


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
