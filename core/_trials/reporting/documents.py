"""A schedule as the documents that exporters write."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from vatican._documents.document import Document, Documents
from vatican._documents.parts import CommandSummary, Dropout
from vatican._text import count
from vatican._trials.records.procedure import batches, sequence_numbers
from vatican._trials.records.sequence_labels import legend, sequence_labels
from vatican._trials.records.trial import Trial, balance_text
from vatican._trials.reporting import echo
from vatican._trials.reporting.methods import protocol_methods, report_methods


def documents(made: Trial, remarks: Sequence[str], *, unblinded: bool) -> Documents:
    both: Documents = (
        (open_document(made, remarks=remarks), None)
        if made.codes is None or unblinded
        else (staff_document(made), open_document(made, "key", remarks=remarks))
    )
    return made.origin.onto(both) if made.origin else both


def open_document(
    made: Trial,
    kind: Literal["schedule", "key"] = "schedule",
    *,
    notes: bool = True,
    remarks: Sequence[str] = (),
) -> Document:
    """The schedule with the treatments' names, and its record. Without `notes` it is quicker."""
    heading = "Schedule" if made.codes is None else "UNBLINDED: keep from the staff. Schedule"
    factors = dict(made.spec.factors)
    columns = zip(*itertools.product(*factors.values()), strict=True)
    return Document(
        kind=kind,
        title=f"{heading} for {len(made.treatments)} treatments and {_places(made)}",
        rows=made.rows,
        labels=made.treatments,
        sequences=sequence_numbers(made.rows, batches(made.record)),
        sequence_labels=labels_of(made) if made.labelled else (),
        status=_statuses(made, for_staff=False),
        dropouts={who: left for who, left in made.roll.dropouts.items() if left != Dropout()},
        factors=dict(zip(factors, columns, strict=True)),
        model=made.spec.model,
        codes=made.codes,
        record=made.sealed,
        **_for_everyone(made),
        **(_words(made, remarks) if notes else {}),
        disclosures=_disclosures(made) if kind == "key" and notes else (),
    )


def _disclosures(made: Trial) -> Sequence[str]:
    from vatican._trials.reporting.disclosure import Disclosures

    return Disclosures(made)


def labels_of(made: Trial) -> tuple[str, ...]:
    return sequence_labels(made.rows, made.treatments, made.family.sessions)


def staff_document(made: Trial, *, notes: bool = True) -> Document:
    """A blinded schedule in codes.

    It does not say who replaces whom, why anyone left, or how long blocks are. Its balance is that
    of the first list: how drop-outs changed it would tell whether their sequences were alike.
    """
    assert made.codes is not None
    codes, rows = np.unique(made.codes.ravel(), return_inverse=True)
    rows = rows.reshape(made.codes.shape)
    rows.flags.writeable = False
    done = {who: left.periods for who, left in made.roll.dropouts.items()}
    return Document(
        kind="staff",
        title=f"Blinded schedule for {_places(made)}",
        rows=rows,
        labels=[str(code) for code in codes.tolist()],
        notes=_staff_notes(made) if notes else (),
        sequences=sequence_numbers(rows, batches(made.record)),
        status=_statuses(made, for_staff=True),
        dropouts={who: Dropout(periods) for who, periods in done.items() if periods},
        **_for_everyone(made),
    )


def _for_everyone(made: Trial) -> dict[str, Any]:
    return {
        "study": made.record.request.title,
        "list_id": made.list_ids[-1],
        "earlier_lists": made.list_ids[:-1],
        "subjects": made.subjects,
        "strata": made.strata,
        "dates": made.dates,
        "sessions": made.family.sessions,
        "batches": batches(made.record),
    }


def _statuses(made: Trial, *, for_staff: bool) -> tuple[str, ...]:
    if not (made.record.extensions or made.record.spare):
        return ()
    known = made.roll.statuses(for_staff=for_staff)
    return tuple(known.get(subject, "") for subject in made.subjects)


def _places(made: Trial) -> str:
    gone, spare = len(made.roll.dropouts), len(made.roll.spare)
    others = [f"{gone} more dropped out"] * bool(gone) + [count(spare, "spare row")] * bool(spare)
    aside = f" ({'; '.join(others)})" * bool(others)
    return count(len(made.subjects) - gone - spare, "subject") + aside


def _staff_notes(made: Trial) -> list[tuple[str, str]]:
    when = "As first drawn:\n" * bool(made.record.extensions)
    return [
        ("Balance", when + balance_text(made.first)),
        ("Blinding", "Give each subject the codes in that subject's row, in the order shown."),
        ("Software", made.record.software),
    ]


def _words(made: Trial, remarks: Sequence[str]) -> dict[str, Any]:
    final, for_protocol = report_methods(made), protocol_methods(made)
    notes = [
        ("Balance", made.summary),
        ("Sequences", legend(made.treatments, made.family.width) * made.labelled),
        ("Changes", echo.changes_text(made)),
        ("Methods", final),
        ("Methods for the protocol", for_protocol),
        ("Seed", str(made.seed)),
        ("Checksum", made.checksum),
    ]
    more: dict[str, object] = {"notes": list(remarks)}
    blinded = made.codes is not None
    if blinded:  # whoever has the key may print this, so it holds no name and no block size
        final = for_protocol = protocol_methods(made, names=False)
    if not blinded or not (made.origin or made.record.extensions):
        more["predictability"] = made.predictability.share
    headline = CommandSummary(
        k=made.k,
        summary=made.summary,
        methods=final,
        seed=None if blinded else made.seed,
        checksum=made.checksum,
        list_id=made.list_ids[-1],
        more=more | {"protocol_methods": for_protocol, "checksums": list(made.checksums)},
    )
    return {
        "notes": [(heading, text) for heading, text in notes if text],
        "checksums": made.checksums,
        "headline": headline,
    }
