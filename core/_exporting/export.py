"""Writing a design, a schedule or a check: to files, all of them or none, or to bytes."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import attrs

from vatican._documents.document import Documents, Source
from vatican._errors import InputError
from vatican._exporting import safeguards
from vatican._exporting.jobs import check_outputs, jobs_for, outputs_for, write
from vatican._files import Memory, PathLike, Transaction
from vatican._notices import gathered


def export(
    source: Source,
    paths: PathLike | Iterable[PathLike],
    *,
    format: str | None = None,  # noqa: A002 - named as the flag is
    options: Mapping[str, str] | None = None,
    key: PathLike | Literal[False] | None = None,
    unblinded: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write `source` to each path, in the format of its suffix, and return every file written.

    A blinded schedule gives files with codes only, and a key: at `key`, or with `key=False` none.
    By default it is NAME.key.xlsx (or .json or .csv, like the first file), beside that file, or
    beside the key that was read if that was kept apart. With `unblinded` it gives the names.

    No file is replaced without `force`, and even then not the one that `source` was read from,
    if something in it would be lost.
    """
    outputs = check_outputs(_named(paths), format, options or {}, force)
    documents = _documents(source, unblinded)
    jobs = jobs_for(
        documents, outputs, key, safeguards.key_folder(documents) if key is None else None
    )
    jobs = safeguards.made_private(
        safeguards.without_second_record(safeguards.without_known_record(jobs))
    )
    safeguards.guard_the_key(jobs)
    with Transaction(force=force) as files:
        for job in jobs:
            files.check(job.path)
        written = write(jobs, files, options or {})
        safeguards.guard_the_inputs(written)
    safeguards.name_what_is_left(jobs)
    safeguards.name_rival_lists(jobs)
    safeguards.name_exposed_files(written, jobs[-1] if documents[1] and key is not False else None)
    return files.paths


@attrs.frozen
class Rendered:
    """The files of an export, as bytes by name. A companion in a folder is "folder/name".

    Attributes:
        files: What was asked for. For a blinded schedule, these are what the staff may see.
        key: The rest of a blinded schedule: the key, and formats that show names.
        notes: What the user should know about them.
    """

    files: dict[str, bytes] = attrs.field(repr=lambda files: repr(list(files)))
    key: dict[str, bytes] = attrs.field(repr=lambda files: repr(list(files)))
    notes: tuple[str, ...]


def render(
    source: Source,
    names: PathLike | Iterable[PathLike],
    *,
    format: str | None = None,  # noqa: A002 - named as the flag is
    options: Mapping[str, str] | None = None,
    key: PathLike | Literal[False] | None = None,
    unblinded: bool = False,
) -> Rendered:
    """What `export` would write under these names, in memory. No file is written or read."""
    with gathered() as notes:
        outputs = outputs_for(_named(names), format, options or {})
        jobs = jobs_for(_documents(source, unblinded), outputs, key)
        store = Memory()
        written = write(jobs, store, options or {})
        safeguards.name_what_is_left(jobs)
    contents: dict[bool, dict[str, bytes]] = {False: {}, True: {}}
    for path, job in written.items():
        contents[job.document.kind == "key"][path.as_posix()] = store.content(path)
    return Rendered(contents[False], contents[True], tuple(notes))


def _named(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    if hasattr(paths, "write"):
        raise InputError("Give the file's name. For its content as bytes, use `vatican.render`.")
    return [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def _documents(source: Source, unblinded: bool) -> Documents:
    if not hasattr(type(source), "documents"):
        raise InputError(
            f"A {type(source).__name__} cannot be exported. Give a design, a schedule or a result; "
            "`vatican.read_schedule` opens a stored schedule."
        )
    return source.documents(unblinded=unblinded)
