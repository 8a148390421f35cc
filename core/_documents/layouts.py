"""The columns of a document's tables.

`verify` compares stored files with these tables, so a column appears only where the field that it
shows is filled: what an earlier release wrote must come out the same.
"""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._documents import list_ids
from vatican._documents.entries import DROPPED, SPARE, Dropout
from vatican._documents.tables import Role, Strip, Table, column
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._documents.document import Document

_PREVIOUS = 3

Column = tuple[str, Role, Sequence[object]]


def wide_table(document: "Document", session: int | None) -> Table:
    p = document.rows.shape[1] // document.sessions
    cells = slice(None) if session is None else slice((session - 1) * p, session * p)
    sittings = document.sessions if session is None else 1
    strips = [column(*entry) for entry in [*_subject_columns(document), *_progress(document)]]
    names = _period_names(document, sittings, p)
    strips.append(Strip(names, _role(document), document.labels, document.rows[:, cells]))
    if document.dates:
        dates, visits = _dates(document)
        visits = visits[:, cells]
        by_sitting = visits.reshape(-1, sittings, p)
        if document.sessions > 1 and (by_sitting == by_sitting[:, :, :1]).all():
            visits = by_sitting[:, :, 0]
        names = [f"Date {j + 1}" for j in range(visits.shape[1])]
        strips.append(Strip(names if len(names) > 1 else ["Date"], "date", dates, visits))
    return Table(strips)


def long_table(document: "Document") -> Table:
    n, length = document.rows.shape
    p = length // document.sessions
    subject = np.repeat(np.arange(n, dtype=np.int32), length)
    strips = [
        column(name if name in document.strata else name.lower(), role, values, subject)
        for name, role, values in _subject_columns(document)
    ]
    strips += _visit_status(document, subject)
    session, period = np.divmod(np.arange(length, dtype=np.min_scalar_type(-length - 1)), p)
    if document.sessions > 1:
        numbers = range(1, document.sessions + 1)
        strips.append(column("session", "number", numbers, np.tile(session, n)))
    strips.append(column("period", "number", range(1, p + 1), np.tile(period, n)))
    strips += _treatments(document, p)
    if document.codes is not None:
        codes, index = np.unique(document.codes.ravel(), return_inverse=True)
        strips.append(column("code", "code", codes.data, index))
    if document.dates:
        dates, visits = _dates(document)
        strips.append(column("date", "date", dates, visits.ravel()))
    return Table(strips)


def key_table(document: "Document", codes: Ints) -> Table:
    distinct, first = np.unique(codes, return_index=True)
    strips = [
        column("Code", "code", distinct.data),
        column("Treatment", "treatment", document.labels, document.rows.ravel()[first]),
    ]
    if len(distinct) == codes.size:
        subject, place = np.divmod(first, codes.shape[1])
        p = codes.shape[1] // document.sessions
        strips.append(column("Subject", "text", document.subjects, subject))
        if document.sessions > 1:
            strips.append(column("Session", "number", range(1, document.sessions + 1), place // p))
        strips.append(column("Period", "number", range(1, p + 1), place % p))
    return Table(strips)


def with_list_id(table: Table, list_id: str) -> Table:
    heading = list_ids.LONG_HEADING if table.header[0].islower() else list_ids.HEADING
    last = column(heading, "text", [list_id], np.zeros(len(table), dtype=np.int8))
    (strips,) = attrs.astuple(table, recurse=False)
    return Table([*strips, last])


def periods_done(document: "Document") -> Ints:
    """How much of each row counts: all, but for a drop-out's later visits and for spare rows."""
    length = document.rows.shape[1]
    done = np.full(len(document.rows), length)
    for i, status in enumerate(document.status):
        if status == DROPPED:
            done[i] = _dropout(document, i).periods
        elif status == SPARE:
            done[i] = 0
    return done


def _dropout(document: "Document", i: int) -> Dropout:
    return document.dropouts.get(str(document.subjects[i]), Dropout())


def _role(document: "Document") -> Role:
    return "code" if document.kind in ("staff", "design") else "treatment"


def _period_names(document: "Document", sittings: int, p: int) -> list[str]:
    if document.rows.shape[1] == 1:
        return ["Code" if document.kind == "staff" else "Treatment"]
    periods = [f"Period {j + 1}" for j in range(p)]
    if sittings == 1:
        return periods
    return [f"Session {s + 1} {period}" for s in range(sittings) for period in periods]


def _subject_columns(document: "Document") -> list[Column]:
    subjects = document.subjects
    columns: list[Column] = [
        ("Subject", "number" if isinstance(subjects, range) else "text", subjects),
        *((field, "text", levels) for field, levels in document.strata.items()),
    ]
    if document.kind != "staff" and document.rows.shape[1] > 1:
        labels = document.sequence_labels
        columns.append(("Sequence", "text" if labels else "number", labels or document.sequences))
    return [entry for entry in columns if entry[2]]


def _progress(document: "Document") -> list[Column]:
    """The status of each subject, and what is known of those who left."""
    columns: list[Column] = [("Status", "text", document.status)] if document.status else []
    left = document.dropouts.values()
    if any(dropout.periods for dropout in left):
        done = zip(document.status, periods_done(document).tolist(), strict=True)
        columns.append(("Periods done", "number", [n if s == DROPPED else "" for s, n in done]))
    if any(dropout.reason for dropout in left):
        reasons = [_dropout(document, i).reason for i in range(len(document.rows))]
        columns.append(("Reason", "text", reasons))
    return columns


def _visit_status(document: "Document", subject: Ints) -> list[Strip]:
    """A drop-out's status and reason stand only beside the visits that were not made."""
    index = subject
    if document.dropouts:
        made = np.arange(document.rows.shape[1]) < periods_done(document)[:, None]
        made &= np.array([status == DROPPED for status in document.status])[:, None]
        index = np.where(made.ravel(), -1, subject)
    return [
        column(name.lower(), role, values, index)
        for name, role, values in _progress(document)
        if role == "text"
    ]


def _treatments(document: "Document", p: int) -> list[Strip]:
    """What is given, its factors' levels, and what came before it in the same sitting."""
    role, labels, given = _role(document), document.labels, document.rows.ravel()
    strips = [column("treatment", role, labels, given)]
    strips += [column(name, "text", levels, given) for name, levels in document.factors.items()]
    if depth := 0 if document.kind == "staff" else min(_PREVIOUS, p - 1):
        padded = np.pad(document.rows.reshape(-1, p), [(0, 0), (depth, 0)], constant_values=-1)
        lags = range(1, depth + 1)
        earlier = np.stack([padded[:, depth - lag :][:, :p].ravel() for lag in lags], axis=1)
        strips.append(Strip([f"previous_{lag}" for lag in lags], role, labels, earlier))
    return strips


def _dates(document: "Document") -> tuple[list[datetime.date], Ints]:
    """The distinct dates, and each visit's place among them. Most subjects share a calendar."""
    calendars: dict[tuple[datetime.date, ...], int] = {}
    own = [calendars.setdefault(tuple(row), len(calendars)) for row in document.dates]
    distinct = sorted({date for calendar in calendars for date in calendar})
    place = {date: i for i, date in enumerate(distinct)}
    blank = [-1] * document.rows.shape[1]
    places = [[place[date] for date in calendar] or blank for calendar in calendars]
    return distinct, np.array(places, dtype=np.int32)[own]
