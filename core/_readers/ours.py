"""A design or schedule as vatican itself holds it, where nothing has to be guessed."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import Factory, evolve, frozen

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles, selecting
from vatican._readers.labels import Reading, in_order, trimmed
from vatican._readers.options import Options
from vatican._readers.sheets import Sheet, Visits, numerals, sitting_names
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


def from_document(document: "Document") -> Allocation:
    subjects = [str(subject) for subject in document.subjects]
    done = {name: left.periods for name, left in document.dropouts.items()}
    columns = _columns(subjects, document.strata, document.status, done)
    return Allocation(document.rows, document.labels, subjects, document.sessions, columns)


def from_json(content: dict[str, Any], name: str) -> Allocation:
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


def read_allocation(given: Allocation, name: str, options: Options, *notes: str) -> Reading:
    """The same choice of rows as in a table, with every label taken as it stands."""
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
    periods = sitting_names(numerals(sessions), numerals(width // sessions))
    visits = Visits(name, subjects, periods, [], notes, sessions=sessions, parallel=width == 1)
    return trimmed(visits, rows, labels, options)


def _selected(
    given: Allocation, name: str, options: Options, notes: tuple[str, ...]
) -> tuple[Ints, list[str], tuple[str, ...]]:
    if not options.where and not roles.find(list(given.columns), "Status"):
        return given.rows, list(given.subjects), notes
    details = list(map(list, zip(given.subjects, *given.columns.values(), strict=True)))
    numbers = list(range(1, len(details) + 1))
    sheet = evolve(Sheet(name, details, numbers, options), header=["Subject", *given.columns])
    sheet = selecting.without_dropped(selecting.where(sheet))
    width = given.rows.shape[1]
    done = np.array([sheet.done.get(number, width) for number in sheet.numbers])
    rows = np.where(np.arange(width) < done[:, None], given.rows[np.array(sheet.numbers) - 1], -1)
    return rows, sheet.column(0), (*notes, *sheet.notes)
