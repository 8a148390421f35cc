"""The arguments of `schedule` that choose no design, checked and made ready for the record."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._limits import whole
from vatican._notices import notice
from vatican._spec import names
from vatican._spec.spec import DesignSpec
from vatican._trials import dates, lab_codes
from vatican._words import count, listing

_GUESSABLE = 10**12


def one_of(value: str, what: str, *allowed: str) -> str:
    if value not in allowed:
        with about(what):
            raise InputError(f"{what} must be {' or '.join(map(repr, allowed))}, not {value!r}.")
    return value


def title_of(given: str | None, hidden: Sequence[str]) -> str:
    if given is None or not str(given).strip():
        return ""
    with about("title"):
        title = names.clean(given, "title")
    words = (name for name in hidden if len(name) > 1)
    if named := [x for x in words if re.search(rf"(?i)(?<!\w){re.escape(x)}(?!\w)", title)]:
        notice(f"The title names {listing(named)}, and stands on the staff's files too.")
    return title


def blinding_of(
    spec: DesignSpec, blind: str | None, digits: int, codes: lab_codes.CodesSpec
) -> dict[str, Any]:
    blind = one_of(blind, "blind", "treatment", "serving") if blind else None
    if blind == "treatment" and not spec.family.alike:
        notice(
            "Subjects get some treatments more often than others, so the staff can tell from a "
            f"code for each treatment which it is. Give {flag('--codes', 'serving')}."
        )
    with about("code_digits"):
        digits = whole(digits, "The digits in a code", 2, 9)
    own = lab_codes.read_codes(codes, spec.treatments, blind)
    return {"blind": blind, "code_digits": digits, "own_codes": own}


def visits_of(
    spec: DesignSpec,
    ids: Sequence[str],
    start: dates.StartSpec,
    days: int | str | Iterable[int] | None,
) -> dict[str, Any]:
    family = spec.family
    visits = family.sessions if family.sessions > 1 else family.periods
    common, own = dates.start_days(start, ids, ids)
    if days is None and (common or own):
        if visits > 1:
            with about("period_days"):
                raise InputError(
                    f"Visit dates need both {flag('--start-date')} and {flag('--period-days')}."
                )
        days = 1
    gaps = () if days is None else dates.gaps_between(days, visits)
    if gaps and not common and len(own) < len(ids):
        notice(
            f"{count(len(ids) - len(own), 'subject has', 'subjects have')} no visit dates yet. As "
            f"each one starts, extend the schedule with {flag('--start-date', 'ID=YYYY-MM-DD')}."
        )
    return {
        "start_date": common,
        "start_dates": own,
        "period_days": gaps[0] if len(gaps) == 1 else None,
        "gaps": gaps if len(gaps) > 1 else (),
    }


def seed_of(seed: int | None, *, blinded: bool) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(16))
    with about("seed"):
        seed = whole(seed, "The seed", 0, 10**100)
    if blinded and seed < _GUESSABLE:
        notice(
            f"Whoever guesses a short seed can break the blind. Leave out {flag('--seed')} for a "
            "strong one."
        )
    return seed
