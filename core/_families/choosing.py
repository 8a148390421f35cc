"""From the options of a request to its family, and a refusal of those that do not go together."""

import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from vatican._designs.counts import as_rows
from vatican._errors import InputError
from vatican._families.base import Family
from vatican._families.ordinary import Ordinary
from vatican._limits import treatment_count, whole
from vatican._option_wording import about, flag
from vatican._text import count, listing

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_WIDTH = 10_000
MAX_SEARCHED = 500
"""Treatments, in a family whose search keeps several tables of t² counts."""

_KINDS = ("ordinary", "repeats", "times", "sessions", "grouped", "parallel", "given")


def family(
    t: int,
    *,
    periods: int | None = None,
    times: Sequence[int] | None = None,
    allow_repeats: bool = False,
    sessions: int | None = None,
    factors: Sequence[int] = (),
    grouped_by: int | None = None,
    sequences: "ArrayLike | None" = None,
) -> Family:
    """The family that these options ask for.

    Args:
        periods: The periods of one session. By default there is one for each treatment.
        times: How often a subject gets each of the t treatments, in all sessions together.
        factors: The number of levels of each factor. Treatments are their combinations, in the
            order of `itertools.product`.
        grouped_by: The place in `factors` of the one whose levels are each kept together.
        sequences: The rows to which subjects are allocated. One that is listed twice gets twice
            the subjects.
    """
    t = treatment_count(t)
    with about("periods"):
        periods = None if periods is None else whole(periods, "The number of periods", 1, MAX_WIDTH)
    with about("sessions"):
        sessions = whole(1 if sessions is None else sessions, "The number of sessions", 1, 1000)
    options = {"--times": times is not None, "--allow-repeats": allow_repeats}
    if sequences is not None:
        _refuse_with("Given sequences", {**options, "--grouped-by": grouped_by is not None})
        return _given(t, periods, sessions, sequences)
    if grouped_by is not None:
        _refuse_with("Groups of conditions", options)
        return _grouped(t, periods, sessions, tuple(factors), grouped_by)
    if times is not None:
        _refuse_with(f"The counts of {flag('--times')}", {"--allow-repeats": allow_repeats})
        with about("times"):
            return _with_times(t, periods, sessions, times)
    return _equally_often(t, periods or t, sessions, allow_repeats=allow_repeats)


def from_json(stored: Mapping[str, Any]) -> Family:
    """The family whose `as_json` this is."""
    fields = {key.replace("sittings", "sessions"): _tupled(value) for key, value in stored.items()}
    if (kind := fields.pop("kind")) not in _KINDS:
        raise InputError(f"This vatican knows no design of the kind {kind!r}. Upgrade vatican.")
    return _make(kind, **fields)


def _tupled(value: Any) -> Any:
    return tuple(map(_tupled, value)) if isinstance(value, list | tuple) else value


def _make(kind: str, **fields: Any) -> Family:
    """Each family's module is imported only when it is needed."""
    module = importlib.import_module(f"vatican._families.{kind}")
    chosen: Family = getattr(module, kind.capitalize())(**fields)
    if chosen.width > MAX_WIDTH:
        raise InputError(
            f"Each subject would have {chosen.width:,} periods, past the limit of {MAX_WIDTH:,}."
        )
    if chosen.t > MAX_SEARCHED and kind not in ("ordinary", "parallel", "given"):
        raise InputError(
            f"A design with repeats, sessions or groups takes at most {MAX_SEARCHED:,} treatments "
            f"(the limit), not {chosen.t:,}."
        )
    return chosen


def _refuse_with(what: str, options: Mapping[str, bool]) -> None:
    if clashing := [flag(name) for name, given in options.items() if given]:
        raise InputError(
            f"{what} already settle how often a subject gets each treatment. Leave out "
            f"{listing(clashing)}."
        )


def _equally_often(t: int, periods: int, sessions: int, *, allow_repeats: bool) -> Family:
    if allow_repeats and periods <= t and (sessions > 1 or periods == 1):
        raise InputError(
            f"{flag('--allow-repeats')} is for one session of two periods or more. Leave it out: "
            "treatments repeat by themselves when a subject has more periods than there are "
            "treatments."
        )
    if sessions > 1:
        return _make("sessions", t=t, periods=periods, sessions=sessions, times=None)
    if periods == 1:
        return _make("parallel", t=t, periods=1)
    if periods > t or allow_repeats:
        return _make("repeats", t=t, periods=periods)
    return Ordinary(t, periods)


def _with_times(t: int, periods: int | None, sessions: int, times: Sequence[int]) -> Family:
    counts = tuple(whole(c, "The times that a treatment is given", 1, MAX_WIDTH) for c in times)
    if len(counts) != t:
        raise InputError(f"Give {flag('--times')} one count for each of the {t:,} treatments.")
    total = sum(counts)
    if total != sessions * (periods or total // sessions):
        places = f"{count(sessions, 'session')} of " * (sessions > 1)
        places += count(periods, "period") if periods else "equal length"
        raise InputError(
            f"With {flag('--times')}, each subject gets {total:,} treatments in all, which do not "
            f"make {places}. Change the counts, or leave out "
            f"{flag('--periods' if periods else '--sessions')}."
        )
    if len(set(counts)) == 1:
        return _equally_often(t, total // sessions, sessions, allow_repeats=False)
    if sessions > 1:
        return _make("sessions", t=t, periods=total // sessions, sessions=sessions, times=counts)
    return _make("times", t=t, periods=total, times=counts)


def _grouped(
    t: int, periods: int | None, sessions: int, factors: tuple[int, ...], by: int
) -> Family:
    if len(factors) < 2 or not 0 <= by < len(factors):
        raise InputError(
            f"{flag('--grouped-by')} names one of two or more factors. Give each with "
            f"{flag('--factor')}."
        )
    groups = factors[by]
    if periods is None:
        periods = t // sessions if groups % sessions == 0 else t
    if sessions * periods != t or groups % sessions:
        ways = [
            f"{s} sessions of {t // s} periods" for s in range(2, groups + 1) if groups % s == 0
        ]
        raise InputError(
            f"With {flag('--grouped-by')}, each subject gets each of the {t:,} conditions once, "
            f"and a group is not split. Leave out {flag('--periods')} and {flag('--sessions')} "
            f"for one session, or ask for {listing(ways, 'or')}."
        )
    return _make("grouped", t=t, periods=periods, sessions=sessions, factors=factors, by=by)


def _given(t: int, periods: int | None, sessions: int, sequences: "ArrayLike") -> Family:
    rows, _ = as_rows(sequences, t)
    if rows.min() < 0:
        raise InputError("A sequence has an empty period. Give each one a treatment in every one.")
    width = rows.shape[1]
    if width != sessions * (periods or width // sessions):
        asked = count(periods, "period") if periods else "equal length"
        raise InputError(
            f"The sequences have {count(width, 'period')}, which do not make "
            f"{f'{sessions} sessions of ' * (sessions > 1)}{asked}. Leave out "
            f"{flag('--periods' if periods else '--sessions')}."
        )
    return _make(
        "given", t=t, periods=width // sessions, sessions=sessions, sequences=_tupled(rows.tolist())
    )
