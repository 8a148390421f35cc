"""Lists of names: treatments, or subject IDs with their strata."""

import re
from collections.abc import Sequence
from typing import Literal

from attrs import evolve, frozen

from vatican._errors import InputError
from vatican._notices import gathered, notice
from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.cells.encodings import Text
from vatican._readers.cells.files import File, is_file, name_of
from vatican._readers.cells.grids import load_file, tidy
from vatican._readers.cells.separators import SPACES, Grid, find_separator, split
from vatican._readers.options import ReadingOptions
from vatican._readers.tables.header import HeaderRow, above_row_numbers, find_header
from vatican._readers.tables.labels import CELL_ERRORS
from vatican._readers.tables.sheet import Sheet, filled, folded_label, sheet_from

TITLE_ROWS = 20
_PLAIN_HEADINGS = {"name", "label", "id", "code"}


@frozen
class ListKind:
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
            return headings.find(row, self.heading)
        if any(re.fullmatch(r"[\d.,]+", cell) for cell in row):
            return []
        plain = [i for i, cell in enumerate(row) if headings.key(cell) in _PLAIN_HEADINGS]
        found = headings.best_column(row, self.what, exactly=False) or plain
        # Of "Treatment code" and "Treatment name", the second is meant.
        named = [i for i in found if re.search("name|label", row[i], re.IGNORECASE)]
        if named and self.what == "treatment":
            return named
        return [at for at in found if at in headings.best_column(row, self.what)] or found

    def only_a_heading(self, word: str) -> bool:
        """Whether no one would give a treatment this name: true of "Products", not of "Diet"."""
        key = headings.key(word)
        sure = key in _PLAIN_HEADINGS or key.endswith("s") or headings.rank(word, self.what) == 0
        return sure or self.what == "subject" or self.heading is not None

    def names_the_list(self, sheet: Sheet) -> HeaderRow | None:
        """The first row that heads the list. Only the lines of a title may stand above it."""
        fills = list(map(filled, sheet.rows))
        for i, row in enumerate(sheet.rows[:TITLE_ROWS]):
            if not (found := self.columns(row)):
                continue
            # Further down, "Treatment" or "Drug" may be a name like those above it.
            if max(fills) > 1:
                wider = max(fills[:i], default=0) < fills[i]
                heads = fills[i] > 1 and (wider or sum(map(headings.names, row)) > 1)
            else:
                titled = i == 1 and len(" ".join(sheet.rows[0]).split()) > 2
                apart = _after_gap(sheet, i) or (titled and self.only_a_heading(row[found[0]]))
                heads = i == 0 or (len(fills) > i + 2 and apart)
            if heads or self.heading is not None:
                return HeaderRow(i, "it names the list")
        return None

    def heads_other_columns(self, sheet: Sheet) -> HeaderRow | None:
        first = sheet.rows[0]
        worded = any(headings.names(cell) or cell in self.strata for cell in first)
        reason = "its words are usual headings" * (worded and not any(map(str.isdigit, first)))
        return (
            HeaderRow(0, reason or above_row_numbers(sheet.rows)) if len(sheet.used()) > 1 else None
        )


def _after_gap(sheet: Sheet, i: int) -> bool:
    """Whether an empty row comes before this one, and none after it."""
    numbers = sheet.numbers
    return numbers[i] > numbers[i - 1] + 1 and numbers[-1] - numbers[i] == len(numbers) - 1 - i


def find_names(sheet: Sheet, kind: ListKind) -> tuple[Sheet, int]:
    """The rows below any header, and the column of names."""
    named = kind.names_the_list(sheet)
    top = named or find_header(sheet, [kind.heads_other_columns])
    header = sheet.rows[top.index] if top.reason else []
    body = evolve(sheet.without(range(top.index + bool(header))), header=header)
    if named:
        numbered = all(body.column(-1)) and headings.counts_up(body.column(0))
        if numbered and header[0] and not header[-1]:  # R's row names have no heading
            body = evolve(body, header=["", *header[:-1]])
        body = body.without(i for i, row in enumerate(body.rows) if row == body.header)
    if kind.column is not None and not (named and kind.heading):
        return body, _position(sheet, kind, headed=bool(header))
    return _by_heading(sheet, body, kind, top.index) if named else _left_over(sheet, body, kind)


def _position(sheet: Sheet, kind: ListKind, *, headed: bool) -> int:
    file, option = sheet.name, kind.flag
    at = int(kind.column) - 1 if kind.column and kind.heading is None else -1
    if at not in sheet.used():
        raise InputError(
            f'{file} has no column "{kind.column}". Its first row holds: '
            f"{', '.join(filter(None, sheet.rows[0]))}. Give {option} a heading or a position."
        )
    if len(sheet.used()) > 1 and not headed:
        notice(f"{file} was read as having no header. If it has one, give {option} a heading.")
    return at


def _by_heading(sheet: Sheet, body: Sheet, kind: ListKind, start: int) -> tuple[Sheet, int]:
    file, what, option = sheet.name, kind.what, kind.flag
    at, *others = kind.columns(body.header)
    word = body.header[at]
    if others:
        raise InputError(
            f"{file} has several columns that could hold the {what}s: "
            f"{', '.join(body.header[i] for i in (at, *others))}. Choose one with {option}."
        )
    if kind.column is None and filled(body.header) > 1:
        if headings.rank(word, what) == 2:
            notice(f'The {what}s were read from "{word}" in {file}. {option} picks another.')
    elif kind.column is None and what == "treatment":
        if len(body.rows) == 1 and headings.key(word) not in _PLAIN_HEADINGS:
            return sheet, at  # one treatment is no list, so this is a pair of names
        beside_control = word == "Treatment" and "control" in map(headings.key, body.column(at))
        if start or not kind.only_a_heading(word) or beside_control:
            notice(
                f'"{word}" in row {sheet.numbers[start]} of {file} was taken as the heading of the '
                'list. If it is a treatment, start the file with a line "Name".'
            )
    return body, at


def _left_over(sheet: Sheet, body: Sheet, kind: ListKind) -> tuple[Sheet, int]:
    """The one column that holds neither strata nor row numbers."""
    what, option, number = kind.what, kind.flag, sheet.numbers[0]
    taken = {i for field in kind.strata for i in headings.find(body.header, field)}
    free = [i for i in sheet.used() if i not in taken]
    free = [i for i in free if len(free) == 1 or not headings.counts_up(body.column(i))]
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


_ERRORS = CELL_ERRORS | {"#N/A"}
_CONTROLS = {"control", "placebo", "sham", "reference"}


class Names(list[str]):
    """A list of names. `notes` says what was assumed in reading it, such as a heading."""

    notes: tuple[str, ...] = ()


def read_list(
    file: File,
    *,
    what: Literal["treatment", "subject", "code"] = "treatment",
    column: str | int | None = None,
    encoding: str | None = None,
) -> Names:
    """Read treatments' names, IDs or codes from text or a workbook, given as a path or open.

    They may stand one on each line, in one row, or in a column of a table. `column` is a heading,
    or a position counted from 1. The result is a list that also has `notes`.

    >>> import io
    >>> read_list(io.BytesIO(b"Treatment\\nPlacebo\\n2,5 mg\\n"))
    ['Placebo', '2,5 mg']
    """
    if what not in ("treatment", "subject", "code"):
        raise InputError(f'what must be "treatment", "subject" or "code", not {what!r}.')
    with gathered() as notes:
        names = Names(_read(file, what, column, (), encoding)[0])
    names.notes = tuple(notes)
    return names


def read_id_table(
    file: File,
    *,
    strata: Sequence[str] = (),
    column: str | int | None = None,
    encoding: str | None = None,
) -> tuple[list[str], dict[str, list[str]]]:
    """Read subject IDs, and each subject's value in the columns that `strata` names."""
    return _read(file, "subject", column, strata, encoding)


def _read(
    path: File, what: str, column: str | int | None, strata: Sequence[str], encoding: str | None
) -> tuple[list[str], dict[str, list[str]]]:
    if not is_file(path):
        raise InputError("A list is read from a path, or an open file such as io.BytesIO(data).")
    kind = ListKind(what, None if column is None else tidy(str(column)), strata)
    sheet, at = _open(path, kind, encoding), 0
    if len(sheet.rows) == 1 and column is None and not strata:
        rows = [[cell] for cell in _one_row(sheet, what) if cell]
        sheet = evolve(sheet, rows=rows, numbers=sheet.numbers * len(rows))
    elif sheet.rows:
        sheet, at = find_names(sheet, kind)
    tall = len(sheet.rows) > 2 and len(sheet.header) > 1
    if tall and headings.key(next(filter(None, sheet.rows[-1]))) in headings.TOTALS:
        notice(f"Row {sheet.numbers[-1]} of {sheet.name} was left out as a row of totals.")
        sheet = sheet.without([len(sheet.rows) - 1])
    return _names(sheet, at, kind), {field: _stratum(sheet, field) for field in strata}


def _names(sheet: Sheet, at: int, kind: ListKind) -> list[str]:
    if not sheet.rows:
        raise InputError(f"{sheet.name} holds no {kind.what}s. Write one on each line.")
    first: dict[str, int] = {}
    for i, name in enumerate(_values(sheet, at, kind.what)):
        if (j := first.setdefault(name, i)) != i:
            where = sheet.place(j, i) if sheet.numbers[j] != sheet.numbers[i] else sheet.place(i)
            raise InputError(
                f'{sheet.name} lists the {kind.what} "{name}" twice ({where}). '
                f"List each once, or pick another column with {kind.flag}."
            )
    return list(first)


def _uncommented(grid: Grid, name: str) -> Sheet:
    sheet = sheet_from(grid, name, ReadingOptions())
    while sheet.rows and re.match(r"# \D", sheet.rows[0][0]) and filled(sheet.rows[0]) == 1:
        sheet = sheet.without([0])
    return sheet


def _open(path: File, kind: ListKind, encoding: str | None) -> Sheet:
    source, file = load_file(path, encoding), name_of(path)
    if isinstance(source, Text):
        if source.guess:
            notice(source.guess)
        text = re.sub(r"(?m)^(# [^\d\n][^,;\t\n]*|```\w*)$", "", source.content)
        if re.match(r'\s*(\{\s*"|\[\s*["{\[])', text):
            raise InputError(f"{file} is JSON. Write one {kind.what} on each line.")
        return _uncommented(split(text, _separator(text, kind, file), file), file)
    sheets = {name: _uncommented(source.grid(name), file) for name in source.visible}
    sheets = {name: sheet for name, sheet in sheets.items() if sheet.rows}
    if len(sheets) < 2:
        return next(iter(sheets.values()), _uncommented([], file))
    fitting = [name for name in sheets if headings.rank(name, kind.what) == 0]
    fitting = fitting or [name for name in sheets if kind.names_the_list(sheets[name])]
    if len(fitting) != 1:
        raise InputError(
            f"{file} has several sheets ({', '.join(sheets)}). Name the one with the list "
            f'"{kind.what.title()}s", or give a heading that only it has with {kind.flag}.'
        )
    notice(f'The {kind.what}s were read from sheet "{fitting[0]}" of {file}.')
    return sheets[fitting[0]]


def _separator(text: str, kind: ListKind, file: str) -> str | None:
    """Tell a table from a list whose names hold spaces or commas, such as "2,5 mg"."""
    separator = find_separator(text)
    lines = [tidy(line) for line in text.split("\n") if line.strip()]
    if separator is None:
        return SPACES if lines and _spaced_table(lines, kind) else None
    if len(lines) == 1:
        return None if separator == "," and kind.column is None else separator
    if separator != "," or any(line.endswith(",") for line in lines):
        return separator
    return "," if _commas_separate(lines, kind, file) else None


def _spaced_table(lines: list[str], kind: ListKind) -> bool:
    words = lines[0].split()
    regular = len(words) > 1 and all(len(line.split()) == len(words) for line in lines)
    known = all(headings.names(word) or word in kind.strata for word in words)
    strata = any(headings.names(word, "stratum") or word in kind.strata for word in words)
    return regular and known and strata and bool(kind.columns(words))


def _commas_separate(lines: list[str], kind: ListKind, file: str) -> bool:
    for line in lines[:TITLE_ROWS]:
        cells = [cell.strip('" ') for cell in line.split(",")]
        if found := kind.columns(cells):
            sure = kind.only_a_heading(cells[found[0]]) or all(map(headings.names, cells))
            if ", " in line and not sure and kind.column is None:
                raise InputError(
                    f'{file}: "{line}" may be one name with a comma, or a row of headings. '
                    f'Put each name in double quotes, or give {kind.flag} "{cells[found[0]]}".'
                )
            return "," in line
    if kind.column is not None or any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines):
        return True
    if headings.counts_up([line.split(",")[0] for line in lines]):
        raise InputError(
            f'{file}: "{lines[0]}" may be one name with a decimal comma, or a row '
            f"number and a name. Put each name in double quotes, or give {kind.flag} 2."
        )
    return False


def _one_row(sheet: Sheet, what: str) -> list[str]:
    cells = list(filter(None, sheet.rows[0]))
    if len(cells) == 1 and "," in (line := cells[0]):
        if ", " in line:  # then a comma between digits is a decimal comma
            line = re.sub(r"(?<=\d),(?=\d)", "\x01", line)
        elif (doubt := re.search(r"(?:^|,)(\d+,\d+ ?[^\d,]+)", line)) and '"' not in line:
            raise InputError(
                f'{sheet.name}: "{doubt[1]}" may be one name with a decimal comma, or two '
                "names. Write one name on each line."
            )
        cells = [tidy(cell).replace("\x01", ",") for cell in split(line, ",", sheet.name)[0]]
    elif len(cells) == 1 and re.fullmatch(r"[A-Z]( [A-Z])+|([A-Z]*)\d+( \2\d+)+", cells[0]):
        cells = cells[0].split()
    if cells[0].endswith(":") or headings.key(cells[0]) == what + "s":
        return cells[1:]
    headed = any(headings.rank(cell, what) == 0 for cell in cells)
    headed &= 2 * sum(map(headings.names, cells)) > len(cells)
    return [] if headed and _CONTROLS.isdisjoint(map(headings.key, cells)) else cells


def _values(sheet: Sheet, at: int, what: str) -> list[str]:
    for i, row in enumerate(sheet.rows):
        if not row[at] or row[at] in _ERRORS:
            raise InputError(
                f"{sheet.name}, {sheet.place(i)} ({', '.join(filter(None, row))}) has no {what}. "
                "Fill it in or remove it."
            )
    return sheet.column(at)


def _stratum(sheet: Sheet, field: str) -> list[str]:
    found, header = headings.find(sheet.header, tidy(field)), ", ".join(filter(None, sheet.header))
    if len(found) != 1:
        held = f"Its headings are: {header}" if header else "Add a header"
        raise InputError(f'{sheet.name} needs exactly one column "{field}" for the strata. {held}.')
    spellings: dict[str, str] = {}
    for i, value in enumerate(values := _values(sheet, found[0], field)):
        if (other := spellings.setdefault(folded_label(value.rstrip(",;:!")), value)) != value:
            how = (
                "case" if other.casefold() == value.casefold() else "spaces, stops or wide letters"
            )
            raise InputError(
                f'{sheet.name}, {sheet.place(i)}: the {field} "{value}" differs from "{other}" '
                f"only by {how}, which would make two strata. Spell them alike."
            )
    return values
