"""Lists of names: treatments, or subject IDs with their strata."""

import re
from collections.abc import Sequence

from vatican._errors import InputError
from vatican._notices import notice
from vatican._readers import headings
from vatican._readers.decoding import Text
from vatican._readers.files import File, name_of
from vatican._readers.grids import is_blank, load, tidy
from vatican._readers.list_headers import (
    CONTROLS,
    TITLE_ROWS,
    Request,
    Rows,
    cells_of,
    find_names,
    header_row,
)
from vatican._readers.splitting import SPACES, Grid, find_separator, split

_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"}


def read_list(
    path: File, *, what: str, column: str | int | None = None, encoding: str | None = None
) -> list[str]:
    """Read the names of `what`, "treatment" or "subject": one a line, one row, or a column.

    `column` is a heading, or a position counted from 1.
    """
    return _read(path, what, column, (), encoding)[0]


def read_subjects(
    path: File,
    *,
    strata: Sequence[str] = (),
    column: str | int | None = None,
    encoding: str | None = None,
) -> tuple[list[str], dict[str, list[str]]]:
    """Read subject IDs, and each subject's value in the columns that `strata` names."""
    return _read(path, "subject", column, strata, encoding)


def _read(
    path: File, what: str, column: str | int | None, strata: Sequence[str], encoding: str | None
) -> tuple[list[str], dict[str, list[str]]]:
    request = Request(name_of(path), what, None if column is None else tidy(str(column)), strata)
    rows = _rows(path, request, encoding)
    if len(rows) == 1 and column is None and not strata:
        rows = _one_row(rows[0], request)
        header: list[str] = []
        at = 0
    else:
        header, at, rows = find_names(rows, request)
    if len(rows) > 2 and len(header) > 1 and headings.is_total(next(filter(None, rows[-1][1]))):
        notice(f"Row {rows.pop()[0]} of {request.file} was left out as a row of totals.")
    found = _values(rows, at, what, request.file)
    if not found:
        raise InputError(f"{request.file} holds no {what}s. Write one on each line.")
    first_seen: dict[str, int] = {}
    for (number, _), name in zip(rows, found, strict=True):
        if name in first_seen:
            where = f"rows {first_seen[name]} and" if first_seen[name] != number else "row"
            raise InputError(
                f'{request.file} lists the {what} "{name}" twice ({where} {number}). '
                f"List each once, or pick another column with {request.flag}."
            )
        first_seen[name] = number
    return found, {field: _stratum(rows, header, field, request.file) for field in strata}


def _filled(grid: Grid) -> Rows:
    """The rows that hold something, numbered, all of one length."""
    rows = [(number, [tidy(cell) for cell in row]) for number, row in enumerate(grid, 1)]
    rows = [(number, row) for number, row in rows if not is_blank(row)]
    while rows and re.match(r"# \D", rows[0][1][0]) and not any(rows[0][1][1:]):
        del rows[0]  # a comment above the list
    width = max((i + 1 for _, row in rows for i, cell in enumerate(row) if cell), default=0)
    return [(number, (row + [""] * width)[:width]) for number, row in rows]


def _rows(path: File, request: Request, encoding: str | None) -> Rows:
    source = load(path, encoding)
    if isinstance(source, Text):
        if source.guess:
            notice(source.guess)
        text = re.sub(r"(?m)^(# [^\d\n][^,;\t\n]*|```\w*)$", "", source.content)
        if re.match(r'\s*(\{\s*"|\[\s*["{\[])', text):
            raise InputError(f"{request.file} is JSON. Write one {request.what} on each line.")
        return _filled(split(text, _separator(text, request), request.file))
    sheets = {n: _filled(source.grid(n)) for n in source.names if n not in source.hidden}
    sheets = {name: rows for name, rows in sheets.items() if rows}
    if len(sheets) < 2:
        return next(iter(sheets.values()), [])
    fitting = [name for name in sheets if headings.rank(name, request.what) == 0] or [
        name for name, rows in sheets.items() if header_row(rows, request) is not None
    ]
    if len(fitting) != 1:
        raise InputError(
            f"{request.file} has several sheets ({', '.join(sheets)}). Name the one with the list "
            f'"{request.what.title()}s", or give a heading that only it has with {request.flag}.'
        )
    notice(f'The {request.what}s were read from sheet "{fitting[0]}" of {request.file}.')
    return sheets[fitting[0]]


def _separator(text: str, request: Request) -> str | None:
    """Tell a table from a list whose names hold commas, such as "2,5 mg"."""
    separator = find_separator(text)
    lines = [tidy(line) for line in text.split("\n") if line.strip()]
    if separator is None:
        words = lines[0].split() if lines else []
        headed = len(words) > 1 and all(len(line.split()) == len(words) for line in lines)
        known = all(headings.names(word) or word in request.strata for word in words)
        strata = any(headings.names(word, "stratum") or word in request.strata for word in words)
        return SPACES if headed and known and strata and request.columns(words) else None
    if len(lines) == 1:
        return None if separator == "," and request.column is None else separator
    if separator != "," or any(line.endswith(",") for line in lines):
        return separator
    for line in lines[:TITLE_ROWS]:
        cells = [cell.strip('" ') for cell in line.split(",")]
        if found := request.columns(cells):
            sure = request.only_a_heading(cells[found[0]]) or all(map(headings.names, cells))
            if ", " in line and not sure and request.column is None:
                raise InputError(
                    f'{request.file}: "{line}" may be one name with a comma, or a row of headings. '
                    f'Put each name in double quotes, or give {request.flag} "{cells[found[0]]}".'
                )
            return "," if "," in line else None
    if all(re.search(r"(?<!\d),|,(?!\d)", line) is None for line in lines):
        numbers = [line.split(",")[0] for line in lines]
        if request.column is None and not headings.counts_up(numbers):
            return None
        if request.column is None:
            raise InputError(
                f'{request.file}: "{lines[0]}" may be one name with a decimal comma, or a row '
                f"number and a name. Put each name in double quotes, or give {request.flag} 2."
            )
    return ","


def _one_row(numbered: tuple[int, list[str]], request: Request) -> Rows:
    number, row = numbered
    cells = [cell for cell in row if cell]
    if len(cells) == 1 and "," in (line := cells[0]):
        if ", " in line:  # then a comma between digits is a decimal comma
            line = re.sub(r"(?<=\d),(?=\d)", "\x01", line)
        elif (doubt := re.search(r"(?:^|,)(\d+,\d+ ?[^\d,]+)", line)) and '"' not in line:
            raise InputError(
                f'{request.file}: "{doubt[1]}" may be one name with a decimal comma, or two '
                "names. Write one name on each line."
            )
        cells = [tidy(cell).replace("\x01", ",") for cell in split(line, ",", request.file)[0]]
    elif len(cells) == 1 and re.fullmatch(r"[A-Z]( [A-Z])+|([A-Z]*)\d+( \2\d+)+", cells[0]):
        cells = cells[0].split()
    if cells[0].endswith(":") or headings.key(cells[0]) == request.what + "s":
        cells = cells[1:]
    elif (
        any(headings.rank(cell, request.what) == 0 for cell in cells)
        and 2 * sum(map(headings.names, cells)) > len(cells)
        and CONTROLS.isdisjoint(map(headings.key, cells))
    ):
        cells = []  # a header and nothing under it
    return [(number, [cell]) for cell in cells if cell]


def _values(rows: Rows, at: int, what: str, file: str) -> list[str]:
    for number, row in rows:
        if not row[at] or row[at] in _ERRORS:
            held = ", ".join(filter(None, row))
            raise InputError(
                f"{file}, row {number} ({held}) has no {what}. Fill it in or remove it."
            )
    return cells_of(rows, at)


def _stratum(rows: Rows, header: list[str], field: str, file: str) -> list[str]:
    found = headings.find(header, tidy(field))
    if len(found) != 1:
        held = f"Its headings are: {', '.join(filter(None, header))}" if header else "Add a header"
        raise InputError(f'{file} needs exactly one column "{field}" for the strata. {held}.')
    values = _values(rows, found[0], field, file)
    spellings: dict[str, str] = {}
    for (number, _), value in zip(rows, values, strict=True):
        if (other := spellings.setdefault(value.casefold(), value)) != value:
            raise InputError(
                f'{file}, row {number}: the {field} "{value}" differs from "{other}" only by '
                "case, which would make two strata. Spell them alike."
            )
    return values
