"""A document as JSON. The keys are listed in docs/formats.md, and users store them."""

from typing import TYPE_CHECKING, Any

import attrs

from vatican._documents.entries import SPARE

if TYPE_CHECKING:
    from vatican._documents.document import Document


def all_but_the_rows(document: "Document") -> dict[str, Any]:
    key, staff = document.key_table(), document.kind == "staff"
    return {
        "format": "vatican-design" if document.kind in ("design", "check") else "vatican-schedule",
        "version": _version(document),
        "kind": document.kind,
        "title": document.title,
        "study": document.study,
        "list_id": document.list_id or None,
        "earlier_lists": list(document.earlier_lists),
        "notes": dict(document.notes),
        "treatments": list(document.labels),
        "factors": {name: list(levels) for name, levels in document.factors.items()},
        "sessions": document.sessions,
        "subjects": [str(subject) for subject in document.subjects],
        "strata": {field: list(levels) for field, levels in document.strata.items()},
        "sequences": [] if staff else list(document.sequences),
        "sequence_labels": [] if staff else list(document.sequence_labels),
        "status": list(document.status),
        "dropouts": {name: attrs.asdict(left) for name, left in document.dropouts.items()},
        "dates": [[date.isoformat() for date in visits] for visits in document.dates],
        "lags": [attrs.asdict(lag) for lag in document.lags],
        "models": [attrs.asdict(model) for model in document.models],
        "checksums": list(document.checksums),
        "code_breaks": [attrs.asdict(entry) for entry in document.code_breaks],
        "key": [key.header, *key.rows()] if key else None,
        "record": document.record,
    }


def _version(document: "Document") -> int:
    """2 only where a program that knows version 1 would count the rows wrongly."""
    in_part = any(left.periods for left in document.dropouts.values())
    return 2 if document.sessions > 1 or in_part or SPARE in document.status else 1
