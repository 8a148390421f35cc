"""Adding an entry to a key's log, so that neither the entry nor anything in the key is lost."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import attrs

from vatican._documents.code_breaks import CodeBreak
from vatican._documents.origin import Origin
from vatican._errors import InputError
from vatican._exporting.formats import exporter_for
from vatican._exporting.inputs import left_out
from vatican._exporting.jobs import RECORD, Job, write
from vatican._files import Transaction, shortened, stamp_of
from vatican._notices import notice
from vatican._stored.reading import key_additions
from vatican._stored.records import Candidate
from vatican._trials.documents import documents
from vatican._words import listing


def log_in_key(candidate: Candidate, entry: CodeBreak) -> Path | None:
    """The file that now logs it, or None if the key has changed since it was read."""
    holder = candidate.holder
    if holder.path is None:
        raise InputError("A code break is logged in the key, so give the key's path.")
    path = shortened(holder.path)
    job = _job(candidate, entry, path)
    left = left_out(job.document.additions, [job])
    spare = path.with_name(f"{path.stem}.before-break-{len(candidate.log) + 1}{path.suffix}")
    with _alone_in(path.parent):
        if stamp_of(path) != holder.content.stamp:
            return None
        try:
            with Transaction(force=True) as files:
                write([job], files, {})
                if left:
                    files.open(spare, private=True).write(path.read_bytes())
        except InputError as error:
            raise InputError(
                f"Nothing was revealed, because the break could not be logged. {error} If that "
                f"cannot wait, copy {path.name} to a folder of your own and give the copy as the "
                "key, or open the subject's envelope."
            ) from None
    if left:
        what = listing(part.what for part in left)
        notice(f"The key was written again without {what}. The old one is kept as {spare}.")
    source = candidate.source
    if source.form != "text" and "Key" not in source.sheets and ".key." not in source.name:
        notice(f"If {source.name} is a copy and not the key, break the code with the key too.")
    return path


def _job(candidate: Candidate, entry: CodeBreak, path: Path) -> Job:
    holder = candidate.holder
    origin = Origin(
        key_additions=key_additions(candidate) if holder.sheets else None,
        code_breaks=(*candidate.log, entry),
    )
    key = documents(attrs.evolve(candidate.latest, origin=origin), (), unblinded=False)[1]
    assert key is not None
    name = "xlsx" if holder.form == "workbook" else "json"
    return Job(key, path, exporter_for(path, name) if holder.sheets else RECORD, private=True)


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other code break in this folder, where the system can lock one.

    The lock ends with the process, so a crash cannot leave one to block an emergency.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
