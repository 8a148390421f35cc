"""A schedule as the documents that exporters write."""

from typing import Literal

import numpy as np

from vatican._documents.document import Document, Documents
from vatican._documents.entries import DROPPED
from vatican._trials import wording
from vatican._trials.procedure import sequence_numbers
from vatican._trials.trial import Trial
from vatican._words import count


def documents(made: Trial, *, unblinded: bool) -> Documents:
    both: Documents = (
        (open_document(made), None)
        if made.codes is None or unblinded
        else (staff_document(made), open_document(made, "key"))
    )
    return made.origin.onto(both) if made.origin else both


def open_document(
    made: Trial, kind: Literal["schedule", "key"] = "schedule", *, notes: bool = True
) -> Document:
    """The schedule with the treatments' names, and its record."""
    made = getattr(made, "_trial", made)
    heading = "Schedule" if made.codes is None else "UNBLINDED: keep from the staff. Schedule"
    return Document(
        kind=kind,
        title=f"{heading} for {len(made.treatments)} treatments and {_enrolled(made)}",
        rows=made.rows,
        labels=made.treatments,
        subjects=made.subjects,
        notes=_open_notes(made) if notes else (),
        strata=made.strata,
        sequences=sequence_numbers(made.rows, made.batches),
        status=made.status,
        dates=made.dates,
        codes=made.codes,
        record=made.sealed,
    )


def staff_document(made: Trial, *, notes: bool = True) -> Document:
    """A blinded schedule in codes. It does not say who replaces whom, or how long blocks are."""
    made = getattr(made, "_trial", made)
    assert made.codes is not None
    codes, rows = np.unique(made.codes.ravel(), return_inverse=True)
    rows = rows.reshape(made.codes.shape)
    rows.flags.writeable = False
    blinding = [
        ("Blinding", "Give each subject the codes in that subject's row, in the order shown."),
        ("Software", made.software),
    ]
    return Document(
        kind="staff",
        title=f"Blinded schedule for {_enrolled(made)}",
        rows=rows,
        labels=[str(code) for code in codes.tolist()],
        subjects=made.subjects,
        notes=[("Balance", made.summary), *blinding] if notes else (),
        strata=made.strata,
        sequences=sequence_numbers(rows, made.batches),
        status=[status if status in ("", DROPPED) else "added" for status in made.status],
        dates=made.dates,
    )


def _enrolled(made: Trial) -> str:
    gone = f" ({len(made.dropped)} more dropped out)" * bool(made.dropped)
    return count(len(made.subjects) - len(made.dropped), "subject") + gone


def _open_notes(made: Trial) -> list[tuple[str, str]]:
    notes = [
        ("Balance", made.summary),
        ("Changes", wording.extension_text(made)),
        ("Methods", wording.methods(made)),
        ("Seed", str(made.seed)),
        ("Checksum", made.checksum),
    ]
    return [(heading, text) for heading, text in notes if text]
