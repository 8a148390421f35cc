"""Small pieces of English."""

from collections.abc import Iterable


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
