"""What a user can say about a design file, to settle what the file leaves open."""

from collections.abc import Iterable
from functools import cached_property

from attrs import field, frozen

from vatican._errors import InputError
from vatican._readers.grids import tidy
from vatican._words import listing

LAYOUTS = ("wide", "long", "transposed")
CONFLICT_RULES = ("first", "last", "missing")
USUAL_MISSING = frozenset(
    ["NA", "na", "N/A", "n/a", "N/a", "n.a.", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null"]
) | {"missing", "Missing", "MISSING", ".", "-", "--", "---", "–", "—", "?", "\\N"}


class AmbiguousError(InputError):
    """The table can be read in more than one way. The message names the option that settles it."""


def _texts(given: Iterable[str | int] | str | int | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    items = str(given).split(",") if isinstance(given, str | int) else given
    return tuple(tidy(str(item)) for item in items)


@frozen(kw_only=True)
class Options:
    layout: str | None = None
    columns: tuple[str, ...] | None = field(default=None, converter=_texts)
    header: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    ignore_case: bool | None = None
    conflict: str | None = None
    missing: tuple[str, ...] | None = field(default=None, converter=_texts)
    keep_dropped: bool = False

    def __attrs_post_init__(self) -> None:
        for name, allowed in (("layout", LAYOUTS), ("conflict", CONFLICT_RULES)):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"--{name} must be {listing(allowed, 'or')}, not {value!r}.")
        if self.header is not None and (not isinstance(self.header, int) or self.header < 0):
            raise InputError(f"--header is a row number, or 0 for none, not {self.header!r}.")
        if self.columns is not None and not (self.columns and all(self.columns)):
            raise InputError("--columns has an empty entry. Give headings or positions: 2,3,4.")

    @cached_property
    def absent(self) -> frozenset[str]:
        """The cell texts that mean no visit."""
        return frozenset(USUAL_MISSING if self.missing is None else self.missing) | {""}
