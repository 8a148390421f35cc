"""Writing a design, a schedule or a check to files: all of them, or none."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import attrs

from vatican._documents.companions import KEY_SUFFIXES, record_beside
from vatican._documents.document import Document, Source
from vatican._errors import InputError, PluginError, VaticanError
from vatican._files import PathLike, Transaction
from vatican._notices import notice
from vatican._plugins import registry
from vatican._plugins.exporter import Exporter, Target
from vatican._plugins.registry import PLUGIN_FAULTS, describe
from vatican._words import listing

if TYPE_CHECKING:
    pass


def export(
    source: Source,
    paths: PathLike | Iterable[PathLike],
    *,
    format: str | None = None,  # noqa: A002 - named as the flag is
    options: Mapping[str, str] | None = None,
    key: PathLike | Literal[False] | None = None,
    unblinded: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write `source` to each path, in the format of its suffix, and return every file written.

    A blinded schedule gives files with codes only, and a key: at `key`, or beside the first file
    as NAME.key.xlsx (or .json or .csv, like that file), or with `key=False` none. With `unblinded`
    it gives the names instead. No file is replaced without `force`.
    """
    named = [Path(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    outputs = check_outputs(named, format, options or {}, force)
    document, key_document = source.documents(unblinded=unblinded)
    jobs = [(document, path, exporter) for path, exporter in outputs]
    if key_document and key is not False:
        key_path = Path(key) if key else _default_key(*outputs[0])
        if key_path.suffix.lower() not in KEY_SUFFIXES:
            raise InputError(f"The key's name must end in {listing(KEY_SUFFIXES, 'or')}.")
        jobs.append((key_document, key_path, exporter_for(Path("key" + key_path.suffix), None)))
    elif key:
        raise InputError("Only a blinded schedule has a key. Add --blind, or leave out --key.")
    if document.kind == "staff":
        _guard_the_key(named, getattr(source, "_source", None))
    with Transaction(force=force) as files:
        for _, path, _ in jobs:
            files.check(path)
        for content, path, exporter in jobs:
            own = {
                name: value for name, value in (options or {}).items() if name in exporter.options
            }
            _write(exporter, content, Target(path, own, files, content.codes is not None))
            if path not in files.paths:
                raise PluginError(f"The format {exporter.name} did not write {path}.")
        if document.record and not any(exporter.keeps_record for _, exporter in outputs):
            beside = record_beside(named[0])
            stream = files.open(beside, private=document.codes is not None)
            stream.write(json.dumps(document.record, indent=1).encode())
    if document.kind == "staff":
        for stale in filter(Path.exists, map(record_beside, named)):
            notice(f"{stale} is from an earlier run, and may break the blind. Move or delete it.")
    return files.paths


def check_outputs(
    paths: Sequence[Path], name: str | None, options: Mapping[str, str], force: bool
) -> list[tuple[Path, Exporter]]:
    """Each path with its format. Worth calling before slow work, to fail early."""
    if not paths:
        raise InputError("Name a file to write, with -o.")
    outputs = [(path, exporter_for(path, name)) for path in paths]
    known = {option: text for _, e in outputs for option, text in e.options.items()}
    if unknown := sorted(set(options) - set(known)):
        offered = "; ".join(f"{option} ({text})" for option, text in known.items()) or "none"
        raise InputError(f"No output takes the option {unknown[0]!r}. Their options: {offered}.")
    for path in paths:
        Transaction(force=force).check(path)
    return outputs


def exporter_for(path: Path, name: str | None) -> Exporter:
    plugins = registry.installed()
    exporters = plugins.exporters
    if name is not None:
        if name not in exporters:
            raise InputError(f"There is no format {name!r}. Choose {listing(exporters, 'or', 30)}.")
        return exporters[name]
    matches = [(e, _ending(path, e)) for e in plugins.owners if isinstance(e, Exporter)]
    best, ending = max(matches, key=lambda match: len(match[1]), default=(None, ""))
    if best is None or not ending:
        suffixes = sorted(suffix for e in exporters.values() for suffix in e.suffixes)
        raise InputError(
            f"The name {path.name} does not say which format to write. End it in "
            f"{listing(suffixes, 'or', 30)}, or give --format."
        )
    return best


def _guard_the_key(paths: Sequence[Path], key: Path | None) -> None:
    for path in paths:
        if path.stem.lower().endswith(".key") or (key and path.resolve() == key.resolve()):
            raise InputError(
                f"{path} is a key's name, and the staff's copy would be written there. Give "
                "another name. For a further copy of the names and the record, give --unblinded."
            )


def _ending(path: Path, exporter: Exporter) -> str:
    return max(filter(path.name.lower().endswith, exporter.suffixes), key=len, default="")


def _default_key(path: Path, exporter: Exporter) -> Path:
    ending = _ending(path, exporter)
    stem = path.name[: -len(ending)] if ending else path.stem
    return path.with_name(f"{stem}.key{ending if ending in KEY_SUFFIXES else '.xlsx'}")


def _write(exporter: Exporter, document: Document, target: Target) -> None:
    try:
        if document.record:  # a copy, so that no exporter can spoil it for the next
            document = attrs.evolve(document, record=json.loads(json.dumps(document.record)))
        exporter.write(document, target)
    except (VaticanError, OSError, MemoryError):
        raise
    except PLUGIN_FAULTS as fault:
        plugins = registry.installed()
        raise PluginError(
            f"The format {exporter.name} of plugin {plugins.title(plugins.owners[exporter])} "
            f"failed ({describe(fault)}). No file was changed. Mend it, or use another format."
        ) from fault
