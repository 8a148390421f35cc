"""The public face of a trial."""

import copy
from pathlib import Path
from typing import Any

import attrs

from vatican._documents.document import Documents
from vatican._trials import wording
from vatican._trials.documents import documents
from vatican._trials.trial import Trial
from vatican._types import Ints


@attrs.frozen(eq=False, init=False)
class Schedule:
    """Who gets what, and when. It comes from `schedule`, `extend` or `read_schedule`.

    Subjects are in order of enrolment. Those who dropped out stay listed, and count for nothing
    in `k`, `summary` and `methods`.
    """

    _trial: Trial = attrs.field(repr=False)

    def __init__(self, trial: Any, stored: Any = None, source: Path | None = None) -> None:
        if source:
            from vatican._documents.origin import Origin

            trial = Trial(trial, stored, Origin(files=(source,)))
        self.__attrs_init__(trial)

    def __getattr__(self, name: str) -> Any:
        return getattr(trial_of(self), name.lstrip("_"))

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
        """A paragraph for the protocol or the paper."""
        return wording.methods(self._trial)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the command would have printed as notes while it was made."""
        return self._trial.notes

    @property
    def checksum(self) -> str:
        """The record's, to file with the protocol. It gives nothing away."""
        return self._trial.checksum

    @property
    def record(self) -> dict[str, Any]:
        """The record as it is stored, ready for JSON. Whoever has it can break the blind."""
        return copy.deepcopy(dict(self._trial.sealed))

    def documents(self, *, unblinded: bool = False) -> Documents:
        """What `export` writes: if blinded, the staff's copy and the key."""
        return documents(self._trial, unblinded=unblinded)

    @property
    def _source(self) -> Path | None:
        return self._trial.origin.files[0] if self._trial.origin else None


def trial_of(schedule: Schedule) -> Trial:
    """The value behind a schedule, for the rest of this package."""
    (trial,) = attrs.astuple(schedule, recurse=False)
    assert isinstance(trial, Trial)
    return trial
