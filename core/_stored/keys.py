"""Finding the key or record of a stored list, and refusing one that is not its own."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

import attrs

from vatican._documents.code_breaks import CodeBreak, without_log
from vatican._documents.document import Document
from vatican._documents.identifiers import keys_beside, record_beside
from vatican._errors import InputError, VaticanError, VerificationError
from vatican._option_wording import about, flag, in_terminal
from vatican._readers.cells.files import File
from vatican._stored.comparing import FileComparison, NotComparableError, compare_with_record
from vatican._stored.opening import StoredFile, open_stored
from vatican._trials.records.trial import Trial, from_stored
from vatican._trials.reporting.documents import open_document, staff_document

_ROWS_TO_LOOK_AT = 60


@attrs.frozen(kw_only=True, eq=False)
class CandidateRecord:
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
    source: StoredFile
    holder: StoredFile
    for_staff: bool

    def document(self) -> Document:
        """What the file should show."""
        if self.for_staff:
            return staff_document(self.trial, notes=False)
        return attrs.evolve(open_document(self.trial, "key", notes=False), code_breaks=self.log)

    def earlier(self, extensions: int) -> "CandidateRecord":
        return attrs.evolve(self, trial=self.latest.earlier(extensions))


class WrongKeyError(VerificationError):
    """The key or record is neither the list's own, nor from a later extension of that list."""

    argument = "key"


class NoRecordError(InputError):
    """No record is in the file or beside it, and none was given."""


def candidates(stored: StoredFile, key: File | None) -> Iterator[CandidateRecord]:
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


def in_key(key: StoredFile) -> CandidateRecord:
    """The record in a key, as it goes with the staff's list."""
    return attrs.evolve(_candidate(key, key, _holder_for(key)), for_staff=True)


def _holder_for(key: StoredFile) -> StoredFile:
    if (holder := holder_of(key)) is None:
        csv = f" For a key in CSV, give its {record_beside(Path(key.name)).name}."
        raise InputError(
            f"{key.name} holds no record, so it is not a key. Check {flag('--key')}."
            + csv * (key.form == "text")
        )
    return holder


def files_named_after(stored: StoredFile, folder: Path) -> list[CandidateRecord]:
    """The records and keys in a folder that are named after the file."""
    with contextlib.suppress(VaticanError):
        return [*_found(stored, _companions(folder / stored.name))]
    return []


def is_namesake(stored: StoredFile, source: StoredFile) -> bool:
    return source.name in (path.name for path in _companions(Path(stored.name)))


def _companions(path: Path) -> list[Path]:
    return [record_beside(path), *keys_beside(path)]


def _beside(stored: StoredFile) -> Iterator[CandidateRecord]:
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


def _found(stored: StoredFile, paths: list[Path]) -> Iterator[CandidateRecord]:
    for source in map(open_stored, filter(Path.is_file, paths)):
        if holder := holder_of(source):
            found = _candidate(stored, source, holder)
            if not _is_foreign(stored, found):
                yield found


def holder_of(stored: StoredFile) -> StoredFile | None:
    """The file with this one's record: itself, or for a CSV the one beside it."""
    if stored.record is None and stored.form == "text" and stored.path:
        beside = record_beside(stored.path)
        stored = open_stored(beside) if beside.is_file() else stored
    return None if stored.record is None else stored


def _candidate(stored: StoredFile, source: StoredFile, holder: StoredFile) -> CandidateRecord:
    record, log = without_log(holder.record or {}, holder.name)
    trial = from_stored(record, holder.name)
    blinded = trial.codes is not None and holder is not stored
    for_staff = blinded and not shows_names(stored, trial.treatments)
    return CandidateRecord(
        trial=trial, latest=trial, log=log, source=source, holder=holder, for_staff=for_staff
    )


def _is_foreign(stored: StoredFile, found: CandidateRecord) -> bool:
    """Whether an open schedule's record lies by a list of codes, as after a trial run."""
    trial = found.trial
    return trial.codes is None and is_in_codes(stored) and not shows_names(stored, trial.treatments)


def is_in_codes(stored: StoredFile) -> bool:
    """Whether the file looks like the staff's list of a blinded schedule."""
    headings, given = _first_treatments(stored)
    ours = not headings.isdisjoint({"Subject", "subject"})
    blinded = stored.record is None and headings.isdisjoint({"Sequence", "sequence", "Treatment"})
    return ours and blinded and 2 * sum(len(c) > 1 and c.isdigit() for c in given) > len(given)


def shows_names(stored: StoredFile, names: tuple[str, ...]) -> bool:
    """Whether most treatments in the file go by their names. If not, no message may give one."""
    given, known = _first_treatments(stored)[1], set(names)
    return 2 * sum(cell in known for cell in given) > len(given)


def _first_treatments(stored: StoredFile) -> tuple[set[str], list[str]]:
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


Pair = tuple[CandidateRecord, FileComparison]


def best_match(stored: StoredFile, key: File | None) -> Pair:
    """Of the records that may be the file's, the one that it differs from least."""
    tried: list[Pair] = []
    refusals: list[VaticanError] = []
    for candidate in candidates(stored, key):
        try:
            tried.append(record_and_comparison(stored, candidate))
        except WrongKeyError as refusal:
            refusals.append(refusal)
        except NotComparableError:
            refusals.append(
                InputError(
                    f"{stored.name} is not a schedule's workbook, JSON, CSV or long CSV, so it "
                    "cannot be compared with its record. "
                    f"Give {candidate.source.name} in its place."
                )
            )
        if tried and not tried[-1][1].faults:
            break
    if not tried:
        raise refusals[0]
    return min(tried, key=lambda pair: pair[1].faults)


def record_and_comparison(stored: StoredFile, candidate: CandidateRecord) -> Pair:
    """The record as it stood when the file was written, and the file's comparison with that."""
    if candidate.holder is stored:
        return _compared(stored, candidate)
    if ids := stored.list_ids() or _ids_of_namesake(stored, candidate):
        if ids[-1] not in candidate.latest.list_ids:
            raise _not_its_key(stored, candidate, ids)
        return _compared(stored, candidate.earlier(candidate.latest.list_ids.index(ids[-1])))
    return _by_content(stored, candidate)


def _compared(stored: StoredFile, candidate: CandidateRecord) -> Pair:
    return candidate, compare_with_record(stored, candidate.document())


def _ids_of_namesake(stored: StoredFile, given: CandidateRecord) -> tuple[str, ...]:
    """A file with no ID is the list of the key that is named after it, if that key fits it."""
    if is_namesake(stored, given.source):
        return ()
    folders = dict.fromkeys(file.path.parent for file in (stored, given.source) if file.path)
    named = (candidate for folder in folders for candidate in files_named_after(stored, folder))
    return next((own.trial.list_ids for own in named if not _compared(stored, own)[1].faults), ())


def _by_content(stored: StoredFile, candidate: CandidateRecord) -> Pair:
    """For a file with no ID. A key of another name may be from a later extension of it."""
    pair = _compared(stored, candidate)
    if pair[1].faults and not is_namesake(stored, candidate.source):
        steps = reversed(range(len(candidate.latest.record.extensions)))
        earlier = (_compared(stored, candidate.earlier(step)) for step in steps)
        pair = next((each for each in earlier if not each[1].faults), pair)
    if candidate.for_staff and _has_foreign_codes(pair[1]):
        raise WrongKeyError(
            f"{_opening(stored, candidate)}: most subjects have codes that it lacks. "
            + _way_out(candidate)
        )
    return pair


def _has_foreign_codes(comparison: FileComparison) -> bool:
    codes = set(comparison.document.labels)
    edits = (edit for edit in comparison.differences if edit.expected in codes and edit.found)
    subjects = {e.subject for e in edits if str(e.found).isdigit() and e.found not in codes}
    missing = {e.subject for e in comparison.differences if e.found is None and e.subject}
    return 2 * len(subjects) > len(comparison.document.subjects) - len(missing)


def _not_its_key(
    stored: StoredFile, candidate: CandidateRecord, ids: tuple[str, ...]
) -> WrongKeyError:
    theirs = candidate.latest.list_ids
    relation = ""
    if theirs[-1] in ids:
        relation = ", from before an extension"
    elif theirs[0] == ids[0]:
        relation = ", a different extension of the same first list"
    return WrongKeyError(
        f"{_opening(stored, candidate)}, which is list {ids[-1]}. It belongs to list "
        f"{theirs[-1]}{relation}. {_way_out(candidate)}"
    )


def _opening(stored: StoredFile, candidate: CandidateRecord) -> str:
    return f"{candidate.source.name} is not the {_noun(candidate)} of {stored.name}"


def _way_out(candidate: CandidateRecord) -> str:
    return (
        f"Give the list's own {_noun(candidate)}, or one from a later extension of that list, with "
        f"{flag('--key')}."
    )


def _noun(candidate: CandidateRecord) -> str:
    return "record" if candidate.trial.codes is None else "key"
