"""The one place where an input file is opened."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard, cast

from vatican._errors import InputError
from vatican._limits import MAX_INPUT_BYTES

FilePath: TypeAlias = str | os.PathLike[str]
File: TypeAlias = FilePath | IO[bytes] | IO[str]
"""A path, or an open file."""


def is_file(source: object) -> TypeGuard[File]:
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def name_of(source: File) -> str:
    """A file as messages name it."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return str(name) if isinstance(name, str | os.PathLike) and name else "The file"


def too_large(name: str, how: str = "") -> InputError:
    return InputError(
        f"{name} is larger than the limit of {MAX_INPUT_BYTES // 10**6} MB{how}. "
        "Save only the columns and sheets that are needed."
    )


def read_bytes(source: File) -> bytes:
    """Return a file's whole content, or say why it cannot be had. An open file stays open."""
    if not isinstance(source, str | os.PathLike):
        return _from_stream(source)
    file = Path(source)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file in it.")
        if file.stat().st_size > MAX_INPUT_BYTES:
            raise too_large(str(file))
        with file.open("rb") as stream:
            return _from_stream(stream)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{file} does not exist. Check the name and the folder.") from None
    except PermissionError:
        raise InputError(
            f"{file} cannot be read: permission denied. If it is open in another program, "
            "close it there."
        ) from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror or error}.") from None


@contextmanager
def if_larger(source: File, size: int) -> Iterator[IO[bytes] | None]:
    """The file from its start, if it has more than `size` bytes and can be read a second time."""
    if isinstance(source, str | os.PathLike):
        large = os.access(source, os.R_OK) and Path(source).is_file()
        large = large and Path(source).stat().st_size > size
        with Path(source).open("rb") if large else nullcontext() as stream:
            yield stream
    elif isinstance(source, io.BufferedIOBase) and not source.closed and source.seekable():
        large = source.readable() and source.seek(0, os.SEEK_END) > size
        source.seek(0)
        yield cast(IO[bytes], source) if large else None
    else:
        yield None


def _from_stream(stream: IO[Any]) -> bytes:
    pieces, left = [], MAX_INPUT_BYTES + 1
    try:
        if getattr(stream, "seekable", bool)():
            stream.seek(0)
        while left > 0 and (piece := stream.read(min(left, 1 << 22))):
            pieces.append(piece)
            left -= len(piece)
    except (OSError, ValueError) as error:  # closed, opened for writing, or wrongly decoded
        raise InputError(f"{name_of(stream)} cannot be read: {error}.") from None
    if left <= 0:  # a pipe reports no size, so the limit is also applied to what arrives
        raise too_large(name_of(stream))
    if pieces and isinstance(pieces[0], str):  # the mark says that it is decoded already
        return "".join(pieces).encode("utf-8-sig", "replace")
    return b"".join(pieces)
