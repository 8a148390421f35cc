"""From text to cells: finding the separator, and splitting by it."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from operator import itemgetter
from typing import TypeAlias

from vatican._errors import InputError
from vatican._readers import headings

Grid: TypeAlias = list[list[str]]

# In order of preference: a comma is the most likely to be part of a name or a number.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SPACES = " "
_SAMPLE_LINES = 300
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_R_INDEX = re.compile(r"^ *\[\d+,\] ", re.MULTILINE)
_DECIMALS = re.compile(r"(?=.*,.*,)\d+(?:,\d+)?(?: +\d+(?:,\d+)?)+")  # 0,5 1,5 10
_WORD = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
_PHRASE = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+(?: [^\s"]\S*)*')
_NUMBERED = re.compile(
    r'"(?:[^"]|"")*"(?!\S)'
    r"|(?:period|visit|session|date|subject|participant|sequence) (?:\d+|id)\b:?|\S+",
    re.IGNORECASE,
)
_END = "\x00"


def find_separator(text: str) -> str | None:
    """Return the separator that splits most lines alike, or None if no such sign is there."""
    if declared := _DECLARED.match(text):
        return declared[1]
    if _R_INDEX.search(text, 0, 10_000):  # the commas of a printed R matrix separate nothing
        return None
    sample = _sample(text)
    if sample and all(_DECIMALS.fullmatch(line.strip()) for line in sample):
        return None
    best, best_score = None, 0.0
    for separator in SEPARATORS:
        try:
            rows = list(csv.reader(sample, delimiter=separator))
        except csv.Error:
            continue
        widths = list(map(len, rows))
        if len(set(widths)) == 1 < len(rows) and sum(map(headings.names, rows[0])) > 1:
            return separator  # the header shows it, whatever signs the cells hold
        split = sum(width > 1 for width in widths)
        # A long title may outnumber the lines of a small table.
        if 2 * split > len(widths) or (len(widths) > 3 and min(widths[-3:]) > 1):
            score = (split + _agreement(widths)) / len(widths)
            if score > best_score + 0.15:
                best, best_score = separator, score
    return best


def split(text: str, separator: str | None, name: str) -> Grid:
    """Split text into rows of cells. With no separator, each line is one cell."""
    if _DECLARED.match(text):
        text = text[len(text.partition("\n")[0]) :]
    if separator == SPACES:
        return _split_at_spaces(text)
    if separator is None:
        return [[_unquoted(line)] if line else [] for line in _lines(text, keep_ends=False)]
    if separator == "|":
        text = re.sub(r"\*\*([^*|\n]+)\*\*", r"\1", text)  # bold, in a Markdown table
    padded = ' "' in text and re.search(f'(?:^|[\n{re.escape(separator)}]) +"', text) is not None
    lines = chain(_lines(text), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=padded)
    rows: Grid = []
    try:
        rows.extend(list(map(sys.intern, row)) for row in reader)
    except csv.Error:  # a cell of absurd length
        rows.append([])
    if rows.pop() != [_END]:
        raise InputError(
            f'{name}, row {len(rows) + 1}: a quotation mark (") is opened and never closed, or a '
            "cell is far too long. Close or remove it."
        )
    return rows


def _lines(text: str, *, keep_ends: bool = True) -> Iterator[str]:
    return map(itemgetter(0 if keep_ends else 1), re.finditer(r"(?!\Z)(.*)\n?", text))


def _sample(text: str) -> list[str]:
    filled = (line for line in _lines(text) if line.strip() and not line.startswith(("# ", "```")))
    return list(islice(filled, _SAMPLE_LINES))


def _agreement(widths: Iterable[int]) -> int:
    """How many lines have the most usual number of cells, counting only split lines."""
    return max(Counter(width for width in widths if width > 1).values(), default=0)


def _unquoted(cell: str) -> str:
    quoted = re.fullmatch(r'\s*"((?:[^"]|"")*)"\s*', cell) if '"' in cell else None
    return quoted[1].replace('""', '"') if quoted else cell


def _split_at_spaces(text: str) -> Grid:
    sample = _sample(text)
    pattern = _cell_pattern(sample)
    spans = _column_spans([[cell.span() for cell in pattern.finditer(line)] for line in sample])
    words = [pattern.findall(line) for line in sample]
    width = Counter(map(len, reversed(words))).most_common(1)[0][0] if words else 0
    seen = Counter(word for line in words for word in set(line))
    rows: Grid = []
    started = False
    for line, following in pairwise(chain(_lines(text, keep_ends=False), [""])):
        cells = pattern.findall(line)
        heads_table = width - len(cells) == 1 and following.strip()
        out_of_step = len(cells) != width or not (started or following.strip())
        comment = line.startswith("# ") and len(cells) != width
        if comment or (out_of_step and not heads_table and _is_prose(cells, seen)):
            rows.append([line])
        else:
            rows.append([sys.intern(_unquoted(cell)) for cell in _placed(line, pattern, spans)])
        started = started or len(rows[-1]) == width
    return rows


def _cell_pattern(sample: list[str]) -> re.Pattern[str]:
    """Split at wide gaps if that gives a regular table, else at every space."""
    gaps = 2 * sum("  " in line.strip() for line in sample) > len(sample)
    patterns = (_PHRASE, _NUMBERED, _WORD) if gaps else (_NUMBERED, _WORD)
    return max(patterns, key=lambda p: _agreement(len(p.findall(line)) for line in sample))


def _placed(line: str, pattern: re.Pattern[str], spans: list[tuple[int, int]]) -> list[str]:
    """A line's cells. In an aligned table, the gaps show which cells are missing."""
    cells = pattern.findall(line)
    placed: dict[int, str] = {}
    for cell in pattern.finditer(line) if 1 < len(cells) < len(spans) and "  " in line else ():
        at = [i for i, (low, high) in enumerate(spans) if cell.start() < high and cell.end() > low]
        placed |= {at[0]: cell[0]} if len(at) == 1 else {}
    return (
        [placed.get(i, "") for i in range(len(spans))] if 0 < len(placed) == len(cells) else cells
    )


def _is_prose(words: list[str], seen: Counter[str]) -> bool:
    """Whether a line is a title or a note: its words are neither labels nor headings."""
    strange = [
        word for word in words if seen[word] < 2 and re.fullmatch(r"\W?\w[a-zß-ÿ]+\W?", word)
    ]
    known = sum(bool(headings.names(word) or headings.numbered(word)) for word in words)
    recurring = sum(seen[word] > 1 and not word.isdigit() for word in words)
    return (
        len(words) > 1
        and len(strange) > max(recurring, len(words) == 2)
        and known < 0.75 * len(words)
    )


def _column_spans(lines: list[list[tuple[int, int]]]) -> list[tuple[int, int]]:
    """Where each column of an aligned table lies. Empty if the columns are not aligned."""
    widths = Counter(len(line) for line in lines if len(line) > 1)
    if not widths:
        return []
    width = max(widths, key=lambda w: (widths[w], w))
    columns = zip(*(line for line in lines if len(line) == width), strict=True)
    spans = [(min(low for low, _ in column), max(high for _, high in column)) for column in columns]
    apart = all(spans[i][1] < spans[i + 1][0] for i in range(width - 1))
    return spans if apart else []
