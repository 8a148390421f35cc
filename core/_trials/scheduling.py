"""From a request to a randomised schedule."""

import datetime
import os
from collections import Counter
from collections.abc import Iterable
from typing import Literal

from vatican._errors import InputError, NoDesignError, VerificationError
from vatican._limits import MAX_CELLS, whole
from vatican._models.efficiency import MAX_PARAMETERS, efficiency
from vatican._notices import notice
from vatican._planning.building import best_design
from vatican._planning.design import Design
from vatican._planning.request import request
from vatican._trials import names
from vatican._trials.dates import iso_date, visit_dates
from vatican._trials.pooling import complementary
from vatican._trials.record import Record, Settings, Stratum, pack
from vatican._trials.schedules import Schedule
from vatican._trials.strata import Levels, StrataSpec, subject_levels
from vatican._trials.trial import Trial
from vatican._version import __version__
from vatican._words import count

SOFTWARE = f"vatican {__version__}"
_GUESSABLE = 10**12


def schedule(
    treatments: int | str | Iterable[str],
    subjects: int | Iterable[str] | None = None,
    *,
    periods: int | None = None,
    k: int | None = None,
    seed: int | None = None,
    strata: StrataSpec = (),
    randomisation: Literal["blocks", "complete"] = "blocks",
    id_pattern: str | None = None,
    blind: Literal["treatment", "serving"] | None = None,
    code_digits: int = 3,
    start_date: datetime.date | str | None = None,
    period_days: int | None = None,
) -> Schedule:
    """A randomised schedule with the best balance on offer. Write it with `export`.

    Args:
        treatments: A count, or the names.
        subjects: A count, or the IDs in order of enrolment. Strata with sizes imply the count.
        periods: Fewer periods than treatments, if a subject cannot get them all.
        k: Raise `NoDesignError` rather than give any stratum less than Roman-k.
        seed: The same seed and request give the same schedule. By default a strong one is drawn.
        strata: Text such as "site=Leeds:20,York:10" or "sex=F,M"; several of those, which are
            crossed; or a mapping from each field to every subject's level.
        randomisation: "blocks" stays near balance if the study stops early; "complete" cannot
            be guessed.
        id_pattern: "P###" or "{site}-##", where # marks the number. The default is S01, S02, ...
        blind: Give the staff a code for each "treatment", or a fresh one for each "serving".
        code_digits: The least number of digits in a code.
        start_date: The day of the first visit. Later ones are `period_days` apart.

    >>> trial = schedule(["Placebo", "Low", "High", "Other"], 12, seed=1)
    >>> trial.subjects[:2], trial.k
    (('S01', 'S02'), 3)
    """
    labels = names.treatment_names(treatments)
    number, ids = subject_count(subjects, id_pattern)
    asked = request(len(labels), subjects=1 if number is None else number, periods=periods, k=k)
    fields, levels = subject_levels(strata, number, asked.periods)
    if ids is None:
        id_pattern = id_pattern or names.default_pattern(len(levels))
        ids = names.pattern_ids(id_pattern, [dict(zip(fields, v, strict=True)) for v in levels])
    wanted = Settings(
        treatments=labels,
        periods=asked.periods,
        k=asked.k,
        fields=fields,
        randomisation=_choice(randomisation, "randomisation", "blocks", "complete"),
        blind=_choice(blind, "blind", "treatment", "serving") if blind else None,
        code_digits=whole(code_digits, "The digits in a code", 2, 9),
        id_pattern=id_pattern,
        start_date=iso_date(start_date),
        period_days=_period_days(start_date, period_days, asked.periods),
    )
    seed = _seed(seed, blinded=bool(blind))
    designs = _designs(wanted, Counter(levels))
    place = {stratum: i for i, stratum in enumerate(designs)}
    made = Trial(
        Record(
            software=SOFTWARE,
            request=wanted,
            seed=str(seed),
            subjects=ids,
            subject_strata=tuple(place[stratum] for stratum in levels),
            strata=tuple(
                Stratum(levels=v, exact=d.exact, parts=d.parts, origin=d.origin, rows=pack(rows))
                for (v, d), rows in zip(
                    designs.items(), complementary([*designs.values()]), strict=True
                )
            ),
        )
    )
    if made.k < min(design.k for design in designs.values()):
        raise VerificationError("The randomised schedule is less balanced than its design.")
    if not made.k:
        _require_comparable(made)
    return Schedule(made)


def subject_count(
    subjects: int | Iterable[str] | None, id_pattern: str | None
) -> tuple[int | None, tuple[str, ...] | None]:
    """How many subjects there are, and their IDs if those are given."""
    if subjects is None:
        return None, None
    if isinstance(subjects, str) or not isinstance(subjects, Iterable):
        return whole(subjects, "The number of subjects", 0, MAX_CELLS // 2), None  # type: ignore[arg-type]
    if id_pattern:
        raise InputError("Give the IDs or a pattern for them, not both.")
    ids = names.distinct(subjects, "subject ID")
    return len(ids), ids


def _choice(value: str, what: str, *allowed: str) -> str:
    if value not in allowed:
        raise InputError(f"{what} must be {' or '.join(map(repr, allowed))}, not {value!r}.")
    return value


def _period_days(start: datetime.date | str | None, days: int | None, periods: int) -> int | None:
    if (start is None) != (days is None):
        raise InputError("Visit dates need both --start-date and --period-days.")
    if days is not None:
        days = whole(days, "The days in a period", 1)
        visit_dates(iso_date(start), days, periods)
    return days


def _seed(seed: int | None, *, blinded: bool) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(16))
    seed = whole(seed, "The seed", 0, 10**100)
    if blinded and seed < _GUESSABLE:
        notice(
            "Whoever guesses a short seed can break the blind. Leave out --seed for a strong one."
        )
    return seed


def _designs(wanted: Settings, sizes: Counter[Levels]) -> dict[Levels, Design]:
    by_size: dict[int, Design] = {}
    for levels, size in sizes.items():
        if size not in by_size:
            try:
                by_size[size] = best_design(
                    len(wanted.treatments), size, periods=wanted.periods, k=wanted.k
                )
            except NoDesignError as refusal:
                where = f"Stratum {'/'.join(levels)}: " if levels else ""
                raise NoDesignError(f"{where}{refusal}") from None
    return {levels: by_size[size] for levels, size in sizes.items()}


def _require_comparable(made: Trial) -> None:
    """Refuse a study that cannot compare its treatments, and warn of one that barely can."""
    t, (n, p) = len(made.treatments), made.rows.shape
    small = min(len(counted.rows) for counted in made.by_stratum.values()) < t

    def estimable(depth: int) -> bool:
        if (n - 1) * (p - 1) < t - 1:
            return False
        too_slow = (depth + 1) * t + p > (MAX_PARAMETERS if small else 500) // 2
        return too_slow or efficiency(made.rows, depth, t).efficiency is not None

    if not estimable(0):
        raise NoDesignError(
            f"With {count(n, 'subject')} in {p} periods, the {t} treatments cannot all be told "
            f"apart from subjects and periods. Use more subjects: {t} or more to a stratum will do."
        )
    if small:
        notice(
            f"There are fewer subjects than treatments{' in a stratum' * bool(made.strata)}, so "
            f"some treatments are missing from each period. Use at least {t} if you can."
        )
    if not estimable(1):
        notice("Treatments can be compared in this schedule only if there is no carry-over.")
