"""What a file holds, for whoever is about to replace it or to copy from it."""

import contextlib
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from vatican._documents.additions import Additions
from vatican._documents.code_breaks import without_log
from vatican._documents.document import Document
from vatican._errors import VaticanError
from vatican._stored.comparing import compare
from vatican._stored.gathering import additions_in
from vatican._stored.opening import open_stored
from vatican._stored.records import holder_of, shows_names
from vatican._trials.trial import Trial
from vatican._words import count


@contextlib.contextmanager
def _if_it_is_ours() -> Iterator[None]:
    """Any file may be asked about. One that cannot be opened as a schedule holds nothing."""
    with contextlib.suppress(VaticanError, LookupError, TypeError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def shows_blinded_names(path: Path) -> bool:
    """Whether it is a key, or an unblinded copy."""
    with _if_it_is_ours():
        stored = open_stored(path)
        if (holder := holder_of(stored)) and holder.record:
            request = holder.record["request"]
            return bool(request["blind"]) and (
                holder is stored or shows_names(stored, tuple(request["treatments"]))
            )
    return False


def is_later_key(path: Path, trial: Trial) -> bool:
    """Whether it is a key of the same schedule, from after a further extension."""
    with _if_it_is_ours():
        if (holder := holder_of(open_stored(path))) and (record := holder.record):
            same = all(
                record[part] == trial.sealed[part] for part in ("seed", "subjects", "strata")
            )
            return same and len(record["extensions"]) > len(trial.sealed["extensions"])
    return False


def missing_from_record(path: Path, document: Document, *, was_read: bool) -> list[str]:
    """The code breaks in the file, and for an input the changes, that the document lacks."""
    lost = []
    with _if_it_is_ours():
        stored = open_stored(path)
        if stored.record is None:
            return []
        record, log = without_log(stored.record, stored.name)
        if broken := set(log) - set(document.code_breaks):
            lost.append(f"{count(len(broken), 'code break')} that it logs")
        known = {*document.checksums, document.origin and document.origin.checksum}
        if was_read and record["checksum"] not in {*known, (document.record or {}).get("checksum")}:
            lost.append("the changes made to the schedule since it was read")
    return lost


def missing_from_additions(path: Path, document: Document) -> list[str]:
    """What has been added to the file as it now stands, and is not among the document's."""
    with _if_it_is_ours():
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
