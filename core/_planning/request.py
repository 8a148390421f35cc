"""What is asked of a design, checked."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any, TypedDict

import attrs

from vatican._errors import InputError
from vatican._families import Family
from vatican._families import family as family_of
from vatican._fronts import about, flag
from vatican._limits import treatment_count, whole
from vatican._models.model import Model, chosen
from vatican._models.terms import inert_in
from vatican._words import count, listing

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_ELL = 10**9

Times = Sequence[int] | Mapping[Any, int]
Factors = Sequence[int] | Mapping[str, Sized]


class RequestOptions(TypedDict, total=False):
    """The further keywords of `best_design`, which explains them, `plan` and `menu`."""

    max_sequences: int | None
    depth: int | None
    model: str | Model | None
    times: Times | None
    allow_repeats: bool
    sessions: int | None
    factors: Factors
    grouped_by: int | str | None
    sequences: "ArrayLike | None"


@attrs.frozen
class Request:
    """A number of subjects, the family of their design, and how to choose within it.

    Attributes:
        k: The least k, or None if the caller named none.
        using: The only constructions that may give blocks, if any are named.
        without: The constructions that are left out.
        max_sequences: The most distinct rows.
        model: The model under which the variance is to be least; None for the best balance.
    """

    family: Family
    subjects: int
    k: int | None = None
    using: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    max_sequences: int | None = None
    model: Model | None = None

    def sized(self, subjects: int) -> "Request":
        return attrs.evolve(self, subjects=subjects)

    @property
    def t(self) -> int:
        return self.family.t

    @property
    def periods(self) -> int:
        """The length of a row, in all sittings together."""
        return self.family.width

    @property
    def ell(self) -> int | None:
        return None if self.subjects % self.t else self.subjects // self.t

    @property
    def room(self) -> int | None:
        """How many runs of t distinct rows the limit on sequences allows."""
        return None if self.max_sequences is None else max(1, self.max_sequences // self.t)

    @property
    def stacked(self) -> bool:
        """Whether constructions make designs of this family, whole."""
        return self.family.ordinary or self.family.kind == "repeats"

    @property
    def plain(self) -> bool:
        """Whether the constructions' offers alone say what the design is, if it is exact."""
        return self.family.ordinary and self.model is None and self.max_sequences is None

    def judged_by(self, depth: int) -> Model:
        """The model asked for, or else additive carry-over of this depth."""
        return self.model or Model(depth=depth, sessions=self.family.sessions)

    @property
    def complete(self) -> bool:
        """Whether each subject gets each treatment once, in one sitting and in any order."""
        return self.family.ordinary and self.periods == self.t


def request(
    t: int,
    *,
    ell: int | None = None,
    subjects: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
    max_sequences: int | None = None,
    depth: int | None = None,
    model: str | Model | None = None,
    family: Family | None = None,
    **shape: Any,
) -> Request:
    """The request of these options. `shape` makes the family, unless that is given."""
    with about("treatments"):
        t = treatment_count(t)
    with about("subjects"):
        subjects = _subjects(t, ell, subjects)
    family = family or _family(t, **shape)
    with about("k"):
        k = None if k is None else _lags(family, k)
    with about("max_sequences"):
        most = None if max_sequences is None else _most(family, subjects, max_sequences)
    if (model := chosen(model, depth)) is not None:
        model = attrs.evolve(model, sessions=family.sessions)
        inert_in(model, t)
    asked = Request(family, subjects, k, _names(using), _names(without), most, model)
    if asked.using and not asked.stacked:
        with about("using"):
            raise InputError(
                f"{flag('--using')} names a construction, and none makes designs of this kind "
                "whole. Leave it out."
            )
    return asked


def _subjects(t: int, ell: int | None, subjects: int | None) -> int:
    if ell is not None:
        implied = t * whole(ell, "ℓ, the subjects for each treatment,", 1, MAX_ELL)
        if subjects not in (None, implied):
            raise InputError(
                f"ℓ = {ell} means {implied:,} subjects, not {subjects}. Give only one of the two."
            )
        subjects = implied
    if subjects is None:
        raise InputError("Give the size: ℓ, or the number of subjects.")
    return whole(subjects, "The number of subjects", 1, t * MAX_ELL)


def _family(
    t: int,
    *,
    times: Times | None = None,
    factors: Factors = (),
    grouped_by: int | str | None = None,
    **others: Any,
) -> Family:
    """A design's treatments have no names, so of those given only the order counts."""
    if isinstance(times, Mapping):
        times = _counts(t, times)
    names = list(factors) if isinstance(factors, Mapping) else []
    levels = [*map(len, factors.values())] if isinstance(factors, Mapping) else factors
    with about("factors"):
        levels = [whole(number, "The number of a factor's levels", 2) for number in levels]
    if isinstance(grouped_by, str):
        if grouped_by not in names:
            with about("grouped_by"):
                raise InputError(
                    f"{grouped_by!r} is not a factor. "
                    + (f"Choose {listing(names, 'or')}." if names else "Give the factors by name.")
                )
        grouped_by = names.index(grouped_by)
    return family_of(t, times=times, factors=levels, grouped_by=grouped_by, **others)


def _counts(t: int, times: Mapping[Any, int]) -> list[int]:
    """A number is that treatment. Names take the first of the others, and the rest come once."""
    with about("times"):
        numbered = {
            whole(key, "A treatment's number", 0, t - 1): number
            for key, number in times.items()
            if not isinstance(key, str)
        }
        if len(times) > t:
            raise InputError(f"{flag('--times')} names {len(times)} of only {t} treatments.")
    named = (number for key, number in times.items() if isinstance(key, str))
    return [numbered[x] if x in numbered else next(named, 1) for x in range(t)]


def _lags(family: Family, k: int) -> int:
    t = family.t
    if (k := whole(k, "k", 1)) >= t:
        raise InputError(f"{t:,} treatments have lags up to {t - 1:,}, so k cannot be {k:,}.")
    if family.width != t or family.sessions > 1:
        other = flag("--periods") if family.ordinary else "the options that change that"
        how = "" if family.ordinary else " once, in one sitting"
        raise InputError(
            f"{flag('-k')} needs every subject to get all {t:,} treatments{how}. "
            f"Leave out {flag('-k')} or {other}."
        )
    return k


def _most(family: Family, subjects: int, most: int) -> int:
    most = whole(most, "The most sequences", 1)
    if most < min(family.block, subjects):
        raise InputError(
            f"With {count(most, 'sequence')} the treatments cannot be spread evenly over the "
            f"periods. Ask for {flag('--max-sequences', family.block)} or more, or give your own "
            f"with {flag('--sequences')}."
        )
    return most


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
