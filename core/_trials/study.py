"""From the options that choose a design to its treatments and rows, for `schedule` and `power`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import attrs
import numpy as np

from vatican import _families
from vatican._designs.counts import period_counts
from vatican._errors import InputError
from vatican._families import Family
from vatican._fronts import about, flag
from vatican._models.model import Model, chosen
from vatican._models.terms import inert_in
from vatican._notices import notice
from vatican._stream import Stream
from vatican._trials import names
from vatican._trials.record import Settings
from vatican._types import Ints
from vatican._words import listing

if TYPE_CHECKING:
    from vatican._planning.design import Design
    from vatican._planning.request import Request
    from vatican._readers.files import File
    from vatican._trials.typed import FactorsSpec, TimesSpec
    from vatican._trials.typed_sequences import SequencesSpec

Treatments = int | str | Iterable[str]
Factors = tuple[tuple[str, tuple[str, ...]], ...]

_TRIES_FOR_EACH_TREATMENT = 50
"""One relabelling in t keeps a placebo in its place, so this many almost never all fail."""


class DesignOptions(TypedDict, total=False):
    """The keywords of `study`. `schedule` says what they mean."""

    sequences: "SequencesSpec | None"
    design: "File | None"
    periods: int | None
    k: int | None
    using: Iterable[str]
    max_sequences: int | None
    depth: int | None
    model: str | Model | None
    times: "TimesSpec | None"
    allow_repeats: bool
    sessions: int | None
    factors: "FactorsSpec"
    grouped_by: str | None


@attrs.frozen(eq=False)
class Study:
    """What the design options ask for, before the number of subjects is known.

    Attributes:
        model: The one for which the design is to be chosen, or None for the default choice.
        factors: Each factor's name and levels. The treatments are their combinations, in order.
    """

    treatments: tuple[str, ...]
    family: Family
    model: Model | None = None
    factors: Factors = ()
    k: int | None = None
    using: tuple[str, ...] = ()
    max_sequences: int | None = None
    _designs: dict[int, "Design"] = attrs.field(factory=dict, init=False, repr=False)

    @property
    def sequences(self) -> tuple[tuple[int, ...], ...]:
        """The sequences, if they were given."""
        return getattr(self.family, "sequences", ())

    @property
    def placebos(self) -> list[int]:
        """The treatments that the model takes to leave nothing behind."""
        return list(inert_in(self.model, self.family.t)) if self.model else []

    def request(self, subjects: int) -> "Request":
        from vatican._planning.request import request

        return request(
            self.family.t,
            subjects=subjects,
            family=self.family,
            k=self.k,
            using=self.using,
            max_sequences=self.max_sequences,
            model=self.model,
        )

    def design(self, subjects: int) -> "Design":
        """The verified design that `schedule` would randomise."""
        from vatican._planning.building import design_for

        if subjects not in self._designs:
            self._designs[subjects] = design_for(self.request(subjects))
        return self._designs[subjects]

    def rows(self, subjects: int) -> Ints:
        return self.design(subjects).rows

    def continued(self) -> "Study":
        """What later subjects are held to: no k, and no construction that is no longer there."""
        from vatican._plugins import registry

        known = not self.using or set(self.using) <= set(registry.installed().constructions)
        return attrs.evolve(self, k=None, using=self.using if known else ())

    def keeping_to(self, rows: Ints) -> Family:
        """The family of just a design's sequences, in equal shares, without those left over."""
        family = self.family
        distinct = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
        whole = len(distinct) // family.block * family.block or len(distinct)
        kept = distinct[:whole]
        if (self.placebos or not family.alike) and np.ptp(period_counts(kept, family.t), 1).any():
            kept = rows[: family.block]  # No relabelling would make up for uneven periods.
        return _families.family(family.t, sequences=kept, sessions=family.sessions)

    def relabelling(self, stream: Stream) -> Ints:
        """One that the family allows, and that leaves the model's placebos as placebos."""
        t, inert = self.family.t, self.placebos
        for _ in range(_TRIES_FOR_EACH_TREATMENT * t):
            labels = self.family.relabelling(stream)
            if set(labels[inert].tolist()) == set(inert):
                return labels
        return np.arange(t, dtype=np.int16)

    def as_settings(self) -> dict[str, Any]:
        """Its share of the record's `Settings`, from which `stored_study` makes it again."""
        return {
            "treatments": self.treatments,
            "periods": self.family.width,
            "k": self.k,
            "family": None if self.family.ordinary else self.family.as_json(),
            "factors": self.factors,
            "model": self.model.to_json() if self.model else None,
            "using": self.using,
            "max_sequences": self.max_sequences,
        }


def stored_study(settings: Settings) -> Study:
    t, stored = len(settings.treatments), settings.family
    return Study(
        settings.treatments,
        _families.from_json(stored) if stored else _families.family(t, periods=settings.periods),
        Model(**settings.model) if settings.model else None,
        settings.factors,
        settings.k,
        settings.using,
        settings.max_sequences,
    )


def study(
    treatments: Treatments | None = None,
    *,
    sequences: "SequencesSpec | None" = None,
    design: "File | None" = None,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    max_sequences: int | None = None,
    depth: int | None = None,
    model: str | Model | None = None,
    times: "TimesSpec | None" = None,
    allow_repeats: bool = False,
    sessions: int | None = None,
    factors: "FactorsSpec" = (),
    grouped_by: str | None = None,
) -> Study:
    """Check the options, and what they say together."""
    labels, crossed, by = _treatments(treatments, factors, grouped_by)
    using, rows = (using,) if isinstance(using, str) else tuple(using), None
    if design is not None or sequences is not None:
        _refuse_choices({"--using": using or None, "--max-sequences": max_sequences})
        labels, rows, sittings = _given(sequences, design, labels)
        sessions = sittings if sessions is None else sessions
    if not labels:
        with about("treatments"):
            raise InputError(
                f"Say what is compared: give {flag('--treatments')}, {flag('--sequences')}, "
                f"{flag('--design')} or {flag('--factor')}."
            )
    family = _families.family(
        len(labels),
        periods=periods,
        times=_times(times, labels),
        allow_repeats=allow_repeats,
        sessions=sessions,
        factors=[len(levels) for _, levels in crossed],
        grouped_by=by,
        sequences=rows,
    )
    if wanted := chosen(model, depth):
        wanted = attrs.evolve(wanted.labelled(labels), sessions=family.sessions)
    made = Study(labels, family, wanted, crossed, k, using, max_sequences)
    if k is None and made.sequences:
        return made
    asked = made.request(1)
    return attrs.evolve(made, k=asked.k, max_sequences=asked.max_sequences)


def _treatments(
    treatments: Treatments | None, factors: "FactorsSpec", grouped_by: str | None
) -> tuple[tuple[str, ...], Factors, int | None]:
    """The names if there are any, the factors, and the place of the one that groups."""
    if not factors:
        if grouped_by is not None:
            with about("grouped_by"):
                raise InputError(f"{flag('--grouped-by')} needs two or more of {flag('--factor')}.")
        with about("treatments"):
            return () if treatments is None else names.treatment_names(treatments), (), None
    from vatican._trials.typed import crossed_factors

    with about("factors"):
        if treatments is not None:
            raise InputError(
                f"The factors' combinations are the treatments. Leave out {flag('--treatments')}."
            )
        crossed = crossed_factors(factors)
    return (
        crossed.labels,
        tuple(zip(crossed.names, crossed.levels, strict=True)),
        crossed.place(grouped_by),
    )


def _times(times: "TimesSpec | None", labels: Sequence[str]) -> Sequence[int] | None:
    if not times:
        return None
    from vatican._trials.typed import serving_counts

    return serving_counts(times, labels)


def _refuse_choices(options: Mapping[str, object]) -> None:
    if named := [flag(name) for name, value in options.items() if value is not None]:
        raise InputError(f"Given sequences leave no design to choose. Leave out {listing(named)}.")


def _given(
    sequences: "SequencesSpec | None", file: "File | None", known: tuple[str, ...]
) -> tuple[tuple[str, ...], Ints, int | None]:
    """The treatments, the sequences, and the number of sittings if a file says it."""
    from vatican._trials.typed import sequence_rows

    sittings = None
    with about("sequences" if file is None else "design"):
        if file is not None:
            if sequences is not None:
                raise InputError(f"Give {flag('--sequences')} or {flag('--design')}, not both.")
            sequences, sittings = _read_sequences(file)
        assert sequences is not None
        labels, rows = sequence_rows(sequences, known or None)
    return labels, np.asarray(rows), sittings


def _read_sequences(file: "File") -> tuple[list[list[str]], int | None]:
    from vatican._readers.designs import read_design
    from vatican._readers.files import name_of
    from vatican._readers.options import Options

    reading = read_design(file, Options())
    for remark in (*reading.notes, *reading.cautions):
        notice(remark)
    if reading.rows.min() < 0:
        raise InputError(
            f"Row {int((reading.rows < 0).any(axis=1).argmax()) + 1} of the design in "
            f"{name_of(file)} has an empty period. Keep only whole sequences in it."
        )
    rows = [[reading.treatments[x] for x in row] for row in reading.rows.tolist()]
    return rows, reading.sessions
