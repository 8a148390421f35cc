"""Putting ready-made rows into the workbook that openpyxl writes.

This is all that depends on openpyxl's insides: the shape of a sheet's XML, and the step in which
it would write each sheet to a temporary file. If either changes, writing stops with an error.
"""

import io
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

import vatican

_BYTES_UNPACKED = 1 << 22
_NAMESPACE = b'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_TYPES = "[Content_Types].xml"
# For each attachment: the list of relationships that names it, its relation, and its content type.
_ATTACHED = {
    "xl/metadata.xml": (
        "xl/_rels/workbook.xml.rels",
        "http://schemas.openxmlformats.org/officeDocument/2006/relationships/sheetMetadata",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml",
    ),
    "docMetadata/LabelInfo.xml": (
        "_rels/.rels",
        "http://schemas.microsoft.com/office/2020/02/relationships/classificationlabels",
        "application/vnd.ms-office.classificationlabels+xml",
    ),
}


class Rows:
    """A sheet's rows as XML. Many are kept compressed, so that none has to go to disk."""

    def __init__(self) -> None:
        self.size = 0
        self.last_cell = "A1"
        self._packed: list[bytes] = []
        self._recent = bytearray()

    def add(self, xml: bytes) -> None:
        self.size += len(xml)
        self._recent += xml
        if len(self._recent) > _BYTES_UNPACKED:
            self._packed.append(zlib.compress(self._recent, 1))
            self._recent.clear()

    def __iter__(self) -> Iterator[bytes]:
        yield from map(zlib.decompress, self._packed)
        yield bytes(self._recent)


def save(
    workbook: openpyxl.Workbook,
    rows: Mapping[str, Rows],
    stream: BinaryIO,
    attachments: Mapping[str, bytes] | None,
) -> None:
    """Write the workbook, with the cells of each sheet replaced by the rows under its title.

    `attachments` are further parts, carried from an earlier file. None means that nothing at all
    was carried, and the workbook is then marked as holding only what is ours.
    """
    with _Archive(stream, attachments or {}) as archive:
        writer = _Writer(workbook, archive, dict(rows))
        writer.write_data()
        if attachments is None:
            archive.comment = b"as vatican wrote it %d" % sum(p.CRC for p in archive.infolist())
    if writer.waiting:
        raise _changed("it did not ask for every sheet")


class _Archive(ZipFile):
    """Adds the attachments, and enters each in the two lists that must name it."""

    def __init__(self, stream: BinaryIO, attachments: Mapping[str, bytes]) -> None:
        super().__init__(stream, "w", ZIP_DEFLATED, compresslevel=3)
        self.entries: dict[str, str] = defaultdict(str)
        for number, (name, content) in enumerate(attachments.items()):
            self.writestr(name, content)
            owner, relation, kind = _ATTACHED[name]
            target = name.removeprefix("xl/")
            self.entries[owner] += (
                f'<Relationship Id="carried{number}" Type="{relation}" Target="{target}"/>'
            )
            self.entries[_TYPES] += f'<Override PartName="/{name}" ContentType="{kind}"/>'

    def writestr(self, name: Any, data: Any, *more: Any) -> None:
        if name in self.entries:
            start, _, end = data.rpartition(b"</")
            data = start + self.entries[name].encode() + b"</" + end
        super().writestr(name, data, *more)


class _Writer(ExcelWriter):
    def __init__(self, workbook: openpyxl.Workbook, archive: ZipFile, rows: dict[str, Rows]):
        super().__init__(workbook, archive)
        self.archive, self.waiting = archive, rows

    def write_worksheet(self, ws: Any) -> None:
        writer: Any = WorksheetWriter(ws, io.BytesIO())
        writer.write()
        ws._drawing, ws._rels = SpreadsheetDrawing(), writer._rels
        ws._drawing.charts, ws._drawing.images = ws._charts, ws._images
        self.manifest.append(ws)
        name, rows = ws.path.lstrip("/"), self.waiting.pop(ws.title, None)
        if rows is None:
            self.archive.writestr(name, writer.read())
            return
        head, tail = _around_the_cells(writer.read(), rows.last_cell)
        with self.archive.open(name, "w", force_zip64=rows.size > 1 << 30) as part:
            part.write(head)
            part.writelines(rows)
            part.write(tail)


def _around_the_cells(sheet: bytes, last_cell: str) -> tuple[bytes, bytes]:
    pieces = re.split(rb"(?s)<sheetData ?/>|<sheetData>.*?</sheetData>", sheet)
    if len(pieces) != 2 or _NAMESPACE not in pieces[0]:
        raise _changed("a sheet has no one place for its cells")
    extent = f'<dimension ref="A1:{last_cell}"'.encode()
    head, found = re.subn(rb'<dimension ref="[^"]*"', extent, pieces[0])
    if found != 1:
        raise _changed("a sheet does not state its size")
    return head + b"<sheetData>", b"</sheetData>" + pieces[1]


def _changed(how: str) -> vatican.PluginError:
    return vatican.PluginError(
        f"openpyxl {openpyxl.__version__} writes workbooks in a way that vatican does not know "
        f"({how}), so none was written. Upgrade vatican, or install openpyxl 3.1.5."
    )
