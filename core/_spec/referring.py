"""Lists as people type them: of numbers, and of subjects who are on a schedule."""

import re
from collections.abc import Iterable, Sequence

from vatican._errors import InputError
from vatican._limits import whole
from vatican._spec import names
from vatican._spec.splitting import split
from vatican._words import listing


def items(given: str | Iterable[str]) -> list[str]:
    """Text is a list between commas, and anything else is a list already."""
    return split(given) if isinstance(given, str) else list(given)


def whole_numbers(given: int | str | Iterable[int], what: str) -> list[int]:
    if not isinstance(given, str):
        listed = given if isinstance(given, Iterable) else [given]
        return [whole(number, f"Each of the {what}", -(10**18)) for number in listed]
    words = re.split(r"\s*[,;\s]\s*", given.strip())
    if not all(re.fullmatch(r"[-+]?[0-9]{1,18}", word) for word in words):
        raise InputError(f"Give the {what} as whole numbers between commas, not {given[:60]!r}.")
    return [*map(int, words)]


def listed_subjects(ids: Iterable[object], subjects: Sequence[str], what: str) -> tuple[str, ...]:
    """The IDs as the schedule spells them."""
    if not (given := names.distinct(ids, what)):
        return ()
    listed = {names.fold(subject): subject for subject in subjects}
    if unknown := [name for name in given if names.fold(name) not in listed]:
        raise InputError(
            f"The schedule has no subject {listing(map(repr, unknown), 'or')}. Its IDs run from "
            f"{subjects[0]} to {subjects[-1]}."
        )
    return tuple(listed[names.fold(name)] for name in given)
