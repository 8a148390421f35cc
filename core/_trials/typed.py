"""The options that shape a design, as they are typed or as Python gives them."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence

import attrs

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._limits import treatment_count, whole
from vatican._trials.names import distinct, fold
from vatican._trials.splitting import items, split_names, unmasked
from vatican._trials.strata import require_free_column
from vatican._trials.typed_fields import fields_of
from vatican._trials.typed_sequences import sequence_rows
from vatican._words import listing

__all__ = [
    "Factors",
    "FactorsSpec",
    "TimesSpec",
    "crossed_factors",
    "named_counts",
    "sequence_rows",
    "serving_counts",
]

TimesSpec = str | Iterable[str] | Mapping[str, int]
FactorsSpec = str | Iterable[str] | Mapping[str, str | Iterable[str]]

_COUNT = re.compile(r"\s*(.+?)\s*[=:]\s*(-?\d{1,9})\s*(?:[,;\n]|$)")


def serving_counts(times: TimesSpec, labels: Sequence[str]) -> tuple[int, ...]:
    """How often a subject gets each treatment: once, unless "Reference=2" or the like says more."""
    with about("times"):
        counts = {_place(name, labels, "treatment"): n for name, n in named_counts(times).items()}
        return tuple(counts.get(i, 1) for i in range(len(labels)))


def named_counts(times: TimesSpec) -> dict[str, int]:
    """The counts that are given, by name."""
    with about("times"):
        if isinstance(times, Mapping):
            named = [*times.items()]
        else:
            texts = [times] if isinstance(times, str) or not isinstance(times, Iterable) else times
            named = [pair for text in texts for pair in _typed_counts(text)]
        names = distinct((name for name, _ in named), f"name in {flag('--times')}")
        return {
            name: whole(number, f"The times that {name} is given", 1)
            for name, (_, number) in zip(names, named, strict=True)
        }


def _typed_counts(text: object) -> list[tuple[str, int]]:
    if not isinstance(text, str) or not text.strip() or _COUNT.sub("", text).strip():
        raise InputError(
            f"Give {flag('--times')} a name and a whole number, as in Reference=2, not {text!r}."
        )
    return [(re.sub('^"(.*)"$', r"\1", name), int(number)) for name, number in _COUNT.findall(text)]


def _place(name: str, names: Sequence[str], what: str) -> int:
    folded = [fold(each) for each in names]
    if fold(name.strip()) not in folded:
        raise InputError(f"There is no {what} {name!r}. The {what}s are {listing(names)}.")
    return folded.index(fold(name.strip()))


@attrs.frozen
class Factors:
    """Factors whose combinations are the treatments, the last factor changing fastest."""

    names: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    @property
    def labels(self) -> tuple[str, ...]:
        """The treatments' names: "Mouse + Easy". No spreadsheet takes that for a date."""
        return tuple(map(" + ".join, itertools.product(*self.levels)))

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """For each factor, its level in each treatment."""
        return dict(
            zip(self.names, zip(*itertools.product(*self.levels), strict=True), strict=True)
        )

    def place(self, grouped_by: str | None) -> int | None:
        """Which factor this is, from 0."""
        with about("grouped_by"):
            return None if grouped_by is None else _place(str(grouped_by), self.names, "factor")


def crossed_factors(factors: FactorsSpec) -> Factors:
    """Read "device=Mouse,Pen", several of those, or a mapping from each factor to its levels."""
    with about("factors"):
        if isinstance(factors, Mapping):
            listed = [
                (name, split_names(levels) if isinstance(levels, str) else levels)
                for name, levels in factors.items()
            ]
        else:
            texts = [factors] if isinstance(factors, str) else factors
            listed = [
                (name, [*map(unmasked, items(levels))])
                for text in texts
                for name, levels in fields_of(str(text)).items()
            ]
        if not listed or any(name == "" for name, _ in listed):
            raise InputError("Give each factor a name and its levels, as in device=Mouse,Pen.")
        names = distinct((name for name, _ in listed), "factor")
        made = Factors(names, tuple(map(_levels, names, (levels for _, levels in listed))))
        treatment_count(math.prod(made.counts))
        distinct(made.labels, "combination of levels")
        return made


def _levels(factor: str, given: object) -> tuple[str, ...]:
    require_free_column(factor, "factor", "session", "reason")
    levels = distinct(given, f"level of {factor}") if isinstance(given, Iterable) else ()
    if len(levels) < 2:
        raise InputError(f"Name at least two levels of {factor}, as in {factor}=Low,High.")
    return levels
