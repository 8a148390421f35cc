"""The staff's list without its key: enough to print it again, but not to verify it."""

import datetime
import itertools
import re
from collections.abc import Sequence

import numpy as np

from vatican._documents.document import Document
from vatican._documents.entries import DROPPED, SPARE, Dropout
from vatican._documents.origin import Origin
from vatican._errors import InputError, VerificationError
from vatican._fronts import flag
from vatican._notices import notice
from vatican._readers.files import File
from vatican._stored import spelling
from vatican._stored.comparing import compare
from vatican._stored.content import Stored
from vatican._stored.gathering import additions_in
from vatican._stored.opening import open_stored
from vatican._words import count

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
    comparison = compare(stored, document)
    if faults := [d for d in comparison.differences if d.kind == "allocation"]:
        raise VerificationError(
            f"{stored.name} was edited: it disagrees with itself in {count(len(faults), 'place')}, "
            f"first at {faults[0].sheet} {faults[0].cell or faults[0].subject or ''}. Give its "
            f"key, with {flag('--key')}, to see what was first written."
        )
    notice(f"No key was at hand, so {stored.name} is copied as it stands, and is not verified.")
    origin = Origin(
        files=(stored.path,) if stored.path else (),
        stamps=frozenset(filter(None, [stored.content.stamp])),
        staff_file=stored.path,
        additions=additions_in(comparison),
    )
    return origin.onto((document, None))[0]


def _columns(stored: Stored) -> Columns:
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


def _document(stored: Stored, columns: Columns) -> Document:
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


def _is_field(stored: Stored, name: str, values: Sequence[str]) -> bool:
    """Whether a column is a stratum, and not one of their own."""
    return name not in _PROGRESS and all(values) and _is_in_long(stored, name)


def _is_in_long(stored: Stored, heading: str) -> bool:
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
    orders = spelling.possible_orders({text for column in columns for text in column})
    days = ([spelling.meant(text, orders) for text in row] for row in zip(*columns, strict=True))
    each = width // len(columns)
    rows = [[day for day in row if day for _ in range(each)] if all(row) else [] for row in days]
    return [*map(tuple, rows)] if any(rows) else []
