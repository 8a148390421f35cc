"""The contract with exporters."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, Literal, TypeVar, get_args

import attrs

from vatican._documents.document import Document, Kind
from vatican._files import Store
from vatican._notices import notice

T = TypeVar("T")

_CELLS_WORTH_A_BAR = 100_000


@attrs.frozen(eq=False)
class Target:
    """Where an exporter writes. What it opens here is kept only if every output succeeds.

    Attributes:
        path: The file that the user named.
        options: The user's options for this format; one given without a value is "yes".
    """

    path: Path
    options: Mapping[str, str]
    _files: Store = attrs.field(repr=False)
    _private: bool = attrs.field(repr=False)

    def open(self, beside: str | None = None) -> BinaryIO:
        """The named file, or a companion: `beside` is a name, or "folder/name", next to it."""
        path = self.path if beside is None else self.path.parent / beside
        if path.parent != self.path.parent:
            self._files.folder(path.parent)
        return self._files.open(path, private=self._private)

    def existing(self, folder: str) -> list[str]:
        """As "folder/name", the files that a companion folder held before. None, in memory."""
        return [f"{folder}/{p.name}" for p in self._files.existing(self.path.parent / folder)]

    def notice(self, text: str) -> None:
        """Tell the user something about this file."""
        notice(f"{self.path.name}: {text}")

    def progress(self, rows: Iterable[T], length: int, width: int, label: str) -> Iterator[T]:
        """Pass on `length` rows of `width` cells, with a bar on a terminal if they are many."""
        if length * width < _CELLS_WORTH_A_BAR or not sys.stderr.isatty():
            yield from rows
            return
        import click

        step = max(1, length // 200)
        with click.progressbar(rows, length, label, file=sys.stderr, update_min_steps=step) as bar:
            yield from bar


@attrs.frozen(kw_only=True, eq=False)
class Exporter:
    """A file format.

    Attributes:
        name: What `--format` calls it.
        suffixes: The endings that choose it, such as ".long.csv". The longest match wins.
        write: `(document, target)`. To refuse a document, raise `InputError`.
        options: Each name that `--option` may give it, with a line of help.
        keeps_record: Whether it stores `document.record` where `verify` finds it. If no output
            of a schedule does, the record is written beside the first.
        title: A few words for people, as on a button.
        kinds: Each `Document.kind` that it can write. With "key" and without "staff", it is a
            format that shows names: for a blinded schedule it gets the key's document.
        carries: Which of `document.additions` it writes. This is for the built-in formats, and
            may change in any release.
    """

    name: str
    suffixes: tuple[str, ...]
    write: Callable[[Document, Target], None] = attrs.field(repr=False)
    options: Mapping[str, str] = attrs.field(factory=dict)
    keeps_record: bool = False
    title: str = ""
    kinds: tuple[Kind, ...] = ("design", "schedule", "staff", "key", "check")
    carries: Literal["workbook", "wide", "long"] | None = None

    def __attrs_post_init__(self) -> None:
        suffixes, options = self.suffixes, self.options
        if not suffixes or not all(
            isinstance(s, str) and re.fullmatch(r"\.\S+", s) for s in suffixes
        ):
            raise ValueError(f'suffixes must be endings such as (".tsv",), not {suffixes!r}')
        if not isinstance(options, Mapping):
            raise TypeError(f"options must map each name to its help, not be {options!r}")
        if not self.kinds or not set(self.kinds) <= set(get_args(Kind)):
            raise ValueError(f"kinds must be some of {get_args(Kind)}, not {self.kinds!r}")

    @property
    def shows_names(self) -> bool:
        """Whether its files, for a blinded schedule, must be kept from the staff."""
        return "key" in self.kinds and "staff" not in self.kinds
