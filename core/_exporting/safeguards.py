"""What `export` guards against: names that reach the staff, and loss from a replaced file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from vatican._documents.document import Document, Documents
from vatican._documents.identifiers import has_a_keys_name, record_beside
from vatican._errors import InputError
from vatican._exporting.jobs import RECORD, Job, record_pieces
from vatican._files import as_typed, same_file, stamp_of
from vatican._notices import notice
from vatican._option_wording import flag
from vatican._text import listing

if TYPE_CHECKING:
    from vatican._documents.staff_additions import AddedItem, StaffAdditions


def key_folder(documents: Documents) -> Path | None:
    """Where a new key goes by default: with the one that was read, if that was kept apart."""
    origin = documents[0].origin
    if origin is None or origin.key_file is None:
        return None
    from vatican._stored.nearby_files import staff_list_in

    folder = origin.key_file.parent
    staff = origin.staff_file or staff_list_in(folder)
    return None if staff and same_file(staff.parent, folder) else as_typed(folder)


def made_private(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, made private if they show what was read from a key, whatever read it."""
    return [
        attrs.evolve(job, private=True) if not job.private and _from_a_key(job) else job
        for job in jobs
    ]


def _from_a_key(job: Job) -> bool:
    origin = job.document.origin
    if origin is None or job.document.kind in ("staff", "schedule"):
        return False
    from vatican._stored.nearby_files import shows_blinded_names

    return any(map(shows_blinded_names, origin.files))


def guard_the_key(jobs: Sequence[Job]) -> None:
    """Refuse to write the staff's copy over a key, or a file with names over the staff's copy."""
    for job in jobs:
        origin, path = job.document.origin, job.path
        key = origin.key_file if origin else None
        if job.document.kind == "staff" and (
            has_a_keys_name(path) or (key and same_file(path, key))
        ):
            raise InputError(
                f"{path} is a key's name, and the staff's copy would be written there. Give "
                "another name. For a further copy of the names and the record, give "
                f"{flag('--unblinded')}."
            )
        if job.private and origin and _is_the_staffs(path):
            raise InputError(
                f"{path} is the staff's copy, and the names would be written over it. Give "
                "another name, in a folder that the staff cannot open."
            )


def _is_the_staffs(path: Path) -> bool:
    from vatican._stored.nearby_files import is_staff_list

    return is_staff_list(path)


def name_exposed_files(jobs: Mapping[Path, Job], key: Job | None) -> None:
    """Name each file with names that has landed among the staff's, but for the key itself."""
    staff = [job.path for job in dict.fromkeys(jobs.values()) if job.document.kind == "staff"]
    for stale in filter(Path.exists, map(record_beside, staff)):
        if stale not in jobs:
            notice(f"{stale} is from an earlier run, and may break the blind. Move or delete it.")
    origins = (job.document.origin for job in jobs.values())
    known = [*(origin.staff_file for origin in origins if origin and origin.staff_file), *staff]
    by_folder: dict[Path, list[Path]] = {}
    for path, job in jobs.items():
        if job.private and job is not key:
            by_folder.setdefault(job.path.parent, []).append(path)
    for folder, found in by_folder.items():
        from vatican._stored.nearby_files import staff_list_in

        beside = next((path for path in known if same_file(path.parent, folder)), None)
        if beside := beside or staff_list_in(folder):
            verb, them = ("is", "it") if len(found) == 1 else ("are", "them")
            notice(
                f"{listing(found, most=4)} can break the blind, and {verb} in the same folder as "
                f"the staff's {beside.name}. Move {them} to one that the staff cannot open."
            )


def without_second_record(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, less the record beside a printout of the names, if the key holds that record."""

    def in_the_key(job: Job) -> bool:
        origin, record = job.document.origin, job.document.record or {}
        return bool(origin and origin.key_file and origin.checksum == record.get("checksum"))

    return [job for job in jobs if not (job.exporter is RECORD and in_the_key(job))]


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


def guard_the_inputs(jobs: Mapping[Path, Job]) -> None:
    """Refuse to replace an input, or another file of the same trial, unless nothing is lost."""
    for path, job in jobs.items():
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
        if stored and (lost := _losses(path, job, read, jobs)):
            raise InputError(
                f"{path} is not replaced, because that would lose {listing(lost, most=6)}. Choose "
                "another name, and keep this file."
            )


def _losses(path: Path, job: Job, read: Path | None, jobs: Mapping[Path, Job]) -> list[str]:
    """An input is known from when it was read, unless it has been saved since."""
    from vatican._stored import nearby_files

    document, origin = job.document, job.document.origin
    assert origin is not None
    known = stamp_of(path) in origin.stamps
    lost = [] if known else nearby_files.missing_from_record(path, document, was_read=bool(read))
    if path != job.path or job.exporter is RECORD:  # a record file, which another file may need
        served = (file for file in origin.files if record_beside(file) == read)
        staying = [file for file in served if not any(same_file(file, new) for new in jobs)]
        changed = document.record and document.record["checksum"] != origin.checksum
        return [*lost, *(f"the record of {file.name}" for file in staying if changed)]
    if read:
        lost += [part.what for part in left_out(document.additions, [job])]
        lost += _kept_elsewhere(read, document)
    unseen = document.kind == "staff" and origin.staff_file is None  # only the key was read
    if not known and (read or unseen):
        lost += nearby_files.missing_from_additions(path, document)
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
        from vatican._stored import nearby_files

        ids = (*document.earlier_lists, document.list_id)
        others = nearby_files.relatives(ids, folders)
        for caution in nearby_files.branch_warnings(
            [*others, nearby_files.Relative(jobs[0].path, ids)]
        ):
            notice(caution)


def left_out(additions: "StaffAdditions | None", jobs: Sequence[Job]) -> "list[AddedItem]":
    room = set(map(_room, jobs))
    return [part for part in additions.parts if room.isdisjoint(part.fits)] if additions else []


def _room(job: Job) -> str | None:
    """What a file can hold, in the terms of `Part.fits`."""
    wide = "Key" if job.document.kind == "key" else "Schedule"
    return {"wide": wide, "long": "Long"}.get(job.exporter.carries or "", job.exporter.carries)
