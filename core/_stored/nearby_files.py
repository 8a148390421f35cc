"""What other files hold: one that is about to be replaced, and later or rival lists nearby."""

import contextlib
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vatican._documents.code_breaks import without_log
from vatican._documents.document import Document
from vatican._documents.identifiers import KEY_SUFFIXES, has_a_keys_name, list_id
from vatican._documents.staff_additions import StaffAdditions
from vatican._errors import VaticanError
from vatican._files import as_typed
from vatican._notices import withheld
from vatican._stored.comparing import compare_with_record
from vatican._stored.keys import CandidateRecord, holder_of, is_in_codes, is_namesake, shows_names
from vatican._stored.opening import StoredFile, open_stored
from vatican._stored.staff_additions import additions_in
from vatican._text import count, listing
from vatican._trials.records.trial import from_stored

_SMALL = 2_000_000  # bytes
_MOST_LOOKED_AT = 30  # a caution is worth a moment, and a folder may hold anything


@contextlib.contextmanager
def if_it_is_ours() -> Iterator[None]:
    """Any file may be asked about. One that cannot be opened as a schedule holds nothing."""
    with contextlib.suppress(VaticanError, LookupError, TypeError, OSError), withheld():
        yield


def shows_blinded_names(path: Path) -> bool:
    """Whether it is a key, or an unblinded copy."""
    with if_it_is_ours():
        stored = open_stored(path)
        if (holder := holder_of(stored)) and holder.record:
            request = holder.record["request"]
            return bool(request["blind"]) and (
                holder is stored or shows_names(stored, tuple(request["treatments"]))
            )
    return False


def is_staff_list(path: Path) -> bool:
    with if_it_is_ours():
        return path.is_file() and is_in_codes(open_stored(path))
    return False


def staff_list_in(folder: Path) -> Path | None:
    """A staff's list among the folder's latest small tables, if there is one."""
    return next(filter(is_staff_list, recent_tables(folder)), None)


def recent_tables(folder: Path) -> list[Path]:
    """The folder's latest small files in the formats that can hold a schedule."""
    with contextlib.suppress(OSError):
        tables = {p: p.stat() for p in folder.iterdir() if p.suffix.lower() in KEY_SUFFIXES}
        small = (path for path, status in tables.items() if status.st_size < _SMALL)
        return sorted(small, key=lambda path: -tables[path].st_mtime)[:_MOST_LOOKED_AT]
    return []


def missing_from_record(path: Path, document: Document, *, was_read: bool) -> list[str]:
    """The code breaks in the file, and for an input the changes, that the document lacks."""
    lost = []
    with if_it_is_ours():
        stored = open_stored(path)
        if stored.record is None:
            return []
        record, log = without_log(stored.record, stored.name)
        if broken := set(log) - set(document.code_breaks):
            lost.append(f"{count(len(broken), 'code break')} that it logs")
        known = {*document.checksums, document.origin and document.origin.checksum}
        if was_read and record["checksum"] not in {*known, (document.record or {}).get("checksum")}:
            lost.append("the later changes to the schedule that it records")
    return lost


def missing_from_additions(path: Path, document: Document) -> list[str]:
    """What has been added to the file as it now stands, and is not among the document's."""
    with if_it_is_ours():
        comparison = compare_with_record(open_stored(path), document)
        if not (found := additions_in(comparison)):
            return []
        carried = document.additions
        if _texts(found) <= _texts(carried) and not found.dates:
            return [part.what for part in found.parts if not carried or not part.fits]
        fresh = [part.what for part in found.parts if not carried or part not in carried.parts]
        return fresh or ["what was typed into it"]
    return []


def _texts(additions: StaffAdditions | None) -> Counter[str]:
    overlays = [*additions.tables.values(), *additions.sheets.values()] if additions else []
    cells = (cell for overlay in overlays for cell in overlay.cells.values() if cell.text)
    return Counter(str(cell.text).removesuffix(" (own)") for cell in cells)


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


def relatives_near(stored: StoredFile, candidate: CandidateRecord) -> list[Relative]:
    """The key that is in use, and the relatives beside it and beside the list."""
    ids, files = candidate.latest.list_ids, (stored, candidate.source)
    folders = (file.path.parent for file in files if file.path)
    return [Relative(Path(candidate.source.name), ids), *relatives(ids, folders)]


def later_than(ids: Sequence[str], others: Sequence[Relative]) -> list[Relative]:
    """A file for each of the latest lists that descend from this one."""
    return [tip for tip in _tips(others) if ids[-1] in tip.ids[:-1]]


def cautions_on_keys(
    stored: StoredFile, candidate: CandidateRecord, others: Sequence[Relative]
) -> Iterator[str]:
    """What could lead someone to read a subject's treatments from the wrong key."""
    yield from branch_warnings(others)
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


def branch_warnings(others: Sequence[Relative]) -> Iterator[str]:
    if len(tips := _tips(others)) > 1:
        yield (
            f"One list was extended in {len(tips)} different ways: see {with_their_ids(tips)}. A "
            "subject who was added may have other treatments in each, even under the same codes. "
            "Use each list only with its own key, and find out which one the study follows."
        )


def with_their_ids(others: Iterable[Relative]) -> str:
    return listing(sorted(f"{as_typed(other.path)} (list {other.ids[-1]})" for other in others))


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
