"""Blinding codes that a laboratory brings, in place of drawn ones."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from vatican._errors import InputError
from vatican._models.model import position
from vatican._option_wording import about, flag
from vatican._spec.names import as_list
from vatican._text import count, listing
from vatican._trials.records import procedure
from vatican._trials.records.record import Record

CodesInput = str | Iterable[int | str] | Mapping[str, int | str]
"""A list of codes, or each treatment's by its name: {"Drug": 417} or "Drug=417"."""


def own_codes(given: CodesInput, treatments: Sequence[str], blind: str | None) -> tuple[int, ...]:
    """The codes, in the order of the treatments if they were named."""
    with about("own_codes"):
        pairs = _pairs(given)
        if pairs and not blind:
            raise InputError(f"Codes are for a blinded schedule. Add {flag('--blind')}.")
        codes = [_code(code) for _, code in pairs]
        if twice := [code for code, times in Counter(codes).items() if times > 1]:
            raise InputError(f"The code {twice[0]} occurs twice. Make each one different.")
        if not any(name for name, _ in pairs):
            return tuple(codes)
        if blind != "treatment":
            raise InputError("A code for each serving belongs to no treatment. Give only codes.")
        places = [position(name, treatments) for name, _ in pairs if name]
        if len(places) != len(pairs) or sorted(places) != [*range(len(treatments))]:
            raise InputError(f"Give one code for each of {listing(treatments)}, as NAME=CODE.")
    return tuple(code for _, code in sorted(zip(places, codes, strict=True)))


def _pairs(given: CodesInput) -> list[tuple[str, object]]:
    if isinstance(given, Mapping):
        return [(str(name), code) for name, code in given.items()]
    if isinstance(given, str):
        given = as_list(given) if "=" in given else re.findall(r"[^\s,;]+", given)
    if not isinstance(given, Iterable):
        raise InputError(f"Give the codes as a list, not {given!r}.")
    parts = (str(item).rpartition("=") for item in given)
    return [(name.strip(), code) for name, _, code in parts]


def _code(given: object) -> int:
    if not re.fullmatch("[1-9][0-9]{0,8}", text := str(given).strip()):
        raise InputError(
            f"The code {text[:30]!r} is not a whole number of up to 9 digits with no leading "
            "zero. Spreadsheets would change any other, so give codes such as 417."
        )
    return int(text)


def require_enough(record: Record) -> None:
    settings = record.request
    if not settings.own_codes:
        return
    brought = [*settings.own_codes, *(c for step in record.extensions for c in step.own_codes)]
    servings = sum(procedure.batches(record)) * settings.periods
    needed = len(settings.treatments) if settings.blind == "treatment" else servings
    with about("own_codes"):
        if twice := [code for code, times in Counter(brought).items() if times > 1]:
            raise InputError(f"The schedule already has the code {twice[0]}. Give only new codes.")
        if len(brought) < needed:
            raise InputError(
                f"There are {count(needed, str(settings.blind))} and only "
                f"{count(len(brought), 'code')}. Give {needed - len(brought):,} more with "
                f"{flag('--own-codes')}."
            )
