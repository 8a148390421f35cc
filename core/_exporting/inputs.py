"""Losing nothing that was in the files from which a source was read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vatican._documents.companions import record_beside
from vatican._errors import InputError
from vatican._exporting.jobs import RECORD, Job, record_bytes
from vatican._files import same_file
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
        record = record_bytes(job.document)
        return job.path.stat().st_size == len(record) and job.path.read_bytes() == record

    return [job for job in jobs if not (job.exporter is RECORD and there(job))]


def guard(made: Mapping[Path, Job]) -> None:
    """Refuse to replace an input, or another file of the same trial, unless nothing is lost."""
    for path, job in made.items():
        origin = job.document.origin
        if origin is None or not path.exists():
            continue
        read = next((file for file in origin.files if same_file(path, file)), None)
        if read and (job.document.kind not in _SCHEDULES or not job.exporter.keeps_record):
            raise InputError(
                f"That would replace {path}, the file being read, and lose what is in it. Choose "
                "another name."
            )
        if job.document.kind in _SCHEDULES and (lost := _losses(path, job, read, made)):
            raise InputError(
                f"{path} is not replaced, because that would lose {listing(lost, most=6)}. Choose "
                "another name, and keep this file."
            )


def _losses(path: Path, job: Job, read: Path | None, made: Mapping[Path, Job]) -> list[str]:
    from vatican._stored import holdings

    document, origin = job.document, job.document.origin
    assert origin is not None
    lost = holdings.missing_from_record(path, document, of_any_trial=bool(read))
    if path != job.path or job.exporter is RECORD:
        served = (f for f in origin.files if read and record_beside(f) == read)
        if (record := document.record) and record["checksum"] != origin.checksum:
            stay = [f for f in served if not any(same_file(f, other) for other in made)]
            lost += [f"the record of {file.name}" for file in stay]
    elif read or (document.kind == "staff" and origin.staff_file is None):
        lost += [part.what for part in _left_out(document.additions, [job])] * bool(read)
        lost += holdings.missing_from_additions(path, document)
    return list(dict.fromkeys(lost))


def name_what_is_left(jobs: Sequence[Job]) -> None:
    """Say which of the additions to the input no output holds."""
    for additions in dict.fromkeys(job.document.additions for job in jobs):
        own = [job for job in jobs if job.document.additions is additions]
        if additions and (left := _left_out(additions, own)):
            better = " An .xlsx file can hold more." * any(part.fits for part in left)
            notice(
                f"Not carried over, and so only in {additions.file}: "
                f"{listing(part.what for part in left)}.{better}"
            )


def _left_out(additions: "Additions | None", jobs: Sequence[Job]) -> "list[Part]":
    room = set(map(_room, jobs))
    return [part for part in additions.parts if room.isdisjoint(part.fits)] if additions else []


def _room(job: Job) -> str | None:
    """What a file can hold, in the terms of `Part.fits`."""
    wide = "Key" if job.document.kind == "key" else "Schedule"
    return {"workbook": "workbook", "wide": wide, "long": "Long"}.get(job.exporter.carries or "")
