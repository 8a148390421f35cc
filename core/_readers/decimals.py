"""Measurements as people write them: 1.5, 1,5, 1,234.5, 1 234,5 or 12%."""

import math
import re
from collections.abc import Iterable

from vatican._readers.questions import Question, answer

_MARKS = {"comma": ",", "point": "."}
_PLAIN = re.compile(r"[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)


def numbers(cells: Iterable[str], name: str, decimal: str | None) -> dict[str, float]:
    """The value of each text that is a number. Others may settle whether 1,234 is a thousand."""
    texts = {cell: cell.replace("−", "-") for cell in dict.fromkeys(cells)}
    if not any(map(_PLAIN.fullmatch, texts.values())):
        texts = {cell: text.removesuffix("%").rstrip() for cell, text in texts.items()}
    plain = {cell: m for cell, text in texts.items() if (m := _PLAIN.fullmatch(text))}
    grouped = {cell: m for cell, text in texts.items() if (m := _GROUPED.fullmatch(text))}
    decimals = {m[1] or m[2] for cell, m in plain.items() if cell not in grouped}
    groupings = {m[1] for cell, m in grouped.items() if cell not in plain}
    for cell in [cell for cell in plain if cell in grouped]:
        mark = grouped[cell][1]
        if decimal:
            is_decimal = mark == _MARKS[decimal]
        elif mark in groupings or mark in decimals or (mark == "." and "," not in decimals):
            is_decimal = mark not in groupings
        else:
            raise Question(
                f'{name}: "{cell}" may be {cell.replace(mark, "")} or about {cell.split(mark)[0]}.',
                answer("If decimals follow a comma", decimal="comma"),
                answer("If they follow a point", decimal="point"),
            )
        del (grouped if is_decimal else plain)[cell]
    found = {cell: m[0] for cell, m in plain.items()}
    found |= {cell: m[0].replace(m[1], "") for cell, m in grouped.items()}
    values = {cell: float(text.replace(",", ".")) for cell, text in found.items()}
    return {cell: value for cell, value in values.items() if math.isfinite(value)}
