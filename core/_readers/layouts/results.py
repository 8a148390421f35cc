"""Reading results: each number reaches its own visit on evidence, or the user is asked.

A wrong estimate looks just like a right one, so these rules are stricter than for designs.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import evolve

from vatican._errors import InputError
from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.layouts import other_columns
from vatican._readers.layouts.result_columns import (
    ResultColumns,
    meanings,
    response_refusal,
    result_columns,
)
from vatican._readers.options import USUAL_MISSING
from vatican._readers.questions import LAYOUT_OPTIONS, Answer, Question, answer
from vatican._readers.tables.columns import chosen_columns, one_column, unordered_proposals
from vatican._readers.tables.labels import Measurements, Reading, Unread, encode, in_order
from vatican._readers.tables.numbers import durations, numbers
from vatican._readers.tables.sheet import RowPlaces, Sheet, Visits, folded_label, numerals
from vatican._text import count, listing

Place = Callable[[int, int], int]
"""From a row of the sheet and one of the response's columns to a period of the row, or −1."""


def read_measured(whole: Sheet, visits_of: Callable[[Sheet], Visits]) -> Reading:
    """Set the response aside, read the design from the rest, and put the two together."""
    sheet, levels = _one_level(_with_factors_joined(whole))
    response = result_columns(sheet)
    columns = response.columns
    cells = {
        n: [row[at] for at in columns] for n, row in zip(sheet.numbers, sheet.rows, strict=True)
    }
    visits = _design(_without(sheet, columns), response, visits_of)
    reading, sources = encode(visits, sheet.options), visits.sources
    assert sources is not None
    place = _placing(sheet, response, visits, sources)
    texts = {text for row in cells.values() for text in row}
    timed = durations(texts)
    values = timed or numbers(sorted(texts), sheet.name, sheet.options.decimal)
    found, unread, origins = [], [], []
    rows: other_columns.VisitRows = {}

    def where(i: int, k: int) -> str:
        return f"{sources.sheet.place(i)}, {sheet.title(columns[k])}"

    for i, k, s, j in _located(visits, sources, reading, place, len(columns)):
        row = cells[sources.sheet.numbers[i]]
        text, row[k] = row[k], ""
        if text in values:
            found.append((s, j, values[text]))
            origins.append((i, k))
            rows.setdefault((s, j), []).append(i)
        elif text:
            is_missing = text in USUAL_MISSING or text in sheet.absent
            who = reading.subjects[s], reading.periods[j]
            unread.append(Unread(text, *who, where(i, k), is_missing))
    titles = listing(map(sheet.title, columns), most=3)
    if not found:
        raise _no_numbers(f"{sheet.name} has no number under {titles} for any visit.", unread)
    notes = [f"The response is from {titles}."]
    if varying := other_columns.averaged_over(sources.sheet, rows):
        notes.append(f"The rows of a visit were averaged over {listing(varying, most=6)}.")
    ignored = other_columns.cautions_on_unused(
        sources.sheet, rows, sources.columns, reading.rows.tolist()
    )
    subject, period, value = map(np.array, zip(*found, strict=True))
    return evolve(
        reading,
        notes=(*reading.notes, *notes),
        cautions=(*reading.cautions, *ignored, *_left_over(sheet, cells)),
        measurements=Measurements(
            response.name,
            subject,
            period,
            value,
            tuple(unread),
            origin=lambda n: where(*origins[n]),
            unit="seconds" * bool(timed),
            levels=levels,
        ),
    )


def _one_level(sheet: Sheet) -> tuple[Sheet, tuple[str, ...]]:
    """The rows at one level of --by, the first unless another is named, and all its levels."""
    if sheet.options.by is None:
        return sheet, ()
    cells = sheet.column(one_column(sheet, sheet.options.by, "by"))
    levels = list(dict.fromkeys(cell for cell in cells if cell not in sheet.absent))
    if not levels:
        raise response_refusal(
            f"{sheet.name} has nothing under {sheet.options.by}.", "Choose another column."
        )
    levels = in_order(set(levels)) if all(map(str.isdecimal, levels)) else levels
    sheet = sheet.without((i for i, x in enumerate(cells) if x not in levels), "in no analysis")
    level, cells = sheet.options.by_level or levels[0], [x for x in cells if x in levels]
    return sheet.without(i for i, cell in enumerate(cells) if cell != level), tuple(levels)


def _with_factors_joined(sheet: Sheet) -> Sheet:
    """With a further column for the treatment, if --columns ends with one such as device+task."""
    entries = sheet.options.columns or ()
    factors = chosen_columns(sheet, entries)[-1] if len(entries) > 1 and sheet.header else []
    if len(factors) < 2:
        return sheet

    def extended(row: list[str]) -> list[str]:
        levels = [row[at] for at in factors]
        return [*row, " + ".join(levels) * sheet.absent.isdisjoint(levels)]

    options = evolve(sheet.options, columns=(*entries[:-1], str(sheet.width + 1)))
    rows, header = list(map(extended, sheet.rows)), extended(sheet.header)
    return evolve(sheet, rows=rows, header=header, options=options)


def _without(sheet: Sheet, columns: list[int]) -> Sheet:
    """With these columns empty, so that the others keep their positions."""

    def emptied(row: list[str]) -> list[str]:
        row = row.copy()
        for at in columns if row else ():
            row[at] = ""
        return row

    return evolve(sheet, rows=list(map(emptied, sheet.rows)), header=emptied(sheet.header))


def _design(rest: Sheet, response: ResultColumns, visits_of: Callable[[Sheet], Visits]) -> Visits:
    """The visits, which never have measurements for their treatments."""
    wide = len(response.columns) > 1
    if wide and rest.options.no_order:
        return _column_for_each_treatment(rest, response)
    design = rest.without(i for i, row in enumerate(rest.rows) if not any(row))
    told = rest.options.columns or rest.options.layout or rest.options.row_order
    if not design.rows:
        raise response_refusal(f"{rest.name} holds nothing but the response, and so no design.")
    try:
        visits = visits_of(design)
    except InputError as error:
        if told or not rest.header or _has_order(design):
            raise
        ways = error.answers if isinstance(error, Question) else ()
        raise _no_order(design, response, ways) from None
    assert visits.sources is not None
    headed = [rest.header[at] for at in visits.sources.treatments if rest.header]
    stems = [(headings.numbered(head) or [head])[0] for head in headed]
    roles = ("treatment", "period", "sequence", "code")
    said = any(headings.names(x, *roles) or headings.says_period(x) or x == "p" for x in stems)
    labels = {cell for row in visits.cells for cell in row} - rest.absent
    if not told and not said and all(map(headings.is_number, labels)):
        raise _no_order(design, response)
    return visits


def _has_order(sheet: Sheet) -> bool:
    """Whether a heading plainly names the periods or the sequences."""
    stems = [*sheet.header, *headings.families(sheet.header)]
    timed = any(headings.rank(x, "period") in (0, 1) or headings.counts_trials(x) for x in stems)
    return timed or bool(sheet.named("sequence")) or "p" in stems


def _no_order(sheet: Sheet, response: ResultColumns, others: Sequence[Answer] = ()) -> Question:
    by_column = [answer("If each column of results is a treatment", no_order=True)]
    return Question(
        f"{sheet.name} has no order: no heading names the periods, or a sequence.",
        *(by_column if len(response.columns) > 1 else unordered_proposals(sheet)),
        *others,
        advice=f"If the order is in the file, name its columns with {flag('--columns')}.",
        options=LAYOUT_OPTIONS,
    )


def _column_for_each_treatment(sheet: Sheet, response: ResultColumns) -> Visits:
    named = sheet.headed("subject")[:1]
    if sheet.options.columns:
        named = chosen_columns(sheet, sheet.options.columns)[0][-1:]
    ids = sheet.column(named[0]) if named else numerals(len(sheet.rows))
    ids = [name or f"({sheet.place(i)})" for i, name in enumerate(ids)]
    subjects = {name: s for s, name in enumerate(dict.fromkeys(ids))}
    span = len(response.columns)
    return Visits(
        sheet.name,
        list(subjects),
        numerals(span),
        [response.labels.copy() for _ in subjects],
        (*sheet.notes, "Wide layout: a row for each subject, and a column for each treatment."),
        sources=RowPlaces(sheet, [subjects[name] for name in ids], [0] * len(ids), span, named),
    )


def _placing(sheet: Sheet, response: ResultColumns, visits: Visits, sources: RowPlaces) -> Place:
    columns = response.columns
    if max(sources.subjects) < 0:
        raise response_refusal(
            f"{sheet.name} has a row for each sequence. Results need one for each subject."
        )
    if len(columns) == sources.span and (sources.span == 1 or sheet.options.no_order):
        return lambda i, k: k
    if len(columns) > 1 and sources.span > 1:
        treatments = {cell for row in visits.cells for cell in set(row)} - sheet.absent
        meant = meanings(sheet, response, treatments, sources.span)

        def place(i: int, k: int) -> int:
            if isinstance(period_or_treatment := meant[k], int):
                return period_or_treatment
            return _period_of(visits, sources, i, folded_label(period_or_treatment))

        return place
    if len(columns) == 1 and (by_row := _placing_rows(visits, sources)):
        return by_row
    needed = "one column" if sources.span == 1 else f"a column for each of {sources.span} periods"
    raise response_refusal(
        f"In the layout of {sheet.name} the response needs {needed}, and it has "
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
        raise response_refusal(
            f"{visits.name} gives results by treatment, but subject {visits.subjects[subject]} has "
            "one twice, so their periods are unknown."
        )
    return row.index(treatment) if treatment in row else -1


def _located(
    visits: Visits, sources: RowPlaces, reading: Reading, place: Place, width: int
) -> Iterator[tuple[int, int, int, int]]:
    """Each cell of a visit that was made: its row and column, its subject and period."""
    given = reading.rows.tolist()
    absent, kept = sources.sheet.absent, iter(range(len(given)))
    subjects = [-1 if absent.issuperset(row) else next(kept) for row in visits.cells]
    first = visits.periods.index(reading.periods[0])
    for i in range(len(sources.sheet.rows)):
        s = subjects[sources.subjects[i]]
        for k in range(width) if s >= 0 and sources.starts[i] >= 0 else ():
            step = place(i, k)
            j = sources.starts[i] + step - first
            if step >= 0 and 0 <= j < len(given[s]) and given[s][j] >= 0:
                yield i, k, s, j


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
        return response_refusal(cause, "Fill in the results first.")
    cause += f' Its cells are such as "{next(c.text for c in unread if not c.missing)}".'
    if len(texts) == 2:
        return response_refusal(cause, "A binary response needs another method than least squares.")
    return response_refusal(cause, "Write the results as numbers, or choose another column.")
