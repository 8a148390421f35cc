"""Finding the record that goes with a stored file, and whether that file is the staff's."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

import attrs

from vatican._documents.code_breaks import CodeBreak, without_log
from vatican._documents.companions import keys_beside, record_beside
from vatican._documents.document import Document
from vatican._errors import InputError, VaticanError, VerificationError
from vatican._fronts import about, flag, in_terminal
from vatican._readers.files import File
from vatican._stored.content import Stored
from vatican._stored.opening import open_stored
from vatican._trials.documents import open_document, staff_document
from vatican._trials.trial import Trial, from_stored

_ROWS_TO_LOOK_AT = 60


@attrs.frozen(kw_only=True, eq=False)
class Candidate:
    """A record that may be the file's.

    Attributes:
        trial: The list that the file should show.
        latest: The list that the record describes: `trial`, or a later extension of it.
        source: The file that was named or found for it: the file itself, its key or its record.
        holder: Where the record was. For a key in CSV, that is the file beside the key.
        for_staff: The file is to be compared with the codes, and never with the names.
    """

    trial: Trial
    latest: Trial
    log: tuple[CodeBreak, ...]
    source: Stored
    holder: Stored
    for_staff: bool

    def document(self) -> Document:
        """What the file should show."""
        if self.for_staff:
            return staff_document(self.trial, notes=False)
        return attrs.evolve(open_document(self.trial, "key", notes=False), code_breaks=self.log)

    def earlier(self, extensions: int) -> "Candidate":
        return attrs.evolve(self, trial=self.latest.earlier(extensions))


class WrongKeyError(VerificationError):
    """The key or record is neither the list's own, nor from a later extension of that list."""

    argument = "key"


class NoRecordError(InputError):
    """No record is in the file or beside it, and none was given."""


def candidates(stored: Stored, key: File | None) -> Iterator[Candidate]:
    """Each record that the file may have come from, the likeliest first."""
    if stored.record is not None:
        yield _candidate(stored, stored, stored)
    elif key:
        with about("key"):
            source = open_stored(key)
            given = _candidate(stored, source, _holder_for(source))
            if _is_foreign(stored, given):
                raise InputError(
                    f"{source.name} is not the key of {stored.name}: that is a blinded list, and "
                    f"this is from a schedule that is not blinded. Check {flag('--key')}."
                )
        yield given
    else:
        yield from _beside(stored)


def in_key(key: Stored) -> Candidate:
    """The record in a key, as it goes with the staff's list."""
    return attrs.evolve(_candidate(key, key, _holder_for(key)), for_staff=True)


def _holder_for(key: Stored) -> Stored:
    if (holder := holder_of(key)) is None:
        csv = f" For a key in CSV, give its {record_beside(Path(key.name)).name}."
        raise InputError(
            f"{key.name} holds no record, so it is not a key. Check {flag('--key')}."
            + csv * (key.form == "text")
        )
    return holder


def namesakes(stored: Stored, folder: Path) -> list[Candidate]:
    """The records and keys in a folder that are named after the file."""
    with contextlib.suppress(VaticanError):
        return [*_found(stored, _companions(folder / stored.name))]
    return []


def is_namesake(stored: Stored, source: Stored) -> bool:
    return source.name in (path.name for path in _companions(Path(stored.name)))


def _companions(path: Path) -> list[Path]:
    return [record_beside(path), *keys_beside(path)]


def _beside(stored: Stored) -> Iterator[Candidate]:
    """The file's own record file comes first, unless the file is the staff's and has a key."""
    beside = record_beside(stored.path or Path(stored.name))
    own = list(_found(stored, [beside] if stored.path else []))
    yield from (candidate for candidate in own if not candidate.for_staff)
    keys = list(_found(stored, list(keys_beside(stored.path)) if stored.path else []))
    yield from (attrs.evolve(key, for_staff=key.trial.codes is not None) for key in keys)
    yield from (candidate for candidate in own if candidate.for_staff)
    if not own and not keys:
        missing = f"there is no {beside.name} or key beside it" if stored.path else "none was given"
        csv = f" For a CSV, give {beside.name} there." * (not stored.path and stored.form == "text")
        raise NoRecordError(
            f"{stored.name} holds no record, and {missing}. If it is a blinded file, give "
            f"{flag('--key')}.{csv} To judge a design made elsewhere, "
            f"{in_terminal('use `vatican check`', 'check it instead')}."
        )


def _found(stored: Stored, paths: list[Path]) -> Iterator[Candidate]:
    for source in map(open_stored, filter(Path.is_file, paths)):
        if holder := holder_of(source):
            found = _candidate(stored, source, holder)
            if not _is_foreign(stored, found):
                yield found


def holder_of(stored: Stored) -> Stored | None:
    """The file with this one's record: itself, or for a CSV the one beside it."""
    if stored.record is None and stored.form == "text" and stored.path:
        beside = record_beside(stored.path)
        stored = open_stored(beside) if beside.is_file() else stored
    return None if stored.record is None else stored


def _candidate(stored: Stored, source: Stored, holder: Stored) -> Candidate:
    record, log = without_log(holder.record or {}, holder.name)
    trial = from_stored(record, holder.name)
    blinded = trial.codes is not None and holder is not stored
    for_staff = blinded and not shows_names(stored, trial.treatments)
    return Candidate(
        trial=trial, latest=trial, log=log, source=source, holder=holder, for_staff=for_staff
    )


def _is_foreign(stored: Stored, found: Candidate) -> bool:
    """Whether an open schedule's record lies by a list of codes, as after a trial run."""
    trial = found.trial
    return trial.codes is None and is_in_codes(stored) and not shows_names(stored, trial.treatments)


def is_in_codes(stored: Stored) -> bool:
    """Whether the file looks like the staff's list of a blinded schedule."""
    headings, given = _first_treatments(stored)
    ours = not headings.isdisjoint({"Subject", "subject"})
    blinded = stored.record is None and headings.isdisjoint({"Sequence", "sequence", "Treatment"})
    return ours and blinded and 2 * sum(len(c) > 1 and c.isdigit() for c in given) > len(given)


def shows_names(stored: Stored, names: tuple[str, ...]) -> bool:
    """Whether most treatments in the file go by their names. If not, no message may give one."""
    given, known = _first_treatments(stored)[1], set(names)
    return 2 * sum(cell in known for cell in given) > len(given)


def _first_treatments(stored: Stored) -> tuple[set[str], list[str]]:
    """The headings of the file's main table, and what its first rows give as treatments."""
    sheet = stored.sheets.get("Schedule") or stored.sheets.get("")
    rows = (
        [[c.strip() for c in row] for row in itertools.islice(sheet(), _ROWS_TO_LOOK_AT)]
        if sheet
        else []
    )
    for i, row in enumerate(rows):
        for heading in ("Period 1", "Session 1 Period 1", "Treatment", "treatment", "Code"):
            if heading in row:
                j = row.index(heading)
                return set(row), [below[j] for below in rows[i + 1 :] if below[j : j + 1] > [""]]
    return set(), []
