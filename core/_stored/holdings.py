"""What a file holds, for whoever is about to replace it or to copy from it."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from vatican._documents.additions import Additions
from vatican._documents.code_breaks import without_log
from vatican._documents.companions import KEY_SUFFIXES
from vatican._documents.document import Document
from vatican._errors import VaticanError
from vatican._notices import withheld
from vatican._stored.comparing import compare
from vatican._stored.gathering import additions_in
from vatican._stored.opening import open_stored
from vatican._stored.records import holder_of, is_in_codes, shows_names
from vatican._words import count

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
        comparison = compare(open_stored(path), document)
        if not (found := additions_in(comparison)):
            return []
        carried = document.additions
        if _texts(found) <= _texts(carried) and not found.dates:
            return [part.what for part in found.parts if not carried or not part.fits]
        fresh = [part.what for part in found.parts if not carried or part not in carried.parts]
        return fresh or ["what was typed into it"]
    return []


def _texts(additions: Additions | None) -> Counter[str]:
    overlays = [*additions.tables.values(), *additions.sheets.values()] if additions else []
    cells = (cell for overlay in overlays for cell in overlay.cells.values() if cell.text)
    return Counter(str(cell.text).removesuffix(" (own)") for cell in cells)
