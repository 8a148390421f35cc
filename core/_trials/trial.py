"""All that follows from a record: the value behind the public `Schedule`."""

import datetime
import functools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from vatican._documents.list_ids import list_id
from vatican._errors import InputError
from vatican._families import Counted, Family
from vatican._models.comparison import Comparison, compare
from vatican._models.model import Model
from vatican._plugins import registry
from vatican._spec.spec import DesignSpec
from vatican._spec.strata import Levels
from vatican._trials import procedure, wording
from vatican._trials.dates import all_dates
from vatican._trials.digests import digest
from vatican._trials.predictability import Predictability, predictability
from vatican._trials.record import Record, before_extension, damaged, seal, unpack, unseal
from vatican._trials.roll import Roll, roll_of
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._documents.origin import Origin


@attrs.frozen(eq=False, repr=False)
class Trial:
    """A record, and what is derived from it when first asked for.

    A subject's number is its place in `subjects`, which lists drop-outs and spare rows too.

    Attributes:
        stored: The record as it was read from a file, whose checksum then stays as it is.
        origin: The files that it was read from, and what they held beyond the record.
    """

    record: Record
    stored: Mapping[str, Any] | None = None
    origin: "Origin | None" = None

    @functools.cached_property
    def spec(self) -> DesignSpec:
        return self.record.request.as_spec()

    @functools.cached_property
    def later_spec(self) -> DesignSpec:
        """What later subjects are held to: no k, and no construction that is no longer there."""
        using = self.spec.using
        known = not using or set(using) <= set(registry.installed().constructions)
        return attrs.evolve(self.spec, k=None, using=using if known else ())

    @property
    def family(self) -> Family:
        return self.spec.family

    @property
    def treatments(self) -> tuple[str, ...]:
        return self.record.request.treatments

    @property
    def seed(self) -> int:
        return int(self.record.seed)

    @functools.cached_property
    def subjects(self) -> tuple[str, ...]:
        return self.record.subjects + tuple(addition.subject for addition in self.record.additions)

    @functools.cached_property
    def roll(self) -> Roll:
        return roll_of(self.record)

    @property
    def dropped(self) -> tuple[str, ...]:
        return tuple(self.roll.dropouts)

    @property
    def replacements(self) -> dict[str, str]:
        """For each subject who took a vacated sequence, whose it was."""
        return {subject: replaced for subject, replaced in self.roll.added.items() if replaced}

    def numbers_of(self, ids: Iterable[str]) -> list[int]:
        wanted = set(ids)
        return [i for i, subject in enumerate(self.subjects) if subject in wanted] if wanted else []

    @functools.cached_property
    def vacant(self) -> list[int]:
        return self.numbers_of(self.roll.vacant)

    @functools.cached_property
    def rows(self) -> Ints:
        return self.family.well_formed(procedure.allocate(self.record), len(self.subjects))

    @functools.cached_property
    def codes(self) -> Ints | None:
        codes = procedure.blinding_codes(self.record, self.rows)
        if codes is not None:
            codes.flags.writeable = False
        return codes

    @functools.cached_property
    def dates(self) -> list[tuple[datetime.date, ...]]:
        return all_dates(self.record, self.subjects, self.family.sessions)

    @functools.cached_property
    def levels(self) -> list[Levels]:
        record = self.record
        added = (addition.levels for addition in record.additions)
        return [*(record.strata[number].levels for number in record.subject_strata), *added]

    @property
    def strata(self) -> dict[str, tuple[str, ...]]:
        fields = self.record.request.fields
        return {field: tuple(levels[i] for levels in self.levels) for i, field in enumerate(fields)}

    def members(self, without: Iterable[str]) -> dict[Levels, Ints]:
        """The numbers of each stratum's subjects, for the strata that then have any."""
        places: dict[Levels, int] = {}
        strata = np.fromiter((places.setdefault(v, len(places)) for v in self.levels), np.int32)
        kept = np.delete(np.arange(len(strata)), self.numbers_of(without))
        ordered = kept[np.argsort(strata[kept], kind="stable")]
        groups = (
            np.split(ordered, np.flatnonzero(np.diff(strata[ordered])) + 1) if len(kept) else []
        )
        return {self.levels[group[0]]: group for group in sorted(groups, key=lambda g: g[0])}

    @functools.cached_property
    def places(self) -> dict[Levels, Ints]:
        """For each stratum, those whose sequences were drawn for them, in the order of drawing."""
        return self.members(without=self.replacements)

    def first_size(self, levels: Levels) -> int:
        return sum(len(stratum.rows) for stratum in self.record.strata if stratum.levels == levels)

    @functools.cached_property
    def by_stratum(self) -> dict[Levels, Counted]:
        """The balance of each stratum that has subjects, without drop-outs and spare rows."""
        present = self.members(without=[*self.roll.dropouts, *self.roll.spare])
        return {levels: self.family.count(self.rows[own]) for levels, own in present.items()}

    @functools.cached_property
    def pooled(self) -> Counted:
        first, *others = self.by_stratum.values()
        if not others:
            return first
        return self.family.count(np.concatenate([first.rows, *(other.rows for other in others)]))

    @property
    def k(self) -> int:
        return min(counted.roman_k or 0 for counted in self.by_stratum.values())

    @property
    def model(self) -> Model:
        return self.spec.model or Model(sessions=self.family.sessions)

    @functools.cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        return compare(self.pooled.rows, len(self.treatments), self.model)

    @functools.cached_property
    def _holders(self) -> dict[Levels, Ints]:
        return self.members(without=self.roll.dropouts.keys() - self.roll.vacant)

    def drawn(self, levels: Levels) -> Ints:
        """The sequences of a stratum once every vacancy and spare row is taken."""
        return self.rows[self._holders.get(levels, [])]

    @property
    def reserves(self) -> dict[Levels, tuple[str, ...]]:
        return {reserve.levels: reserve.rows for reserve in self.record.last_reserves}

    def reserve(self, levels: Levels) -> Ints:
        """The sequences that would complete the block or component that a stratum has begun."""
        return unpack(self.reserves.get(levels, ()), self.record.request.periods)

    def rest_of_block(self, levels: Levels) -> int:
        """How many rows of the reserve end the varied block that a stratum has begun."""
        first, place = self.first_size(levels), len(self.places.get(levels, ()))
        blocks = procedure.later_blocks(self.record, levels, first, place)
        return blocks[-1].stop - place if blocks else 0

    @functools.cached_property
    def pool(self) -> Family | None:
        """The sequences to which later subjects are held, if they are."""
        if self.spec.sequences:
            return self.family
        if not self.spec.max_sequences:
            return None
        designs = [procedure.labelled_design(self.record, each) for each in self.record.strata]
        return self.spec.keeping_to(np.concatenate(designs))

    @functools.cached_property
    def first(self) -> "Trial":
        """The first list, before any extension."""
        return Trial(self.record.earlier(0)) if self.record.extensions else self

    @functools.cached_property
    def predictability(self) -> Predictability:
        return predictability(self.record, self.rows, apart=self.drawn_apart)

    @property
    def labelled(self) -> bool:
        """Whether tables give sequences in letters. A list that 0.1.0 could make has numbers."""
        return not self.record.plain

    @property
    def drawn_apart(self) -> bool:
        """Whether left-over sequences were drawn at random, and not fixed by a design."""
        settings = self.record.request
        return bool(self.spec.sequences or (settings.max_sequences and settings.block_sizes))

    @property
    def linked(self) -> bool:
        """Whether one stratum's sequences say which sequences another has."""
        strata, run = self.record.strata, procedure.run_of(self.record)
        if len(strata) == 1 or self.drawn_apart or self.record.request.block_sizes:
            return False
        uneven = sum(bool(len(stratum.rows) % run) for stratum in strata)
        return uneven > 1 or len({frozenset(stratum.rows) for stratum in strata}) > 1

    @functools.cached_property
    def blocks(self) -> list[tuple[int, ...]]:
        """The numbers of the subjects who were balanced together. Each subject is in one block.

        A replacement is in the block of the one replaced. Complete randomisation makes one block
        of a stratum.
        """
        blocks = [
            own[block.start : block.stop].tolist()
            for levels, own in self.places.items()
            for block in procedure.all_blocks(self.record, levels, len(own))
        ]
        block_of = {self.subjects[i]: block for block in blocks for i in block}
        for i in self.numbers_of(replaced := self.replacements):
            block_of[self.subjects[i]] = block_of[replaced[self.subjects[i]]]
            block_of[self.subjects[i]].append(i)
        return [*map(tuple, blocks)]

    @functools.cached_property
    def summary(self) -> str:
        return wording.summary(self)

    @property
    def sha256(self) -> str:
        return digest([self.treatments, self.subjects, self.rows, self.codes])

    @functools.cached_property
    def sealed(self) -> Mapping[str, Any]:
        """The record as JSON. It is shared, so copy it before handing it out."""
        if self.stored:
            return self.stored
        counts = [
            {"levels": [*levels], "subjects": len(c.rows), "exact": c.exact, "k": c.roman_k or 0}
            for levels, c in self.by_stratum.items()
        ]
        return seal(self.record, balance=self.summary, counts=counts, schedule_sha256=self.sha256)

    @property
    def checksum(self) -> str:
        return str(self.sealed["checksum"])

    @functools.cached_property
    def checksums(self) -> tuple[str, ...]:
        """The first list's, then one for each extension."""
        earlier = (
            (step.previous or self.earlier(number).sealed)["checksum"]
            for number, step in enumerate(self.record.extensions)
        )
        return (*earlier, self.checksum)

    @property
    def list_ids(self) -> tuple[str, ...]:
        """The first list's ID, then one for each extension. The last is this list's."""
        return tuple(map(list_id, self.checksums))

    def earlier(self, extensions: int) -> "Trial":
        """The trial as it was after so many extensions, with the checksum that it had then.

        Release 0.1.0 did not keep that checksum when it extended a list, so it is derived again.
        """
        if extensions == len(self.record.extensions):
            return self
        then = Trial(self.record.earlier(extensions))
        if (stored := before_extension(self.sealed, extensions)) is None:
            words = wording.summary(then, as_first_released=True)
            stored = seal(then.record, version=1, balance=words, schedule_sha256=then.sha256)
        return Trial(then.record, stored)

    @property
    def caveats(self) -> tuple[str, ...]:
        """What `verify` must say of the chain of checksums."""
        return wording.chain_caveats(self.record)


def from_stored(stored: Mapping[str, Any], where: str, origin: "Origin | None" = None) -> Trial:
    """The trial in a stored record, which must match its checksums."""
    try:
        trial = Trial(unseal(stored, where), stored, origin)
        derived, _ = trial.sha256, trial.roll
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError):
        raise damaged(where) from None
    if derived != stored.get("schedule_sha256"):
        raise damaged(where)
    return trial
