"""Small pieces of English, and the layout of plain text for a terminal."""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence


def count(number: int, noun: str, plural: str | None = None) -> str:
    """'1 subject', '1,200 subjects'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], conjunction: str = "and", most: int = 12) -> str:
    """'a, b and c'. A list longer than `most` ends with how many were left out."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def span(low: int, high: int) -> str:
    """'4', or '3 to 5'."""
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def times(low: int, high: int) -> str:
    """'once', '4 times', or '3 to 5 times'."""
    if low != high:
        return f"{span(low, high)} times"
    return {1: "once", 2: "twice"}.get(low, count(low, "time"))


def figure(value: float | None) -> str:
    """An efficiency to three decimals, or the fact that there is none."""
    return "not estimable" if value is None else f"{value:.3f}"


WIDTH = 100


def display_width(text: str) -> int:
    """The columns that text takes: two for a wide character such as 茶, none for an accent."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def table(rows: Sequence[Sequence[str]], indent: str = "  ", *, wrap: bool = False) -> str:
    """Left-aligned columns. With `wrap`, a long last column continues on further lines."""
    widths = [max(map(display_width, column)) + 2 for column in zip(*rows, strict=True)]
    lines = []
    for *cells, last in rows:
        start = indent + "".join(
            cell + " " * (width - display_width(cell))
            for cell, width in zip(cells, widths, strict=False)
        )
        if wrap:
            last = paragraph(last, " " * len(start)).lstrip()
        lines.append((start + last).rstrip())
    return "\n".join(lines)
