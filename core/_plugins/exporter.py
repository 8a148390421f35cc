"""The contract with exporters."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, TypeVar

import attrs

from vatican._documents.document import Document
from vatican._files import Transaction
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
    _files: Transaction = attrs.field(repr=False)
    _private: bool = attrs.field(repr=False)

    def open(self, beside: str | None = None) -> BinaryIO:
        """The named file, or a companion: `beside` is a name, or "folder/name", next to it."""
        path = self.path if beside is None else self.path.parent / beside
        if path.parent != self.path.parent:
            self._files.folder(path.parent)
        return self._files.open(path, private=self._private)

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
    """

    name: str
    suffixes: tuple[str, ...]
    write: Callable[[Document, Target], None] = attrs.field(repr=False)
    options: Mapping[str, str] = attrs.field(factory=dict)
    keeps_record: bool = False

    def __attrs_post_init__(self) -> None:
        suffixes, options = self.suffixes, self.options
        if not suffixes or not all(
            isinstance(s, str) and re.fullmatch(r"\.\S+", s) for s in suffixes
        ):
            raise ValueError(f'suffixes must be endings such as (".tsv",), not {suffixes!r}')
        if not isinstance(options, Mapping):
            raise TypeError(f"options must map each name to its help, not be {options!r}")
