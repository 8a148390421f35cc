"""Reading a design from a file, or from rows in memory."""

import json
import re
from functools import cache
from typing import Any

from attrs import evolve

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._readers import ours
from vatican._readers.asking import Reader, asking
from vatican._readers.decoding import Text, decode
from vatican._readers.doubts import refuse_split_names
from vatican._readers.files import File, if_larger, name_of, read_bytes
from vatican._readers.grids import is_workbook, tidy
from vatican._readers.labels import Reading
from vatican._readers.memory import rows_reader
from vatican._readers.options import Options
from vatican._readers.reading import read_sheet
from vatican._readers.sequences import splitter
from vatican._readers.sheets import sheet_from
from vatican._readers.splitting import SEPARATORS, SPACES, find_separator, split

_LARGE_BYTES = 16_000_000  # as text in memory, a table takes up to 40 times as much
_BRACKETED = re.compile(r" *(?:\[\[?|\()(?:[\w ,.]|'[^']*')+[\])]+,? *|")
_MARKUP = re.compile(r"^(?i:<(!doctype|html|\?xml|table))|\\(begin|documentclass)\b")


def read_design(path: File, options: Options) -> Reading:
    """Read a design or a trial's data, or raise an InputError, which may be a `Question`."""
    with if_larger(path, _LARGE_BYTES) as stream:
        if stream:
            from vatican._readers.large import read_large

            if reading := read_large(stream, name_of(path), options):
                return reading
    return asking(_reader(read_bytes(path), name_of(path)), options)


def read_rows(source: Any, options: Options, name: str = "The design") -> Reading:
    """Read rows of labels, sequences such as "ABDC", records, or a data frame."""
    return asking(rows_reader(source, name), options)


def _reader(data: bytes, name: str) -> Reader:
    if is_workbook(data):
        from vatican._readers.tabs import read_workbook
        from vatican._readers.workbooks import Workbook

        book = Workbook(data, name)
        return lambda options: read_workbook(book, name, options)
    decoded = cache(lambda encoding: decode(data, name, encoding))
    return lambda options: _read_text(decoded(options.encoding), name, options)


def _read_text(source: Text, name: str, options: Options) -> Reading:
    if options.sheet is not None:
        with about("sheet"):
            raise InputError(f"{name} is text and has no sheets. Leave out {flag('--sheet')}.")
    start = source.content[:2000].lstrip()
    lines = start.split("\n")[:-1]
    if len(lines) > 1 and all(_BRACKETED.fullmatch(line) for line in lines):
        # Rows as Python or numpy prints them: ['A', 'B'], ('A', 'B') or [[0 1]
        bare = re.sub(r"(?m)^ *[\[(]+|[\])]+,? *$", "", source.content).replace("'", '"')
        source = evolve(source, content=bare)
    elif re.match(r'\{\s*["}]|\[\s*[\[{]|\[\s*"[^\n]*\n\s*"|\[\s*"\w+"\s*,', start):
        return _read_json(source.content, name, options)
    if _MARKUP.search(start):
        raise InputError(
            f"{name} is HTML, XML or LaTeX, which is for people to read. Check the same design "
            "as CSV, .xlsx or JSON."
        )
    reading = _read_table(source, name, options)
    return evolve(reading, cautions=(source.guess, *reading.cautions)) if source.guess else reading


def _read_table(source: Text, name: str, options: Options) -> Reading:
    separator = find_separator(source.content)
    if separator is None:
        lines = list(map(tidy, filter(str.strip, source.content[:1_000_000].split("\n")[:300])))
        spaced = 2 * sum(" " in line for line in lines) > len(lines)
        if spaced and splitter(lines, options.absent, spaces=False) is None:
            separator = SPACES
    how = "" if separator is None else f", separated by {SEPARATORS.get(separator, 'spaces')}"
    grid = split(source.content, separator, name)
    sheet = sheet_from(grid, name, options, f"{source.encoding} text{how}.")
    may_cut_names = separator == SPACES and options.layout is None
    return read_sheet(sheet, refuse_split_names if may_cut_names else None)


def _read_json(text: str, name: str, options: Options) -> Reading:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} starts like JSON but is not valid: {error}.") from None
    if isinstance(content, list):
        return rows_reader(content, name)(options)
    allocation = ours.from_json(content, name)
    return ours.read_allocation(allocation, name, options, f"JSON, format {content['format']}.")
