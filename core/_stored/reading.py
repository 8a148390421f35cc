"""Opening a stored schedule for further work: with its record, or as the staff's list alone."""

import datetime
import itertools
import re
from collections.abc import Sequence

import attrs
import numpy as np

from vatican._documents.document import Document, SourceFiles
from vatican._documents.parts import DROPPED, SPARE, Dropout
from vatican._documents.staff_additions import AddedItem, StaffAdditions
from vatican._errors import InputError, VaticanError, VerificationError
from vatican._notices import gathered, notice
from vatican._option_wording import flag
from vatican._readers.cells.files import File
from vatican._stored import date_spelling, nearby_files
from vatican._stored.comparing import FileComparison, compare_with_record
from vatican._stored.keys import CandidateRecord, best_match
from vatican._stored.opening import StoredFile, open_stored
from vatican._stored.staff_additions import additions_in
from vatican._stored.verify import edits_in_use, on_the_additions, outcome_of
from vatican._text import count
from vatican._trials.records.trial import Trial
from vatican._trials.result import Schedule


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


def _warn_of_other_lists(stored: StoredFile, candidate: CandidateRecord) -> None:
    others = nearby_files.relatives_near(stored, candidate)
    if later := nearby_files.later_than(candidate.trial.list_ids, others):
        notice(
            f"{stored.name} has already been extended: see {nearby_files.with_their_ids(later)}. "
            "Work from the latest list. Extending this one again makes two lists that disagree."
        )
    for caution in nearby_files.cautions_on_keys(stored, candidate, others):
        notice(caution)


def require_intact(candidate: CandidateRecord, comparison: FileComparison) -> None:
    if comparison.faults:
        raise VerificationError(
            f"{outcome_of(candidate, comparison)}\nUndo those edits, or use the copy first written."
        )


def with_origin(candidate: CandidateRecord, comparison: FileComparison) -> Trial:
    stored, trial, staff = comparison.stored, candidate.trial, candidate.for_staff
    names_are_secret = trial.codes is not None and not staff
    own = additions_in(comparison)
    files = (stored, candidate.source, candidate.holder)
    whole = files if trial is candidate.latest else (stored,)  # a later key holds more than is read
    origin = SourceFiles(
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


def key_additions(candidate: CandidateRecord) -> StaffAdditions | None:
    """What was added to the key of a staff's file. None of it may stop the work."""
    key = candidate.source
    if key.content.is_as_written or not key.sheets:
        return None
    try:
        own = attrs.evolve(candidate, trial=candidate.latest, for_staff=False)
        comparison = compare_with_record(key, own.document())
        found = additions_in(comparison)
    except VaticanError:
        return StaffAdditions(file=key.name, parts=(AddedItem("whatever could not be read in it"),))
    if comparison.faults:
        found = found or StaffAdditions(file=key.name)
        return attrs.evolve(found, parts=(*found.parts, AddedItem("the edits to its tables")))
    return found


_PERIOD = re.compile(r"(?:Session (\d+) )?Period \d+")
_DATE = re.compile(r"Date \d+")
_PROGRESS = ("Status", "Periods done", "Reason")
_UNVERIFIED = "It was copied from {} without the key, so it was not compared with the record."

Columns = dict[str, list[str]]


class NotAStaffListError(InputError):
    """The file is not a blinded trial's list, with a row for each subject."""


def read_staff_list(path: File, *, encoding: str | None = None) -> Document:
    """A blinded schedule's list of codes, for `export` to print again where the key is not at hand.

    It is taken as it stands. A workbook's sheets must agree with one another, but only `verify`,
    with the key, shows that they are what was first written.
    """
    stored = open_stored(path, encoding)
    columns = _columns(stored)
    document = _document(stored, columns)
    comparison = compare_with_record(stored, document)
    if faults := [d for d in comparison.differences if d.kind == "allocation"]:
        raise VerificationError(
            f"{stored.name} was edited: it disagrees with itself in {count(len(faults), 'place')}, "
            f"first at {faults[0].sheet} {faults[0].cell or faults[0].subject or ''}. Give its "
            f"key, with {flag('--key')}, to see what was first written."
        )
    notice(f"No key was at hand, so {stored.name} is copied as it stands, and is not verified.")
    origin = SourceFiles(
        files=(stored.path,) if stored.path else (),
        stamps=frozenset(filter(None, [stored.content.stamp])),
        staff_file=stored.path,
        additions=additions_in(comparison),
    )
    return origin.onto((document, None))[0]


def _columns(stored: StoredFile) -> Columns:
    """The subjects' table by heading. A row is a subject's if it holds a code."""
    sheet = stored.sheets.get("Schedule") or stored.sheets.get("")
    rows = ([cell.strip() for cell in row] for row in (sheet() if sheet else ()))
    header = next((row for row in itertools.islice(rows, 100) if "Subject" in row), [])
    places = [*map(header.index, _numbered(header, _PERIOD, "Code"))]
    padded = ([*row, *[""] * (len(header) - len(row))] for row in rows)
    body = [row for row in padded if 2 * sum(row[j].isdigit() for j in places) > len(places)]
    if stored.record or not body or not {"Sequence", "Treatment"}.isdisjoint(header):
        raise NotAStaffListError(
            f"{stored.name} is not the staff's list of a blinded schedule, with a row for each "
            "subject."
        )
    columns = {name: [row[header.index(name)] for row in body] for name in header if name}
    status = set(columns.get("Status", ()))
    extended = status - {""} and status <= {"", "added", DROPPED, SPARE}  # or else it is theirs
    return {name: column for name, column in columns.items() if extended or name not in _PROGRESS}


def _document(stored: StoredFile, columns: Columns) -> Document:
    names = list(columns)
    periods = _numbered(names, _PERIOD, "Code")
    subjects, status = columns["Subject"], columns.get("Status", [])
    cells = np.array([columns[name] for name in periods]).T
    sessions = max((int(m[1] or 1) for m in map(_PERIOD.fullmatch, periods) if m), default=1)
    if (
        len(set(subjects) - {""}) < len(subjects)
        or not np.char.isdecimal(cells).all()
        or len(periods) % sessions
    ):
        raise VerificationError(
            f"{stored.name} was edited: a subject or a code is missing, or stands twice. Give its "
            f"key, with {flag('--key')}, to see what was first written."
        )
    labels = sorted(set(cells.ravel().tolist()), key=int)
    place = {label: i for i, label in enumerate(labels)}
    fields = [
        n
        for n in names[names.index("Subject") + 1 : names.index(periods[0])]
        if _is_field(stored, n, columns[n])
    ]
    ids = stored.list_ids()
    dated = _numbered(names, _DATE, "Date") if _is_in_long(stored, "date") else []
    return Document(
        kind="staff",
        title=f"Blinded schedule for {count(len(subjects), 'subject')}",
        study=stored.study(),
        list_id=ids[-1] if ids else "",
        earlier_lists=ids[:-1],
        rows=np.array([[place[code] for code in row] for row in cells.tolist()]),
        labels=labels,
        subjects=subjects,
        notes=[
            ("Blinding", "Give each subject the codes in that subject's row, in the order shown."),
            ("Copy", _UNVERIFIED.format(stored.name)),
        ],
        strata={field: columns[field] for field in fields},
        status=status,
        dropouts=_dropouts(columns),
        dates=_dates([columns[name] for name in dated], len(periods)),
        sessions=sessions,
    )


def _numbered(headings: Sequence[str], pattern: re.Pattern[str], single: str) -> list[str]:
    """The headings of a run of columns, or else of the one column that stands for it."""
    return [*filter(pattern.fullmatch, headings)] or [single] * (single in headings)


def _is_field(stored: StoredFile, name: str, values: Sequence[str]) -> bool:
    """Whether a column is a stratum, and not one of their own."""
    return name not in _PROGRESS and all(values) and _is_in_long(stored, name)


def _is_in_long(stored: StoredFile, heading: str) -> bool:
    """A column of ours is on a workbook's long sheet too. Other files cannot say it is not."""
    sheet = stored.sheets.get("Long")
    return sheet is None or any(heading in row for row in itertools.islice(sheet(), 20))


def _dropouts(columns: Columns) -> dict[str, Dropout]:
    blank = [""] * len(columns["Subject"])
    status, done, reasons = (columns.get(name, blank) for name in _PROGRESS)
    return {
        subject: Dropout(int(periods) if periods.isdecimal() else 0, reason)
        for subject, state, periods, reason in zip(
            columns["Subject"], status, done, reasons, strict=True
        )
        if state == DROPPED and (periods or reason)
    }


def _dates(columns: list[list[str]], width: int) -> list[tuple[datetime.date, ...]]:
    """Each subject's, if they can all be read. With no record, 01/03/2027 alone cannot be."""
    if not columns or width % len(columns):
        return []
    orders = date_spelling.possible_orders({text for column in columns for text in column})
    days = (
        [date_spelling.date_meant(text, orders) for text in row]
        for row in zip(*columns, strict=True)
    )
    each = width // len(columns)
    rows = [[day for day in row if day for _ in range(each)] if all(row) else [] for row in days]
    return [*map(tuple, rows)] if any(rows) else []
