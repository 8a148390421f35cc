"""A size and a level of balance, checked."""

from collections.abc import Iterable

import attrs

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._limits import treatment_count, whole

MAX_ELL = 10**9


@attrs.frozen
class Request:
    """What is asked for.

    Attributes:
        k: The least k, or None if the caller named none.
        using: The only constructions that may give blocks, if any are named.
        without: The constructions that are left out.
    """

    t: int
    periods: int
    subjects: int
    k: int | None
    using: tuple[str, ...] = ()
    without: tuple[str, ...] = ()

    def sized(self, subjects: int) -> "Request":
        return attrs.evolve(self, subjects=subjects)

    @property
    def ell(self) -> int | None:
        return None if self.subjects % self.t else self.subjects // self.t

    @property
    def complete(self) -> bool:
        return self.periods == self.t


def request(
    t: int,
    *,
    ell: int | None = None,
    subjects: int | None = None,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
) -> Request:
    with about("treatments"):
        t = treatment_count(t)
    with about("subjects"):
        subjects = _subjects(t, ell, subjects)
    with about("periods"):
        periods = t if periods is None else whole(periods, "The number of periods", 2)
        if periods > t:
            raise InputError(
                f"{periods:,} periods would repeat some of the {t:,} treatments within a subject. "
                f"Ask for at most {t:,} periods."
            )
    with about("k"):
        k = None if k is None else _lags(t, periods, k)
    return Request(t, periods, subjects, k, _names(using), _names(without))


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


def _lags(t: int, periods: int, k: int) -> int:
    if (k := whole(k, "k", 1)) >= t:
        raise InputError(f"{t:,} treatments have lags up to {t - 1:,}, so k cannot be {k:,}.")
    if periods != t:
        raise InputError(
            f"{flag('-k')} needs every subject to get all {t:,} treatments. "
            f"Leave out {flag('-k')} or {flag('--periods')}."
        )
    return k


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
