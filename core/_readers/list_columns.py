"""Which column of a table holds a list of names, and the rules that find its header."""

import re
from collections.abc import Sequence

from attrs import evolve, frozen

from vatican._errors import InputError
from vatican._fronts import flag
from vatican._notices import notice
from vatican._readers import roles
from vatican._readers.header import Top, above_row_numbers, find_header
from vatican._readers.sheets import Sheet, filled

TITLE_ROWS = 20
_PLAIN_HEADINGS = {"name", "label", "id", "code"}


@frozen
class Wanted:
    """The list that is looked for: `what` is "treatment" or "subject"."""

    what: str
    column: str | None
    strata: Sequence[str]

    @property
    def flag(self) -> str:
        return flag("--ids-column" if self.what == "subject" else "--column")

    @property
    def heading(self) -> str | None:
        """`column`, unless it is a position."""
        return None if self.column is None or self.column.isdecimal() else self.column

    def columns(self, row: Sequence[str]) -> list[int]:
        """The columns that hold the names, if this row is the header."""
        if self.heading is not None:
            return roles.find(row, self.heading)
        if any(re.fullmatch(r"[\d.,]+", cell) for cell in row):
            return []
        plain = [i for i, cell in enumerate(row) if roles.key(cell) in _PLAIN_HEADINGS]
        found = roles.best(row, self.what, exactly=False) or plain
        # Of "Treatment code" and "Treatment name", the second is meant.
        named = [i for i in found if re.search("name|label", row[i], re.IGNORECASE)]
        if named and self.what == "treatment":
            return named
        return [at for at in found if at in roles.best(row, self.what)] or found

    def only_a_heading(self, word: str) -> bool:
        """Whether no one would give a treatment this name: true of "Products", not of "Diet"."""
        key = roles.key(word)
        sure = key in _PLAIN_HEADINGS or key.endswith("s") or roles.rank(word, self.what) == 0
        return sure or self.what == "subject" or self.heading is not None

    def names_the_list(self, sheet: Sheet) -> Top | None:
        """The first row that heads the list. Only the lines of a title may stand above it."""
        fills = list(map(filled, sheet.rows))
        for i, row in enumerate(sheet.rows[:TITLE_ROWS]):
            if not (found := self.columns(row)):
                continue
            # Further down, "Treatment" or "Drug" may be a name like those above it.
            if max(fills) > 1:
                wider = max(fills[:i], default=0) < fills[i]
                heads = fills[i] > 1 and (wider or sum(map(roles.names, row)) > 1)
            else:
                titled = i == 1 and len(" ".join(sheet.rows[0]).split()) > 2
                apart = _after_gap(sheet, i) or (titled and self.only_a_heading(row[found[0]]))
                heads = i == 0 or (len(fills) > i + 2 and apart)
            if heads or self.heading is not None:
                return Top(i, "it names the list")
        return None

    def heads_other_columns(self, sheet: Sheet) -> Top | None:
        first = sheet.rows[0]
        worded = any(roles.names(cell) or cell in self.strata for cell in first)
        reason = "its words are usual headings" * (worded and not any(map(str.isdigit, first)))
        return Top(0, reason or above_row_numbers(sheet.rows)) if len(sheet.used()) > 1 else None


def _after_gap(sheet: Sheet, i: int) -> bool:
    """Whether an empty row comes before this one, and none after it."""
    numbers = sheet.numbers
    return numbers[i] > numbers[i - 1] + 1 and numbers[-1] - numbers[i] == len(numbers) - 1 - i


def find_names(sheet: Sheet, wanted: Wanted) -> tuple[Sheet, int]:
    """The rows below any header, and the column of names."""
    named = wanted.names_the_list(sheet)
    top = named or find_header(sheet, [wanted.heads_other_columns])
    header = sheet.rows[top.index] if top.reason else []
    body = evolve(sheet.without(range(top.index + bool(header))), header=header)
    if named:
        numbered = all(body.column(-1)) and roles.counts_up(body.column(0))
        if numbered and header[0] and not header[-1]:  # R's row names have no heading
            body = evolve(body, header=["", *header[:-1]])
        body = body.without(i for i, row in enumerate(body.rows) if row == body.header)
    if wanted.column is not None and not (named and wanted.heading):
        return body, _position(sheet, wanted, headed=bool(header))
    return _by_heading(sheet, body, wanted, top.index) if named else _left_over(sheet, body, wanted)


def _position(sheet: Sheet, wanted: Wanted, *, headed: bool) -> int:
    file, option = sheet.name, wanted.flag
    at = int(wanted.column) - 1 if wanted.column and wanted.heading is None else -1
    if at not in sheet.used():
        raise InputError(
            f'{file} has no column "{wanted.column}". Its first row holds: '
            f"{', '.join(filter(None, sheet.rows[0]))}. Give {option} a heading or a position."
        )
    if len(sheet.used()) > 1 and not headed:
        notice(f"{file} was read as having no header. If it has one, give {option} a heading.")
    return at


def _by_heading(sheet: Sheet, body: Sheet, wanted: Wanted, start: int) -> tuple[Sheet, int]:
    file, what, option = sheet.name, wanted.what, wanted.flag
    at, *others = wanted.columns(body.header)
    word = body.header[at]
    if others:
        raise InputError(
            f"{file} has several columns that could hold the {what}s: "
            f"{', '.join(body.header[i] for i in (at, *others))}. Choose one with {option}."
        )
    if wanted.column is None and filled(body.header) > 1:
        if roles.rank(word, what) == 2:
            notice(f'The {what}s were read from "{word}" in {file}. {option} picks another.')
    elif wanted.column is None and what == "treatment":
        if len(body.rows) == 1 and roles.key(word) not in _PLAIN_HEADINGS:
            return sheet, at  # one treatment is no list, so this is a pair of names
        beside_control = word == "Treatment" and "control" in map(roles.key, body.column(at))
        if start or not wanted.only_a_heading(word) or beside_control:
            notice(
                f'"{word}" in row {sheet.numbers[start]} of {file} was taken as the heading of the '
                'list. If it is a treatment, start the file with a line "Name".'
            )
    return body, at


def _left_over(sheet: Sheet, body: Sheet, wanted: Wanted) -> tuple[Sheet, int]:
    """The one column that holds neither strata nor row numbers."""
    what, option, number = wanted.what, wanted.flag, sheet.numbers[0]
    taken = {i for field in wanted.strata for i in roles.find(body.header, field)}
    free = [i for i in sheet.used() if i not in taken]
    free = [i for i in free if len(free) == 1 or not roles.counts_up(body.column(i))]
    if len(free) != 1:
        raise InputError(
            f"{sheet.name} has {len(sheet.used())} columns, and no heading says which holds the "
            f"{what}s (row {number}: {', '.join(filter(None, sheet.rows[0]))}). Choose one with "
            f"{option}. If the names themselves hold commas, put each in double quotes."
        )
    top, *below = sheet.column(free[0])
    if body.header or len(below) < 2:
        return body, free[0]
    if top.endswith(":") or (top == "x" and min(map(len, below)) > 1):  # R heads a vector x
        return evolve(sheet.without([0]), header=sheet.rows[0]), free[0]
    digits = [re.search(r"\d", cell) for cell in (top, *below)]
    if _after_gap(sheet, 1) or (what == "subject" and not digits[0] and all(digits[1:])):
        raise InputError(
            f'{sheet.name}: "{top}" in row {number} may be a heading or a {what}. If it is a '
            f'heading, give {option} "{top}"; if it is a {what}, give {option} {free[0] + 1}.'
        )
    return body, free[0]
