"""A workbook written row by row, in which text stays text.

openpyxl makes the workbook, its styles and its print set-up. The rows are spliced in as ready-made
XML, because our cells are a few values many times over, and openpyxl would spend more time on
them than all the rest of a command takes.
"""

import datetime
import functools
import html
import json
import re
import textwrap
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.packaging.custom import StringProperty
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

import vatican
from vatican.exporters import _contents, _sheet_xml

MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
_PORTRAIT_WIDTH = 95
_WIDEST_ON_ONE_PAGE = 260  # characters; past this, print would shrink below half size

_BOLD = Font(name="Calibri", size=11, bold=True)
_LINE = Side(style="thin", color="999999")
_BOXED = {
    "border": Border(left=_LINE, right=_LINE, top=_LINE, bottom=_LINE),
    "alignment": Alignment(horizontal="center", vertical="center", wrap_text=True),
}
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"font": Font(name="Calibri", size=14, bold=True)},
    "label": {
        "font": _BOLD,
        "alignment": Alignment(vertical="top"),
    },
    "term": {
        "font": _BOLD,
        "alignment": Alignment(vertical="top", wrap_text=True),
    },
    "prose": {"alignment": Alignment(vertical="top", wrap_text=True)},
    "signer": {"font": _BOLD},
    "line": {
        "font": Font(name="Calibri", size=8, color="666666"),
        "alignment": Alignment(horizontal="right"),
        "border": Border(bottom=Side(style="thin", color="555555")),
    },
    "box": _BOXED,
    "gone": {**_BOXED, "font": Font(name="Calibri", size=11, strike=True)},
    "header": {
        **_BOXED,
        "font": Font(name="Calibri", size=11, bold=True, color="FFFFFF"),
        "fill": PatternFill("solid", fgColor="33415C"),
    },
}

Value = str | float | datetime.date | None


class Book:
    def __init__(self, document: vatican.Document) -> None:
        self.title, self.list_label = _contents.full_title(document), _contents.list_label(document)
        self.workbook = Workbook()
        self.workbook.remove(self.workbook.worksheets[0])
        self.workbook.properties.creator, self.workbook.properties.title = "vatican", self.title
        self.workbook.properties.subject = document.study or None
        self.sheets: list[SheetWriter] = []
        self._styles: dict[tuple[str, str | None, str], int] = {}
        if document.list_id:  # in case the sheet About is deleted
            self.note("vatican list", document.list_id)

    def cell(self, value: Value, style: str = "box", fill: str | None = None) -> str:
        """A cell for `SheetWriter.add_cells`: its XML, less the opening with its address."""
        key = (style, fill, _number_format(value, style))
        if key not in self._styles:
            model = WriteOnlyCell(self.sheets[0].setup)
            model.number_format = key[2]
            for name, setting in _STYLES[style].items():
                setattr(model, name, setting)
            if fill:
                model.fill = PatternFill("solid", fgColor=fill)
            self._styles[key] = model.style_id
        opening = f's="{self._styles[key]}"'
        if value is None or value == "":
            return f"{opening}/>"
        if isinstance(value, str):
            return f'{opening} t="inlineStr"><is><t xml:space="preserve">{_xml(value)}</t></is></c>'
        number = (
            value if isinstance(value, int | float) else (value - self.workbook.epoch.date()).days
        )
        return f"{opening}><v>{number}</v></c>"

    def note_texts(self, *names: str) -> None:
        """Note the CRC-32 of the text on these sheets, so that anything typed on them is seen."""
        sums = {}
        for sheet in (sheet for sheet in self.sheets if sheet.setup.title in names):
            text = html.unescape(re.sub("<[^>]*>", "", b"".join(sheet.xml).decode()))
            sums[sheet.setup.title] = zlib.crc32("".join(text.split()).encode())
        self.note("vatican texts", json.dumps(sums))

    def note(self, name: str, text: str) -> None:
        """Give the workbook a property, which spreadsheet programs keep."""
        workbook: Any = self.workbook
        workbook.custom_doc_props.append(StringProperty(name, text))

    def save(self, stream: BinaryIO, attachments: Mapping[str, bytes] | None = None) -> None:
        rows = {sheet.setup.title: sheet.xml for sheet in self.sheets}
        _sheet_xml.save(self.workbook, rows, stream, attachments)


class SheetWriter:
    """`setup` is the openpyxl worksheet, which holds everything but the cells."""

    def __init__(self, book: Book, name: str, widths: Sequence[float]) -> None:
        if len(widths) > MAX_COLUMNS:
            raise vatican.InputError(
                f"{len(widths):,} columns is past Excel's limit of {MAX_COLUMNS:,}. Write .csv."
            )
        book.sheets.append(self)
        self.rows = 0
        self._book = book
        self.xml = _sheet_xml.Rows()
        self._last_column = get_column_letter(len(widths) or 1)
        self.setup: Any = book.workbook.create_sheet(name)
        for number, width in enumerate(widths, 1):
            self.setup.column_dimensions[get_column_letter(number)].width = width
        page = self.setup.page_setup
        page.orientation = "landscape" if sum(widths) > _PORTRAIT_WIDTH else "portrait"
        page.paperSize, page.fitToHeight = 9, 0  # A4, as many pages long as it takes
        fits = sum(widths) <= _WIDEST_ON_ONE_PAGE
        self.setup.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=fits)
        self.setup.page_margins.left = self.setup.page_margins.right = 0.5
        self.setup.oddHeader.left.text = in_margin(book.title)
        self.setup.oddHeader.right.text = book.list_label or None
        self.setup.oddHeader.left.size = self.setup.oddHeader.right.size = 9
        self.setup.oddFooter.left.text = "&A"
        self.setup.oddFooter.right.text = "Page &P of &N"

    def keep_headers(self, row: int = 1) -> None:
        """Keep the headings and the first column in view, on screen and on every page."""
        self.setup.sheet_view.selection = self.setup.sheet_view.selection[-1:]
        self.setup.freeze_panes = f"B{row + 1}"
        self.setup.print_title_rows = f"{row}:{row}"
        self.setup.print_title_cols = "A:A"

    def add(self, values: Iterable[Value] = (), style: str = "box") -> None:
        self.add_cells([self._book.cell(value, style) for value in values])

    def add_cells(self, cells: Sequence[str], height: float | None = None, more: str = "") -> None:
        """A row of cells from `Book.cell`. Without a height, it grows to fit its text.

        `more` holds further attributes of the row, as XML.
        """
        self.rows = row = self.rows + 1
        tall = f' ht="{height}" customHeight="1"' if height else ""
        body = _row_form(len(cells)).format(str(row), *cells)
        self.xml.add(f'<row r="{row}"{tall}{more}>{body}</row>'.encode())
        self.xml.last_cell = f"{self._last_column}{row}"


@functools.lru_cache(maxsize=8)
def _row_form(width: int) -> str:
    """To be filled with a row's number, and then its cells."""
    return "".join(f'<c r="{get_column_letter(i)}{{0}}" {{{i}}}' for i in range(1, width + 1))


def in_margin(text: str) -> str:
    """Text for a page's header or footer, which Excel limits to 255 characters with its codes."""
    return textwrap.shorten(text.replace("&", "&&"), 200, placeholder=" …")


def _number_format(value: Value, style: str) -> str:
    """In the text format, "007" stays text when it is edited. Long prose would show as ###."""
    if isinstance(value, datetime.date):
        return "yyyy-mm-dd"
    return "@" if isinstance(value, str) and style in ("box", "gone", "header") else "General"


def _xml(text: str) -> str:
    if re.search("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_", text) or len(text) > 32_767:
        raise vatican.InputError(
            f"Excel cannot hold the text {text[:60]!r} as it is: it has a control character or a "
            "code like _x0041_, or is too long. Change it, or write another format."
        )
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
