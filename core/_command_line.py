"""The keywords of a Python call, as the command line that does the same."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from vatican._models.model import Model
from vatican._option_wording import shell_word
from vatican._options import OPTIONS


def command_line(
    words: Sequence[str], arguments: Mapping[str, Any], output: str | None = None
) -> str:
    """`words` are the command and its files, and `output` is the file for -o."""
    options = [word for name, value in arguments.items() for word in _option(name, value)]
    ending = [] if output is None else ["-o", output]
    return " ".join(map(shell_word, ["vatican", *words, *options, *ending]))


def _option(name: str, value: Any) -> Iterator[str]:
    flag, *opposite = OPTIONS[name].flags
    if isinstance(value, Model):
        yield from _model(value)
    elif name == "blind" and value:
        yield from ("--blind", "--codes", value) if value == "serving" else ("--blind",)
    elif isinstance(value, bool):
        yield from [flag] if value else opposite
    elif value is not None:
        for text in _texts(name, value):
            yield from (f"{flag}={text}",) if text.startswith("-") else (flag, text)


def _texts(name: str, value: Any) -> list[str]:
    """What follows the flag, once for each time that it is given."""
    if isinstance(value, Mapping):
        return [f"{key}={_listed(each)}" for key, each in value.items()]
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [str(value)]
    if OPTIONS[name].repeats:
        return [*map(str, value)]
    return [*filter(None, [_sequences(value) if name == "sequences" else _listed(value)])]


def _model(model: Model) -> Iterator[str]:
    usual = Model(model.name).to_json()
    yield from () if model.additive else ("--model", model.name)
    for name, value in model.to_json().items():
        if value != usual[name] and name != "sessions":
            yield from _option(name, value)


def _listed(value: object) -> str:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return str(value)
    items = list(value)
    # Without a space, a comma between the digits of two names could be a decimal comma.
    spaced = any(isinstance(item, str) and item[:1].isdigit() for item in items)
    return (", " if spaced else ",").join(_quoted(str(item)) for item in items)


def _sequences(sequences: Iterable[Any]) -> str:
    rows = [row if isinstance(row, str) else [*map(str, row)] for row in sequences]
    if all(len(label) == 1 and label.isalnum() for row in rows for label in row):
        return ",".join(map("".join, rows))
    return "; ".join(row if isinstance(row, str) else " > ".join(row) for row in rows)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search('[,;"]', name) else name
