"""Rows that a Python caller holds: lists, arrays, records and data frames."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from vatican._errors import InputError
from vatican._limits import require_buildable_size
from vatican._readers import headings
from vatican._readers.cells.grids import tidy
from vatican._readers.cells.separators import Grid
from vatican._readers.layouts.detection import if_transposed
from vatican._readers.layouts.reading import read_sheet
from vatican._readers.options import ReadingOptions
from vatican._readers.tables.labels import Reading, encode
from vatican._readers.tables.sheet import Visits, numerals, sheet_from


def rows_reader(source: Any, name: str) -> Callable[[ReadingOptions], Reading]:
    """A function that reads these rows, as often as need be."""
    rows, kind = _listed(source, name)

    def read(options: ReadingOptions) -> Reading:
        # In bare rows −1 is a missed visit, as in `Check.rows`. Under headings it is a value.
        no_visit = -1 if kind != "headed" and options.response is None else None
        grid = [[_text(cell, no_visit) for cell in row] for row in rows]
        if kind == "labels":
            reading = _read_labels([list(map(tidy, row)) for row in grid], name, options)
            if reading.rows.min() < 0 and any(_text(c, None) == "-1" for r in rows for c in r):
                note = "−1 was read as a missed visit. If it is a treatment, give it as text."
                reading = evolve(reading, notes=(*reading.notes, note))
            return reading
        options = evolve(options, header=1) if kind == "headed" else options
        return read_sheet(sheet_from(grid, name, options))

    return read


def _listed(source: Any, name: str) -> tuple[list[Any], str]:
    """The rows, and whether they are "headed", "sequences" or "labels"."""
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        named = any(source.index.names) and set(source.index.names).isdisjoint(source.columns)
        frame = source.reset_index() if named else source
        return [list(frame.columns), *frame.itertuples(index=False, name=None)], "headed"
    if hasattr(source, "columns") and hasattr(source, "iter_rows"):  # Polars
        return [list(source.columns), *source.iter_rows()], "headed"
    if isinstance(source, np.ndarray):
        require_buildable_size(*source.shape if source.ndim == 2 else (0, 0))
        if source.dtype.names:
            return [source.dtype.names, *source.tolist()], "headed"
        source = source.tolist()
    listable = isinstance(source, Iterable) and not isinstance(source, bytes | Mapping | set)
    if listable and (found := _of_one_kind(list(source))):
        return found
    raise InputError(
        f"{name} must be a file's path, an open file such as io.BytesIO(data), a data frame, or "
        "one row of treatment labels for each subject."
    )


def _of_one_kind(rows: list[Any]) -> tuple[list[Any], str] | None:
    given = [row for row in rows if not _is_nothing(row)]
    if given and all(isinstance(row, str) for row in given):
        return [[row] for row in rows], "sequences"
    if given and all(isinstance(row, Mapping) for row in given):
        keys = list(dict.fromkeys(key for row in given for key in row))
        return [keys, *([row.get(key) for key in keys] for row in given)], "headed"
    others = (str, bytes, Mapping, set)
    if all(isinstance(row, Iterable) and not isinstance(row, others) for row in given):
        return [[] if _is_nothing(row) else list(row) for row in rows], "labels"
    return None


def _read_labels(grid: Grid, name: str, options: ReadingOptions) -> Reading:
    headed = bool(grid) and any(headings.rank(cell, "subject") == 0 for cell in grid[0])
    told = evolve(options, layout=None, header=None, missing=None, ignore_case=None, conflict=None)
    more = options.header or options.layout in ("long", "positions")
    if (
        headed
        or more
        or evolve(told, keep_dropped=False, encoding=None, sheet=None) != ReadingOptions()
    ):
        return read_sheet(sheet_from(grid, name, options))
    visits = _visits(name, grid, "A row for each subject.")
    if options.layout == "transposed":
        columns = [list(column) for column in zip(*visits.cells, strict=True)]
        visits = _visits(name, columns, "A column for each subject.")
    elif options.layout is None:
        visits = evolve(visits, doubts=tuple(if_transposed(visits, options.absent)))
    return encode(visits, options)


def _visits(name: str, grid: Grid, note: str) -> Visits:
    width = max(map(len, grid), default=0)
    require_buildable_size(len(grid), width)
    cells = [row + [""] * (width - len(row)) for row in grid]
    return Visits(name, numerals(len(grid)), numerals(width), cells, (note,))


def _is_nothing(cell: object) -> bool:
    """True of None, NaN, and pandas' NA and NaT."""
    if isinstance(cell, Iterable) and cell is not np.ma.masked:
        return False
    same: object = cell == cell
    return cell is None or not (same is True or same is np.True_)


def _text(cell: object, no_visit: int | None) -> str:
    if isinstance(cell, str):
        return str(cell)
    if _is_nothing(cell):
        return ""
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, Iterable):
        raise InputError("A treatment label must be a text or a number, not a list of them.")
    if cell == no_visit:
        return ""
    return f"{cell:.15g}" if isinstance(cell, float | np.floating) else str(cell)
