"""A subject's whole sequence in one cell: "ABDC", "A-B-D-C" or "Low > High > Placebo"."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

from attrs import evolve

from vatican._errors import InputError
from vatican._option_wording import flag
from vatican._readers import headings
from vatican._readers.cells.separators import Grid
from vatican._readers.questions import LAYOUT_OPTIONS, Question, answer
from vatican._readers.tables.columns import proposals
from vatican._readers.tables.sheet import (
    Cautions,
    Sheet,
    columns_sharing_labels,
    filled,
    folded_label,
    repeats,
    vocabulary,
)
from vatican._text import count

Splitter = Callable[[str], list[str]]

_SIGNS = (
    r"-+>|=>|[→⇒>]",
    ",? (?:then|followed by) ",
    r" [-–—] ",
    ",",
    ";",
    r"\|",
    "[-–—‐‑−]",
    "/",
    "_",
    r"\.",
    " ",
)
_PREFIX = re.compile(r"[^:]+: ?(?=\S)|\d+[.)] ")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d{4})( .*)?")
_INDEXED = re.compile(r"(?:[A-Z][a-z]*+|[^\W\d_₀-₉])[\d₀-₉]*+")
_SAMPLE = 300


def splitter(cells: Sequence[str], absent: frozenset[str], spaces: bool = True) -> Splitter | None:
    """How to split these cells so that the same labels recur. None if they are no sequences."""
    sample = [cell for cell in cells[:_SAMPLE] if cell not in absent]
    prefixed = 2 * sum(bool(_PREFIX.match(cell)) for cell in sample) > len(sample)

    def bare(cell: str) -> str:
        if prefixed and (prefix := _PREFIX.match(cell)):
            cell = cell[prefix.end() :]
        wrapped = re.fullmatch(r"[(\[{]([^()\[\]]*)[)\]}],?", cell)
        return re.sub("['\"]", "", wrapped[1]).strip() if wrapped else cell

    sample = list(map(bare, sample))
    sizes = {way: _shared_labels(list(map(way, sample)), absent) for way in _ways(sample, spaces)}
    best = min(filter(sizes.__getitem__, sizes), key=sizes.__getitem__, default=None)
    return (lambda cell: best(bare(cell))) if best else None


def _ways(sample: list[str], spaces: bool) -> list[Splitter]:
    def most(pattern: str) -> bool:
        hits = [bool(re.search(pattern, cell)) for cell in sample]
        return 2 * sum(hits) > len(hits) or (len(hits) > 3 and all(hits[-3:]))

    def at(sign: str) -> Splitter:
        return lambda cell: [label.strip() for label in re.split(sign, cell)]

    if not sample or most(f"^{_DATE.pattern}$"):
        return []
    ways = [at(sign) for sign in _SIGNS[: None if spaces else -1] if most(sign)]
    if _are_indexed(sample):
        ways.append(_INDEXED.findall)
        # Beside T2, "RT1" is R and T1. Without it, "AB1" and "AB2" may be whole labels.
        stems = {stem for cell in sample for stem in re.findall(r"\D+", cell)}
        if any(
            stem[i:] in stems or stem[:i] in stems for stem in stems for i in range(1, len(stem))
        ):
            return ways
    if most(r"^(?:[^\W\d]+\d+){2,}$"):
        return [*ways, re.compile(r"\D+\d*|\d+").findall]
    lettered = all(re.fullmatch("(?=.*[a-z])(?:[A-Z][a-z]*){2,}", cell) for cell in sample)
    if lettered or most("^(?:[A-Z][a-z]+){2,}$"):
        return [*ways, re.compile("[A-Z][^A-Z]*|[^A-Z]+").findall]
    return ways if ways or most(" |[A-Z][a-z]{2}") else [re.compile("[^ ]").findall]


def _are_indexed(sample: list[str]) -> bool:
    """Whether digits belong to the letters before them, as in T1T2R, and are no labels."""
    cells = [cell for cell in sample if re.fullmatch(f"(?:{_INDEXED.pattern})+", cell)]
    numbered = sum(bool(re.search(r"[\d₀-₉]", cell)) for cell in cells)
    if 4 * numbered <= len(sample) or 4 * len(cells) < 3 * len(sample):
        return False
    labels, signs = (Counter(len(way(cell)) for cell in cells) for way in (_INDEXED.findall, str))
    return max(labels.values()) >= max(signs.values())


def _shared_labels(split: Grid, absent: frozenset[str]) -> int:
    """The number of labels, if most turn up in more than one period, as IDs and the like do not."""
    length = _usual_length(split)
    rows = [row for row in split if len(row) == length]
    places = {i: vocabulary((row[i] for row in rows), absent) for i in range(length)}
    spread = Counter(label for place in places.values() for label in place)
    own = max((sum(spread[x] == 1 for x in place) for place in places.values()), default=0)
    shared = len(columns_sharing_labels(places)) == length and own <= max(2, len(spread) // 3)
    shared = shared or (len(rows) < 3 and len(spread) <= length)
    usual = 2 * len(rows) >= len(split) or len(rows) > 2
    return len(spread) if length > 1 and shared and usual else 0


def holds_orders(cells: list[str], absent: frozenset[str]) -> bool:
    """Whether a column holds sequences, and not numbers whose digits merely recur."""
    way = splitter(cells, absent)
    if way is None:
        return False
    rows = [way(cell) for cell in cells[:_SAMPLE] if cell not in absent]
    if not any(re.search(r"[^\d.,]", cell) for cell in cells):
        same = Counter("".join(sorted(row)) for row in rows).most_common(1)[0][1]
        even = len({frozenset(place) for place in zip(*rows, strict=False)}) == 1
        return 2 * same > len(rows) > 1 or (even and not any(repeats(row, absent) for row in rows))
    return len({row[0] for row in rows if row}) > 1


def on_one_line(sheet: Sheet) -> Sheet:
    """Give a row of its own to each sequence of a lone line such as "TRT/RTR" or "ABC | BCA"."""
    cells = list(filter(None, sheet.rows[0]))
    cells = re.split(r"\s*[/|;,]\s*| ", cells[0]) if len(cells) == 1 else cells
    cells = cells[cells[0].endswith(":") :]
    if len(sheet.rows) > 1 or len(cells) < 2 or any(len(cell) < 2 for cell in cells):
        return sheet
    way = splitter(cells, sheet.absent)
    if way is None or len({len(way(cell)) for cell in cells}) > 1:
        return sheet
    sheet = evolve(sheet, rows=[[cell] for cell in cells], numbers=sheet.numbers * len(cells))
    return sheet.noting("The one line holds a sequence for each subject.")


def are_dates(cells: list[str]) -> bool:
    return all(_DATE.fullmatch(cell) for cell in cells if cell) and any(cells)


def _usual_length(rows: Grid) -> int:
    lengths = Counter(map(len, reversed(rows)))
    return max(lengths, key=lengths.__getitem__)


def split_column(sheet: Sheet, at: int) -> tuple[Sheet, Grid]:
    """Split each sequence into its labels, and leave out the rows that are titles or notes."""
    cells = sheet.column(at)
    for i, cell in enumerate(cells):
        if _DATE.fullmatch(cell):
            raise InputError(
                f'{sheet.name}, {sheet.place(i)}: "{cell}" is a date. A spreadsheet turns an order '
                "such as 1-2-3 into one; format the column as text and type it again."
            )
    way = splitter(cells, sheet.absent)
    if way is None:
        raise Question(
            f"{sheet.name} does not hold a design: the cells of {sheet.title(at)}, such as "
            f'"{cells[-1][:40]}", do not split into treatments that recur.',
            *proposals(sheet),
            advice="Write each subject's order as ABDC or A-B-D-C, or name the right columns with "
            f"{flag('--columns')}.",
            options=LAYOUT_OPTIONS,
            promising=False,
        )
    rows = [[] if cell in sheet.absent else way(cell) for cell in cells]
    titles = _titles(sheet, cells, rows)
    if len(titles) == sum(map(bool, rows)):
        raise InputError(f"{sheet.name} does not hold a design: it has headings and no sequences.")
    sheet = sheet.without(titles, "words, not a sequence")
    rows = [rows[i] for i in sorted(set(range(len(rows))).difference(titles))]
    _refuse_damaged_numbers(sheet, at, rows)
    width = max(map(len, rows))
    example = next(i for i, row in enumerate(rows) if row)
    shown = ", ".join(rows[example][:6]) + ", ..." * (len(rows[example]) > 6)
    sheet = sheet.noting(
        f"One sequence a subject, from {sheet.title(at)}: "
        f'"{sheet.rows[example][at][:40]}" is {shown}.'
    )
    return sheet, [row + [""] * (width - len(row)) for row in rows]


def _titles(sheet: Sheet, cells: list[str], rows: Grid) -> list[int]:
    """The rows that are words. A sequence that is written unlike the others is split afresh."""
    length, fill = _usual_length([row for row in rows if row]), max(2, sheet.usual_fill())
    seen = Counter(label for row in rows if len(row) == length for label in set(row))
    known = {
        folded_label(label) for label, n in seen.items() if n > 1 or seen.total() < 3 * len(seen)
    }
    edges, titles = (len(rows) - 1 or -1, -1) if sheet.header else (0, len(rows) - 1), []
    for i, cell in enumerate(cells):
        if len(rows[i]) == length and all(seen[label] > 1 for label in rows[i]):
            continue
        rows[i], is_title, fits = _judged(cell, rows[i], length, known, sheet.absent)
        is_title |= not fits and filled(sheet.rows[i]) == 1 < fill - 1  # a caption
        titles += [i] * is_title
        if not (i in edges or filled(sheet.rows[i]) < fill if is_title else fits):
            raise Question(
                f'{sheet.name}, {sheet.place(i)}: "{cell[:40]}" is not a sequence of the '
                "treatments that the other subjects have.",
                answer("To leave it out", missing=[*(sheet.options.missing or ()), cell]),
                advice="Correct it.",
                promising=False,
            )
    return titles


def _judged(
    cell: str, row: list[str], length: int, known: set[str], absent: frozenset[str]
) -> tuple[list[str], bool, bool]:
    """An unusual cell's labels, whether it is words, and whether it may be a sequence."""
    # A file may mix ABDC with A-B-D-C.
    for other in (re.findall(r"[^\W_]+", cell), re.findall(r"[^\W_]", cell)):
        if len(other) == length != len(row) and known.issuperset(map(folded_label, other)):
            row = other
    share = sum(folded_label(label) in known or label in absent for label in row)
    wordy = re.search(r"[^\W\d]{3}.* | .*[^\W\d]{3}|[a-z]{3}", cell) is not None
    foreign = share < (0.5 if len(row) == length else 0.6) * len(row)
    return row, bool(row) and (headings.names(cell) or (wordy and foreign)), 2 * share >= len(row)


def _refuse_damaged_numbers(sheet: Sheet, at: int, rows: Grid) -> None:
    cells = sheet.column(at)
    if not all(cell.isdecimal() for cell in cells):
        return
    width = max(map(len, rows))
    short = [i for i, cell in enumerate(cells) if len(cell) == width - 1 and "0" not in cell]
    if short and any("0" in cell for cell in cells) and all(cell[0] != "0" for cell in cells):
        raise InputError(
            f'{sheet.name}, {sheet.place(short[0])}: "{cells[short[0]]}" seems to have lost a '
            "leading 0, as happens in a spreadsheet. Write the sequences as text, or with dashes."
        )
    if all("10" in cell and cell.count("1") > 1 for cell in cells) and len(set(cells[0])) > 8:
        raise InputError(
            f'{sheet.name}: "{cells[0]}" seems to run numbers of two digits together. '
            "Separate the treatments with dashes, spaces or commas."
        )


def disagreements(sheet: Sheet, sources: list[int], subjects: list[str], cells: Grid) -> Cautions:
    """A caution if a column of planned sequences differs from the treatments that were read."""
    labels = vocabulary((label for row in cells for label in row), sheet.absent)
    for at in headings.best_column(sheet.header, "sequence"):
        stated = [sheet.rows[i][at] if i >= 0 else "" for i in sources]
        if (way := splitter(stated, sheet.absent)) is None:
            continue
        differing, split = [], cache(way)
        for subject, text, row in zip(subjects, stated, cells, strict=True):
            planned = [folded_label(label) for label in split(text)]
            if len(planned) != len(row) or not labels.issuperset(planned):
                break  # the column holds codes of its own
            pairs = zip(planned, row, strict=True)
            if any(b not in sheet.absent and a != folded_label(b) for a, b in pairs):
                differing.append(f'subject {subject} ("{text}", but {", ".join(row[:12])})')
        else:
            if differing:
                return (
                    f"For {count(len(differing), 'subject')}, {sheet.title(at)} does not match the "
                    f"treatments, which are what was judged: first {differing[0]}.",
                )
    return ()
