"""The log of broken codes, which a key keeps.

It is stored in the record's JSON, so that it goes wherever the record goes. It lies outside the
record's checksum, which was filed with the protocol and must not change, and has one of its own.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from vatican._documents.tables import Table, column
from vatican._errors import InputError, VerificationError

SHEET = "Code breaks"
_KEY = "code_breaks"
_VERSION = 1


@attrs.frozen(kw_only=True)
class CodeBreak:
    """One entry of the log. It says whose code was broken, and never what was seen.

    Attributes:
        time: In UTC, as 2027-03-01T14:05:09Z.
        session: Counted from 1, if there are several and one was named.
        period: Counted from 1 within the session, or None for all.
        by: Who broke it.
    """

    time: str
    subject: str
    session: int | None = None
    period: int | None
    reason: str
    by: str


def log_table(log: Sequence[CodeBreak]) -> Table:
    """The log as the sheet `SHEET` shows it, and as `verify` expects to find it."""
    return Table(
        [
            column("Break", "number", range(1, len(log) + 1)),
            column("Time (UTC)", "text", [entry.time for entry in log]),
            column("Subject", "text", [entry.subject for entry in log]),
            column("Period", "text", [*map(_extent, log)]),
            column("Reason", "text", [entry.reason for entry in log]),
            column("By", "text", [entry.by for entry in log]),
        ]
    )


def _extent(entry: CodeBreak) -> str:
    return f"{entry.period or 'all'}" + f" of session {entry.session}" * bool(entry.session)


def with_log(record: Mapping[str, Any], log: Sequence[CodeBreak]) -> dict[str, Any]:
    entries = [attrs.asdict(entry) for entry in log]
    return {**record, _KEY: {"version": _VERSION, "entries": entries, "sha256": _digest(entries)}}


def without_log(
    stored: Mapping[str, Any], where: str
) -> tuple[dict[str, Any], tuple[CodeBreak, ...]]:
    """A stored record as it was sealed, and its log."""
    record = dict(stored)
    if (log := record.pop(_KEY, None)) is None:
        return record, ()
    try:
        if log["version"] > _VERSION:
            raise InputError(f"The log in {where} is from a later release. Upgrade vatican.")
        if log["sha256"] == _digest(log["entries"]):
            return record, tuple(CodeBreak(**entry) for entry in log["entries"])
    except (KeyError, TypeError):
        pass
    raise VerificationError(
        f"The log of code breaks in {where} was edited or damaged: it does not match its "
        "checksum. Go back to the copy that was last written."
    )


def _digest(entries: object) -> str:
    import hashlib
    import json

    text = json.dumps(entries, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
