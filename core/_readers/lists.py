"""Lists of names: treatments, or subject IDs with their strata."""

import re
from collections.abc import Sequence
from typing import Literal

from attrs import evolve

from vatican._errors import InputError
from vatican._notices import gathered, notice
from vatican._readers import roles
from vatican._readers.decoding import Text
from vatican._readers.files import File, is_file, name_of
from vatican._readers.grids import load, tidy
from vatican._readers.labels import CELL_ERRORS
from vatican._readers.list_columns import TITLE_ROWS, Wanted, find_names
from vatican._readers.options import Options
from vatican._readers.sheets import Sheet, filled, loose, sheet_from
from vatican._readers.splitting import SPACES, Grid, find_separator, split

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


def read_subjects(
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
    wanted = Wanted(what, None if column is None else tidy(str(column)), strata)
    sheet, at = _open(path, wanted, encoding), 0
    if len(sheet.rows) == 1 and column is None and not strata:
        rows = [[cell] for cell in _one_row(sheet, what) if cell]
        sheet = evolve(sheet, rows=rows, numbers=sheet.numbers * len(rows))
    elif sheet.rows:
        sheet, at = find_names(sheet, wanted)
    tall = len(sheet.rows) > 2 and len(sheet.header) > 1
    if tall and roles.key(next(filter(None, sheet.rows[-1]))) in roles.TOTALS:
        notice(f"Row {sheet.numbers[-1]} of {sheet.name} was left out as a row of totals.")
        sheet = sheet.without([len(sheet.rows) - 1])
    return _names(sheet, at, wanted), {field: _stratum(sheet, field) for field in strata}


def _names(sheet: Sheet, at: int, wanted: Wanted) -> list[str]:
    if not sheet.rows:
        raise InputError(f"{sheet.name} holds no {wanted.what}s. Write one on each line.")
    first: dict[str, int] = {}
    for i, name in enumerate(_values(sheet, at, wanted.what)):
        if (j := first.setdefault(name, i)) != i:
            where = sheet.place(j, i) if sheet.numbers[j] != sheet.numbers[i] else sheet.place(i)
            raise InputError(
                f'{sheet.name} lists the {wanted.what} "{name}" twice ({where}). '
                f"List each once, or pick another column with {wanted.flag}."
            )
    return list(first)


def _uncommented(grid: Grid, name: str) -> Sheet:
    sheet = sheet_from(grid, name, Options())
    while sheet.rows and re.match(r"# \D", sheet.rows[0][0]) and filled(sheet.rows[0]) == 1:
        sheet = sheet.without([0])
    return sheet


def _open(path: File, wanted: Wanted, encoding: str | None) -> Sheet:
    source, file = load(path, encoding), name_of(path)
    if isinstance(source, Text):
        if source.guess:
            notice(source.guess)
        text = re.sub(r"(?m)^(# [^\d\n][^,;\t\n]*|```\w*)$", "", source.content)
        if re.match(r'\s*(\{\s*"|\[\s*["{\[])', text):
            raise InputError(f"{file} is JSON. Write one {wanted.what} on each line.")
        return _uncommented(split(text, _separator(text, wanted, file), file), file)
    sheets = {name: _uncommented(source.grid(name), file) for name in source.visible}
    sheets = {name: sheet for name, sheet in sheets.items() if sheet.rows}
    if len(sheets) < 2:
        return next(iter(sheets.values()), _uncommented([], file))
    fitting = [name for name in sheets if roles.rank(name, wanted.what) == 0]
    fitting = fitting or [name for name in sheets if wanted.names_the_list(sheets[name])]
    if len(fitting) != 1:
        raise InputError(
            f"{file} has several sheets ({', '.join(sheets)}). Name the one with the list "
            f'"{wanted.what.title()}s", or give a heading that only it has with {wanted.flag}.'
        )
    notice(f'The {wanted.what}s were read from sheet "{fitting[0]}" of {file}.')
    return sheets[fitting[0]]


def _separator(text: str, wanted: Wanted, file: str) -> str | None:
    """Tell a table from a list whose names hold spaces or commas, such as "2,5 mg"."""
    separator = find_separator(text)
    lines = [tidy(line) for line in text.split("\n") if line.strip()]
    if separator is None:
        return SPACES if lines and _spaced_table(lines, wanted) else None
    if len(lines) == 1:
        return None if separator == "," and wanted.column is None else separator
    if separator != "," or any(line.endswith(",") for line in lines):
        return separator
    return "," if _commas_separate(lines, wanted, file) else None


def _spaced_table(lines: list[str], wanted: Wanted) -> bool:
    words = lines[0].split()
    regular = len(words) > 1 and all(len(line.split()) == len(words) for line in lines)
    known = all(roles.names(word) or word in wanted.strata for word in words)
    strata = any(roles.names(word, "stratum") or word in wanted.strata for word in words)
    return regular and known and strata and bool(wanted.columns(words))


def _commas_separate(lines: list[str], wanted: Wanted, file: str) -> bool:
    for line in lines[:TITLE_ROWS]:
        cells = [cell.strip('" ') for cell in line.split(",")]
        if found := wanted.columns(cells):
            sure = wanted.only_a_heading(cells[found[0]]) or all(map(roles.names, cells))
            if ", " in line and not sure and wanted.column is None:
                raise InputError(
                    f'{file}: "{line}" may be one name with a comma, or a row of headings. '
                    f'Put each name in double quotes, or give {wanted.flag} "{cells[found[0]]}".'
                )
            return "," in line
    if wanted.column is not None or any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines):
        return True
    if roles.counts_up([line.split(",")[0] for line in lines]):
        raise InputError(
            f'{file}: "{lines[0]}" may be one name with a decimal comma, or a row '
            f"number and a name. Put each name in double quotes, or give {wanted.flag} 2."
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
    if cells[0].endswith(":") or roles.key(cells[0]) == what + "s":
        return cells[1:]
    headed = any(roles.rank(cell, what) == 0 for cell in cells)
    headed &= 2 * sum(map(roles.names, cells)) > len(cells)
    return [] if headed and _CONTROLS.isdisjoint(map(roles.key, cells)) else cells


def _values(sheet: Sheet, at: int, what: str) -> list[str]:
    for i, row in enumerate(sheet.rows):
        if not row[at] or row[at] in _ERRORS:
            raise InputError(
                f"{sheet.name}, {sheet.place(i)} ({', '.join(filter(None, row))}) has no {what}. "
                "Fill it in or remove it."
            )
    return sheet.column(at)


def _stratum(sheet: Sheet, field: str) -> list[str]:
    found, header = roles.find(sheet.header, tidy(field)), ", ".join(filter(None, sheet.header))
    if len(found) != 1:
        held = f"Its headings are: {header}" if header else "Add a header"
        raise InputError(f'{sheet.name} needs exactly one column "{field}" for the strata. {held}.')
    spellings: dict[str, str] = {}
    for i, value in enumerate(values := _values(sheet, found[0], field)):
        if (other := spellings.setdefault(loose(value.rstrip(",;:!")), value)) != value:
            how = (
                "case" if other.casefold() == value.casefold() else "spaces, stops or wide letters"
            )
            raise InputError(
                f'{sheet.name}, {sheet.place(i)}: the {field} "{value}" differs from "{other}" '
                f"only by {how}, which would make two strata. Spell them alike."
            )
    return values
