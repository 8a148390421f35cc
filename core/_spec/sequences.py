"""Sequences as a protocol writes them: "TRTR,RTRT", "TRT/RTR" or "Low > High; High > Low"."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from vatican._errors import InputError
from vatican._notices import notice
from vatican._option_wording import about, flag
from vatican._spec.names import clean, distinct, fold, is_count, treatment_names
from vatican._spec.typed_lists import masked, unmasked
from vatican._text import count, listing
from vatican._types import Ints

SequencesInput = str | Iterable[str] | Iterable[Iterable[str | int]]

_BETWEEN_SEQUENCES = ("\n", ";", ",", "|", "/", "\t", " ")
_ARROW = r"-+>|=>|[→⇒>]"
_BETWEEN_PERIODS = ("\t", _ARROW, " [-–—] ", ",", r"\|", "[-–—‐‑−]", "/", "_", " ")
_GAP = re.compile(rf"(?:{_ARROW}|[-–—‐‑−\s,|/_])*")
_HOW = "as in TRTR,RTRT or Low > High; High > Low"


def sequence_rows(
    sequences: SequencesInput, treatments: int | str | Iterable[str] | None = None
) -> tuple[tuple[str, ...], Ints]:
    """The treatments' names, and the sequences as rows of their numbers.

    The names come in the order of `treatments`, if those are given, and else as they first occur.
    """
    with about("treatments"):
        named = None if treatments is None else treatment_names(treatments)
    with about("sequences"):
        rows = _rows(sequences, named or ())
        _require_design(rows)
        found = distinct(dict.fromkeys(itertools.chain(*rows)), "treatment name")
        if named is not None and len(named) != len(found):
            raise InputError(
                f"The sequences hold {count(len(found), 'treatment')} ({listing(found)}), not "
                f"{len(named):,}. Correct them, or leave out {flag('--treatments')}."
            )
        lettered = {*map(fold, found)} <= {*map(fold, named or ())}
        labels = (
            named if named and (lettered or not is_count(treatments)) else treatment_names(found)
        )
        numbers = _numbers(found, labels)
        return labels, np.array([[numbers[x] for x in row] for row in rows], dtype=np.int16)


def _rows(sequences: SequencesInput, names: Sequence[str]) -> list[list[str]]:
    if isinstance(sequences, str):
        return _from_text(sequences, names)
    if not isinstance(sequences, Iterable):
        raise InputError(f"Give the sequences as text or as rows, {_HOW}.")
    listed: list[Any] = [*getattr(sequences, "to_numpy", lambda: sequences)()]  # a frame's rows
    if all(isinstance(each, str) for each in listed):
        return _periods([_masked(str(each), names) for each in listed], names)
    if not all(isinstance(each, Iterable) and not isinstance(each, str) for each in listed):
        raise InputError(f"Give each sequence as text, or each as a list of treatments, {_HOW}.")
    return [[clean(label, "treatment name") for label in row] for row in listed]


def _masked(text: str, names: Sequence[str]) -> str:
    """Nothing separates inside a treatment's name, or inside double quotes."""
    whole = [*map(re.escape, sorted(names, key=len, reverse=True)), '"[^"]*"', "“[^”]*”"]
    return masked(text, also=re.compile("|".join(whole))).strip()


def _from_text(text: str, names: Sequence[str]) -> list[list[str]]:
    hidden = _masked(text, names).rstrip(",;")
    sign = next((sign for sign in _BETWEEN_SEQUENCES if sign in hidden), "\n")
    parts = [part.strip().rstrip(",;") for part in hidden.split(sign)]
    return _periods([part for part in parts if part or sign in ",;"], names)


def _periods(texts: list[str], names: Sequence[str]) -> list[list[str]]:
    """Split each masked sequence into its treatments, all in the same way."""
    if not texts or not all(texts):
        raise InputError("A sequence is empty. Remove it (look for a stray comma), or fill it in.")
    by_name = [_spelt_with(unmasked(text), names) for text in texts]
    if all(by_name):
        return by_name
    sign = next((s for s in _BETWEEN_PERIODS if any(re.search(s, text) for text in texts)), None)
    if sign is None:
        return _run_together([*map(unmasked, texts)])
    pieces = (text.split() if sign == " " else re.split(sign, text) for text in texts)
    rows = [[clean(unmasked(piece), "treatment name") for piece in row] for row in pieces]
    if sign in _BETWEEN_PERIODS[4:]:
        _refuse_split_names(rows, by_spaces=sign == " ")
    return rows


def _spelt_with(text: str, names: Sequence[str]) -> list[str]:
    """The one way in which these names make up the text, or nothing if there is not just one."""
    text, folded = fold(text), {fold(name): name for name in names}
    ways: dict[int, list[list[str]]] = {0: [[]]}
    for at in range(len(text) if names else 0):
        for name in (name for name in folded if at in ways and text.startswith(name, at)):
            gap = _GAP.match(text, at + len(name))
            reached = ways.setdefault(gap.end() if gap else at + len(name), [])
            reached += [[*way, folded[name]] for way in ways[at][:2]]
        ways.pop(at, None)
    found = ways.get(len(text), [])
    return found[0] if len(found) == 1 else []


def _run_together(texts: list[str]) -> list[list[str]]:
    if all(re.fullmatch(r"(?:[A-Z][a-z]*\d*)+", text) for text in texts):
        pattern = r"[A-Z][a-z]*\d*"
    else:
        pattern = r"\D\d*" if all(re.match(r"\D", text) for text in texts) else "."
    rows = [re.findall(pattern, text) for text in texts]
    held = Counter(label for row in rows for label in set(row))
    if len(rows) > 1 and len(rows[0]) > 1 and 2 * [*held.values()].count(1) > len(held):
        raise InputError(
            f"Is {texts[0]!r} the sequence {', '.join(rows[0])}? Few of its treatments recur in "
            f"the others. Put a dash between the periods of each sequence: {'-'.join(rows[0])}."
        )
    return rows


def _refuse_split_names(rows: list[list[str]], *, by_spaces: bool) -> None:
    """Words that never occur apart, as "Low" and "dose" in "Low-dose-Placebo", may be one name."""
    singles = Counter(itertools.chain(*rows))
    pairs = Counter(pair for row in rows for pair in itertools.pairwise(row))
    for (first, second), often in pairs.items():
        parts = often == singles[second] and (by_spaces or often == singles[first])
        if (
            parts
            and often > 1
            and len(first + second) > 2
            and any(map(str.islower, first + second))
        ):
            raise InputError(
                f"{second!r} always comes after {first!r}. Are they one treatment? Put > between "
                f"the periods, {_HOW}, or name the treatments with {flag('--treatments')}."
            )


def _require_design(rows: list[list[str]]) -> None:
    for row in rows:
        if len(row) != len(rows[0]):
            raise InputError(
                f"The sequence {' > '.join(row)} has {count(len(row), 'period')}, and "
                f"{' > '.join(rows[0])} has {len(rows[0])}. Give all the same number, {_HOW}."
            )
    if len(rows[0]) == 1:
        raise InputError(
            f"Each sequence would be one treatment, such as {rows[0][0]!r}. Write out the order of "
            f"each, {_HOW}. For parallel groups, give {flag('--treatments')} and "
            f"{flag('--periods', 1)}."
        )
    if len(set(map(tuple, rows))) == 1:
        raise InputError(
            f"There is just the sequence {' > '.join(rows[0])}, so nothing can be randomised. "
            f"Give at least two, {_HOW}."
        )


def _numbers(found: Sequence[str], labels: Sequence[str]) -> dict[str, int]:
    """Each label's treatment: the one of that name, or the only one that starts so."""
    places = {fold(label): i for i, label in enumerate(labels)}
    if all(fold(name) in places for name in found):
        return {name: places[fold(name)] for name in found}
    starting = {name: [i for f, i in places.items() if f.startswith(fold(name))] for name in found}
    if sorted(itertools.chain(*starting.values())) != [*places.values()] or not all(
        starting.values()
    ):
        strangers = [name for name in found if fold(name) not in places]
        raise InputError(
            f"The sequences hold {listing(map(repr, strangers))}, but the treatments are "
            f"{listing(labels)}. Write the sequences with those names, or leave out "
            f"{flag('--treatments')}."
        )
    meanings = (f"{name} is {labels[i]}" for name, (i,) in starting.items())
    notice(f"In the sequences, {listing(meanings)}.")
    return {name: i for name, (i,) in starting.items()}
