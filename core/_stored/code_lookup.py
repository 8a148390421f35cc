"""What a blinded trial's codes stand for, to analyse results that were recorded by code."""

from vatican._errors import InputError, VaticanError
from vatican._notices import notice
from vatican._option_wording import about, flag
from vatican._readers.cells.files import File
from vatican._stored import nearby_files
from vatican._stored.keys import CandidateRecord, WrongKeyError, in_key, record_and_comparison
from vatican._stored.opening import open_stored
from vatican._text import count


def treatments_by_code(file: File | None, key: File, encoding: str | None = None) -> dict[str, str]:
    """Each code's treatment, from the key's record.

    If `file` is the staff's list with results typed in, its codes are compared with the key's.
    """
    with about("key"):
        candidate = in_key(open_stored(key))
        trial = candidate.trial
        if trial.codes is None:
            raise InputError(
                f"{candidate.source.name} is not blinded, so it has no codes. Leave out "
                f"{flag('--key')}."
            )
        if file is not None:
            _compare_codes(file, encoding, candidate)
    pairs = zip(trial.codes.ravel().tolist(), trial.rows.ravel().tolist(), strict=True)
    return {str(code): trial.treatments[x] for code, x in pairs}


def _compare_codes(file: File, encoding: str | None, key: CandidateRecord) -> None:
    try:
        stored = open_stored(file, encoding)
        candidate, comparison = record_and_comparison(stored, key)
    except WrongKeyError as refusal:
        raise InputError(str(refusal)) from None
    except VaticanError:  # a table of their own, of which only the codes can be looked up
        return
    for caution in nearby_files.cautions_on_keys(
        stored, candidate, nearby_files.relatives_near(stored, candidate)
    ):
        notice(caution)
    codes = set(comparison.document.labels)
    for found in (table.match for table in comparison.tables.values()):
        changed = [
            d for d in found.differences if d.expected in codes and d.found and d.found.isdigit()
        ]
        if changed:
            notice(
                f"{stored.name} differs from its key in {count(len(changed), 'code')}, such as "
                f"{changed[0]}. They are decoded as they stand."
            )
