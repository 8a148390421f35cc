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
        ordered: False if the columns of `rows` are not periods, since the order is unknown.
        level: Which rows these are, such as "time = 2", if there is an analysis for each level.
        example: One subject's number, and where in the file each of its visits is.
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
    unit: str
    ordered: bool
    level: str
    example: tuple[int, dict[int, str]]

    @property
    def title(self) -> str:
        return (
            self.name + f" in {self.unit}" * bool(self.unit) + f" ({self.level})" * bool(self.level)
        )

    def visit(self, subject: int, period: int) -> str:
        if not self.ordered:
            return f"subject {self.subjects[subject]}, {self.labels[self.rows[subject, period]]}"
        session, place = divmod(period, self.rows.shape[1] // self.sessions)
        when = f"session {session + 1}, period {place + 1}" if self.sessions > 1 else None
        return f"subject {self.subjects[subject]}, {when or f'period {period + 1}'}"


def response_data(responses: Responses, *, log: bool, ordered: bool, level: str) -> ResponseData:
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
        unit=responses.unit,
        ordered=ordered,
        level=level,
        example=_example(responses),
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


def _example(responses: Responses) -> tuple[int, dict[int, str]]:
    """A subject with the most visits; if there is a choice, not in the order of the first.

    Results that were put under the wrong treatment would show there.
    """
    rows = responses.reading.rows
    seen = np.zeros(rows.shape, dtype=bool)
    seen[responses.subject, responses.period] = True
    subject = int((2 * seen.sum(axis=1) + (rows != rows[0]).any(axis=1)).argmax())
    own = np.flatnonzero(responses.subject == subject)
    periods, first = np.unique(responses.period[own], return_index=True)
    return subject, {int(j): responses.origin(n) for j, n in zip(periods, own[first], strict=True)}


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
            f"Every number in “{data.title}” is {values[0]:g}, so there is nothing to "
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
    gaps = (data.rows[visits > 0] < 0).reshape(
        -1, data.sessions, data.rows.shape[1] // data.sessions
    )
    in_groups = ((~gaps).any(axis=2).sum(axis=1) == 1).all()  # Nobody has a second session.
    if absent := int((gaps[~gaps.all(axis=2)] if in_groups else gaps).sum()):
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
