"""Who is on the list and how each one stands, found by going through the extensions in turn."""

from collections.abc import Mapping

import attrs

from vatican._documents.entries import DROPPED, SPARE, Dropout
from vatican._trials.record import Record


@attrs.frozen
class Roll:
    """Everyone who is not simply a subject of the first list.

    Attributes:
        dropouts: Those who have left and not come back, in the order of their leaving.
        vacant: The drop-outs whose sequences nobody has taken.
        spare: The spare rows that are not in use, in the order listed.
        added: For each subject added later, the one replaced or None.
    """

    dropouts: Mapping[str, Dropout]
    vacant: frozenset[str]
    spare: tuple[str, ...]
    added: Mapping[str, str | None]

    def statuses(self, *, for_staff: bool = False) -> dict[str, str]:
        """The staff are not told who replaces whom, since those two have the same treatments."""
        added = {
            subject: f"replaces {replaced}" if replaced and not for_staff else "added"
            for subject, replaced in self.added.items()
        }
        return added | dict.fromkeys(self.spare, SPARE) | dict.fromkeys(self.dropouts, DROPPED)


def roll_of(record: Record) -> Roll:
    dropouts: dict[str, Dropout] = {}
    vacant: set[str | None] = set()
    spare = dict.fromkeys(row.subject for row in record.spare)
    added: dict[str, str | None] = {}
    for step in record.extensions:
        for subject in step.reinstated:
            del dropouts[subject]
        for subject in step.spare_used:
            del spare[subject]
        dropouts |= dict.fromkeys(step.dropped, Dropout())
        dropouts |= {left.subject: Dropout(left.periods, left.reason) for left in step.departures}
        added |= {addition.subject: addition.replaces for addition in step.added}
        vacant |= {*step.dropped} - {*step.reinstated}  # in both, it is only corrected
        vacant -= {addition.replaces for addition in step.added}
    return Roll(dropouts, frozenset(dropouts.keys() & vacant), tuple(spare), added)
