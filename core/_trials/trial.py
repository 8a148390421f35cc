"""All that follows from a record: the value behind the public `Schedule`."""

import datetime
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import well_formed
from vatican._documents.entries import DROPPED
from vatican._errors import InputError
from vatican._trials import procedure, wording
from vatican._trials.dates import visit_dates
from vatican._trials.record import Record, damaged, digest, seal, unpack, unseal
from vatican._trials.strata import Levels
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._documents.origin import Origin


@attrs.frozen(eq=False, repr=False)
class Trial:
    """A record, and what is derived from it when first asked for.

    Attributes:
        stored: The record as it was read from a file, whose checksum then stays as it is.
        origin: The files that it was read from, and what they held beyond the record.
        notes: The notices that were given while it was made.
    """

    record: Record
    stored: Mapping[str, Any] | None = None
    origin: "Origin | None" = None
    notes: tuple[str, ...] = ()

    @property
    def treatments(self) -> tuple[str, ...]:
        return self.record.request.treatments

    @functools.cached_property
    def subjects(self) -> tuple[str, ...]:
        added = (addition.subject for step in self.record.extensions for addition in step.added)
        return (*self.record.subjects, *added)

    @property
    def dropped(self) -> tuple[str, ...]:
        return tuple(subject for step in self.record.extensions for subject in step.dropped)

    @property
    def batches(self) -> list[int]:
        return procedure.batches(self.record)

    @property
    def software(self) -> str:
        return self.record.software

    @property
    def seed(self) -> int:
        return int(self.record.seed)

    @functools.cached_property
    def rows(self) -> Ints:
        """A read-only array with a row for each subject, of indices into `treatments`."""
        shape = len(self.subjects), self.record.request.periods
        return well_formed(procedure.allocate(self.record), len(self.treatments), shape)

    @property
    def strata(self) -> dict[str, tuple[str, ...]]:
        """For each stratum field, every subject's level."""
        return dict(zip(self.record.request.fields, zip(*self.levels, strict=True), strict=True))

    @functools.cached_property
    def codes(self) -> Ints | None:
        """If blinded, the code of each serving, in the shape of `rows`."""
        codes = procedure.blinding_codes(self.record, self.rows)
        if codes is not None:
            codes.flags.writeable = False
        return codes

    @property
    def k(self) -> int:
        """Every stratum is Roman-k, as counted; 0 if one of them is not Roman."""
        return min(counted.roman_k or 0 for counted in self.by_stratum.values())

    @functools.cached_property
    def summary(self) -> str:
        return wording.summary(self)

    @property
    def checksum(self) -> str:
        return str(self.sealed["checksum"])

    @property
    def checksums(self) -> tuple[str, ...]:
        """The first list's, then one for each extension."""
        record = self.record
        earlier = (record.extensions[:i] for i in range(len(record.extensions)))
        first = (Trial(attrs.evolve(record, extensions=steps)).checksum for steps in earlier)
        return (*first, self.checksum)

    @functools.cached_property
    def sealed(self) -> Mapping[str, Any]:
        """The record as JSON. It is shared, so copy it before handing it out."""
        return self.stored or seal(self.record, self.summary, self.sha256)

    @property
    def sha256(self) -> str:
        codes = None if self.codes is None else self.codes.tolist()
        return digest([self.treatments, self.subjects, self.rows.tolist(), codes])

    @functools.cached_property
    def levels(self) -> list[Levels]:
        record = self.record
        added = (addition.levels for step in record.extensions for addition in step.added)
        return [*(record.strata[number].levels for number in record.subject_strata), *added]

    @functools.cached_property
    def status(self) -> tuple[str, ...]:
        if not self.record.extensions:
            return ()
        status = {
            addition.subject: f"replaces {addition.replaces}" if addition.replaces else "added"
            for step in self.record.extensions
            for addition in step.added
        } | dict.fromkeys(self.dropped, DROPPED)
        return tuple(status.get(subject, "") for subject in self.subjects)

    @functools.cached_property
    def dates(self) -> list[tuple[datetime.date, ...]]:
        record, request = self.record, self.record.request
        if request.period_days is None:
            return []
        starts = [request.start_date, *(step.start_date for step in record.extensions)]
        dates: list[tuple[datetime.date, ...]] = []
        for start, size in zip(starts, procedure.batches(record), strict=True):
            dates += [visit_dates(start, request.period_days, request.periods)] * size
        return dates

    @functools.cached_property
    def by_stratum(self) -> dict[Levels, Balance]:
        """The counts of each stratum that still has subjects."""
        gone = set(self.dropped)
        members: dict[Levels, list[int]] = {}
        for number, (subject, levels) in enumerate(zip(self.subjects, self.levels, strict=True)):
            if subject not in gone:
                members.setdefault(levels, []).append(number)
        t = len(self.treatments)
        return {levels: Balance(self.rows[numbers], t) for levels, numbers in members.items()}

    def drawn(self, levels: Levels) -> Ints:
        """Each sequence that was ever drawn for a stratum, vacant or not."""
        steps = self.record.extensions
        again = {addition.subject for step in steps for addition in step.added if addition.replaces}
        pairs = zip(self.levels, self.subjects, strict=True)
        return self.rows.compress([own == levels and name not in again for own, name in pairs], 0)

    @property
    def reserves(self) -> dict[Levels, tuple[str, ...]]:
        return {r.levels: r.rows for step in self.record.extensions[-1:] for r in step.reserves}

    def reserve(self, levels: Levels) -> Ints:
        """The sequences that would complete the component that a stratum has begun."""
        return unpack(self.reserves.get(levels, ()), self.record.request.periods)

    @functools.cached_property
    def pooled(self) -> Balance:
        first, *others = self.by_stratum.values()
        if not others:
            return first
        return Balance(np.concatenate([first.rows, *(other.rows for other in others)]), first.t)


def from_stored(stored: Mapping[str, Any], where: str, origin: "Origin | None" = None) -> Trial:
    """The trial in a stored record, which must match its checksums."""
    try:
        trial = Trial(unseal(stored, where), stored, origin)
        derived = trial.sha256
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError):
        raise damaged(where) from None
    if derived != stored.get("schedule_sha256"):
        raise damaged(where)
    return trial
