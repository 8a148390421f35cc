"""A tidied grid that remembers its row numbers, and the visits that are read from it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import compress

from attrs import Factory, evolve, frozen

from vatican._errors import InputError
from vatican._limits import MAX_CELLS
from vatican._readers import headings
from vatican._readers.cells.grids import tidy
from vatican._readers.cells.separators import Grid
from vatican._readers.options import ReadingOptions
from vatican._readers.questions import Preview, Question
from vatican._text import count, listing

Cautions = tuple[str, ...]

_PREVIEW_ROWS = 8
_RULE = re.compile(r"[-=_─━┼+:| ]*[-=_─━]{3}[-=_─━┼+:| ]*|```\w*")  # or a Markdown fence


@frozen
class Sheet:
    """Rows of one length, none of them empty. `header` is empty until one has been found."""

    name: str
    rows: Grid
    numbers: list[int]
    options: ReadingOptions
    header: list[str] = Factory(list)
    notes: tuple[str, ...] = ()
    """How the table has been read so far."""
    turned: bool = False
    done: Mapping[int, int] = Factory(dict)
    """By the number of a drop-out's row, how many periods count."""
    places: Mapping[int, str] = Factory(dict)
    """In a table that was joined from several, where each row came from."""

    @property
    def width(self) -> int:
        return len(self.rows[0] if self.rows else self.header)

    @property
    def absent(self) -> frozenset[str]:
        return self.options.absent

    def headed(self, role: str, among: Sequence[int] | None = None) -> list[int]:
        """The columns whose headings name a role most surely."""
        header = [cell * (among is None or at in among) for at, cell in enumerate(self.header)]
        return headings.best_column(header, role)

    def keyed(self, word: str) -> list[int]:
        return [at for at, cell in enumerate(self.header) if headings.key(cell) == word]

    def named(self, *wanted: str) -> list[int]:
        """The columns whose headings name one of these roles, however unsurely."""
        return [at for at, cell in enumerate(self.header) if headings.names(cell, *wanted)]

    def labels(self, *columns: int) -> set[str]:
        return vocabulary((row[at] for row in self.rows for at in columns), self.absent)

    def column(self, at: int) -> list[str]:
        return [row[at] for row in self.rows]

    def used(self) -> list[int]:
        """The columns that hold anything."""
        return [at for at in range(self.width) if any(row[at] for row in self.rows)]

    def usual_fill(self) -> int:
        """The most usual number of filled cells in a row."""
        fills = Counter(filled(row) for row in self.rows[:1000])
        several = {fill: rows for fill, rows in fills.items() if fill > 1}
        # A long title may outnumber the rows of a small table.
        if sum(several.values()) > 1 and filled(self.rows[-1]) > 1:
            return max(several, key=lambda fill: (several[fill], fill))
        return max(fills, key=lambda fill: (fills[fill], fill))

    def title(self, at: int) -> str:
        """A column as a message names it."""
        heading = self.header[at] if self.header else ""
        return f'"{heading}"' if heading else f"{'row' if self.turned else 'column'} {at + 1}"

    def entry(self, at: int) -> str:
        """A column as an option takes it: by its heading, where that is safe."""
        heading = self.header[at] if self.header else ""
        safe = re.fullmatch(r"[^\W\d][\w .()]*", heading) and self.header.count(heading) == 1
        return heading if safe else str(at + 1)

    def preview(self) -> Preview:
        rows, numbers = self.rows[:_PREVIEW_ROWS], self.numbers[:_PREVIEW_ROWS]
        headings = self.header or [""] * self.width
        return Preview(tuple(headings), tuple(map(tuple, rows)), tuple(numbers))

    def place(self, *indices: int) -> str:
        """Rows as a message names them, by their numbers in the file."""
        word = ("column" if self.turned else "row") + "s" * (len(indices) > 1)
        numbers = (self.numbers[i] for i in indices)
        return f"{word} {listing((self.places.get(n, n) for n in numbers), most=6)}"

    def quote(self, index: int) -> str:
        text = ", ".join(filter(None, self.rows[index]))
        return f'"{text}"' if len(text) <= 50 else f'"{text[:47]}..."'

    def noting(self, note: str, *, when: object = True) -> "Sheet":
        return evolve(self, notes=(*self.notes, note)) if when else self

    def without(self, indices: Iterable[int], reason: str = "") -> "Sheet":
        """Leave rows out, and note it if there is a reason to give."""
        if not (gone := sorted(set(indices))):
            return self
        kept = [True] * len(self.rows)
        for i in gone:
            kept[i] = False
        rows, numbers = list(compress(self.rows, kept)), list(compress(self.numbers, kept))
        note = f"Left out {self.place(*gone)} ({self.quote(gone[0])}): {reason}."
        return evolve(self, rows=rows, numbers=numbers).noting(note, when=reason)

    def below(self, index: int, reason: str) -> "Sheet":
        """Take a row as the header, and what is above it as a title."""
        header = self.rows[index]
        sheet = self.without(range(index), "above the header")
        sheet = sheet.noting(f"The header is {self.place(index)}, because {reason}.").without([0])
        folded = [cell.casefold() for cell in header]
        # Under the header 1, 2, 3, 4, the same row again is a subject's order.
        if any(re.search(r"[^\W\d]{2}", cell) for cell in header):
            ends = (
                (i, row) for i, row in enumerate(sheet.rows) if row[-1].casefold() == folded[-1]
            )
            again = [i for i, row in ends if list(map(str.casefold, row)) == folded]
            captions = [i - 1 for i in again if i and filled(sheet.rows[i - 1]) == 1]
            sheet = sheet.without(
                again + captions, "the header again" + ", and its caption" * bool(captions)
            )
        if not sheet.rows:
            raise InputError(f"{self.name} has a header and no rows below it.")
        return evolve(sheet, header=header)

    def settling(self, cells: Grid, disputed: set[tuple[int, int]]) -> "Sheet":
        """Note how visits with two treatments were taken, and empty them if that was asked."""
        rule = self.options.conflict
        for i, j in disputed if rule == "missing" else ():
            cells[i][j] = ""
        how = "as missing" if rule == "missing" else f"from the {rule} row"
        note = f"{count(len(disputed), 'visit')} with two treatments: taken {how}."
        return self.noting(note, when=disputed)


@frozen
class RowPlaces:
    """For each row of a sheet: its subject or −1, and the first of the `span` periods it fills."""

    sheet: Sheet
    subjects: list[int]
    starts: list[int]
    span: int
    columns: Sequence[int] = ()
    """Those that the design was read from, of which `treatments` are the last."""
    treatments: Sequence[int] = ()


@frozen
class Visits:
    """The label that each subject has in each period, as the file spells it."""

    name: str
    subjects: list[str]
    periods: list[str]
    cells: Grid
    notes: tuple[str, ...]
    cautions: Cautions = ()
    doubts: tuple[Question, ...] = ()
    sessions: int = 1
    """So many sessions lie side by side in each row."""
    disputed: int = 0
    """How many visits had two treatments."""
    parallel: bool = False
    """Whether the file shows that one period is meant."""
    sources: RowPlaces | None = None


def session_names(sessions: Sequence[str], periods: Sequence[str]) -> list[str]:
    if len(sessions) == 1:
        return list(periods)
    return [f"{period} of session {session}" for session in sessions for period in periods]


def sheet_from(grid: Grid, name: str, options: ReadingOptions, *notes: str) -> Sheet:
    """Tidy a grid in place, so that a large file is held only once."""
    clean = cache(tidy)
    rows, numbers = [], []
    for number, row in enumerate(grid, 1):
        row[:] = map(clean, row)
        while row and not row[-1]:
            row.pop()
        if row and (row[-1][0].isdigit() or not all(map(_RULE.fullmatch, filter(None, row)))):
            rows.append(row)
            numbers.append(number)
    width = max(map(len, rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise InputError(
            f"{name} spans {count(len(rows), 'row')} and {count(width, 'column')}, past the limit "
            "of 50 million cells. Save only the table itself."
        )
    for row in rows:
        row += [""] * (width - len(row))
    return Sheet(name, rows, numbers, options, notes=notes)


def numerals(size: int) -> list[str]:
    return [str(i + 1) for i in range(size)]


def filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def plain_label(label: str) -> str:
    """A label apart from spaces, a final stop, full-width forms, and 2.0 or 2e+00 for 2."""
    label = unicodedata.normalize("NFKC", label).replace(" ", "").removesuffix(".")
    if re.fullmatch(r"-?\d(?:\.\d+)?[eE]\+\d\d", label):
        return f"{float(label):.15g}"
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", label)


@lru_cache(maxsize=1 << 14)
def folded_label(label: str) -> str:
    """A label as `plain_label` gives it, and apart from case."""
    return plain_label(label).casefold()


def vocabulary(cells: Iterable[str], absent: frozenset[str]) -> set[str]:
    return {folded_label(cell) for cell in set(cells) - absent}


def distinct_texts(cells: Sequence[str]) -> bool:
    present = [cell for cell in cells if cell]
    return len(set(present)) == len(present)


def columns_sharing_labels(vocabularies: dict[int, set[str]]) -> list[int]:
    """The largest set of columns that are linked by shared labels, as periods are."""
    groups: list[tuple[list[int], set[str]]] = []
    for at, labels in vocabularies.items():
        linked = [group for group in groups if not group[1].isdisjoint(labels)]
        groups = [group for group in groups if group[1].isdisjoint(labels)]
        members = [column for group in linked for column in group[0]]
        groups.append(([*members, at], labels.union(*(group[1] for group in linked))))
    return sorted(max(reversed(groups), key=lambda group: len(group[0]))[0]) if groups else []


def repeats(row: Iterable[str], absent: frozenset[str]) -> bool:
    present = [cell for cell in row if cell not in absent]
    return len(set(present)) < len(present)


def positions(columns: Sequence[int]) -> str:
    """Columns as --columns takes them."""
    if len(columns) > 2 and list(columns) == list(range(columns[0], columns[-1] + 1)):
        return f"{columns[0] + 1}-{columns[-1] + 1}"
    return ",".join(str(at + 1) for at in columns)
