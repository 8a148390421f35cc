"""What every format shows of a document: notes, counts, colours and visits."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

import vatican

SCHEDULES = ("schedule", "staff", "key")
LEGEND = "Sequences"
SIGNERS = ("Prepared by", "Checked by", "Approved by")
NOT_ESTIMABLE = (
    "This design cannot tell carry-over from the effects of the treatments. Its analysis has to "
    "assume that there is none, so allow enough washout between periods."
)
_MOST_MATRIX_CELLS = 60_000
_LEAST_LAGS = 3


def full_title(document: vatican.Document) -> str:
    return " – ".join(filter(None, [document.study, document.title]))


def list_label(document: vatican.Document) -> str:
    """What every printed page of a schedule carries."""
    return f"List {document.list_id}" if document.list_id else ""


def table_name(document: vatican.Document) -> str:
    return "Schedule" if document.kind in SCHEDULES else "Design"


def about_rows(document: vatican.Document) -> list[tuple[str, str]]:
    """The notes and the list's ID, then the chain of checksums once it has more than one link."""
    ids = {"List ID": document.list_id, "Earlier lists": ", ".join(document.earlier_lists)}
    notes = [*document.notes, *(entry for entry in ids.items() if entry[1])]
    if len(document.checksums) > 1:
        first, *later = document.checksums
        links = [f"First list: {first}", *(f"Change {i}: {c}" for i, c in enumerate(later, 1))]
        notes.append(("Chain of checksums", "\n".join(links)))
    return notes


def legend_sentence(document: vatican.Document) -> str:
    """What the letters of the sequences' labels stand for, to show beside the table."""
    letters = dict(document.notes).get(LEGEND)
    return f"In the sequences, {letters.removesuffix('.')}." if letters else ""


def periods_in_a_session(document: vatican.Document) -> int:
    return int(document.rows.shape[1] // document.sessions)


def session_numbers(document: vatican.Document) -> Sequence[int | None]:
    """The arguments of `Document.table` that give one table for each session."""
    return range(1, document.sessions + 1) if document.sessions > 1 else [None]


def status_of(document: vatican.Document, i: int) -> str:
    return document.status[i] if document.status else ""


def given_columns(table: vatican.Table) -> range:
    """Where a table of subjects has its treatments or codes."""
    places = [i for i, role in enumerate(table.roles) if role in ("treatment", "code")]
    return range(places[0], places[-1] + 1)


def struck_rows(
    document: vatican.Document,
    session: int | None,
    cell: Callable[[str, str], Any],
    struck: Callable[[str, str], Any],
) -> Iterator[list[Any]]:
    """The rows of `document.table(session)`, with what a drop-out missed made by `struck`."""
    table = document.table(session)
    if "dropped" not in document.status:
        yield from table.rows(cell)
        return
    given, before = given_columns(table), ((session or 1) - 1) * periods_in_a_session(document)
    for i, (row, gone) in enumerate(zip(table.rows(cell), table.rows(struck), strict=True)):
        if document.status[i] != "dropped":
            yield row
        elif dropout := document.dropouts.get(str(document.subjects[i])):
            missed = slice(
                min(given.start + max(0, dropout.periods - before), given.stop), given.stop
            )
            row[missed] = gone[missed]
            yield row
        else:
            yield gone


def column_groups(widths: Sequence[int], room: int) -> list[list[int]]:
    """The columns of a table, in as few groups as fit `room`. Each starts with column 0."""
    groups, used = [[0]], widths[0]
    for i in range(1, len(widths)):
        if len(groups[-1]) > 1 and used + widths[i] > room:
            groups.append([0])
            used = widths[0]
        groups[-1].append(i)
        used += widths[i]
    return groups


@attrs.frozen
class Efficiencies:
    """Efficiency at each depth of carry-over: a row for each depth, a column for each design."""

    assumption: str
    depths: list[int]
    columns: dict[str, list[float | None]]

    @property
    def estimable(self) -> bool:
        return any(value is not None for value in self.columns["This design"])

    def cells(self) -> list[tuple[str, list[tuple[str, float | None]]]]:
        """Each row's heading, and each of its values with its text."""
        return [
            (
                f"{depth} period{'s' * (depth != 1)}",
                [("not estimable" if value is None else f"{value:.3f}", value) for value in values],
            )
            for depth, *values in zip(self.depths, *self.columns.values(), strict=True)
        ]


def efficiency_table(document: vatican.Document) -> Efficiencies | None:
    """Williams and the ceiling are left out where they have no figure."""
    if not (models := document.models):
        return None
    others = {"Williams": [m.williams for m in models], "Ceiling": [m.ceiling for m in models]}
    shown = {name: values for name, values in others.items() if set(values) != {None}}
    own = [m.efficiency for m in models]
    model = document.model
    plain = model is None or model == vatican.Model(depth=model.depth, sessions=model.sessions)
    assumption = (
        "" if model is None or plain else f"The model is {model.describe(document.labels)}."
    )
    return Efficiencies(assumption, [m.depth for m in models], {"This design": own, **shown})


@attrs.frozen
class HeatMap:
    """The counts of ordered pairs at one lag.

    Attributes:
        least: Among pairs of distinct treatments, as is `most`.
        itself: The least and most that a treatment follows itself, if subjects repeat any.
        counts: None for a pair that cannot occur. Empty if the table is left out for its size.
    """

    lag: int
    least: int
    most: int
    itself: tuple[int, int] | None
    counts: list[list[int | None]]

    @property
    def greatest(self) -> int:
        return max(self.most, self.itself[1] if self.itself else 0)


def heat_maps(document: vatican.Document) -> list[HeatMap]:
    """One for each lag; in a long series, for as many lags as there are other treatments."""
    t = len(document.labels)
    lags = document.lags[: max(_LEAST_LAGS, t - 1)]
    repeats = bool(lags) and _has_repeats(document)
    maps = []
    for lag in lags:
        drawn = lag.lag * t * t <= _MOST_MATRIX_CELLS
        counts: list[list[int | None]] = document.pair_counts(lag.lag).tolist() if drawn else []
        diagonal = [line[x] or 0 for x, line in enumerate(counts)]
        if not repeats:
            for x, line in enumerate(counts):
                line[x] = None
        itself = (min(diagonal), max(diagonal)) if repeats and drawn else None
        maps.append(HeatMap(lag.lag, lag.min, lag.max, itself, counts))
    return maps


def maps_left_out(document: vatican.Document, maps: Sequence[HeatMap]) -> str:
    drawn = sum(bool(heat_map.counts) for heat_map in maps)
    if drawn == len(document.lags):
        return ""
    which = f"past lag {drawn}" if drawn else "of pairs"
    return f"Tables {which} are left out for their size."


def counting_rules(document: vatican.Document) -> str:
    """What the counts of pairs leave out, as far as it applies."""
    rules = {
        "Pairs are counted within a session.": document.sessions > 1,
        "Visits that drop-outs missed are not counted.": "dropped" in document.status,
        "Spare rows are not counted.": "spare" in document.status,
    }
    return " ".join(rule for rule, applies in rules.items() if applies)


def _has_repeats(document: vatican.Document) -> bool:
    ordered = np.sort(document.rows.reshape(-1, periods_in_a_session(document)))
    return bool(((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any())


# Paul Tol's "light" scheme, made for black text and told apart with any colour blindness.
_LIGHT = ("77AADD", "EE8866", "EEDD88", "FFAABB", "99DDFF", "44BB99", "BBCC33", "AAAA00", "DDDDDD")
_STEPS_OF_HEAT = 20


def _tint(colour: str, strength: float) -> str:
    """An RRGGBB colour, mixed with white."""
    return "".join(f"{round(255 - (255 - c) * strength):02X}" for c in bytes.fromhex(colour))


FILLS = [_tint(colour, strength) for strength in (1.0, 0.55, 0.25) for colour in _LIGHT]
HEATS = [_tint("4A90D0", 0.85 * step / _STEPS_OF_HEAT) for step in range(_STEPS_OF_HEAT + 1)]
"""One hue, darker with the count, so that it also reads in grey."""


def fills(document: vatican.Document) -> dict[str, int]:
    """Each treatment's place in `FILLS`: none for the staff, or if some would have to share."""
    if document.kind == "staff" or len(document.labels) > len(FILLS):
        return {}
    return {label: place for place, label in enumerate(document.labels)}


def heat(count: int, greatest: int) -> int:
    """A count's place in `HEATS`."""
    return round(_STEPS_OF_HEAT * count / max(1, greatest))


_MOST_PRINTED = 1_000_000


class Visit(NamedTuple):
    """`session` and `period` count from 1, and `treatment` is an index into the labels."""

    session: int
    period: int
    treatment: int
    given: str
    code: int | None
    date: datetime.date | None


def visits(document: vatican.Document, i: int, session: int | None = None) -> list[Visit]:
    """The visits in subject i's row: all of them, or those of one session."""
    p = periods_in_a_session(document)
    cells = (
        range(document.rows.shape[1]) if session is None else range((session - 1) * p, session * p)
    )
    row = document.rows[i, cells.start : cells.stop].tolist()
    dates = document.dates[i] if document.dates else ()
    return [
        Visit(
            j // p + 1,
            j % p + 1,
            x,
            document.labels[x] if x >= 0 else "",
            None if document.codes is None else int(document.codes[i, j]),
            dates[j] if dates else None,
        )
        for j, x in zip(cells, row, strict=True)
    ]


def subject_details(document: vatican.Document, i: int) -> list[str]:
    """What tells subject i apart and gives no treatment away."""
    strata = [f"{field}: {levels[i]}" for field, levels in document.strata.items()]
    return strata + ["spare"] * (status_of(document, i) == "spare")


def require_printable(document: vatican.Document, what: str) -> None:
    if document.rows.size > _MOST_PRINTED:
        raise vatican.InputError(
            f"{document.rows.size:,} servings are too many for {what}: the limit is "
            f"{_MOST_PRINTED:,}. Write a long CSV file, which has a row for each."
        )


def switch(target: vatican.Target, option: str) -> bool:
    """An option that is on or off."""
    value = target.options.get(option, "no").lower()
    if value not in ("yes", "true", "no", "false"):
        raise vatican.InputError(f"The option {option} is yes or no, not {value!r}.")
    return value in ("yes", "true")
