"""Designs and schedules as vatican itself wrote them, where nothing has to be guessed.

Whatever departs from vatican's own layout gives None, and is left to the usual reader.
"""

import codecs
import csv
import json
import sys
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from attrs import Factory, evolve, frozen

from vatican._errors import InputError
from vatican._limits import MAX_CELLS, MAX_TREATMENTS, require_buildable_size
from vatican._readers import headings
from vatican._readers.cells.grids import is_workbook, tidy
from vatican._readers.cells.workbooks import Workbook
from vatican._readers.options import ReadingOptions
from vatican._readers.tables import row_selection
from vatican._readers.tables.labels import UNCOMPUTED, Reading, in_order, without_empty_lines
from vatican._readers.tables.sheet import Sheet, Visits, folded_label, numerals, session_names
from vatican._readers.worksheets import continued, own_sheet
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._documents.document import Document

JSON_KEYS = ("format", "version", "sessions", "subjects", "strata", "status", "dropouts")
_FORMATS = ("vatican-design", "vatican-schedule")


@frozen(eq=False)
class Allocation:
    """Rows of indices into `labels`, and by heading what else is known of each subject."""

    rows: Ints
    labels: Sequence[str]
    subjects: Sequence[str]
    sessions: int = 1
    columns: Mapping[str, Sequence[str]] = Factory(dict)


def allocation_from_document(document: "Document") -> Allocation:
    subjects = [str(subject) for subject in document.subjects]
    done = {name: left.periods for name, left in document.dropouts.items()}
    columns = _columns(subjects, document.strata, document.status, done)
    return Allocation(document.rows, document.labels, subjects, document.sessions, columns)


def allocation_from_json(content: dict[str, Any], name: str) -> Allocation:
    if content.get("format") not in _FORMATS:
        raise InputError(
            f"{name} is JSON, but neither a design or schedule that vatican wrote nor a list of "
            "rows. Write one list of treatments for each subject."
        )
    if content.get("version") not in (1, 2 if "sessions" in content else 1):
        raise InputError(
            f"{name} has a version {content.get('version')} of the format that this release does "
            "not know. Upgrade vatican."
        )
    try:
        rows, labels = _numbered(content["rows"])
        subjects = [str(x) for x in content.get("subjects") or numerals(len(rows))]
        done = {who: int(left["periods"]) for who, left in (content.get("dropouts") or {}).items()}
        columns = _columns(subjects, content.get("strata") or {}, content.get("status"), done)
        sessions = int(content.get("sessions", 1))
        if {len(x) for x in (subjects, *columns.values())} != {len(rows)} or sessions < 1:
            raise ValueError("its lists of subjects and of rows differ in length")
        if rows.shape[1] % sessions:
            raise ValueError("its rows do not make equal sessions")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as fault:
        raise InputError(f"{name} is damaged ({fault}). Export it again.") from None
    return Allocation(rows, labels, subjects, sessions, columns)


def _numbered(rows: Iterable[Any]) -> tuple[Ints, list[str]]:
    index: dict[object, int] = {None: -1, "": -1, -1: -1}
    cells, lengths = array("i"), array("i")
    for row in rows:
        if not isinstance(row, list):
            raise TypeError('"rows" is not a list of rows')
        cells.extend([index.setdefault(cell, len(index) - 3) for cell in row])
        lengths.append(len(row))
        require_buildable_size(len(lengths), len(row))
    require_buildable_size(len(lengths), max(lengths))
    numbers = np.full((len(lengths), max(lengths)), -1, dtype=np.int32)
    numbers[np.arange(max(lengths)) < np.array(lengths)[:, None]] = cells
    return numbers, [str(label) for label in index][3:]


def _columns(
    subjects: list[str],
    strata: Mapping[str, Sequence[str]],
    status: Sequence[str] | None,
    done: Mapping[str, int],
) -> dict[str, Sequence[str]]:
    columns = {**strata, "Status": status} if status else dict(strata)
    columns |= {"Periods done": [str(done.get(name, "")) for name in subjects]} if done else {}
    return {heading: list(map(str, cells)) for heading, cells in columns.items()}


def read_allocation(given: Allocation, name: str, options: ReadingOptions, *notes: str) -> Reading:
    """The design in one of our own files, with rows chosen as in any table and labels unchanged."""
    if options.response is not None:
        raise InputError(f"{name} holds no results. Type them into its workbook or its CSV.")
    rows, subjects, notes = _selected(given, name, options, notes)
    held = np.zeros(len(given.labels) + 1, dtype=bool)
    held[rows] = True
    served = np.flatnonzero(held[:-1]).tolist()
    labels = in_order({given.labels[x] for x in served}.difference(options.missing or ()))
    index = {label: x for x, label in enumerate(labels)}
    rows = np.array([*(index.get(label, -1) for label in given.labels), -1], np.int32)[rows]
    width, sessions = rows.shape[1], given.sessions
    periods = session_names(numerals(sessions), numerals(width // sessions))
    visits = Visits(name, subjects, periods, [], notes, sessions=sessions, parallel=width == 1)
    return without_empty_lines(visits, rows, labels, options)


def _selected(
    given: Allocation, name: str, options: ReadingOptions, notes: tuple[str, ...]
) -> tuple[Ints, list[str], tuple[str, ...]]:
    if not options.where and not headings.find(list(given.columns), "Status"):
        return given.rows, list(given.subjects), notes
    details = list(map(list, zip(given.subjects, *given.columns.values(), strict=True)))
    numbers = list(range(1, len(details) + 1))
    sheet = evolve(Sheet(name, details, numbers, options), header=["Subject", *given.columns])
    sheet = row_selection.without_dropped(row_selection.where(sheet))
    width = given.rows.shape[1]
    done = np.array([sheet.done.get(number, width) for number in sheet.numbers])
    rows = np.where(np.arange(width) < done[:, None], given.rows[np.array(sheet.numbers) - 1], -1)
    return rows, sheet.column(0), (*notes, *sheet.notes)


Rows = Iterator[list[str]]

_LONGEST_LINE = 1 << 29


class _NotOursError(ValueError):
    pass


class _Numbering(dict[str, int]):
    """Numbers each text when it is first seen."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


def read_large(stream: IO[bytes], name: str, options: ReadingOptions) -> Reading | None:
    if evolve(options, keep_dropped=False, where=()) != ReadingOptions():
        return None
    start = stream.read(8).removeprefix(codecs.BOM_UTF8)
    stream.seek(0)
    try:
        if start.startswith(b"{\n"):
            return read_allocation(_from_json(stream, name), name, options, "JSON.")
        rows = _sheet_rows(stream, name) if is_workbook(start) else _text_rows(stream)
        header = next(rows, [])
        found = (_long if header[:1] == ["subject"] else _wide)(header, rows, options)
    except (_NotOursError, csv.Error, UnicodeError, json.JSONDecodeError):
        return None
    options = evolve(options, missing=options.absent)
    return read_allocation(found, name, options, "A large table in vatican's own layout.")


def _lines(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.readline(_LONGEST_LINE), b"")


def _text_rows(stream: IO[bytes]) -> Rows:
    return csv.reader(codecs.iterdecode(_lines(stream), "utf-8-sig"))


def _sheet_rows(stream: IO[bytes], name: str) -> Rows:
    book = Workbook(stream, name)
    if (title := own_sheet(book)) is None:
        raise _NotOursError
    further = (islice(book.rows(more), 1, None) for more in continued(book, title)[1:])
    return chain(book.rows(title), *further)


def _from_json(stream: IO[bytes], name: str) -> Allocation:
    """The export has a line for each key, and last a line for each row."""
    content: dict[str, object] = {}
    lines = _lines(stream)
    for line in islice(lines, 1, None):
        if line.startswith(b'"rows": ['):
            rows = (json.loads(line.rstrip(b",\r\n")) for line in lines if line.startswith(b"["))
            return allocation_from_json({**content, "rows": rows}, name)
        if line.startswith(tuple(f'"{key}":'.encode() for key in JSON_KEYS)):
            content |= json.loads(b"{" + line.rstrip(b",\r\n") + b"}")
    raise _NotOursError


def _full(rows: Rows, width: int) -> Rows:
    for row in filter(None, rows):
        if len(row) > width or not row[0]:
            raise _NotOursError
        yield row if len(row) == width else row + [""] * (width - len(row))


def _details(header: list[str], options: ReadingOptions) -> dict[str, int]:
    """The columns that decide which rows count."""
    wanted = ["Status", "Periods done", *(condition.column for condition in options.where)]
    if not all(headings.find(header, name) for name in wanted[2:]):
        raise _NotOursError
    return {header[at]: at for name in wanted for at in headings.find(header, name) if at}


def _labels(texts: Iterable[str]) -> list[str]:
    labels = list(map(tidy, texts))
    unusual = any(label.startswith("=") for label in labels) or UNCOMPUTED in labels
    if unusual or len(set(map(folded_label, labels))) < len(labels):
        raise _NotOursError
    return labels


def _wide(header: list[str], rows: Rows, options: ReadingOptions) -> Allocation:
    grid = headings.session_families(header).get("") or [
        headings.families(header).get("period", [])
    ]
    columns = [*chain(*grid)] or [at for at, x in enumerate(header) if x in ("Treatment", "Code")]
    if header[:1] != ["Subject"] or not columns or columns[-1] - columns[0] >= len(columns):
        raise _NotOursError
    details, periods = _details(header, options), slice(columns[0], columns[-1] + 1)
    subjects, cells, numbering = [], array("i"), _Numbering()
    known: dict[str, list[str]] = {heading: [] for heading in details}
    for row in _full(rows, len(header)):
        subjects.append(row[0])
        cells.extend(map(numbering.__getitem__, row[periods]))
        for heading, at in details.items():
            known[heading].append(sys.intern(row[at]))
        if len(cells) > MAX_CELLS or len(numbering) > MAX_TREATMENTS + 1:
            raise _NotOursError
    if not subjects or len(set(subjects)) < len(subjects):
        raise _NotOursError
    numbers = np.frombuffer(cells, np.intc).reshape(len(subjects), -1)
    return Allocation(numbers, _labels(numbering), subjects, len(grid), known)


def _long(header: list[str], rows: Rows, options: ReadingOptions) -> Allocation:
    """Each subject's rows follow one another, in the same order of sessions and periods."""
    if not {"period", "treatment"} <= set(header):
        raise _NotOursError
    given, details = header.index("treatment"), _details(header, options)
    when = itemgetter(*(header.index(x) for x in ("session", "period", "period") if x in header))
    subjects, cells, numbering = [], array("i"), _Numbering()
    times: list[tuple[str, ...]] = []
    known: dict[str, list[str]] = {heading: [] for heading in (*details, "Periods done")}
    for subject, group in groupby(_full(rows, len(header)), itemgetter(0)):
        own = list(islice(group, MAX_CELLS))
        times = times or list(map(when, own))
        subjects.append(subject)
        cells.extend(numbering[row[given]] for row in own)
        for heading, at in details.items():
            known[heading].append(sys.intern(own[-1][at]))
        attended = sum(not row[details["status"]] for row in own) if "status" in details else 0
        known["Periods done"].append(sys.intern(str(attended)))
        if list(map(when, own)) != times or len(cells) > MAX_CELLS:
            raise _NotOursError
    sessions = len({time[0] for time in times}) if "session" in header else 1
    periods = numerals(len(times) // max(sessions, 1))
    if [time[-1] for time in times] != periods * sessions or not 0 < len(subjects) == len(
        set(subjects)
    ):
        raise _NotOursError
    numbers = np.frombuffer(cells, np.intc).reshape(len(subjects), -1)
    return Allocation(numbers, _labels(numbering), subjects, sessions, known)
