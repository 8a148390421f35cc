"""From the numbers in a file to one response for each visit, saying what was done to them."""

from collections.abc import Iterable

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._models.terms import Mask
from vatican._notices import notice
from vatican._option_wording import about, flag
from vatican._readers.designs import Responses
from vatican._text import count, listing, span
from vatican._types import Floats, Ints

_MOST_NAMED = 20
_GREATEST = 1e100  # Sums of squares must not overflow.


@attrs.frozen(eq=False, kw_only=True)
class ResponseData:
    """A trial's responses. `y` has the shape of `rows`, and NaN where there is no response.

    Attributes:
        y: Logarithms, if `log`.
        numbers: How many numbers in the file went into each cell of `y`.
        unread: Each cell that is no number: its text, and where it is.
    """

    name: str
    rows: Ints
    labels: tuple[str, ...]
    subjects: tuple[str, ...]
    sessions: int
    y: Floats
    log: bool
    numbers: Ints
    unread: tuple[tuple[str, str], ...]
    reading: tuple[str, ...]

    def visit(self, subject: int, period: int) -> str:
        session, place = divmod(period, self.rows.shape[1] // self.sessions)
        when = f"session {session + 1}, period {place + 1}" if self.sessions > 1 else None
        return f"subject {self.subjects[subject]}, {when or f'period {period + 1}'}"


def response_data(responses: Responses, *, log: bool) -> ResponseData:
    reading = responses.reading
    for caution in reading.cautions:
        notice(caution)
    shape = reading.rows.shape
    data = ResponseData(
        name=responses.name,
        rows=reading.rows,
        labels=reading.treatments,
        subjects=reading.subjects,
        sessions=reading.sessions,
        y=np.full(shape, np.nan),
        log=log,
        numbers=np.zeros(shape, dtype=np.intp),
        unread=tuple((cell.text, cell.place) for cell in responses.unread),
        reading=tuple(reading.notes),
    )
    with about("response"):
        _require_usable(data, responses)
    _name_the_unread(responses)
    values, visits = responses.values, (responses.subject, responses.period)
    np.add.at(data.numbers, visits, 1)
    totals = np.zeros(shape)
    np.add.at(totals, visits, np.log(values) if log else values)
    np.divide(totals, data.numbers, out=data.y, where=data.numbers > 0)
    if len(kinds := np.unique(values)) == 2:
        notice(
            f"The response is binary: only {kinds[0]:g} and {kinds[1]:g} occur. Least squares "
            "assumes normal errors, so these intervals and p-values may mislead. Use a method for "
            "binary data, such as conditional logistic regression."
        )
    return data


def _require_usable(data: ResponseData, responses: Responses) -> None:
    values = responses.values
    if (huge := ~(np.abs(values) < _GREATEST)).any():
        raise InputError(f"These responses are too large: {_cells(data, responses, huge)}.")
    if data.log and (low := values <= 0).any():
        raise InputError(
            f"{flag('--log')} needs responses above 0, and “{data.name}” has "
            f"{_cells(data, responses, low)}. Correct them, or analyse without logarithms."
        )
    if np.ptp(values) == 0:
        raise InputError(
            f"Every number in “{data.name}” is {values[0]:g}, so there is nothing to "
            "compare. Is that the right column?"
        )


def _cells(data: ResponseData, responses: Responses, which: Mask) -> str:
    found = zip(
        responses.values[which], responses.subject[which], responses.period[which], strict=True
    )
    return listing((f"{x:g} ({data.visit(i, j)})" for x, i, j in found), most=6)


def _name_the_unread(responses: Responses) -> None:
    if odd := [(cell.text, cell.place) for cell in responses.unread if not cell.missing]:
        notice(
            f"Left out, as no number: {_named(odd)}. Correct any slip. If a value is beyond a "
            "limit of measurement, leaving it out biases the result: put in what the protocol says."
        )


def _named(cells: Iterable[tuple[str, str]]) -> str:
    """Each text, with its first few places."""
    places: dict[str, list[str]] = {}
    for text, place in cells:
        places.setdefault(text, []).append(place)
    named = (
        f"“{text}” ({'; '.join(at[:5])}{f'; {len(at) - 5:,} more' * (len(at) > 5)})"
        for text, at in places.items()
    )
    return listing(named, most=_MOST_NAMED)


def handling(data: ResponseData) -> list[str]:
    """How missing visits and repeated rows were treated."""
    seen = data.numbers > 0
    visits = seen.sum(axis=1)
    ids = np.array(data.subjects)
    lines = []
    if absent := int((data.rows[visits > 0] < 0).sum()):
        lines.append(
            f"Missing visits: {absent:,}. Nothing carries over from them, and their subjects' "
            "other visits count."
        )
    if blank := int(((data.rows >= 0) & ~seen)[visits > 0].sum()):
        lines.append(
            f"Visits with a treatment and no response: {blank:,}. Their treatments still carry "
            "over; if one was not given, clear it in the file."
        )
    if data.unread:
        lines.append(f"Cells that are no number, and count as no response: {_named(data.unread)}.")
    if len(empty := ids[visits == 0]):
        lines.append(
            f"Left out, with no response: {count(len(empty), 'subject')} ({listing(empty)})."
        )
    if data.rows.shape[1] > 1 and len(single := ids[visits == 1]):
        lines.append(
            f"With one response, which says nothing of differences: "
            f"{count(len(single), 'subject')} ({listing(single)})."
        )
    lines = lines or ["No visit is missing."]
    if len(several := data.numbers[data.numbers > 1]):
        lines.append(
            f"Visits with several rows: {len(several):,}, with "
            f"{span(int(several.min()), int(several.max()))} each. Each counts once, as their "
            f"{'geometric ' * data.log}mean."
        )
    return lines
