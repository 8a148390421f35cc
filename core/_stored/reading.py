"""Opening a stored schedule for further work, with all that its files hold beyond the record."""

import attrs

from vatican._documents.additions import Additions, Part
from vatican._documents.origin import Origin
from vatican._errors import VaticanError, VerificationError
from vatican._notices import gathered, notice
from vatican._readers.files import File
from vatican._stored import branches
from vatican._stored.comparing import Discrepancies, compare
from vatican._stored.content import Stored
from vatican._stored.gathering import additions_in
from vatican._stored.opening import open_stored
from vatican._stored.pairing import best_match
from vatican._stored.records import Candidate
from vatican._stored.verification import edits_in_use, on_the_additions, outcome_of
from vatican._trials.schedules import Schedule
from vatican._trials.trial import Trial


def read_schedule(path: File, *, key: File | None = None, encoding: str | None = None) -> Schedule:
    """The schedule in a stored file, for `extend` or `export`. The file must pass `verify`.

    The arguments are those of `verify`. The schedule brings along the columns, sheets and moved
    visits that were added to the file, and the key's log of code breaks, for `export` to write.
    """
    with gathered() as notes:
        candidate, comparison = best_match(open_stored(path, encoding), key)
        require_intact(candidate, comparison)
        for text in [
            "\n".join(edits_in_use(comparison.differences)),
            *on_the_additions(comparison),
        ]:
            if text:
                notice(f"{comparison.stored.name}: {text}")
        _warn_of_other_lists(comparison.stored, candidate)
        trial = with_origin(candidate, comparison)
    return Schedule(trial, tuple(notes))


def _warn_of_other_lists(stored: Stored, candidate: Candidate) -> None:
    others = branches.near(stored, candidate)
    if later := branches.later_than(candidate.trial.list_ids, others):
        notice(
            f"{stored.name} has already been extended: see {branches.named(later)}. Work from the "
            "latest list. Extending this one again makes two lists that disagree."
        )
    for caution in branches.cautions(stored, candidate, others):
        notice(caution)


def require_intact(candidate: Candidate, comparison: Discrepancies) -> None:
    if comparison.faults:
        raise VerificationError(
            f"{outcome_of(candidate, comparison)}\nUndo those edits, or use the copy first written."
        )


def with_origin(candidate: Candidate, comparison: Discrepancies) -> Trial:
    stored, trial, staff = comparison.stored, candidate.trial, candidate.for_staff
    names_are_secret = trial.codes is not None and not staff
    own = additions_in(comparison)
    files = (stored, candidate.source, candidate.holder)
    whole = files if trial is candidate.latest else (stored,)  # a later key holds more than is read
    origin = Origin(
        files=tuple(dict.fromkeys(file.path for file in files if file.path)),
        stamps=frozenset(file.content.stamp for file in whole if file.content.stamp),
        staff_file=stored.path if staff else None,
        key_file=candidate.source.path if staff else stored.path if names_are_secret else None,
        checksum=trial.checksum,
        additions=None if names_are_secret else own,
        key_additions=key_additions(candidate) if staff else own if names_are_secret else None,
        code_breaks=candidate.log,
    )
    return attrs.evolve(trial, origin=origin)


def key_additions(candidate: Candidate) -> Additions | None:
    """What was added to the key of a staff's file. None of it may stop the work."""
    key = candidate.source
    if key.content.is_as_written or not key.sheets:
        return None
    try:
        own = attrs.evolve(candidate, trial=candidate.latest, for_staff=False)
        comparison = compare(key, own.document())
        found = additions_in(comparison)
    except VaticanError:
        return Additions(file=key.name, parts=(Part("whatever could not be read in it"),))
    if comparison.faults:
        found = found or Additions(file=key.name)
        return attrs.evolve(found, parts=(*found.parts, Part("the edits to its tables")))
    return found
