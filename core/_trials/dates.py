"""The days of the visits."""

import datetime

from vatican._errors import InputError


def iso_date(date: datetime.date | str | None) -> str | None:
    if date is None:
        return None
    try:
        day = datetime.date.fromisoformat(date.strip()) if isinstance(date, str) else date
    except ValueError:
        raise InputError(f"{date!r} is not a date as year-month-day, like 2027-03-01.") from None
    if day.year < 1901:  # Excel's calendar starts in 1900, and is wrong that February
        raise InputError(f"The start date {day} is before 1901. Check its year.")
    return day.isoformat()[:10]


def visit_dates(start: str | None, days: int, periods: int) -> tuple[datetime.date, ...]:
    if start is None:
        return ()
    first = datetime.date.fromisoformat(start)
    try:
        return tuple(first + datetime.timedelta(days * j) for j in range(periods))
    except OverflowError:
        raise InputError("The last visit would be after the year 9999. Check the dates.") from None
