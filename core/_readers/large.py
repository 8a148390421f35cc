"""Files that vatican wrote and that are too large to hold as text, read a row at a time.

Whatever departs from vatican's own layout gives None, and is left to the usual reader.
"""

import codecs
import csv
import json
import sys
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import IO

import numpy as np
from attrs import evolve

from vatican._limits import MAX_CELLS, MAX_TREATMENTS
from vatican._readers import ours, roles
from vatican._readers.grids import is_workbook, tidy
from vatican._readers.labels import UNCOMPUTED, Reading
from vatican._readers.options import Options
from vatican._readers.ours import Allocation
from vatican._readers.sheets import loose, numerals

Rows = Iterator[list[str]]

_LONGEST_LINE = 1 << 29


class _NotOursError(ValueError):
    pass


class _Numbering(dict[str, int]):
    """Numbers each text when it is first seen."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


def read_large(stream: IO[bytes], name: str, options: Options) -> Reading | None:
    if evolve(options, keep_dropped=False, where=()) != Options():
        return None
    start = stream.read(8).removeprefix(codecs.BOM_UTF8)
    stream.seek(0)
    try:
        if start.startswith(b"{\n"):
            return ours.read_allocation(_from_json(stream, name), name, options, "JSON.")
        rows = _sheet_rows(stream, name) if is_workbook(start) else _text_rows(stream)
        header = next(rows, [])
        found = (_long if header[:1] == ["subject"] else _wide)(header, rows, options)
    except (_NotOursError, csv.Error, UnicodeError, json.JSONDecodeError):
        return None
    options = evolve(options, missing=options.absent)
    return ours.read_allocation(found, name, options, "A large table in vatican's own layout.")


def _lines(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.readline(_LONGEST_LINE), b"")


def _text_rows(stream: IO[bytes]) -> Rows:
    return csv.reader(codecs.iterdecode(_lines(stream), "utf-8-sig"))


def _sheet_rows(stream: IO[bytes], name: str) -> Rows:
    from vatican._readers.tabs import continued, own_sheet
    from vatican._readers.workbooks import Workbook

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
            return ours.from_json({**content, "rows": rows}, name)
        if line.startswith(tuple(f'"{key}":'.encode() for key in ours.JSON_KEYS)):
            content |= json.loads(b"{" + line.rstrip(b",\r\n") + b"}")
    raise _NotOursError


def _full(rows: Rows, width: int) -> Rows:
    for row in filter(None, rows):
        if len(row) > width or not row[0]:
            raise _NotOursError
        yield row if len(row) == width else row + [""] * (width - len(row))


def _details(header: list[str], options: Options) -> dict[str, int]:
    """The columns that decide which rows count."""
    wanted = ["Status", "Periods done", *(condition.column for condition in options.where)]
    if not all(roles.find(header, name) for name in wanted[2:]):
        raise _NotOursError
    return {header[at]: at for name in wanted for at in roles.find(header, name) if at}


def _labels(texts: Iterable[str]) -> list[str]:
    labels = list(map(tidy, texts))
    unusual = any(label.startswith("=") for label in labels) or UNCOMPUTED in labels
    if unusual or len(set(map(loose, labels))) < len(labels):
        raise _NotOursError
    return labels


def _wide(header: list[str], rows: Rows, options: Options) -> Allocation:
    grid = roles.sitting_families(header).get("") or [roles.families(header).get("period", [])]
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


def _long(header: list[str], rows: Rows, options: Options) -> Allocation:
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
        made = sum(not row[details["status"]] for row in own) if "status" in details else 0
        known["Periods done"].append(sys.intern(str(made)))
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
