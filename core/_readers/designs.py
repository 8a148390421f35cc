"""Reading a design from a file, or from rows in memory."""

import json
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import headings
from vatican._readers.decoding import Text
from vatican._readers.files import File, name_of
from vatican._readers.grids import load, tidy
from vatican._readers.labels import Reading, encode
from vatican._readers.layouts import read_table
from vatican._readers.options import AmbiguousError, Options
from vatican._readers.sequences import splitter
from vatican._readers.splitting import SEPARATORS, SPACES, Grid, find_separator, split
from vatican._readers.tables import Visits, table_from
from vatican._readers.wide import refuse_if_transposed, refuse_split_names
from vatican._words import count, listing

if TYPE_CHECKING:
    from vatican._readers.workbooks import Workbook

_OUR_SHEETS = ("Schedule", "Design")
_OUR_FORMATS = ("vatican-design", "vatican-schedule")
_BRACKETED = re.compile(r" *(?:\[\[?|\()(?:[\w ,.]|'[^']*')+[\])]+,? *|")
_IN_MEMORY = "The design"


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
    if re.match(r"(?i)<(!doctype|html|\?xml|table)", start) or re.search(
        r"\\(begin|documentclass)\b", start
    ):
        raise InputError(
            f"{name} is HTML, XML or LaTeX, which is for people to read. Check the same design "
            "as CSV, .xlsx or JSON."
        )
    reading = _read_text(source, name, options)
    return evolve(reading, cautions=(source.guess, *reading.cautions)) if source.guess else reading


def _read_text(source: Text, name: str, options: Options) -> Reading:
    separator = find_separator(source.content)
    if separator is None:
        lines = [
            tidy(line) for line in source.content[:1_000_000].split("\n")[:300] if line.strip()
        ]
        spaced = 2 * sum(" " in line for line in lines) > len(lines)
        if spaced and splitter(lines, options.absent, spaces=False) is None:
            separator = SPACES
    how = "" if separator is None else f", separated by {SEPARATORS.get(separator, 'spaces')}"
    grid = split(source.content, separator, name)
    visits = read_table(table_from(grid, name, [f"{source.encoding} text{how}."]), options)
    if separator == SPACES and options.layout is None:
        refuse_split_names(visits)
    return encode(visits, options)


def _read_workbook(book: "Workbook", name: str, options: Options) -> Reading:
    def read(title: str) -> Reading:
        grid, titles = book.grid(title), [title]
        while title in _OUR_SHEETS and (more := f"{title} {len(titles) + 1}") in book.names:
            rest = book.grid(more)
            if rest[:1] != grid[:1]:
                break
            grid += rest[1:]
            titles.append(more)
        note = "Workbook, sheet " + listing(f'"{title}"' for title in titles)
        note += f" of {len(book.names)}." if len(book.names) > 1 else "."
        where = f'{name}, sheet "{title}"' if len(book.names) > 1 else name
        return encode(read_table(table_from(grid, where, [note]), options), options)

    if options.sheet is not None:
        found = headings.find(book.names, options.sheet)
        if not found and options.sheet in map(str, range(1, len(book.names) + 1)):
            found = [int(options.sheet) - 1]
        if not found:
            raise InputError(f'{name} has no sheet "{options.sheet}", only {listing(book.names)}.')
        return read(book.names[found[0]])
    visible = [title for title in book.names if title not in book.hidden]
    if not visible:
        raise InputError(f"{name} has no visible sheet of cells. Name one with --sheet.")
    if visible[:2] == ["Key", "Schedule"]:
        return read("Schedule")
    if len(visible) == 1 or visible[0] in _OUR_SHEETS:
        return read(visible[0])
    results: dict[str, Reading | AmbiguousError] = {}
    failures = []
    for title in visible:
        try:
            results[title] = read(title)
        except AmbiguousError as error:
            results[title] = error
        except InputError as error:
            failures.append(error)
    if not results:
        failure = next((e for e in failures if not str(e).endswith("is empty.")), failures[0])
        raise InputError(f"{failure} No other sheet holds a design; --sheet picks one.")
    first, *others = results.values()
    if not all(_same(first, other) for other in others):
        raise AmbiguousError(
            f"{name} has several sheets that may hold a design: {listing(results)}. "
            "Choose one with --sheet."
        )
    if isinstance(first, AmbiguousError):
        raise first
    return first


def _same(first: Reading | AmbiguousError, second: Reading | AmbiguousError) -> bool:
    if isinstance(first, Reading) and isinstance(second, Reading):
        return first.treatments == second.treatments and np.array_equal(first.rows, second.rows)
    return False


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
    rows, status = content.get("rows"), content.get("status") or []
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f'{name} is damaged: "rows" is not a list of rows. Export it again.')
    ids = content.get("subjects") or list(range(1, len(rows) + 1))
    if not isinstance(ids, list) or len(ids) != len(rows) or not isinstance(status, list):
        raise InputError(f'{name} is damaged: "subjects" does not match "rows". Export it again.')
    notes = [f"JSON, format {content['format']}."]
    gone = {i for i, word in enumerate(status) if word == "dropped" and not options.keep_dropped}
    if gone:
        notes.append(
            f"Left out {count(len(gone), 'subject')} marked as dropped; --keep-dropped "
            "includes them."
        )
    kept = [i for i in range(len(rows)) if i not in gone]
    visits = _visits(name, [[_text(cell) for cell in rows[i]] for i in kept], notes)
    return encode(evolve(visits, subjects=[str(ids[i]) for i in kept]), options, exact=True)


def read_rows(source: Any, options: Options, name: str = _IN_MEMORY) -> Reading:
    """Read rows of labels, sequences such as "ABDC", records, or a pandas data frame."""
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        records = source.astype(object).where(source.notna(), None).itertuples(index=False)
        grid = [[_text(cell) for cell in row] for row in (source.columns, *records)]
        return _read_grid(grid, name, evolve(options, header=1))
    if isinstance(source, np.ndarray):
        if source.ndim == 2:
            require_buildable_size(*source.shape)
        source = source.tolist()
    try:
        if isinstance(source, bytes | Mapping | set):
            raise TypeError
        rows = list(source)
        if rows and all(isinstance(row, str) for row in rows):
            return _read_grid([[row] for row in rows], name, options)
        if rows and all(isinstance(row, Mapping) for row in rows):
            keys = list(dict.fromkeys(key for row in rows for key in row))
            grid = [list(map(str, keys)), *([_text(row.get(key)) for key in keys] for row in rows)]
            return _read_grid(grid, name, evolve(options, header=1))
        if any(isinstance(row, str | Mapping | set) for row in rows):
            raise TypeError
        grid = [[tidy(_text(cell)) for cell in row] for row in rows]
    except TypeError:
        raise InputError(
            f"{name} must be a file's path, or one row of treatment labels for each subject."
        ) from None
    headed = bool(grid) and any(headings.rank(cell, "subject") == 0 for cell in grid[0])
    if headed or options.columns is not None or options.header or options.layout == "long":
        return _read_grid(grid, name, options)
    visits = _visits(name, grid, ["A row for each subject."])
    if options.layout == "transposed":
        columns = [list(column) for column in zip(*visits.cells, strict=True)]
        visits = _visits(name, columns, ["A column for each subject."])
    elif options.layout is None:
        visits = evolve(visits, cautions=refuse_if_transposed(visits, options))
    return encode(visits, options)


def _read_grid(grid: Grid, name: str, options: Options) -> Reading:
    return encode(read_table(table_from(grid, name), options), options)


def _visits(name: str, grid: Grid, notes: list[str]) -> Visits:
    width = max(map(len, grid), default=0)
    require_buildable_size(len(grid), width)
    cells = [row + [""] * (width - len(row)) for row in grid]
    subjects, periods = ([str(i + 1) for i in range(size)] for size in (len(grid), width))
    return Visits(name, subjects, periods, cells, tuple(notes))


def _text(cell: object) -> str:
    """A label as text. None, NaN and the number -1 are missing visits."""
    if isinstance(cell, str):
        return str(cell)
    if isinstance(cell, list | tuple | dict | np.ndarray):
        raise InputError("A treatment label must be a text or a number, not a list of them.")
    if cell is None or (isinstance(cell, int | float | np.number) and (cell != cell or cell == -1)):
        return ""
    return f"{cell:.15g}" if isinstance(cell, float | np.floating) else str(cell)
