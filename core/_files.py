"""Writing several files so that all of them arrive, whole, or none does."""

import contextlib
import errno
import os
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import BinaryIO, Self

from vatican._errors import InputError

PathLike = str | os.PathLike[str]

_ADVICE = {
    errno.ENOSPC: "The disk is full: free some space or write elsewhere.",
    errno.EDQUOT: "Your disk quota is used up: free some space or write elsewhere.",
    errno.EACCES: "Close it if it is open in another program, or write elsewhere.",
    errno.EPERM: "Close it if it is open in another program, or write elsewhere.",
}


class Transaction:
    """Files are written beside their destinations and moved into place when the block ends.

    with Transaction(force=False) as files:
        files.open(path).write(b"...")
    """

    def __init__(self, *, force: bool = False) -> None:
        self._force = force
        self._staged: dict[Path, tuple[Path, BinaryIO]] = {}
        self._folders: list[Path] = []
        self._current = Path()
        self.paths: list[Path] = []

    def __enter__(self) -> Self:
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
            raise InputError(f"{path} already exists. Give another name, or --force to replace it.")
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
            path.mkdir()
            self._folders.append(path)

    def open(self, path: Path, *, private: bool = False) -> BinaryIO:
        """A stream that becomes `path`. Only its owner can read a `private` file."""
        self._current = path
        self.check(path)
        destination = path.resolve()
        if destination in self._staged:
            raise InputError(f"{path} would be written twice. Give each output its own name.")
        mode = 0o600 if private else 0o666
        if destination.exists():
            mode &= destination.stat().st_mode
        draft = _scratch_name(destination)
        flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with _uninterrupted():
            stream = os.fdopen(os.open(draft, flags, mode), "w+b")
            self._staged[destination] = (draft, stream)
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
            self._clean_up()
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
        for draft, stream in self._staged.values():
            with contextlib.suppress(OSError):
                stream.close()
            draft.unlink(missing_ok=True)
        for folder in reversed(self._folders):
            with contextlib.suppress(OSError):
                folder.rmdir()


def _scratch_name(beside: Path) -> Path:
    return beside.with_name(f".vatican-{os.urandom(6).hex()}.tmp")


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, so that it cannot split a set of files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if pressed:
            signal.raise_signal(signal.SIGINT)
