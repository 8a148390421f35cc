"""A stored file: its bytes, which may be far more than any other input's, and its sheets."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, Literal
from zipfile import BadZipFile, ZipFile

import attrs

from vatican._errors import InputError
from vatican._files import Stamp, stamp_of
from vatican._readers.files import File, is_file, name_of, read_bytes

Sheet = Callable[[], Iterator[list[str]]]
"""Each call gives the rows from the first, so that a large table is never held whole."""

_AS_WRITTEN = b"as vatican wrote it"
_BYTES_AT_ONCE = 5_000_000  # read whole, a CSV takes some ten times its size in memory


@attrs.frozen(eq=False)
class Content:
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
class Stored:
    """An open file. The one table of a CSV is the sheet named "".

    Attributes:
        record: As it is stored, with the log of code breaks if there is one.
        study: Gives the study's name, if the file holds it apart from the record.
        list_ids: Gives the IDs that it shows: those of earlier lists, if any, and last its own.
        strangers: The keys of a JSON file that are not ours.
    """

    content: Content
    form: Literal["workbook", "text", "json"]
    sheets: Mapping[str, Sheet]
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


def content_of(file: File) -> Content:
    if not is_file(file):
        raise InputError(
            f"Give a file's path, or a file opened in binary, not a {type(file).__name__}."
        )
    path = Path(file) if isinstance(file, str | os.PathLike) else None
    name, place = Path(name_of(file)).name, path or _path_behind(file)
    place = place and place.absolute()  # the working folder may change before it is used
    stamp = stamp_of(place) if place else None
    if path and os.access(path, os.R_OK) and (size := path.stat().st_size) > _BYTES_AT_ONCE:
        return Content(name, place, size, stamp, None)
    data = file.getvalue() if isinstance(file, io.BytesIO) and not file.closed else read_bytes(file)
    return Content(name, place, len(data), stamp, data)


def _path_behind(file: object) -> Path | None:
    """Where an open file is on disk. An upload has a name too, which must lead nowhere."""
    raw = getattr(getattr(file, "buffer", file), "raw", None)
    return Path(raw.name) if isinstance(raw, io.FileIO) and isinstance(raw.name, str) else None
