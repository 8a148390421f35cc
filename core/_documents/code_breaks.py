"""The log of broken codes, which a key keeps."""

from collections.abc import Sequence

import attrs

from vatican._documents.tables import Table, column

SHEET = "Code breaks"


@attrs.frozen(kw_only=True)
class CodeBreak:
    """One entry of the log. It says whose code was broken, and never what was seen.

    Attributes:
        time: In UTC, as 2027-03-01T14:05:09Z.
        period: Counted from 1, or None for all of the subject's periods.
        by: Who broke it.
    """

    time: str
    subject: str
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
            column("Period", "text", [str(entry.period or "all") for entry in log]),
            column("Reason", "text", [entry.reason for entry in log]),
            column("By", "text", [entry.by for entry in log]),
        ]
    )
