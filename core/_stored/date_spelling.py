"""Dates as spreadsheets spell them, told apart from dates that were changed.

01/03/2027 is one of two days. But a spreadsheet respells every date in a file alike, and the
record says which days they were, so the order of day, month and year can be counted, not guessed.
"""

import contextlib
import datetime
import functools
import re
from collections.abc import Collection, Sequence

_ORDERS = ("ymd", "dmy", "mdy")
_MIDNIGHT = re.compile(r"[ T](0?0[:.]00([:.]00)?|12:00(:00)? ?AM)$", re.IGNORECASE)
_TIME = re.compile(r"[ T]\d\d?:\d\d.*$")
_DAY_ZERO = datetime.date(1899, 12, 30)
# How each month's name starts in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "ma[yig]|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|ago", "se[pt]", "o[ckut]t", "nov", "de[cz]|déc|dic",
)  # fmt: skip


def usual_order(pairs: Sequence[tuple[str, str]], dates: int) -> tuple[str, ...]:
    """The orders in which the file may be written, given each (planned, found) that differs.

    Empty unless most of the table's `dates` were respelt: one date typed by hand shows nothing.
    """
    fits = {o: sum(respelt(planned, found, (o,)) for planned, found in pairs) for o in _ORDERS}
    best = max(fits.values())
    return tuple(order for order in _ORDERS if fits[order] == best) if 2 * best >= dates else ()


def possible_orders(texts: Collection[str]) -> tuple[str, ...]:
    """With no record to go by: the orders in which the most of these texts are dates."""
    fits = {
        order: sum(date_meant(text, (order,)) is not None for text in texts) for order in _ORDERS
    }
    return tuple(order for order in _ORDERS if fits[order] == max(fits.values()))


def respelt(planned: str, found: str, orders: Sequence[str]) -> bool:
    """Whether the text is only another spelling of the planned date."""
    text = _MIDNIGHT.sub("", found)
    days = {_read(text, order) for order in orders or _ORDERS} - {None}
    return planned in map(str, days) and (bool(orders) or len(days) == 1)


def date_meant(found: str, orders: Sequence[str]) -> datetime.date | None:
    """The day that a text names, if it can name only one."""
    days = {_read(_TIME.sub("", found), order) for order in orders or _ORDERS} - {None}
    return days.pop() if len(days) == 1 else None


def has_a_time(found: str) -> bool:
    return bool(_TIME.search(_MIDNIGHT.sub("", found)))


@functools.lru_cache(maxsize=1 << 12)
def _read(text: str, order: str) -> datetime.date | None:
    if re.fullmatch(r"[2-9]\d{4}", text, re.ASCII):  # a date whose format was lost
        return _DAY_ZERO + datetime.timedelta(int(text))
    if (fields := _fields(text, order)) and len(fields["y"]) in (2, 4):
        year = int(fields["y"]) + 2000 * (len(fields["y"]) == 2)
        with contextlib.suppress(ValueError, OverflowError):
            return datetime.date(year, int(fields["m"]), int(fields["d"])) if year > 1900 else None
    return None


def _fields(text: str, order: str) -> dict[str, str] | None:
    numbers = re.findall("[0-9]{1,9}", text)
    words = re.findall(r"[^\W\d_]{3,}", text.lower())
    order = "ymd" if numbers and len(numbers[0]) == 4 else order
    if len(numbers) == 3 and not words:
        return dict(zip(order, numbers, strict=True))
    months = [m for word in words for m, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if len(numbers) == 2 and months and len(words) <= 2:  # the other word is the weekday
        fields = dict(zip(order.replace("m", ""), numbers, strict=True))
        return None if order == "ymd" and len(fields["y"]) < 4 else {**fields, "m": str(months[-1])}
    return None
