"""What a workbook holds besides its texts: types, formats, formulas, comments and rules."""

import contextlib
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

import attrs
from openpyxl import load_workbook

from vatican._documents.document import Document
from vatican._documents.entries import DROPPED
from vatican._documents.overlays import Overlay, StaffCell
from vatican._stored.content import Content
from vatican._stored.matching import HEADINGS, THEIRS, Match

_MOST_BYTES = 40_000_000  # unpacked; openpyxl then needs about 500 MB
_MOST_CELLS = 2_000_000
_SIZES = "vatican sizes"
"""The property in which we note how much text we wrote on each sheet that is not compared."""

# What openpyxl cannot write again, by the part of the archive and the tag that shows it.
_BEYOND_REACH = {
    "charts, pictures and shapes": (r"xl/drawings/[^/]*\.xml", rb"(Cell|absolute)Anchor"),
    "pivot tables": (r"xl/pivotTables/.*", b""),
    "macros": (r"xl/vbaProject\.bin", b""),
    "buttons and embedded files": (r"xl/(ctrlProps|activeX|embeddings|richData)/.*", b""),
    "the ranges formatted as tables": (r"xl/tables/.*", b""),
    "links to other workbooks": (r"xl/externalLinks/.*", b""),
    "the threads of comments": (r"xl/threadedComments/.*", b""),
    "sparklines, and rules that refer to other sheets": (
        r"xl/worksheets/[^/]*\.xml",
        rb"<x14:(sparklineGroup|dataValidation|cfRule)\b",
    ),
}

Look = tuple[object, ...]


@attrs.frozen(eq=False)
class Looks:
    """The workbook as openpyxl has it, and again with each formula's last result if it has any."""

    content: Content
    workbook: Any
    results: Any

    @property
    def has_formulas(self) -> bool:
        return self.results is not None

    def beyond_reach(self) -> Iterator[str]:
        with self.content.open() as stream, ZipFile(stream) as archive:
            for what, (name, tag) in _BEYOND_REACH.items():
                members = (m for m in archive.namelist() if re.fullmatch(name, m))
                if any(re.search(tag, archive.read(member)) for member in members):
                    yield what

    def was_written_on(self, name: str) -> bool:
        """Whether someone has typed on a sheet that we would simply make again."""
        filled = [c for row in self.workbook[name].iter_rows() for c in row if c.value is not None]
        if any(cell.comment for row in self.workbook[name].iter_rows() for cell in row):
            return True
        with contextlib.suppress(LookupError, TypeError, ValueError):
            size = json.loads(self.workbook.custom_doc_props[_SIZES].value)[name]
            return bool(size != sum(len("".join(str(c.value).split())) for c in filled))
        if name == "About":  # from release 0.1.0, which set all but the title at the top
            return any(cell.row > 1 and cell.alignment.vertical != "top" for cell in filled)
        return any(cell.column > 1 and not cell.border.left.style for cell in filled)

    def sheet(self, name: str, plain: Overlay) -> Overlay:
        """One of their own sheets, with its cells as they are stored."""
        sheet = self.workbook[name]
        stored = [cell for row in sheet.iter_rows() for cell in row]
        if not plain.cells and not any(cell.comment or _look(cell)[0] for cell in stored):
            return plain
        cells = {_at(c): self._theirs(c, plain) for c in stored if c.has_style or _is_used(c)}
        return attrs.evolve(plain, cells=cells, source=sheet)

    def table(
        self, name: str, plain: Overlay, found: Match, document: Document
    ) -> tuple[Overlay, list[str]]:
        """One of our tables with their cells as stored, and what it holds that a CSV cannot."""
        sheet, roles = self.workbook[name], found.table.roles
        cells, ours = {}, []
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            i, j = at = _at(cell)
            is_ours = j in found.columns and i < len(found.rows) and found.rows[i] != THEIRS
            dated = is_ours and roles[found.columns[j]] == "date" and cell.data_type == "f"
            if dated or at in plain.cells or (not is_ours and (cell.has_style or _is_used(cell))):
                cells[at] = self._theirs(cell, plain)
            elif is_ours:
                ours.append(cell)
        marked = list(_marked(ours, found, document))
        cells |= {_at(cell): StaffCell(None, source=cell) for cell in marked}
        kept = [cell.source for cell in cells.values()]
        rules = sheet.data_validations.dataValidation or list(sheet.conditional_formatting)
        seen = {
            "colours": marked or any(_look(cell)[0] for cell in kept if cell.row > 1),
            "comments": any(cell.comment for cell in kept),
            "links": any(cell.hyperlink for cell in kept),
            "formulas": any(cell.data_type == "f" for cell in kept),
            "rules": rules,
        }
        pinned = bool(self.has_formulas or rules or sheet.merged_cells.ranges)
        overlay = attrs.evolve(plain, cells=cells, source=sheet, pinned=pinned)
        return overlay, [what for what, there in seen.items() if there]

    def _theirs(self, cell: Any, plain: Overlay) -> StaffCell:
        value = cell.value
        if cell.data_type == "f":
            value = self.results[cell.parent.title][cell.coordinate].value
        if known := plain.cells.get(_at(cell)):
            return StaffCell(known.text, value, cell)
        return StaffCell(str(value or "").removesuffix(" 00:00:00"), value, cell)


def looks_of(content: Content) -> Looks | None:
    """None if the workbook is too large to be held with its formats."""
    with content.open() as stream, ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            return None
    workbook = _load(content, results=False)
    if workbook is None or sum(s.max_row * s.max_column for s in workbook) > _MOST_CELLS:
        return None
    cells = (cell for sheet in workbook for row in sheet.iter_rows() for cell in row)
    formulas = any(cell.data_type == "f" for cell in cells)
    return Looks(content, workbook, _load(content, results=True) if formulas else None)


def _load(content: Content, *, results: bool) -> Any:
    with content.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on what it drops, which `beyond_reach` names
        try:
            return load_workbook(stream, data_only=results, keep_links=False)
        except Exception:  # noqa: BLE001 - its texts were read, so only the formats are lost
            return None


def _marked(ours: list[Any], found: Match, document: Document) -> Iterator[Any]:
    """Those of our cells that were coloured, stressed or commented on, as to tick off a visit."""
    roles, coloured = found.table.roles, document.kind != "staff"
    body = [cell for cell in ours if found.rows[cell.row - 1] != HEADINGS]
    named = {c for c in body if coloured and roles[found.columns[c.column - 1]] == "treatment"}
    theirs = {_look(cell)[0] for cell in body if cell not in named} - {None}
    usual: dict[object, Counter[object]] = {}
    for cell in named:
        if (fill := _look(cell)[0]) not in theirs and not cell.font.strike:
            usual.setdefault(cell.value, Counter())[fill] += 1
    gone = {
        s
        for s, status in zip(document.subjects, document.status, strict=False)
        if status == DROPPED
    }
    names = {cell.row: cell.value for cell in body if found.columns[cell.column - 1] == 0}
    for cell in body:
        fill, stress = _look(cell)
        fills = usual.get(cell.value) if cell in named else None
        own_fill = fill is not None and (not fills or fill != fills.most_common(1)[0][0])
        struck = cell.font.strike and names.get(cell.row) not in gone
        if own_fill or stress or struck or _is_noted(cell):
            yield cell
    yield from (c for c in ours if found.rows[c.row - 1] == HEADINGS and _is_noted(c))


def _look(cell: Any) -> Look:
    """Its fill if it has one, and whether its text is stressed."""
    fill, font = cell.fill, cell.font
    colour = fill.fgColor.value if getattr(fill, "patternType", None) else None
    ink = font.color.value if font.color else None
    black = ink in (None, 1, 8, 64) or str(ink).endswith("000000")
    return str(colour)[-6:] if colour is not None else None, font.b or font.i or font.u or not black


def _is_noted(cell: Any) -> bool:
    return bool(cell.comment or cell.hyperlink)


def _is_used(cell: Any) -> bool:
    return cell.value is not None or _is_noted(cell)


def _at(cell: Any) -> tuple[int, int]:
    return cell.row - 1, cell.column - 1
