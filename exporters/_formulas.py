"""Keeping formulas and rules on the same cells when a table gains rows, as a spreadsheet would."""

import re
from collections.abc import Collection, Iterator, Mapping

import attrs
from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import column_index_from_string

_END = r"(\$?[A-Za-z]{0,3}\$?)(\d+)"


@attrs.frozen
class Growth:
    """A table's body lay in the rows `first` to `last`, counted from 1, and gains `rows` below.

    The new rows are filled only in the columns `ours`.
    """

    first: int
    last: int
    rows: int
    ours: Collection[int] = ()

    def row(self, number: int) -> int:
        return number + self.rows * (number > self.last)

    def area(self, area: str) -> str:
        """A cell or a range. One that spans the whole body goes on doing so."""
        if not (ends := re.fullmatch(f"{_END}(?::{_END})?", area)):
            return area
        top = int(ends[2])
        if ends[4] is None:
            return f"{ends[1]}{self.row(top)}" if ends[1].strip("$") else area
        bottom = int(ends[4])
        bottom += self.rows * (bottom > self.last or (bottom == self.last and top <= self.first))
        return f"{ends[1]}{self.row(top)}:{ends[3]}{min(bottom, 1_048_576)}"

    def is_in(self, area: str) -> bool:
        """Whether there are new rows, and they fall within this range."""
        ends = re.fullmatch(f"{_END}:{_END}", self.area(area))
        within = ends and int(ends[2]) <= self.last < int(ends[4])
        return bool(
            self.rows and (within or re.fullmatch(r"\$?[A-Za-z]{1,3}:\$?[A-Za-z]{1,3}", area))
        )

    def fills(self, area: str) -> bool:
        """Whether a range has any of the columns that the new rows fill."""
        ends = [*map(column_index_from_string, re.findall("[A-Za-z]+", area))]
        return not ends or any(ends[0] <= column <= ends[-1] for column in self.ours)

    def spill(self, area: str) -> str:
        """The range of an array formula over this table. It grows if it has a row for each one."""
        ends = re.fullmatch(f"{_END}:{_END}", area)
        if not ends or int(ends[4]) - int(ends[2]) - (self.last - self.first) not in (0, 1):
            return area
        return f"{ends[1]}{ends[2]}:{ends[3]}{int(ends[4]) + self.rows}"

    def areas(self, areas: object) -> str:
        return " ".join(map(self.area, str(areas).split()))


NO_GROWTH = Growth(0, 0, 0)


def moved(formula: str, sheet: str, growths: Mapping[str, Growth]) -> str:
    """A formula of this sheet, without its "=", with each reference following its cells."""
    pieces = _pieces(formula, sheet, growths)
    return "".join(start + growth.area(area) for start, growth, area in pieces)


def grown_ranges(formula: str, sheet: str, growths: Mapping[str, Growth]) -> dict[str, Growth]:
    """The ranges in a formula within which new rows fall, each with the growth of its table."""
    pieces = _pieces(formula, sheet, growths)
    return {area: growth for _, growth, area in pieces if growth.is_in(area)}


def _pieces(
    formula: str, sheet: str, growths: Mapping[str, Growth]
) -> Iterator[tuple[str, Growth, str]]:
    """Each token, cut before the area that it refers to, with the growth of that area's sheet."""
    try:
        tokens = Tokenizer(f"={formula}").items
    except (TokenizerError, IndexError):
        yield formula, NO_GROWTH, ""
        return
    for token in tokens:
        if token.type == Token.OPERAND and token.subtype == Token.RANGE:
            where, mark, area = token.value.rpartition("!")
            yield where + mark, growths.get(where.strip("'") or sheet, NO_GROWTH), area
        else:
            yield token.value, NO_GROWTH, ""
