"""Putting what people added to the last workbook into the new one."""

import copy
import datetime
import functools
import re
from collections.abc import Iterable, Sequence
from typing import Any
from xml.sax.saxutils import escape

from openpyxl.cell import WriteOnlyCell
from openpyxl.formatting.formatting import ConditionalFormatting
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

import vatican
from vatican.exporters._references import NO_GROWTH, Growth, moved
from vatican.exporters._sheets import Book, SheetWriter

_STYLE = ("font", "fill", "border", "alignment", "number_format", "protection")
_PAGE = ("page_margins", "print_options", "HeaderFooter", "sheet_format", "views", "row_breaks")
_USUAL_WIDTH = 14
_NOT_FOR_XML = re.compile("_x000D_|[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Carrier:
    """Give it each table for which `holds` is true, and `finish` when all sheets of ours exist.

    Cells are written last, since a formula may refer to a table that has yet to come.
    """

    def __init__(self, book: Book, document: vatican.Document) -> None:
        self._book = book
        self._additions: Any = document.additions
        self._waiting: list[tuple[str, SheetWriter, Any, Iterable[Any], float | None]] = []
        self._growths: dict[str, Growth] = {}
        self._styles: dict[tuple[int, bool], int] = {}

    def holds(self, name: str) -> bool:
        return name in self._additions.tables

    def table(
        self,
        name: str,
        table: vatican.Table,
        rows: Iterable[list[str]],
        widths: Sequence[float],
        height: float | None,
    ) -> None:
        overlay = self._additions.tables[name]
        laid = overlay.over(table)
        sheet = self._sheet(name, overlay, laid, widths)
        sheet.keep_headers()
        sheet.setup.freeze_panes = f"B{laid.top + 2}"
        sheet.setup.print_title_rows = f"{laid.top + 1}:{laid.top + 1}"
        body = [i + 1 for i, key in enumerate(overlay.rows) if key] or [laid.top + 1]
        self._growths[name] = Growth(body[0], body[-1], sum(old is None for old, _ in laid.rows))
        header = [self._book.cell(heading, "header") for heading in table.header]
        self._waiting.append((name, sheet, laid, laid.lines(header, rows), height))

    def finish(self, target: vatican.Target) -> None:
        additions, workbook = self._additions, self._book.workbook
        for name in additions.tables.keys() - self._growths.keys():
            text = f"what was added to the sheet {name} of {additions.file} has no place here."
            if name in ("Schedule", "Long"):
                raise vatican.InputError(f"The table is now so long that {text} Write CSV.")
            target.notice(text)
        for name, overlay in additions.sheets.items():
            laid = overlay.over(None)
            sheet = self._sheet(name, overlay, laid, ())
            if overlay.source:
                _copy_the_page(overlay.source, sheet.setup)
            self._waiting.append((name, sheet, laid, laid.lines((), ()), None))
        for name, sheet, laid, lines, height in self._waiting:
            source = (additions.tables.get(name) or additions.sheets[name]).source
            self._write(name, sheet, laid, lines, height, source)
            if source:
                self._copy_the_rules(name, source, sheet.setup)
        if additions.workbook:
            workbook.loaded_theme = additions.workbook.loaded_theme
            self._copy_the_names("", additions.workbook, workbook)

    def _sheet(self, name: str, overlay: Any, laid: Any, ours: Sequence[float]) -> SheetWriter:
        stored = overlay.source.column_dimensions.values() if overlay.source else ()
        last = len(laid.columns)
        sizes = {j - 1: d for d in stored for j in range(d.min or 1, min(d.max or 0, last) + 1)}
        widths = [
            sizes[old].width if old in sizes else _USUAL_WIDTH if k is None else ours[k]
            for old, k in laid.columns
        ]
        sheet = SheetWriter(self._book, name, widths)
        for j, (old, k) in enumerate(laid.columns):
            if k is None and old in sizes:
                column = sheet.setup.column_dimensions[get_column_letter(j + 1)]
                column.hidden, column.number_format = sizes[old].hidden, sizes[old].number_format
        return sheet

    def _write(
        self,
        name: str,
        sheet: SheetWriter,
        laid: Any,
        lines: Any,
        height: float | None,
        source: Any,
    ) -> None:
        for i, ((old, number), line) in enumerate(zip(laid.rows, lines, strict=True)):
            cells = [
                self._cell(name, *pair) or self._filler(laid, i, j) for j, pair in enumerate(line)
            ]
            size = source.row_dimensions.get(old + 1) if source and old is not None else None
            sheet.add_cells(cells, size.height if size else height if number is not None else None)
        for (i, j), cell in laid.cells.items():
            if cell.source is not None and (cell.source.comment or cell.source.hyperlink):
                noted = sheet.setup.cell(i + 1, j + 1)
                noted.comment = copy.copy(cell.source.comment)
                noted.hyperlink = copy.copy(cell.source.hyperlink)

    @functools.cached_property
    def _struck(self) -> tuple[str, ...]:
        """How the cells of ours begin that are struck out, for a visit that was missed."""
        cells = (self._book.cell(value, "gone") for value in (None, "", datetime.date.min))
        return tuple(cell[: cell.index('"', 3) + 1] for cell in cells)

    def _filler(self, laid: Any, i: int, j: int) -> str:
        """An empty cell. In a new row it is ready for typing, like the last one above it."""
        if laid.rows[i][0] is None:
            last = next(k for k in range(i, -1, -1) if laid.rows[k][0] is not None)
            if (above := laid.cells.get((last, j))) and above.source is not None:
                model = WriteOnlyCell(self._book.sheets[0].setup)
                for part in ("border", "alignment", "number_format", "protection"):
                    setattr(model, part, copy.copy(getattr(above.source, part)))
                return f's="{model.style_id}"/>'
        return 's="0"/>'

    def _cell(self, sheet: str, ours: str | None, theirs: Any) -> str | None:
        """A cell as `Book.cell` gives them: ours, theirs, or ours in their style."""
        if theirs is None:
            return ours
        source, value = theirs.source, theirs.value
        gone = ours is not None and ours.startswith(self._struck)
        if source is None:
            if isinstance(value, datetime.date):
                return self._book.cell(value, "gone" if gone else "box")
            return f's="0"{self._content(_typed(value))}'
        style = f's="{self._style(source, gone)}"'
        if theirs.text is None:
            return re.sub(r's="\d+"', style, ours or 's="0"/>', count=1)
        if source.data_type != "f":
            return style + self._content(value, is_error=source.data_type == "e")
        formula, array = getattr(source.value, "text", source.value), ""
        if not isinstance(formula, str) or "[" in formula:  # it refers to what is not carried
            return style + self._content(value)
        if formula is not source.value:
            array = f' t="array" ref="{self._growths.get(sheet, NO_GROWTH).area(source.value.ref)}"'
        formula = f"<f{array}>{escape(moved(formula[1:], sheet, self._growths))}</f>"
        kind, result = _stored(value)
        return f'{style} t="{kind}">{formula}<v>{result}</v></c>'

    def _content(self, value: object, *, is_error: bool = False) -> str:
        """A cell's XML after its style."""
        if value is None:
            return "/>"
        kind, text = _stored(value)
        if kind == "str" and not is_error:
            return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
        return f' t="{"e" if is_error else kind}"><v>{text}</v></c>'

    def _style(self, source: Any, struck: bool) -> int:
        if (key := (source.style_id, struck)) not in self._styles:
            model = WriteOnlyCell(self._book.sheets[0].setup)
            for part in _STYLE:
                setattr(model, part, copy.copy(getattr(source, part)))
            if struck:
                font = copy.copy(source.font)
                font.strike = True
                model.font = font
            self._styles[key] = model.style_id
        return self._styles[key]

    def _copy_the_rules(self, name: str, source: Any, setup: Any) -> None:
        growth = self._growths.get(name, NO_GROWTH)

        def follow(formula: str | None) -> str | None:
            return formula and moved(formula, name, self._growths)

        for area in source.merged_cells.ranges:
            setup.merged_cells.add(growth.area(area.coord))
        for rule in map(copy.copy, source.data_validations.dataValidation):
            rule.sqref = growth.areas(rule.sqref)
            rule.formula1, rule.formula2 = follow(rule.formula1), follow(rule.formula2)
            setup.add_data_validation(rule)
        for ruled in source.conditional_formatting:
            for rule in map(copy.deepcopy, ruled.rules):
                rule.formula = [*map(follow, rule.formula)]
                setup.conditional_formatting.add(
                    ConditionalFormatting(growth.areas(ruled.sqref)), rule
                )
        if source.auto_filter.ref:
            setup.auto_filter.ref = growth.area(source.auto_filter.ref)
        setup.protection = copy.copy(source.protection)
        self._copy_the_names(name, source, setup)

    def _copy_the_names(self, sheet: str, source: Any, new: Any) -> None:
        for name, defined in source.defined_names.items():
            if "[" not in defined.attr_text:
                new.defined_names[name] = copy.copy(defined)
                new.defined_names[name].attr_text = moved(defined.attr_text, sheet, self._growths)


def _copy_the_page(source: Any, setup: Any) -> None:
    """How one of their own sheets is shown and printed."""
    for part in _PAGE:
        setattr(setup, part, copy.deepcopy(getattr(source, part)))
    setup.sheet_view.tabSelected = False  # two selected sheets would be typed into together
    setup.sheet_state, setup.sheet_properties = (
        source.sheet_state,
        copy.copy(source.sheet_properties),
    )
    for part in ("orientation", "paperSize", "scale", "fitToWidth", "fitToHeight"):
        setattr(setup.page_setup, part, getattr(source.page_setup, part))
    setup.print_title_rows = source.print_title_rows
    setup.print_area = source.print_area or None


def _typed(text: str) -> object:
    """Text from a CSV is a number only if the number would be shown just as it was typed."""
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,9})(\.\d{0,4}[1-9])?", text) else text


def _stored(value: Any) -> tuple[str, str]:
    """A value's type and text in the XML of a sheet."""
    if isinstance(value, bool):
        return "b", str(int(value))
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        value = to_excel(value)  # type: ignore[no-untyped-call]
    if isinstance(value, int | float):
        return "n", repr(value).removesuffix(".0")
    if value is None:
        return "n", ""
    return "str", escape(_NOT_FOR_XML.sub("", str(value)))
