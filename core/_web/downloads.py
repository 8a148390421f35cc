"""The files of a result. It is worked out again for each, and must come out as it was shown."""

import io
import zipfile
from collections.abc import Mapping

import vatican
from vatican._plugins import registry
from vatican._web.calls import Call, call
from vatican._web.outcomes import Download, Format
from vatican._web.submission import Submission

_KEY = Format(":key", "The key", ".key.xlsx", secret=True)  # no exporter can have this name


def formats(document: vatican.Document, key: vatican.Document | None) -> list[Format]:
    """Each installed format that suits, the workbook first."""
    found = [_KEY] if key else []
    for exporter in registry.installed().exporters.values():
        secret = key is not None and exporter.shows_names
        if secret or document.kind in exporter.kinds:
            title = exporter.title or exporter.name
            found.append(
                Format(exporter.name, title, exporter.suffixes[0], exporter.options, secret)
            )
    return sorted(found, key=lambda each: (each.suffix != ".xlsx", each is not _KEY, each.title))


def require_as_shown(given: Submission, made: Call) -> None:
    if given.checksum != (
        made.value.checksum if isinstance(made.value, vatican.Schedule) else None
    ):
        raise vatican.InputError(
            "This server no longer makes the schedule on your page, perhaps because it was "
            "upgraded. Make the schedule again, and download all its files afresh."
        )


def download(given: Submission, name: str, options: Mapping[str, str]) -> Download:
    made = call(given)
    require_as_shown(given, made)
    offered = formats(*made.value.documents()) if given.variant != "verify" else []
    chosen = next((each for each in offered if each.name == name), None)
    if chosen is None:
        raise vatican.InputError("That format is not on offer for this result. Choose another.")
    if chosen is _KEY:
        rendered = vatican.render(made.value, f"{made.stem}.xlsx")
    else:
        path = made.stem + chosen.suffix
        rendered = vatican.render(made.value, path, format=name, options=options, key=False)
    files = rendered.key if chosen.secret else rendered.files
    if len(files) == 1:
        return Download(*files.popitem(), rendered.notes)
    return Download(f"{made.stem}-{name}.zip", _zipped(files), rendered.notes)


def _zipped(files: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
