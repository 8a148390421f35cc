"""Writing several files so that all of them arrive, whole, or none does."""

import contextlib
import errno
import io
import os
import signal
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import FrameType, TracebackType
from typing import BinaryIO, Protocol, Self

from vatican._errors import InputError
from vatican._notices import notice
from vatican._option_wording import flag
from vatican._text import listing

PathLike = str | os.PathLike[str]
Stamp = tuple[int, int, int]

_ADVICE = {
    errno.ENOSPC: "The disk is full: free some space or write elsewhere.",
    errno.EDQUOT: "Your disk quota is used up: free some space or write elsewhere.",
    errno.EACCES: "Close it if it is open in another program, or write elsewhere.",
    errno.EPERM: "Close it if it is open in another program, or write elsewhere.",
}

# What ends a process that is killed politely, or whose terminal is closed.
_ENDINGS = [getattr(signal, s) for s in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, s)]


class Store(Protocol):
    """Where files go: to disk, or into memory."""

    paths: list[Path]

    def folder(self, path: Path) -> None: ...

    def existing(self, folder: Path) -> list[Path]: ...

    def open(self, path: Path, *, private: bool = False) -> BinaryIO: ...


def same_file(one: Path, other: Path) -> bool:
    """Whether two names lead to one file that exists, through links or in another case."""
    try:
        return one.samefile(other)
    except OSError:
        return False


def as_typed(path: Path) -> Path:
    """A path as a person would type it: from the working folder, if it lies within that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def stamp_of(path: Path) -> Stamp | None:
    """What changes whenever the file is saved."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class _Names:
    """The names of one set of files.

    Windows and macOS take names that differ only in case or in the form of an accent for one
    file. They are refused everywhere, since the files may be on a shared drive or be copied to one.
    """

    def __init__(self) -> None:
        self._taken: dict[str, Path] = {}

    def take(self, path: Path, destination: Path) -> None:
        folded = unicodedata.normalize("NFD", str(destination)).casefold()
        if (earlier := self._taken.get(folded)) is None:
            self._taken[folded] = path
            return
        alike = f" (as {earlier}, which is the same file on Windows and macOS)"
        raise InputError(
            f"{path} would be written twice{alike * (earlier.name != path.name)}. Give each "
            "output its own name."
        )


class Memory:
    """Files that never reach a disk."""

    def __init__(self) -> None:
        self._names = _Names()
        self._streams: dict[Path, io.BytesIO] = {}
        self.paths: list[Path] = []

    def folder(self, path: Path) -> None:
        """A folder in memory is only a part of its files' names."""

    def existing(self, folder: Path) -> list[Path]:
        return []

    def open(self, path: Path, *, private: bool = False) -> BinaryIO:
        self._names.take(path, path)
        self.paths.append(path)
        return self._streams.setdefault(path, _Kept())

    def content(self, path: Path) -> bytes:
        return self._streams[path].getvalue()


class _Kept(io.BytesIO):
    def close(self) -> None:
        """Keep the content, which an exporter's `with` block would otherwise free."""


class Transaction:
    """Files are written beside their destinations and moved into place when the block ends.

    with Transaction(force=False) as files:
        files.open(path).write(b"...")
    """

    def __init__(self, *, force: bool = False) -> None:
        self._force = force
        self._staged: dict[Path, tuple[Path, BinaryIO]] = {}
        self._folders: list[Path] = []
        self._names = _Names()
        self._exposed: list[Path] = []
        self._signals = contextlib.ExitStack()
        self._current = Path()
        self.paths: list[Path] = []

    def __enter__(self) -> Self:
        fatal = [number for number in _ENDINGS if signal.getsignal(number) == signal.SIG_DFL]
        self._signals.enter_context(_handling(fatal, self._end))
        return self

    def check(self, path: Path) -> None:
        """Raise the error that writing `path` would meet, as far as that can be foreseen."""
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it first.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Give another name.")
        if not self._force:
            raise InputError(
                f"{path} already exists. Give another name, or {flag('--force')} to replace it."
            )
        locks = (f"~${path.name}", f".~lock.{path.name}#")  # Excel's and LibreOffice's
        for lock in map(path.with_name, locks):
            if lock.exists():
                raise InputError(
                    f"{path} is locked: it is open in a spreadsheet program. Close it first, "
                    f"or delete {lock.name} if that was left behind."
                )
        if not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only. Make it writable, or give another name.")

    def folder(self, path: Path) -> None:
        """Make sure of a folder, which is removed again if it is new and the writing fails."""
        self._current = path
        if not path.is_dir():
            with _uninterrupted():
                path.mkdir()
                self._folders.append(path)

    def existing(self, folder: Path) -> list[Path]:
        """What was in a folder before this transaction."""
        drafts = {draft.name for draft, _ in self._staged.values()}
        found = folder.iterdir() if folder.is_dir() else ()
        return sorted(path for path in found if path.name not in drafts)

    def open(self, path: Path, *, private: bool = False) -> BinaryIO:
        """A stream that becomes `path`. Only its owner can read a `private` file."""
        self._current = path
        self.check(path)
        destination = path.resolve()
        self._names.take(path, destination)
        mode = 0o600 if private else 0o666
        if destination.exists():
            mode &= destination.stat().st_mode
        draft = _scratch_name(destination)
        flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with _uninterrupted():
            stream = os.fdopen(os.open(draft, flags, mode), "w+b")
            self._staged[destination] = (draft, stream)
        if private and os.fstat(stream.fileno()).st_mode & 0o077:
            self._exposed.append(path)
        self.paths.append(path)
        return stream

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if error is None:
                self._commit()
        except OSError as failure:
            error = failure
        finally:
            with self._signals, _uninterrupted():
                self._clean_up()
        if error is None and self._exposed:
            notice(
                f"Whoever can open the folder can read {listing(self._exposed, most=3)}: on "
                "Windows, and on some shared or removable drives, a file is only as private as "
                "its folder. Keep it in one that the staff cannot open, such as your own user "
                "folder, or one whose Properties > Security lists only those who may be unblinded."
            )
        if isinstance(error, OSError):
            advice = _ADVICE.get(error.errno or 0, "Check the name and the disk, and try again.")
            raise InputError(
                f"Could not write {self._current}: {error.strerror or error}. {advice} "
                "No file was changed."
            ) from error

    def _commit(self) -> None:
        for destination, (draft, stream) in self._staged.items():
            self._current = destination
            stream.close()
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            self.check(destination)
        backups: list[Path] = []
        with _uninterrupted():
            with contextlib.ExitStack() as undo:
                for destination, (draft, _) in self._staged.items():
                    self._current = destination
                    if destination.exists():
                        backups.append(destination.replace(_scratch_name(destination)))
                        undo.callback(backups[-1].replace, destination)
                    draft.replace(destination)
                    undo.callback(destination.unlink)
                undo.pop_all()
            self._folders.clear()
            for backup in backups:
                with contextlib.suppress(OSError):
                    backup.unlink()

    def _clean_up(self) -> None:
        for _, stream in self._staged.values():
            with contextlib.suppress(OSError):
                stream.close()
        self._discard()

    def _discard(self) -> None:
        for draft, _ in self._staged.values():
            with contextlib.suppress(OSError):
                draft.unlink()
        for folder in reversed(self._folders):
            with contextlib.suppress(OSError):
                folder.rmdir()

    def _end(self, number: int, frame: FrameType | None) -> None:
        """Take the drafts away, and then let the signal end the process as it would have."""
        with contextlib.suppress(RuntimeError):  # a stream that was being written cannot be closed
            self._clean_up()
        self._discard()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


def _scratch_name(beside: Path) -> Path:
    return beside.with_name(f".vatican-{os.urandom(6).hex()}.tmp")


@contextlib.contextmanager
def _handling(
    numbers: Iterable[int], handler: Callable[[int, FrameType | None], None]
) -> Iterator[None]:
    """Handle these signals within the block. Only the main thread can, and only it gets them."""
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) is not None:  # None: set outside Python, so leave it
                    restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and its like back until the block ends, so they cannot split a set of files."""
    held: list[int] = []
    try:
        with _handling([signal.SIGINT, *_ENDINGS], lambda number, _: held.append(number)):
            yield
    finally:
        for number in dict.fromkeys(held):
            signal.raise_signal(number)
