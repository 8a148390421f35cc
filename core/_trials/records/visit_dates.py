"""The days of the visits."""

import datetime
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence

from vatican._errors import InputError
from vatican._limits import whole
from vatican._option_wording import about, flag
from vatican._spec.names import listed_subjects, whole_numbers
from vatican._text import count
from vatican._trials.records.record import Record, Settings, Starts

Day = datetime.date | str
StartInput = Day | Mapping[str, Day] | Iterable[Day] | None
"""A day for all, one for each, days by ID, or texts such as "2027-03-01" and "S07=2027-03-15"."""


def iso_date(date: Day) -> str:
    try:
        day = datetime.datetime.fromisoformat(date.strip()) if isinstance(date, str) else date
        text = datetime.date(day.year, day.month, day.day).isoformat()
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{date!r} is not a date as year-month-day, like 2027-03-01.") from None
    if day.year < 1901:  # Excel's calendar starts in 1900, and is wrong that February
        raise InputError(f"The start date {text} is before 1901. Check its year.")
    return text


def start_days(
    given: StartInput, subjects: Sequence[str], new: Sequence[str]
) -> tuple[str | None, Starts]:
    """The first day that the `new` subjects have in common, and any subjects' own."""
    if given is None:
        return None, ()
    with about("start_date"):
        pairs = [*given.items()] if isinstance(given, Mapping) else [*_named_days(given)]
        if len(pairs) == len(new) > 1 and all(who is None for who, _ in pairs):
            pairs = [(who, day) for who, (_, day) in zip(new, pairs, strict=True)]
        common = [iso_date(day) for who, day in pairs if who is None]
        if len(common) > 1:
            raise InputError(
                f"There are {len(common)} start dates for everyone. Give one, and name each "
                f"subject who has another: {subjects[-1]}={common[-1]}."
            )
        own = [(who, iso_date(day)) for who, day in pairs if who is not None]
        ids = listed_subjects((who for who, _ in own), subjects, "ID with a start date")
    return next(iter(common), None), tuple(zip(ids, (day for _, day in own), strict=True))


def _named_days(given: Day | Iterable[Day]) -> Iterable[tuple[str | None, Day]]:
    for item in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if not isinstance(item, str):
            yield None, item
            continue
        for text in re.split(r"(?<=\d{4}-\d\d-\d\d)\s*[,;\n]", item.strip()):
            who, equals, day = text.rpartition("=")
            yield who if equals else None, day


def gaps_between(days: int | str | Iterable[int], visits: int) -> tuple[int, ...]:
    """The days from each visit to the next: just one number if they are all the same."""
    with about("period_days"):
        gaps = [whole(gap, "The days in a period", 1) for gap in whole_numbers(days, "days")]
        if len(gaps) != 1 and (len(gaps) != visits - 1 or not gaps):
            raise InputError(
                f"{count(visits, 'visit has', 'visits have')} {count(visits - 1, 'gap')}, not "
                f"{len(gaps)}. Give {flag('--period-days')} one number for each gap, or one "
                "for all."
            )
    return tuple(gaps[:1] if len(set(gaps)) == 1 else gaps)


def is_dated(settings: Settings) -> bool:
    return settings.period_days is not None or bool(settings.gaps)


def visit_dates(start: str, settings: Settings, sessions: int) -> tuple[datetime.date, ...]:
    """The date of each cell of a row. With sessions, a visit is a whole session."""
    visits = sessions if sessions > 1 else settings.periods
    gaps = settings.gaps or [settings.period_days or 0] * (visits - 1)
    first = datetime.date.fromisoformat(start)
    try:
        days = [first + datetime.timedelta(d) for d in itertools.accumulate(gaps, initial=0)]
    except OverflowError:
        raise InputError("The last visit would be after the year 9999. Check the dates.") from None
    return tuple(day for day in days for _ in range(settings.periods // visits))


def all_dates(
    record: Record, subjects: Sequence[str], sessions: int
) -> list[tuple[datetime.date, ...]]:
    """Each subject's dates, or none at all if nobody has any. A spare row has none until used."""
    settings = record.request
    if not is_dated(settings):
        return []
    starts = dict.fromkeys(record.subjects, settings.start_date) | dict(settings.start_dates)
    for step in record.extensions:
        starts |= {addition.subject: step.start_date for addition in step.added}
        if step.start_date:
            starts |= dict.fromkeys(step.spare_used, step.start_date)
        starts |= dict(step.start_dates)
    dates = {day: visit_dates(day, settings, sessions) for day in set(starts.values()) if day}
    return [dates.get(starts.get(subject) or "", ()) for subject in subjects] if dates else []


def require_in_calendar(common: str | None, own: Starts, settings: Settings, sessions: int) -> None:
    if latest := max([common or "", *(day for _, day in own)]):
        visit_dates(latest, settings, sessions)
