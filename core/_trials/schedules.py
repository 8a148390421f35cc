"""A schedule: everything in it is derived from its record."""

import copy
import datetime
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import well_formed
from vatican._documents.document import DROPPED, Documents
from vatican._errors import InputError
from vatican._trials import procedure
from vatican._trials.record import Record, digest, seal, unpack
from vatican._trials.strata import Levels
from vatican._types import Ints


@attrs.frozen(eq=False)
class Schedule:
    """Who gets what, and when. It comes from `schedule`, `extend` or `read_schedule`.

    Subjects are in order of enrolment. Those who dropped out stay listed, and count for nothing
    in `k`, `summary` and `methods`.
    """

    _record: Record = attrs.field(repr=False)
    _stored: Mapping[str, Any] | None = attrs.field(default=None, repr=False)
    _source: Path | None = attrs.field(default=None, repr=False)

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.treatments)} treatments for {len(self.subjects)} subjects>"

    @property
    def treatments(self) -> tuple[str, ...]:
        return self._record.request.treatments

    @functools.cached_property
    def subjects(self) -> tuple[str, ...]:
        added = (addition.subject for step in self._record.extensions for addition in step.added)
        return (*self._record.subjects, *added)

    @property
    def dropped(self) -> tuple[str, ...]:
        return tuple(subject for step in self._record.extensions for subject in step.dropped)

    @property
    def seed(self) -> int:
        return int(self._record.seed)

    @functools.cached_property
    def rows(self) -> Ints:
        """A read-only array with a row for each subject, of indices into `treatments`."""
        shape = len(self.subjects), self._record.request.periods
        return well_formed(procedure.allocate(self._record), len(self.treatments), shape)

    @property
    def assignments(self) -> dict[str, tuple[str, ...]]:
        """Each subject's treatments by name, period by period."""
        names = (tuple(self.treatments[x] for x in row) for row in self.rows.tolist())
        return dict(zip(self.subjects, names, strict=True))

    @property
    def strata(self) -> dict[str, tuple[str, ...]]:
        """For each stratum field, every subject's level."""
        return dict(zip(self._record.request.fields, zip(*self._levels, strict=True), strict=True))

    @functools.cached_property
    def codes(self) -> Ints | None:
        """If blinded, the code of each serving, in the shape of `rows`."""
        codes = procedure.blinding_codes(self._record, self.rows)
        if codes is not None:
            codes.flags.writeable = False
        return codes

    @property
    def k(self) -> int:
        """Every stratum is Roman-k, as counted; 0 if one of them is not Roman."""
        return min(counted.roman_k or 0 for counted in self._by_stratum.values())

    @functools.cached_property
    def summary(self) -> str:
        """Its balance in plain words, and the nearest exact sizes if it is not exact."""
        from vatican._trials.wording import summary

        return summary(self)

    @property
    def methods(self) -> str:
        """A paragraph for the protocol or the paper."""
        from vatican._trials.wording import methods

        return methods(self)

    @property
    def record(self) -> dict[str, Any]:
        """The record as it is stored, ready for JSON. Whoever has it can break the blind."""
        return copy.deepcopy(dict(self._sealed))

    def documents(self, *, unblinded: bool = False) -> Documents:
        """What `export` writes: if blinded, the staff's copy and the key."""
        from vatican._trials.documents import open_document, staff_document

        if self.codes is None or unblinded:
            return open_document(self), None
        return staff_document(self), open_document(self, "key")

    @functools.cached_property
    def _sealed(self) -> Mapping[str, Any]:
        return self._stored or seal(self._record, self.summary, self._sha256)

    @property
    def _sha256(self) -> str:
        codes = None if self.codes is None else self.codes.tolist()
        return digest([self.treatments, self.subjects, self.rows.tolist(), codes])

    @functools.cached_property
    def _levels(self) -> list[Levels]:
        record = self._record
        added = (addition.levels for step in record.extensions for addition in step.added)
        return [*(record.strata[number].levels for number in record.subject_strata), *added]

    @functools.cached_property
    def _status(self) -> tuple[str, ...]:
        if not self._record.extensions:
            return ()
        status = {
            addition.subject: f"replaces {addition.replaces}" if addition.replaces else "added"
            for step in self._record.extensions
            for addition in step.added
        } | dict.fromkeys(self.dropped, DROPPED)
        return tuple(status.get(subject, "") for subject in self.subjects)

    @functools.cached_property
    def _dates(self) -> list[tuple[datetime.date, ...]]:
        record, request = self._record, self._record.request
        if request.period_days is None:
            return []
        starts = [request.start_date, *(step.start_date for step in record.extensions)]
        dates: list[tuple[datetime.date, ...]] = []
        for start, size in zip(starts, procedure.batches(record), strict=True):
            dates += [visit_dates(start, request.period_days, request.periods)] * size
        return dates

    @functools.cached_property
    def _by_stratum(self) -> dict[Levels, Balance]:
        """The counts of each stratum that still has subjects."""
        gone = set(self.dropped)
        members: dict[Levels, list[int]] = {}
        for number, (subject, levels) in enumerate(zip(self.subjects, self._levels, strict=True)):
            if subject not in gone:
                members.setdefault(levels, []).append(number)
        t = len(self.treatments)
        return {levels: Balance(self.rows[numbers], t) for levels, numbers in members.items()}

    def _drawn(self, levels: Levels) -> Ints:
        """Each sequence that was ever drawn for a stratum, vacant or not."""
        steps = self._record.extensions
        again = {addition.subject for step in steps for addition in step.added if addition.replaces}
        pairs = zip(self._levels, self.subjects, strict=True)
        return self.rows.compress([own == levels and name not in again for own, name in pairs], 0)

    @property
    def _reserves(self) -> dict[Levels, tuple[str, ...]]:
        return {r.levels: r.rows for step in self._record.extensions[-1:] for r in step.reserves}

    def _reserve(self, levels: Levels) -> Ints:
        """The sequences that would complete the component that a stratum has begun."""
        return unpack(self._reserves.get(levels, ()), self._record.request.periods)

    @functools.cached_property
    def _pooled(self) -> Balance:
        first, *others = self._by_stratum.values()
        if not others:
            return first
        return Balance(np.concatenate([first.rows, *(other.rows for other in others)]), first.t)


def iso_date(date: datetime.date | str | None) -> str | None:
    if date is None:
        return None
    try:
        day = datetime.date.fromisoformat(date.strip()) if isinstance(date, str) else date
    except ValueError:
        raise InputError(f"{date!r} is not a date as year-month-day, like 2027-03-01.") from None
    if day.year < 1901:  # Excel's calendar starts in 1900, and is wrong that February
        raise InputError(f"The start date {day} is before 1901. Check its year.")
    return day.isoformat()[:10]


def visit_dates(start: str | None, days: int, periods: int) -> tuple[datetime.date, ...]:
    if start is None:
        return ()
    first = datetime.date.fromisoformat(start)
    try:
        return tuple(first + datetime.timedelta(days * j) for j in range(periods))
    except OverflowError:
        raise InputError("The last visit would be after the year 9999. Check the dates.") from None
