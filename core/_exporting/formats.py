"""Which format each output is in."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from vatican._errors import InputError
from vatican._files import Transaction
from vatican._fronts import flag
from vatican._plugins import registry
from vatican._plugins.exporter import Exporter
from vatican._words import listing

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
    """The same, for files that must be writable. Worth calling before slow work, to fail early."""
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
