"""The options that name output files, and the printing of what is not written."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
import click

from vatican._cli.common import emit_json, file_options, force_option, json_option, options
from vatican._documents.companions import record_beside
from vatican._documents.document import Document
from vatican._errors import InputError
from vatican._exporting.export import export
from vatican._exporting.formats import check_outputs, exporter_for
from vatican._layout import display_width, paragraph
from vatican._words import listing

if TYPE_CHECKING:
    from vatican._planning.design import Design
    from vatican._trials.schedules import Schedule

output_options = options(
    file_options(
        "Write this file; repeat for more. The ending picks the format: .xlsx, .csv, .json, "
        ".html, .tex, .long.csv, .cards.html, .redcap.csv or .psychopy.csv."
    ),
    click.option(
        "--option",
        "settings",
        multiple=True,
        metavar="NAME[=VALUE]",
        help="A format's option: fragment, triangle or font=NAME for LaTeX; group-column=NAME for "
        "REDCap.",
    ),
    force_option,
    json_option,
)


@attrs.frozen(kw_only=True)
class Output:
    """What `output_options` collect. Making one checks them, before any slow work."""

    paths: Sequence[Path]
    format_name: str | None
    settings: Sequence[str]
    force: bool
    as_json: bool

    def __attrs_post_init__(self) -> None:
        if self.paths:
            check_outputs(self.paths, self.format_name, self.options, self.force)
        elif self.settings and not self.format_name:
            raise InputError("--option is for a file's format. Add -o FILE or --format.")

    @property
    def options(self) -> dict[str, str]:
        pairs = (setting.partition("=") for setting in self.settings)
        return {name: value if equals else "yes" for name, equals, value in pairs}

    def deliver(
        self,
        source: "Design | Schedule",
        *,
        key: Path | Literal[False] | None = None,
        unblinded: bool = False,
    ) -> None:
        if self.paths:
            files = export(
                source,
                self.paths,
                format=self.format_name,
                options=self.options,
                key=key,
                unblinded=unblinded,
                force=self.force,
            )
            self._report(source, files, unblinded)
            return
        document, key_document = source.documents(unblinded=unblinded)
        if key or (key_document and key is None):
            raise InputError("A blinded schedule needs -o FILE, so that its key is kept too.")
        if self.format_name or self.as_json:
            self._print_as(self.format_name or "json", document)
        else:
            _print_table(document)
        for heading, text in document.notes:
            if heading in ("Balance", "Exact sizes", "Seed"):
                click.echo(_wrapped(f"Seed: {text}" if heading == "Seed" else text), err=True)

    def _print_as(self, name: str, document: Document) -> None:
        import tempfile

        suffix = exporter_for(Path(), name).suffixes[0]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"output{suffix}")
            files = export(document, path, format=name, options=self.options)
            content = path.read_bytes()
        if b"\0" in content or any(f not in (path, record_beside(path)) for f in files):
            raise InputError(f"The format {name} cannot be printed. Give -o FILE{suffix}.")
        click.echo(content, nl=False)

    def _report(self, source: "Design | Schedule", files: Sequence[Path], unblinded: bool) -> None:
        from vatican._planning.design import Design

        report: dict[str, Any] = {
            "files": [*map(str, files)],
            "k": source.k,
            "summary": source.summary,
        }
        lines = [source.summary]
        if not isinstance(source, Design):
            blinded = source.codes is not None
            report["methods"], report["checksum"] = source.methods, source._sealed["checksum"]
            report["seed"] = None if blinded else str(source.seed)
            if not blinded:
                lines.append(f"Seed: {source.seed}")
            elif unblinded:
                lines.append(
                    "These files are UNBLINDED: they hold the names. Keep them from the staff."
                )
            else:
                lines.append(
                    "The key holds the names, the seed and the methods. Keep it from the staff."
                )
            lines.append(f"Checksum: {report['checksum']}")
        if self.as_json:
            emit_json(report)
        else:
            click.echo(_wrapped("\n".join(lines)))
            click.echo(f"Wrote {listing(files, most=6)}.")


def _wrapped(text: str) -> str:
    return "\n".join(map(paragraph, text.splitlines()))


def _print_table(document: Document) -> None:
    table = document.table()
    widths = table.widths
    for row in itertools.chain([table.header], table.rows()):
        cells = (
            cell + " " * (w - display_width(cell)) for cell, w in zip(row, widths, strict=True)
        )
        click.echo("  ".join(cells).rstrip())
