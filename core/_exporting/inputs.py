"""Losing nothing that was in the files from which a source was read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vatican._documents.companions import record_beside
from vatican._documents.document import Document
from vatican._errors import InputError
from vatican._exporting.jobs import RECORD, Job, record_pieces
from vatican._files import same_file, stamp_of
from vatican._notices import notice
from vatican._words import listing

if TYPE_CHECKING:
    from vatican._documents.additions import Additions, Part

_SCHEDULES = ("schedule", "staff", "key")


def without_known_record(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, less one that would write the record where it is already."""

    def there(job: Job) -> bool:
        if not job.path.is_file():
            return False
        with job.path.open("rb") as file:
            pieces = record_pieces(job.document)
            return all(file.read(len(piece)) == piece for piece in pieces) and not file.read(1)

    return [job for job in jobs if not (job.exporter is RECORD and there(job))]


def guard(made: Mapping[Path, Job]) -> None:
    """Refuse to replace an input, or another file of the same trial, unless nothing is lost."""
    for path, job in made.items():
        origin = job.document.origin
        if origin is None or not path.exists():
            continue
        read = next((file for file in origin.files if same_file(path, file)), None)
        stored = job.document.kind in _SCHEDULES and (origin.checksum or origin.staff_file)
        if read and not (stored and job.exporter.keeps_record):
            being = "checked" if job.document.kind == "check" else "read"
            raise InputError(
                f"That would replace {path}, the file being {being}, and lose what is in it. "
                "Choose another name."
            )
        if stored and (lost := _losses(path, job, read, made)):
            raise InputError(
                f"{path} is not replaced, because that would lose {listing(lost, most=6)}. Choose "
                "another name, and keep this file."
            )


def _losses(path: Path, job: Job, read: Path | None, made: Mapping[Path, Job]) -> list[str]:
    """An input is known from when it was read, unless it has been saved since."""
    from vatican._stored import holdings

    document, origin = job.document, job.document.origin
    assert origin is not None
    known = stamp_of(path) in origin.stamps
    lost = [] if known else holdings.missing_from_record(path, document, was_read=bool(read))
    if path != job.path or job.exporter is RECORD:  # a record file, which another file may need
        served = (file for file in origin.files if record_beside(file) == read)
        staying = [file for file in served if not any(same_file(file, new) for new in made)]
        changed = document.record and document.record["checksum"] != origin.checksum
        return [*lost, *(f"the record of {file.name}" for file in staying if changed)]
    if read:
        lost += [part.what for part in left_out(document.additions, [job])]
        lost += _kept_elsewhere(read, document)
    unseen = document.kind == "staff" and origin.staff_file is None  # only the key was read
    if not known and (read or unseen):
        lost += holdings.missing_from_additions(path, document)
    return list(dict.fromkeys(lost))


def _kept_elsewhere(read: Path, document: Document) -> list[str]:
    """What was added to an input and is not this document's, as when a key becomes a mere copy."""
    origin = document.origin
    assert origin is not None
    own = origin.key_additions if read == origin.key_file else origin.additions
    return [part.what for part in own.parts] if own and own is not document.additions else []


def name_what_is_left(jobs: Sequence[Job]) -> None:
    """Say which of the additions to the input no output holds."""
    for additions in dict.fromkeys(job.document.additions for job in jobs):
        own = [job for job in jobs if job.document.additions is additions]
        if additions and (left := left_out(additions, own)):
            better = " An .xlsx file can hold more." * any(part.fits for part in left)
            notice(
                f"Not carried over, and so only in {additions.file}: "
                f"{listing(part.what for part in left)}.{better}"
            )


def name_rival_lists(jobs: Sequence[Job]) -> None:
    """Warn if an extended list has landed beside a different extension of the same list."""
    document = jobs[0].document
    searched = {file.parent for file in document.origin.files} if document.origin else set()
    folders = {job.path.absolute().parent for job in jobs} - searched
    if document.earlier_lists and folders:
        from vatican._stored import branches

        ids = (*document.earlier_lists, document.list_id)
        others = branches.relatives(ids, folders)
        for caution in branches.on_branches([*others, branches.Relative(jobs[0].path, ids)]):
            notice(caution)


def left_out(additions: "Additions | None", jobs: Sequence[Job]) -> "list[Part]":
    room = set(map(_room, jobs))
    return [part for part in additions.parts if room.isdisjoint(part.fits)] if additions else []


def _room(job: Job) -> str | None:
    """What a file can hold, in the terms of `Part.fits`."""
    wide = "Key" if job.document.kind == "key" else "Schedule"
    return {"wide": wide, "long": "Long"}.get(job.exporter.carries or "", job.exporter.carries)
