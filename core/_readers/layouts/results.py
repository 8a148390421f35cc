"""Finding the results in a table, the visit to which each belongs, and their values."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from attrs import evolve

from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.cells.grids import tidy
from vatican._readers.options import USUAL_MISSING
from vatican._readers.questions import Question, answer
from vatican._readers.tables.columns import chosen_columns
from vatican._readers.tables.labels import Measurements, Reading, Unread, encode
from vatican._readers.tables.sheet import RowPlaces, Sheet, Visits, folded_label
from vatican._text import count, listing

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


Place = Callable[[int, int], int]
"""From a row of the sheet and one of the response's columns to a period of the row, or −1."""


def is_headed(row: Sequence[str], response: str) -> bool:
    header = [tidy(cell) for cell in row]
    return sum(map(bool, header)) > 1 and bool(_named(header, response.split(",")[0]))


def _named(header: Sequence[str], response: str) -> list[int]:
    """The columns headed "AUC"; or else "AUC 1", "AUC 2"...; or else "AUC T" and "AUC R"."""
    if found := headings.find(header, response):
        return found
    word = "".join(re.findall(r"[^\W_]", response)).casefold()
    stems = {word, headings.key(response), *(word + x for x in ("p", "period")), "period" + word}
    for stem, columns in headings.families(header).items():
        if stem in stems:
            return columns
    for stem, grid in headings.session_families(header).items():
        if stem in stems:
            return [at for of_session in grid for at in of_session]
    found = [at for at, cell in enumerate(header) if _beside(cell, response)]
    return found if len(found) > 1 else []


def _beside(heading: str, response: str) -> str:
    """What a heading holds beside the response's name: "T" of "AUC_T"."""
    name = re.escape(response)
    parts = re.fullmatch(rf"(?i){name}[\W_]+(.+?)\)?|(.+?)[\W_]+{name}", heading)
    return parts[1] or parts[2] if parts else ""


def _response_columns(sheet: Sheet, response: str) -> list[int]:
    if not response:
        raise _refusal(f"Which column of {sheet.name} holds the results?")
    if not response.isdecimal() and (found := _named(sheet.header, response)):
        return found
    entries = [entry.strip() for entry in response.split(",")]
    return [at for entry in chosen_columns(sheet, entries, "response") for at in entry]


def read_measured(sheet: Sheet, visits_of: Callable[[Sheet], Visits]) -> Reading:
    """Set the response aside, read the design from the rest, and put the two together."""
    response = sheet.options.response or ""
    columns = _response_columns(sheet, response)
    cells = {
        n: [row[at] for at in columns] for n, row in zip(sheet.numbers, sheet.rows, strict=True)
    }
    visits = visits_of(_without(sheet, columns))
    reading = encode(visits, sheet.options)
    assert visits.sources is not None
    place = _placing(sheet, columns, visits, visits.sources)
    texts = (text for row in cells.values() for text in row)
    values = numbers(texts, sheet.name, sheet.options.decimal)
    found, unread = [], []
    for number, k, s, j in _located(visits, visits.sources, reading, place, len(columns)):
        text, cells[number][k] = cells[number][k], ""
        if text in values:
            found.append((s, j, values[text]))
        elif text:
            where = f"{'column' if sheet.turned else 'row'} {number}, {sheet.title(columns[k])}"
            is_missing = text in USUAL_MISSING or text in sheet.absent
            unread.append(Unread(text, reading.subjects[s], reading.periods[j], where, is_missing))
    titles = listing(map(sheet.title, columns), most=3)
    if not found:
        raise _no_numbers(f"{sheet.name} has no number under {titles} for any visit.", unread)
    subject, period, value = map(np.array, zip(*found, strict=True))
    name = sheet.header[columns[0]] if sheet.header and len(columns) == 1 else response
    return evolve(
        reading,
        notes=(*reading.notes, f"The response is from {titles}."),
        cautions=reading.cautions + _left_over(sheet, cells),
        measurements=Measurements(name, subject, period, value, tuple(unread)),
    )


def _without(sheet: Sheet, columns: list[int]) -> Sheet:
    """With these columns empty, so that the others keep their positions."""

    def emptied(row: list[str]) -> list[str]:
        row = row.copy()
        for at in columns if row else ():
            row[at] = ""
        return row

    rest = evolve(sheet, rows=list(map(emptied, sheet.rows)), header=emptied(sheet.header))
    rest = rest.without(i for i, row in enumerate(rest.rows) if not any(row))
    if not rest.rows:
        raise _refusal(f"{sheet.name} holds nothing but the response, and so no design.")
    return rest


def _placing(sheet: Sheet, columns: list[int], visits: Visits, sources: RowPlaces) -> Place:
    if max(sources.subjects) < 0:
        raise _refusal(
            f"{sheet.name} has a row for each sequence. Results need one for each subject."
        )
    labels = {folded_label(cell) for row in visits.cells for cell in set(row)} - {""}
    headings = [sheet.header[at] if sheet.header else "" for at in columns]
    named = [folded_label(_beside(cell, sheet.options.response or "") or cell) for cell in headings]
    if len(columns) > 1 and labels.issuperset(named) and "" not in named and sources.span > 1:
        if all(map(str.isdigit, named)) and len(columns) == sources.span:
            return lambda i, k: k  # "AUC 1" is the first period, though a treatment is called 1
        return lambda i, k: _period_of(visits, sources, i, named[k])
    if len(columns) == sources.span:
        return lambda i, k: k
    if len(columns) == 1 and (by_row := _placing_rows(visits, sources)):
        return by_row
    wanted = "one column" if sources.span == 1 else f"a column for each of {sources.span} periods"
    raise _refusal(
        f"In the layout of {sheet.name} the response needs {wanted}, and it has "
        f"{listing(map(sheet.title, columns), most=6)}."
    )


def _placing_rows(visits: Visits, sources: RowPlaces) -> Place | None:
    """Where each row has a subject's whole sequence and one result, a column says which."""
    sheet = sources.sheet
    for at in sheet.headed("period"):
        steps = [(headings.numbered(cell) or ("", -1))[1] for cell in sheet.column(at)]
        if set(steps) <= set(range(1, sources.span + 1)):
            return lambda i, k: steps[i] - 1
    if given := sheet.headed("treatment"):
        return lambda i, k: _period_of(visits, sources, i, folded_label(sheet.rows[i][given[0]]))
    return None


def _period_of(visits: Visits, sources: RowPlaces, i: int, treatment: str) -> int:
    subject, start = sources.subjects[i], sources.starts[i]
    row = [folded_label(cell) for cell in visits.cells[subject][start : start + sources.span]]
    if row.count(treatment) > 1:
        raise _refusal(
            f"{visits.name} gives results by treatment, but subject {visits.subjects[subject]} has "
            "one twice, so their periods are unknown."
        )
    return row.index(treatment) if treatment in row else -1


def _located(
    visits: Visits, sources: RowPlaces, reading: Reading, place: Place, width: int
) -> Iterator[tuple[int, int, int, int]]:
    """Each cell of a visit that was made: its row number and column, its subject and period."""
    given = reading.rows.tolist()
    absent, kept = sources.sheet.absent, iter(range(len(given)))
    subjects = [-1 if absent.issuperset(row) else next(kept) for row in visits.cells]
    first = visits.periods.index(reading.periods[0])
    for i, number in enumerate(sources.sheet.numbers):
        s = subjects[sources.subjects[i]]
        for k in range(width) if s >= 0 and sources.starts[i] >= 0 else ():
            step = place(i, k)
            j = sources.starts[i] + step - first
            if step >= 0 and 0 <= j < len(given[s]) and given[s][j] >= 0:
                yield number, k, s, j


def _left_over(sheet: Sheet, cells: dict[int, list[str]]) -> tuple[str, ...]:
    idle = USUAL_MISSING | {""}
    rows = [i for i, n in enumerate(sheet.numbers) if not idle.issuperset(cells[n])]
    if not rows:
        return ()
    return (
        f"Left out the results in {count(len(rows), 'row')} for which there is no visit with a "
        f"treatment, or that of a drop-out: {sheet.place(*rows)}.",
    )


def _no_numbers(cause: str, unread: list[Unread]) -> Question:
    texts = {cell.text.casefold() for cell in unread if not cell.missing}
    if not texts:
        return _refusal(cause, "Fill in the results first.")
    cause += f' Its cells are such as "{next(c.text for c in unread if not c.missing)}".'
    if len(texts) == 2:
        return _refusal(cause, "A binary response needs another method than least squares.")
    return _refusal(cause, "Write the results as numbers, or choose another column.")


def _refusal(cause: str, advice: str = "") -> Question:
    advice = advice or f"Name it with {flag('--response')}."
    question = Question(cause, advice=advice, options=["response"], promising=False)
    question.argument = "response"
    return question
