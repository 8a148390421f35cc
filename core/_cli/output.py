"""Writing a command's result to the files that were named, or printing it."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Protocol, Self

import attrs
import click

from vatican._cli.common import emit_json
from vatican._documents.document import Document, Documents, Source
from vatican._documents.identifiers import record_beside
from vatican._documents.parts import CommandSummary
from vatican._errors import InputError
from vatican._exporting.export import export, render
from vatican._exporting.jobs import check_outputs, exporter_for
from vatican._files import same_file
from vatican._text import display_width, listing, paragraph

_KEY = "The key holds the names, the seed and the methods. Keep it from the staff."
_UNBLINDED = "These files are UNBLINDED: they hold the names. Keep them from the staff."


def _by_name(options: Iterable[str]) -> dict[str, str]:
    pairs = (option.partition("=") for option in options)
    return {name: value if equals else "yes" for name, equals, value in pairs}


class _Report(Source, Protocol):
    def to_json(self) -> dict[str, Any]: ...


@attrs.frozen(kw_only=True)
class Output:
    """Where a command's result goes."""

    paths: Sequence[Path] = ()
    format: str | None = None
    options: Mapping[str, str] = attrs.field(factory=dict, converter=_by_name)
    force: bool = False
    as_json: bool = False

    @classmethod
    def taken_from(cls, given: dict[str, Any], *, report: bool = False) -> Self:
        """Remove these options from `given`, and check them before any slow work."""
        own = cls(**{name: given.pop(name) for name in given.keys() & attrs.fields_dict(cls)})
        if own.paths:
            check_outputs(own.paths, own.format, own.options, own.force)
        elif report and own.format:
            raise InputError("--format is for a file to write. Add -o FILE, or use --json.")
        elif own.options and not own.format:
            raise InputError("--option is for a file's format. Add -o FILE or --format.")
        return own

    def report(self, result: _Report) -> None:
        """Print a report, and write it to any files too."""
        if self.paths:
            written = export(result, self.paths, format=self.format, force=self.force)
            click.echo(f"Wrote {listing(written)}.", err=True)
        if self.as_json:
            emit_json(result.to_json())
        else:
            click.echo(str(result))

    def deliver(
        self, source: Source, *, key: Path | Literal[False] | None = None, unblinded: bool = False
    ) -> None:
        """Write the files and say so, or with no file named, print."""
        document, key_document = both = source.documents(unblinded=unblinded)
        headline = (key_document or document).headline
        if self.paths:
            _spare_the_lists([*self.paths, key] if key else self.paths)
            files = export(
                _Ready(both),
                self.paths,
                format=self.format,
                options=self.options,
                key=key,
                force=self.force,
            )
            caution = _KEY if key_document and key is not False else ""
            self._announce(headline, files, _UNBLINDED if document.codes is not None else caution)
            return
        if key or (key_document and key is None):
            raise InputError("A blinded schedule needs -o FILE, so that its key is kept too.")
        if self.format or self.as_json:
            self._print_as(self.format or "json", _Ready(both))
        else:
            _print_table(document)
        if headline:
            listed = f"List ID: {headline.list_id}" * bool(headline.list_id)
            said = _wrapped(headline.summary, headline.advice, _seed(headline), listed)
            click.echo(said, err=True)

    def _print_as(self, name: str, source: Source) -> None:
        path = Path(f"output{exporter_for(Path(), name).suffixes[0]}")
        files = render(source, path, format=name, options=self.options, key=False).files
        files.pop(record_beside(path).name, None)
        if list(files) != [path.name] or b"\0" in files[path.name]:
            ending = path.name.removeprefix("output")
            raise InputError(f"The format {name} cannot be printed. Give -o FILE{ending}.")
        click.echo(files[path.name], nl=False)

    def _announce(
        self, headline: CommandSummary | None, files: Sequence[Path], caution: str
    ) -> None:
        if self.as_json:
            emit_json({"files": [*map(str, files)], **(headline.to_json() if headline else {})})
            return
        if headline:
            seal = f"List ID: {headline.list_id}\nChecksum: {headline.checksum}"
            seal *= bool(headline.checksum)
            click.echo(_wrapped(headline.summary, _seed(headline), caution, seal))
        click.echo(f"Wrote {listing(files, most=6)}.")


@attrs.frozen
class _Ready:
    """A source whose documents are made already, since making them may be slow."""

    ready: Documents

    def documents(self, *, unblinded: bool = False) -> Documents:
        return self.ready


def _spare_the_lists(outputs: Sequence[Path]) -> None:
    """A file of IDs, names, codes or sequences holds more than a schedule takes from it."""
    context = click.get_current_context()
    for option in context.command.params:
        read = context.params.get(option.name or "")
        is_list = isinstance(read, Path) and option.name not in ("file", "key", "new_key")
        if is_list and any(same_file(Path(str(read)), path) for path in outputs):
            raise InputError(
                f"That would replace {read}, which was read for {option.opts[0]}. Choose another "
                "name."
            )


def _seed(headline: CommandSummary) -> str:
    return "" if headline.seed is None else f"Seed: {headline.seed}"


def _wrapped(*texts: str) -> str:
    return "\n".join(paragraph(line) for text in texts for line in text.splitlines())


def _print_table(document: Document) -> None:
    table = document.table()
    widths = table.widths
    for row in itertools.chain([table.header], table.rows()):
        cells = (
            cell + " " * (w - display_width(cell)) for cell, w in zip(row, widths, strict=True)
        )
        click.echo("  ".join(cells).rstrip())
