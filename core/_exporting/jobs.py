"""Which document goes into which file and format, and the writing of them."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

from vatican._documents.document import Document, Documents
from vatican._documents.identifiers import KEY_SUFFIXES, record_beside
from vatican._errors import InputError, PluginError, VaticanError
from vatican._files import PathLike, Store, Transaction
from vatican._option_wording import flag
from vatican._plugins import registry
from vatican._plugins.exporter import Exporter, Target
from vatican._plugins.registry import PLUGIN_FAULTS, describe
from vatican._text import listing

Outputs = Sequence[tuple[Path, Exporter]]


def outputs_for(paths: Sequence[Path], name: str | None, options: Mapping[str, str]) -> Outputs:
    """Each path with its format, which between them must take every option."""
    if not paths:
        raise InputError(f"Name a file to write, with {flag('-o')}.")
    outputs = [(path, exporter_for(path, name)) for path in paths]
    known = {option: text for _, e in outputs for option, text in e.options.items()}
    if unknown := sorted(set(options) - set(known)):
        offered = "; ".join(f"{option} ({text})" for option, text in known.items()) or "none"
        raise InputError(f"No output takes the option {unknown[0]!r}. Their options: {offered}.")
    return outputs


def check_outputs(
    paths: Sequence[Path], name: str | None, options: Mapping[str, str], force: bool
) -> Outputs:
    """`outputs_for`, and a check that each file can be written, to fail before any slow work."""
    outputs = outputs_for(paths, name, options)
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
    matches = [(e, ending(path, e)) for e in plugins.owners if isinstance(e, Exporter)]
    best, matched = max(matches, key=lambda match: len(match[1]), default=(None, ""))
    if best is None or not matched:
        suffixes = sorted(suffix for e in exporters.values() for suffix in e.suffixes)
        raise InputError(
            f"The name {path.name} does not say which format to write. End it in "
            f"{listing(suffixes, 'or', 30)}, or give {flag('--format')}."
        )
    return best


def ending(path: Path, exporter: Exporter) -> str:
    """The longest of a format's suffixes that the name ends in, if any."""
    return max(filter(path.name.lower().endswith, exporter.suffixes), key=len, default="")


def suffixes_for(kind: str) -> list[str]:
    """An ending for each format that can write this kind of document."""
    return [e.suffixes[0] for e in registry.installed().exporters.values() if kind in e.kinds]


KeyChoice = PathLike | Literal[False] | None

_NOUNS = {
    "design": "a design that is not randomised",
    "schedule": "a schedule with its names",
    "staff": "a blinded schedule without its key",
    "key": "a key",
    "check": "a check",
    "report": "a power report",
    "analysis": "an analysis",
}


@attrs.frozen(eq=False)
class Job:
    """One file to write. It is `private` if it shows what a blinded trial's staff must not see."""

    document: Document
    path: Path
    exporter: Exporter
    private: bool


def jobs_for(
    documents: Documents, outputs: Outputs, key: KeyChoice, key_folder: Path | None = None
) -> list[Job]:
    """The named files, then the key, and a file for the record if none of them keeps it."""
    document, key_document = documents
    jobs = [
        _job(key_document if key_document and exporter.shows_names else document, path, exporter)
        for path, exporter in outputs
    ]
    if key_document and key is not False:
        path = Path(key) if key else _default_key(*outputs[0], key_folder)
        if path.suffix.lower() not in KEY_SUFFIXES:
            raise InputError(f"The key's name must end in {listing(KEY_SUFFIXES, 'or')}.")
        jobs.append(_job(key_document, path, exporter_for(Path("key" + path.suffix), None)))
    elif key:
        raise InputError(
            f"Only a blinded schedule has a key. Add {flag('--blind')}, or leave out "
            f"{flag('--key')}."
        )
    if document.record and not any(exporter.keeps_record for _, exporter in outputs):
        jobs.append(_job(document, record_beside(outputs[0][0]), RECORD))
    return jobs


def _job(document: Document, path: Path, exporter: Exporter) -> Job:
    if document.kind not in exporter.kinds:
        raise InputError(
            f"The format {exporter.name} cannot hold {_NOUNS[document.kind]}. End the file's name "
            f"in {listing(suffixes_for(document.kind), 'or')}."
        )
    return Job(document, path, exporter, document.codes is not None or document.confidential)


def _default_key(path: Path, exporter: Exporter, folder: Path | None) -> Path:
    end = ending(path, exporter)
    stem = path.name[: -len(end)] if end else path.stem
    return (folder or path.parent) / f"{stem}.key{end if end in KEY_SUFFIXES else '.xlsx'}"


def record_pieces(document: Document) -> Iterator[bytes]:
    """The record's file, in pieces: `json.dumps` with an indent takes far more memory."""
    chunks = json.JSONEncoder(indent=1).iterencode(document.record)
    while text := "".join(itertools.islice(chunks, 50_000)):
        yield text.encode()


def _write_record(document: Document, target: Target) -> None:
    target.open().writelines(record_pieces(document))


RECORD = Exporter(name="record", suffixes=(".record.json",), write=_write_record, keeps_record=True)


def write(jobs: Sequence[Job], store: Store, options: Mapping[str, str]) -> dict[Path, Job]:
    """Write each job, and return every file, companions too, with the job that made it."""
    job_of: dict[Path, Job] = {}
    for job in jobs:
        own = {name: value for name, value in options.items() if name in job.exporter.options}
        _run(job.exporter, job.document, Target(job.path, own, store, job.private))
        job_of |= dict.fromkeys(store.paths[len(job_of) :], job)
        if job_of.get(job.path) is not job:
            raise PluginError(f"The format {job.exporter.name} did not write {job.path}.")
    return job_of


def _run(exporter: Exporter, document: Document, target: Target) -> None:
    try:
        # No exporter can spoil the record for the next, or reach the key through the origin.
        exporter.write(attrs.evolve(document, record=_copied(document.record), origin=None), target)
    except (VaticanError, OSError, MemoryError):
        raise
    except PLUGIN_FAULTS as fault:
        plugins = registry.installed()
        raise PluginError(
            f"The format {exporter.name} of plugin {plugins.owners[exporter]} "
            f"failed ({describe(fault)}). No file was changed. Mend it, or use another format."
        ) from fault


def _copied(value: Any) -> Any:
    """A deep copy of JSON values, which shares their texts."""
    if isinstance(value, Mapping):
        return {name: _copied(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) in (str, int) else _copied(item) for item in value]
    return value
