"""Pairing a stored list with its own key or record, and refusing any other."""

from vatican._errors import InputError, VaticanError
from vatican._fronts import flag
from vatican._readers.files import File
from vatican._stored.comparing import Discrepancies, NotComparableError, compare
from vatican._stored.content import Stored
from vatican._stored.records import (
    Candidate,
    WrongKeyError,
    candidates,
    is_namesake,
    namesakes,
)

Pair = tuple[Candidate, Discrepancies]


def best_match(stored: Stored, key: File | None) -> Pair:
    """Of the records that may be the file's, the one that it differs from least."""
    tried: list[Pair] = []
    refusals: list[VaticanError] = []
    for candidate in candidates(stored, key):
        try:
            tried.append(paired(stored, candidate))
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


def paired(stored: Stored, candidate: Candidate) -> Pair:
    """The record as it stood when the file was written, and the file's comparison with that."""
    if candidate.holder is stored:
        return _compared(stored, candidate)
    if ids := stored.list_ids() or _ids_of_namesake(stored, candidate):
        if ids[-1] not in candidate.latest.list_ids:
            raise _not_its_key(stored, candidate, ids)
        return _compared(stored, candidate.earlier(candidate.latest.list_ids.index(ids[-1])))
    return _by_content(stored, candidate)


def _compared(stored: Stored, candidate: Candidate) -> Pair:
    return candidate, compare(stored, candidate.document())


def _ids_of_namesake(stored: Stored, given: Candidate) -> tuple[str, ...]:
    """A file with no ID is the list of the key that is named after it, if that key fits it."""
    if is_namesake(stored, given.source):
        return ()
    folders = dict.fromkeys(file.path.parent for file in (stored, given.source) if file.path)
    named = (candidate for folder in folders for candidate in namesakes(stored, folder))
    return next((own.trial.list_ids for own in named if not _compared(stored, own)[1].faults), ())


def _by_content(stored: Stored, candidate: Candidate) -> Pair:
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


def _has_foreign_codes(comparison: Discrepancies) -> bool:
    codes = set(comparison.document.labels)
    edits = (edit for edit in comparison.differences if edit.expected in codes and edit.found)
    subjects = {e.subject for e in edits if str(e.found).isdigit() and e.found not in codes}
    missing = {e.subject for e in comparison.differences if e.found is None and e.subject}
    return 2 * len(subjects) > len(comparison.document.subjects) - len(missing)


def _not_its_key(stored: Stored, candidate: Candidate, ids: tuple[str, ...]) -> WrongKeyError:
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


def _opening(stored: Stored, candidate: Candidate) -> str:
    return f"{candidate.source.name} is not the {_noun(candidate)} of {stored.name}"


def _way_out(candidate: Candidate) -> str:
    return (
        f"Give the list's own {_noun(candidate)}, or one from a later extension of that list, with "
        f"{flag('--key')}."
    )


def _noun(candidate: Candidate) -> str:
    return "record" if candidate.trial.codes is None else "key"
