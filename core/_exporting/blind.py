"""Keeping a blinded trial's names from its staff."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from vatican._documents.companions import has_a_keys_name, record_beside
from vatican._documents.document import Documents
from vatican._errors import InputError
from vatican._exporting.jobs import RECORD, Job
from vatican._files import same_file, shortened
from vatican._fronts import flag
from vatican._notices import notice
from vatican._words import listing


def key_folder(documents: Documents) -> Path | None:
    """Where a new key goes by default: with the one that was read, if that was kept apart."""
    origin = documents[0].origin
    if origin is None or origin.key_file is None:
        return None
    from vatican._stored.holdings import staff_list_in

    folder = origin.key_file.parent
    staff = origin.staff_file or staff_list_in(folder)
    return None if staff and same_file(staff.parent, folder) else shortened(folder)


def protected(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, made private if they show what was read from a key, whatever read it."""
    return [
        attrs.evolve(job, private=True) if not job.private and _from_a_key(job) else job
        for job in jobs
    ]


def _from_a_key(job: Job) -> bool:
    origin = job.document.origin
    if origin is None or job.document.kind in ("staff", "schedule"):
        return False
    from vatican._stored.holdings import shows_blinded_names

    return any(map(shows_blinded_names, origin.files))


def guard_the_key(jobs: Sequence[Job]) -> None:
    """The staff's copy never takes the place of a key, nor the names that of the staff's copy."""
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
    from vatican._stored.holdings import is_staff_list

    return is_staff_list(path)


def announce(made: Mapping[Path, Job], key: Job | None) -> None:
    """Name each file with names that has landed among the staff's, but for the key itself."""
    staff = [job.path for job in dict.fromkeys(made.values()) if job.document.kind == "staff"]
    for stale in filter(Path.exists, map(record_beside, staff)):
        if stale not in made:
            notice(f"{stale} is from an earlier run, and may break the blind. Move or delete it.")
    origins = (job.document.origin for job in made.values())
    known = [*(origin.staff_file for origin in origins if origin and origin.staff_file), *staff]
    by_folder: dict[Path, list[Path]] = {}
    for path, job in made.items():
        if job.private and job is not key:
            by_folder.setdefault(job.path.parent, []).append(path)
    for folder, found in by_folder.items():
        from vatican._stored.holdings import staff_list_in

        beside = next((path for path in known if same_file(path.parent, folder)), None)
        if beside := beside or staff_list_in(folder):
            verb, them = ("is", "it") if len(found) == 1 else ("are", "them")
            notice(
                f"{listing(found, most=4)} can break the blind, and {verb} in the same folder as "
                f"the staff's {beside.name}. Move {them} to one that the staff cannot open."
            )


def without_second_record(jobs: Sequence[Job]) -> list[Job]:
    """A printout of the names needs no record beside it, when the key has that very record."""

    def in_the_key(job: Job) -> bool:
        origin, record = job.document.origin, job.document.record or {}
        return bool(origin and origin.key_file and origin.checksum == record.get("checksum"))

    return [job for job in jobs if not (job.exporter is RECORD and in_the_key(job))]
