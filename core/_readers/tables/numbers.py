"""Numbers and durations, as people write them in a table."""

import math
import re
from collections.abc import Iterable

from vatican._readers.questions import Question, answer

_DURATION = re.compile(r"(?:(\d{1,4}):(?=\d\d:))?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_MARKS = {"comma": ",", "point": "."}
_ASCII = {ord("−"): ord("-")} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_USUAL = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?")
_PLAIN = re.compile(r"[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)


def numbers(cells: Iterable[str], name: str, decimal: str | None) -> dict[str, float]:
    """The value of each text that is a number. Others may settle whether 1,234 is a thousand."""
    distinct = dict.fromkeys(filter(None, cells))
    if all(map(_USUAL.fullmatch, distinct)) and decimal != "comma":
        return dict(zip(distinct, map(float, distinct), strict=True))
    texts = {cell: cell.translate(_ASCII) for cell in distinct}
    if not any(map(_PLAIN.fullmatch, texts.values())):
        texts = {cell: text.removesuffix("%").rstrip() for cell, text in texts.items()}
    plain, grouped = _matching(_PLAIN, texts), _matching(_GROUPED, texts)
    decimals = {plain[cell][1] or plain[cell][2] for cell in plain.keys() - grouped}
    groupings = {grouped[cell][1] for cell in grouped.keys() - plain}
    values = {}
    for cell, text in texts.items():
        mark = grouped[cell][1] if cell in grouped else ""
        if mark and cell in plain:
            told = mark == _MARKS[decimal] if decimal else _is_decimal(mark, decimals, groupings)
            if told is None:
                raise _which_mark(name, cell, mark)
            mark = "" if told else mark
        if mark or cell in plain:
            values[cell] = float(text.replace(mark, "").replace(",", "."))
    return {cell: value for cell, value in values.items() if math.isfinite(value)}


def _matching(pattern: re.Pattern[str], texts: dict[str, str]) -> dict[str, re.Match[str]]:
    return {cell: found for cell, text in texts.items() if (found := pattern.fullmatch(text))}


def _is_decimal(mark: str, decimals: set[str], groupings: set[str]) -> bool | None:
    if mark in groupings:
        return False
    return True if mark in decimals or (mark == "." and "," not in decimals) else None


def _which_mark(name: str, cell: str, mark: str) -> Question:
    return Question(
        f'{name}: "{cell}" may be {cell.replace(mark, "")} or about {cell.split(mark)[0]}.',
        answer("If decimals follow a comma", decimal="comma"),
        answer("If they follow a point", decimal="point"),
    )


def durations(cells: Iterable[str]) -> dict[str, float]:
    """The seconds in each text such as 10:13 (minutes and seconds) or 1:05:13."""
    found = _matching(_DURATION, {cell: cell for cell in cells})
    return {
        cell: 3600 * int(parts[1] or 0) + 60 * int(parts[2]) + float(parts[3].replace(",", "."))
        for cell, parts in found.items()
    }
