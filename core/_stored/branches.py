"""Other files of the same trial that lie near a list: later extensions, and rival ones."""

import contextlib
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vatican._documents.code_breaks import without_log
from vatican._documents.companions import has_a_keys_name
from vatican._documents.list_ids import list_id
from vatican._files import shortened
from vatican._stored.content import Stored
from vatican._stored.holdings import if_it_is_ours, recent_tables
from vatican._stored.opening import open_stored
from vatican._stored.records import Candidate, is_namesake
from vatican._trials.trial import from_stored
from vatican._words import listing


class Relative(NamedTuple):
    """A file, and the IDs of its chain of lists, from the first to its own."""

    path: Path
    ids: tuple[str, ...]
    has_record: bool = True


def relatives(ids: Sequence[str], folders: Iterable[Path]) -> list[Relative]:
    """The files in these folders that begin with the same first list. Keys come first."""
    paths = {path for folder in set(folders) for path in _schedule_files(folder)}
    found = (_relative(path) for path in sorted(paths))
    own = [relative for relative in found if relative and relative.ids[0] == ids[0]]
    return sorted(own, key=lambda relative: not relative.has_record)


def near(stored: Stored, candidate: Candidate) -> list[Relative]:
    """The key that is in use, and the relatives beside it and beside the list."""
    ids, files = candidate.latest.list_ids, (stored, candidate.source)
    folders = (file.path.parent for file in files if file.path)
    return [Relative(Path(candidate.source.name), ids), *relatives(ids, folders)]


def later_than(ids: Sequence[str], others: Sequence[Relative]) -> list[Relative]:
    """A file for each of the latest lists that descend from this one."""
    return [tip for tip in _tips(others) if ids[-1] in tip.ids[:-1]]


def cautions(stored: Stored, candidate: Candidate, others: Sequence[Relative]) -> Iterator[str]:
    """What could lead someone to read a subject's treatments from the wrong key."""
    yield from on_branches(others)
    trial = candidate.trial
    old_codes = any(step.added and not step.code_stream for step in trial.record.extensions)
    by_serving = candidate.for_staff and trial.record.request.blind == "serving"
    matched = stored.list_ids() or is_namesake(stored, candidate.source)
    if old_codes and by_serving and not matched:
        yield (
            f"{stored.name} is from a release that gave lists no ID. Two extensions of one list "
            "then had the same codes for different treatments, so make sure that "
            f"{candidate.source.name} was written together with this very file."
        )


def on_branches(others: Sequence[Relative]) -> Iterator[str]:
    if len(tips := _tips(others)) > 1:
        yield (
            f"One list was extended in {len(tips)} different ways: see {named(tips)}. A subject "
            "who was added may have other treatments in each, even under the same codes. Use each "
            "list only with its own key, and find out which one the study follows."
        )


def named(others: Iterable[Relative]) -> str:
    return listing(sorted(f"{shortened(other.path)} (list {other.ids[-1]})" for other in others))


def _tips(others: Sequence[Relative]) -> list[Relative]:
    """The first file of each list that none of the others extends."""
    extended = {earlier for other in others for earlier in other.ids[:-1]}
    tips: dict[str, Relative] = {}
    for other in others:
        if other.ids[-1] not in extended:
            tips.setdefault(other.ids[-1], other)
    return [*tips.values()]


def _schedule_files(folder: Path) -> list[Path]:
    """Every key, and the latest of the other files that could name a chain of lists."""
    with contextlib.suppress(OSError):
        keys = [path for path in folder.iterdir() if has_a_keys_name(path)]
        return [*keys, *folder.glob("*.record.json"), *recent_tables(folder)]
    return []


def _relative(path: Path) -> Relative | None:
    with if_it_is_ours():
        if path.suffix.lower() == ".json" or _has_our_sheets(path):
            stored = open_stored(path)
            if stored.record is None:
                ids = stored.list_ids()
                return Relative(path, ids, has_record=False) if ids else None
            return Relative(path, _ids_in(without_log(stored.record, stored.name)[0]))
    return None


def _has_our_sheets(path: Path) -> bool:
    """A quick look, so that a folder of other workbooks does not hold up a code break."""
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        sheets = archive.read("xl/workbook.xml")
        return b'name="About"' in sheets or b'name="Record"' in sheets
    return False


def _ids_in(record: dict[str, Any]) -> tuple[str, ...]:
    """The schedule is derived only if it must be, for the checksums that 0.1.0 did not keep."""
    seals = [*(step.get("previous") for step in record["extensions"]), record]
    if not all(seals):
        return from_stored(record, "").list_ids
    return tuple(list_id(seal["checksum"]) for seal in seals)
