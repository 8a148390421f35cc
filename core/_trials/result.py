"""`Schedule`: what `schedule`, `extend` and `read_schedule` return."""

import copy
from typing import TYPE_CHECKING, Any

import attrs

from vatican._documents import notebook
from vatican._documents.document import Documents
from vatican._trials.records.procedure import batches, sequence_numbers
from vatican._trials.records.trial import Trial
from vatican._trials.reporting import read_back
from vatican._trials.reporting.documents import documents, labels_of
from vatican._trials.reporting.methods import protocol_methods, report_methods
from vatican._types import Ints

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False)
class Schedule:
    """Who gets what, and when. It comes from `schedule`, `extend` or `read_schedule`.

    Subjects are in order of enrolment. Those who dropped out stay listed, and count for nothing
    in `k`, `summary` and `methods`; nor do spare rows.

    Attributes:
        notes: What the command would have printed as notes while it was made.
    """

    _trial: Trial = attrs.field(repr=False)
    notes: tuple[str, ...] = attrs.field(default=(), repr=False)

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.treatments)} treatments for {len(self.subjects)} subjects>"

    @property
    def treatments(self) -> tuple[str, ...]:
        return self._trial.treatments

    @property
    def subjects(self) -> tuple[str, ...]:
        return self._trial.subjects

    @property
    def dropped(self) -> tuple[str, ...]:
        return self._trial.dropped

    @property
    def spare(self) -> tuple[str, ...]:
        """The IDs of the spare rows that are not in use."""
        return self._trial.roster.spare

    @property
    def seed(self) -> int:
        return self._trial.seed

    @property
    def rows(self) -> Ints:
        """A read-only array with a row for each subject, of indices into `treatments`."""
        return self._trial.rows

    @property
    def assignments(self) -> dict[str, tuple[str, ...]]:
        """Each subject's treatments by name, period by period."""
        names = (tuple(self.treatments[x] for x in row) for row in self.rows.tolist())
        return dict(zip(self.subjects, names, strict=True))

    @property
    def sequences(self) -> tuple[str, ...]:
        """Each subject's sequence in words, such as "TR"; or its number, if that would be long."""
        numbers = sequence_numbers(self.rows, batches(self._trial.record))
        return labels_of(self._trial) or tuple(map(str, numbers))

    @property
    def strata(self) -> dict[str, tuple[str, ...]]:
        """For each stratum field, every subject's level."""
        return self._trial.strata

    @property
    def codes(self) -> Ints | None:
        """If blinded, the code of each serving, in the shape of `rows`."""
        return self._trial.codes

    @property
    def k(self) -> int:
        """Every stratum is Roman-k, as counted; 0 if one of them is not Roman."""
        return self._trial.k

    @property
    def summary(self) -> str:
        """Its balance in plain words, and the nearest exact sizes if it is not exact."""
        return self._trial.summary

    @property
    def methods(self) -> str:
        """A paragraph for the final report."""
        return report_methods(self._trial)

    @property
    def protocol_methods(self) -> str:
        """A paragraph for the protocol, which withholds the block sizes and the seed."""
        return protocol_methods(self._trial)

    @property
    def understood(self) -> str:
        """What the request was taken to mean, with the treatments by name: not for the staff."""
        return read_back.understood(self._trial)

    @property
    def predictability(self) -> float:
        """The share of the first list that staff who know the earlier rows could predict."""
        return self._trial.predictability.share

    @property
    def checksum(self) -> str:
        """The record's, to file with the protocol. It gives nothing away."""
        return self._trial.checksum

    @property
    def list_id(self) -> str:
        """The short ID on every file and page. Each extension has one of its own."""
        return self._trial.list_ids[-1]

    @property
    def record(self) -> dict[str, Any]:
        """The record as it is stored, ready for JSON. Whoever has it can break the blind."""
        return copy.deepcopy(dict(self._trial.sealed))

    def documents(self, *, unblinded: bool = False) -> Documents:
        """What `export` writes: if blinded, the staff's copy and the key."""
        return documents(self._trial, self.notes, unblinded=unblinded)

    def to_json(self, *, unblinded: bool = False) -> dict[str, Any]:
        """What the JSON format holds: if blinded, the staff's copy."""
        return self.documents(unblinded=unblinded)[0].to_json()

    def to_frame(self, *, unblinded: bool = False) -> "pd.DataFrame":
        """A row for each visit, as in the long CSV: if blinded, in codes unless `unblinded`."""
        return notebook.table_frame(self.documents(unblinded=unblinded)[0].long_table())

    def _repr_html_(self) -> str:
        return notebook.document_html(self.documents()[0], notes=1)


def trial_of(schedule: Schedule) -> Trial:
    """The value behind a schedule, for the rest of this package."""
    trial, _ = attrs.astuple(schedule, recurse=False)
    assert isinstance(trial, Trial)
    return trial
