"""Reading a design from a file, or from rows in memory."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.decoding import Text
from vatican._readers.doubts import refuse_if_transposed, refuse_split_names
from vatican._readers.files import File, name_of
from vatican._readers.grids import load, tidy
from vatican._readers.labels import UNCOMPUTED, Reading, encode
from vatican._readers.layouts import read_sheet
from vatican._readers.options import AmbiguousError, Options
from vatican._readers.sequences import splitter
from vatican._readers.sheets import Visits, numerals, sheet_from
from vatican._readers.splitting import SEPARATORS, SPACES, Grid, find_separator, split
from vatican._readers.workbooks import Formula, Workbook
from vatican._words import count, listing

_OUR_SHEETS = ("Schedule", "Design")
_OUR_FORMATS = ("vatican-design", "vatican-schedule")
_BRACKETED = re.compile(r" *(?:\[\[?|\()(?:[\w ,.]|'[^']*')+[\])]+,? *|")
_MARKUP = re.compile(r"^(?i:<(!doctype|html|\?xml|table))|\\(begin|documentclass)\b")


def read_design(path: File, options: Options) -> Reading:
    """Read a design or a trial's data, or raise an InputError that names what settles it."""
    source, name = load(path, options.encoding), name_of(path)
    if not isinstance(source, Text):
        return _read_workbook(source, name, options)
    if options.sheet is not None:
        raise InputError(f"{name} is text and has no sheets. Leave out --sheet.")
    start = source.content[:2000].lstrip()
    lines = start.split("\n")[:-1]
    if len(lines) > 1 and all(_BRACKETED.fullmatch(line) for line in lines):
        # Rows as Python or numpy prints them: ['A', 'B'], ('A', 'B') or [[0 1]
        bare = re.sub(r"(?m)^ *[\[(]+|[\])]+,? *$", "", source.content).replace("'", '"')
        source = evolve(source, content=bare)
    elif re.match(r'\{\s*["}]|\[\s*[\[{]|\[\s*"[^\n]*\n\s*"', start):
        return _read_json(source.content, name, options)
    if _MARKUP.search(start):
        raise InputError(
            f"{name} is HTML, XML or LaTeX, which is for people to read. Check the same design "
            "as CSV, .xlsx or JSON."
        )
    reading = _read_text(source, name, options)
    return evolve(reading, cautions=(source.guess, *reading.cautions)) if source.guess else reading


def _read_text(source: Text, name: str, options: Options) -> Reading:
    separator = find_separator(source.content)
    if separator is None:
        lines = list(map(tidy, filter(str.strip, source.content[:1_000_000].split("\n")[:300])))
        spaced = 2 * sum(" " in line for line in lines) > len(lines)
        if spaced and splitter(lines, options.absent, spaces=False) is None:
            separator = SPACES
    how = "" if separator is None else f", separated by {SEPARATORS.get(separator, 'spaces')}"
    grid = split(source.content, separator, name)
    visits = read_sheet(sheet_from(grid, name, options, f"{source.encoding} text{how}."))
    if separator == SPACES and options.layout is None:
        refuse_split_names(visits)
    return encode(visits, options)


def _read_workbook(book: Workbook, name: str, options: Options) -> Reading:
    if (title := _evident_sheet(book, name, options.sheet)) is not None:
        return _read_tab(book, title, name, options)
    results: dict[str, Reading | AmbiguousError] = {}
    failures = []
    for title in book.visible:
        try:
            results[title] = _read_tab(book, title, name, options)
        except AmbiguousError as error:
            results[title] = error
        except InputError as error:
            failures.append((not book.grid(title), error))
    if not results:
        failure = min(failures, key=lambda found: found[0])[1]
        raise InputError(f"{failure} No other sheet holds a design; --sheet picks one.")
    first, *others = results.values()
    if others and not (isinstance(first, Reading) and all(map(first.has_design_of, others))):
        raise AmbiguousError(
            f"{name} has several sheets that may hold a design: {listing(results)}. "
            "Choose one with --sheet."
        )
    if isinstance(first, AmbiguousError):
        raise first
    return first


def _evident_sheet(book: Workbook, name: str, wanted: str | None) -> str | None:
    if wanted is not None:
        found = roles.find(book.names, wanted) or roles.find(numerals(len(book.names)), wanted)
        if not found:
            raise InputError(f'{name} has no sheet "{wanted}", only {listing(book.names)}.')
        return book.names[found[0]]
    if not book.visible:
        raise InputError(f"{name} has no visible sheet of cells. Name one with --sheet.")
    if book.visible[:2] == ["Key", "Schedule"]:
        return "Schedule"
    return book.visible[0] if len(book.visible) == 1 or book.visible[0] in _OUR_SHEETS else None


def _read_tab(book: Workbook, title: str, name: str, options: Options) -> Reading:
    grid, titles = book.grid(title), [title]
    while title in _OUR_SHEETS and (more := f"{title} {len(titles) + 1}") in book.names:
        if (rest := book.grid(more))[:1] != grid[:1]:
            break
        grid += rest[1:]
        titles.append(more)
    for row in grid:
        row[:] = [UNCOMPUTED if isinstance(cell, Formula) else cell for cell in row]
    note = "Workbook, sheet " + listing(f'"{title}"' for title in titles)
    if len(book.names) > 1:
        name, note = f'{name}, sheet "{title}"', f"{note} of {len(book.names)}"
    return _read_grid(grid, name, options, note + ".")


def _read_json(text: str, name: str, options: Options) -> Reading:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} starts like JSON but is not valid: {error}.") from None
    if isinstance(content, list):
        return read_rows(content, options, name)
    if content.get("format") not in _OUR_FORMATS:
        raise InputError(
            f"{name} is JSON, but neither a design or schedule that vatican wrote nor a list of "
            "rows. Write one list of treatments for each subject."
        )
    if content.get("version") != 1:
        raise InputError(
            f"{name} has format version {content.get('version')}, and this release reads "
            "version 1. Upgrade vatican."
        )
    return encode(_our_json(content, name, options), options, exact=True)


def _our_json(content: dict[str, Any], name: str, options: Options) -> Visits:
    rows, status = content.get("rows"), content.get("status") or []
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f'{name} is damaged: "rows" is not a list of rows. Export it again.')
    ids = content.get("subjects") or list(range(1, len(rows) + 1))
    if not isinstance(ids, list) or len(ids) != len(rows) or not isinstance(status, list):
        raise InputError(f'{name} is damaged: "subjects" does not match "rows". Export it again.')
    notes = [f"JSON, format {content['format']}."]
    gone = {i for i, word in enumerate(status) if word == "dropped" and not options.keep_dropped}
    left = (
        f"Left out {count(len(gone), 'subject')} marked as dropped; --keep-dropped includes them."
    )
    notes += [left] if gone else []
    kept = [i for i in range(len(rows)) if i not in gone]
    visits = _visits(name, [[_text(cell) for cell in rows[i]] for i in kept], notes)
    return evolve(visits, subjects=[str(ids[i]) for i in kept])


def read_rows(source: Any, options: Options, name: str = "The design") -> Reading:
    """Read rows of labels, sequences such as "ABDC", records, or a pandas data frame."""
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        records = source.astype(object).where(source.notna(), None).itertuples(index=False)
        grid = [list(map(_text, row)) for row in (source.columns, *records)]
        return _read_grid(grid, name, evolve(options, header=1))
    rows = _listed(source, name)
    if rows and isinstance(rows[0], str):
        return _read_grid([[row] for row in rows], name, options)
    if rows and isinstance(rows[0], Mapping):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        grid = [list(map(str, keys)), *([_text(row.get(key)) for key in keys] for row in rows)]
        return _read_grid(grid, name, evolve(options, header=1))
    return _read_labels([[tidy(_text(cell)) for cell in row] for row in rows], name, options)


def _listed(source: Any, name: str) -> list[Any]:
    """The rows, if all are texts, all are records, or all are rows of labels."""
    if isinstance(source, np.ndarray):
        require_buildable_size(*source.shape if source.ndim == 2 else (0, 0))
        source = source.tolist()
    if isinstance(source, Iterable) and not isinstance(source, bytes | Mapping | set):
        rows = list(source)
        plain = (isinstance(r, Iterable) and not isinstance(r, str | Mapping | set) for r in rows)
        if all(plain) or any(all(isinstance(row, kind) for row in rows) for kind in (str, Mapping)):
            return rows
    raise InputError(
        f"{name} must be a file's path, or one row of treatment labels for each subject."
    )


def _read_labels(grid: Grid, name: str, options: Options) -> Reading:
    headed = bool(grid) and any(roles.rank(cell, "subject") == 0 for cell in grid[0])
    if headed or options.columns is not None or options.header or options.layout == "long":
        return _read_grid(grid, name, options)
    visits = _visits(name, grid, ["A row for each subject."])
    if options.layout == "transposed":
        columns = [list(column) for column in zip(*visits.cells, strict=True)]
        visits = _visits(name, columns, ["A column for each subject."])
    elif options.layout is None:
        visits = evolve(visits, cautions=refuse_if_transposed(visits, options.absent))
    return encode(visits, options)


def _read_grid(grid: Grid, name: str, options: Options, *notes: str) -> Reading:
    return encode(read_sheet(sheet_from(grid, name, options, *notes)), options)


def _visits(name: str, grid: Grid, notes: list[str]) -> Visits:
    width = max(map(len, grid), default=0)
    require_buildable_size(len(grid), width)
    cells = [row + [""] * (width - len(row)) for row in grid]
    return Visits(name, numerals(len(grid)), numerals(width), cells, tuple(notes))


def _text(cell: object) -> str:
    """A label as text. None, NaN and the number -1 are missing visits."""
    if isinstance(cell, str):
        return str(cell)
    if isinstance(cell, list | tuple | dict | np.ndarray):
        raise InputError("A treatment label must be a text or a number, not a list of them.")
    if cell is None or (isinstance(cell, int | float | np.number) and (cell != cell or cell == -1)):
        return ""
    return f"{cell:.15g}" if isinstance(cell, float | np.floating) else str(cell)
