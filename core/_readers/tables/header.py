"""Finding a table's header: rules are tried in order, and the first that applies says why."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from attrs import evolve, frozen

from vatican._option_wording import about, flag
from vatican._readers import headings
from vatican._readers.questions import Question
from vatican._readers.tables.sheet import (
    Sheet,
    distinct_texts,
    filled,
    folded_label,
    repeats,
    vocabulary,
)

_TITLE_ROWS, _ROWS_BELOW, _SAMPLE = 40, 300, 2000


@frozen
class HeaderRow:
    """The first row after any title, and why it is the header. With no reason, it is data."""

    index: int
    reason: str = ""


Rule = Callable[[Sheet], HeaderRow | None]


def find_header(sheet: Sheet, rules: Iterable[Rule]) -> HeaderRow:
    return next(filter(None, (rule(sheet) for rule in rules)), HeaderRow(0))


def split_header(sheet: Sheet, rules: Sequence[Rule]) -> Sheet:
    top = find_header(sheet, rules)
    if top.reason:
        return sheet.below(top.index, top.reason)
    return sheet.without(range(top.index), "a title")


def _given(sheet: Sheet) -> HeaderRow | None:
    number = sheet.options.header
    if not number:
        return None if number is None else HeaderRow(0)
    if number not in sheet.numbers:
        cause = f"{flag('--header', number)}: {sheet.name} has nothing in that row."
        with about("header"):
            raise Question(cause, options=["header"], promising=False)
    return HeaderRow(sheet.numbers.index(number), "that row was named")


def _holds_the_chosen_columns(sheet: Sheet) -> HeaderRow | None:
    return _holding(sheet, sheet.options.columns or ())


def _holds_other_named_columns(sheet: Sheet) -> HeaderRow | None:
    options = sheet.options
    names = [options.session_column, options.response, *(c.column for c in options.where)]
    return _holding(sheet, filter(None, names))


def _holding(sheet: Sheet, names: Iterable[str]) -> HeaderRow | None:
    def holds(row: list[str], name: str) -> bool:
        return any(headings.find(row, part.strip()) for part in (name, *name.split("+")))

    wanted = [name for name in names if not re.fullmatch(r"[\d+-]+", name)]
    found = [sum(holds(row, name) for name in wanted) for row in sheet.rows[:_TITLE_ROWS]]
    return (
        HeaderRow(found.index(max(found)), "it holds the columns asked for") if any(found) else None
    )


def _reads_as_headings(sheet: Sheet) -> HeaderRow | None:
    fill, doubtful = sheet.usual_fill(), 0
    for i, row in enumerate(sheet.rows[:_TITLE_ROWS]):
        # A line such as "Treatments, A, B, C" looks like a subject: only a plain header follows it.
        plain = any(headings.rank(word, "period") == 0 for word in (*row, *headings.families(row)))
        full = filled(row) >= min(fill, 2) and 2 * filled(row) >= min(fill, 12)
        if (plain or not doubtful) and full and (reason := _Row(sheet, i).why_header(fill)):
            return HeaderRow(i, reason)
        below = {c for other in sheet.rows[i + 1 : i + _ROWS_BELOW] for c in other[1:] if c}
        doubtful += filled(row) >= fill > 1 and 2 * sum(c in below for c in row[1:]) >= filled(row)
        if doubtful > 1:
            break
    return None


class _Row:
    """A row that may be the header, beside the rows below it."""

    def __init__(self, sheet: Sheet, i: int) -> None:
        self.cells, self.absent = sheet.rows[i], sheet.absent
        self.next = sheet.rows[i + 1 : i + _ROWS_BELOW]
        self.below = [other for other in self.next if other != self.cells]
        self.seen = self.recurs(range(len(self.cells)))
        unseen = [cell for cell, seen in zip(self.cells, self.seen, strict=True) if not seen]
        self.known = list(filter(headings.names, unseen))

    def recurs(self, columns: Sequence[int]) -> list[bool]:
        labels = vocabulary((other[at] for other in self.below for at in columns), self.absent)
        return [folded_label(self.cells[at]) in labels for at in columns]

    def why_header(self, fill: int) -> str:
        families = headings.families(self.cells) if self.below or self.known else {}
        if any(self.numbers_columns(*family) for family in families.items()):
            return "it has numbered headings"
        if headings.session_families(self.cells) and not any(self.seen):
            return "it numbers sessions and periods"
        if fill == 1:
            names = bool(self.known) and headings.names(self.known[0], "sequence")
        else:
            size = filled(self.cells)
            names = 2 * sum(self.seen) <= size >= fill - 1 and not self.has_better_below()
        return "its words are usual headings" if self.known and names else ""

    def numbers_columns(self, stem: str, columns: list[int]) -> bool:
        numbers = [(headings.numbered(self.cells[at]) or ("", 0))[1] for at in columns]
        seen = self.recurs(columns)
        if numbers[0] not in (0, 1) or any(b != a + 1 for a, b in pairwise(numbers)):
            worded = bool(stem) and headings.names(stem) and not any(seen)
            return worded or (bool(self.known) and not all(seen))
        corner = range(0 if any(self.cells[: columns[0]]) else columns[0])
        named_rows = any(all(row[at] for row in self.below) for at in corner)
        return bool(self.known) or named_rows or not any(seen) or self.is_novel(columns, seen)

    def is_novel(self, columns: list[int], seen: list[bool]) -> bool:
        """True of 0, 1, 2, 3 above the labels 1 to 4; not of a row number 0 before 1, 2, 3."""
        if all(seen) or not len(self.below) >= len(columns) > 2:
            return False
        first = [row[columns[0]] for row in (self.cells, *self.next)]
        whole = not any(repeats((row[at] for at in columns), self.absent) for row in self.below)
        few = seen.count(False) == 1 < len(set(first[1:])) <= len(columns)
        return not distinct_texts(first) or (whole and few)

    def has_better_below(self) -> bool:
        """True of a line of a title such as "Study, ABC-1"."""
        wider = (row for row in self.next[:3] if filled(row) >= filled(self.cells))
        return any(sum(map(headings.names, row)) > len(self.known) for row in wider)


def _shares_no_label(sheet: Sheet) -> HeaderRow | None:
    """A title and a header of unknown words are known by sharing nothing with the rest."""
    if (fill := sheet.usual_fill()) == 1:
        return None
    sample = [vocabulary(row, sheet.absent) for row in sheet.rows[:_SAMPLE]]
    seen = Counter(label for row in sample for label in row)
    foreign = [all(seen[label] < 2 for label in row) for row in sample]
    full = [filled(row) >= max(fill - 1, 2) for row in sheet.rows]
    start = full.index(True)
    if 2 * sum(foreign[start:]) > len(foreign[start:]):  # no shared labels: perhaps sequences
        return HeaderRow(start, above_row_numbers(sheet.rows[start:]))
    start = foreign.index(False)
    headed = start and full[start - 1]
    return (
        HeaderRow(start - 1, "it shares no label with the rows below")
        if headed
        else HeaderRow(start)
    )


def above_row_numbers(rows: list[list[str]]) -> str:
    columns = zip(*rows, strict=True)
    numbered = any(not cells[0].isdigit() and headings.counts_up(cells[1:]) for cells in columns)
    return "the rows are numbered below it" if numbered else ""


BY_WORDS = (_given, _holds_the_chosen_columns, _reads_as_headings, _holds_other_named_columns)
BY_CELLS = (_given, _shares_no_label)


def aligned(sheet: Sheet) -> Sheet:
    """Give R's row names, which have no heading, an empty one."""
    header, first, last = sheet.header, sheet.column(0), sheet.column(-1)
    short = len(header) > 1 and header[0] and header[-2] and not header[-1]
    if not short or 2 * filled(last) <= len(last) or not distinct_texts(first):
        return sheet
    for columns in headings.families(header).values():
        # The headings sit right where the periods have fewer labels between them.
        here, moved = sheet.labels(*columns), sheet.labels(*(at + 1 for at in columns))
        has_ids = headings.names(header[0], "subject") or not headings.counts_up(first)
        if len(here) < len(moved) or (here == moved and has_ids):
            return sheet
    sheet = evolve(sheet, header=["", *header[:-1]])
    return sheet.noting("Column 1 has no heading and holds row names, as R writes them.")
