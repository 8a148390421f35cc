"""The keywords of `schedule`, as a command line."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from vatican._models.model import Model

_FLAGS = {"k": "-k", "factors": "--factor", "placebos": "--placebo"}
_REPEATED = ("using", "times", "factors", "strata", "placebos")


def schedule_command(arguments: Mapping[str, Any], output: str = "schedule.xlsx") -> str:
    """The command that does what `schedule(**arguments)` does, and writes it to `output`."""
    words = [word for name, value in arguments.items() for word in _option(name, value)]
    return " ".join(["vatican schedule", *map(_for_a_shell, [*words, "-o", output])])


def _option(name: str, value: Any) -> Iterator[str]:
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if isinstance(value, Model):
        yield from _model(value)
    elif value is True:
        yield flag
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from (flag, f"{key}={_listed(each)}")
    elif name in _REPEATED and not isinstance(value, str):
        yield from (word for each in value for word in (flag, str(each)))
    elif name == "sequences" and not isinstance(value, str):
        yield from (flag, _sequences(value))
    elif value is not None and value is not False:
        yield from (flag, _listed(value))


def _model(model: Model) -> Iterator[str]:
    usual = Model(model.name).to_json()
    yield from () if model.additive else ("--model", model.name)
    for name, value in model.to_json().items():
        if value != usual[name] and name != "sessions":
            yield from _option(name, value)


def _listed(value: object) -> str:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return str(value)
    names = [_quoted(str(item), r'[,;"]') for item in value]
    return (", " if any(name[0].isdigit() for name in names) else ",").join(names)


def _sequences(sequences: Iterable[Any]) -> str:
    rows = [row if isinstance(row, str) else [*map(str, row)] for row in sequences]
    letters = all(len(label) == 1 for row in rows for label in row)
    return ",".join(
        row
        if isinstance(row, str)
        else ("" if letters else "-").join(_quoted(x, r"\W") for x in row)
        for row in rows
    )


def _quoted(name: str, special: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(special, name) else name


def _for_a_shell(word: str) -> str:
    """Double quotes mean the same in every shell, so they are used wherever they are enough."""
    if re.fullmatch(r"[\w,.=/:+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
