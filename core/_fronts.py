"""How a message names an input: as a flag in a terminal, and as its field's label on the page."""

import contextlib
import re
import shlex
from collections.abc import Iterator, Mapping
from contextvars import ContextVar

from vatican._errors import VaticanError

_labels: ContextVar[Mapping[str, str] | None] = ContextVar("labels", default=None)


def flag(name: str, value: object = None) -> str:
    """'--subjects' or '--subjects 12'; on the page '“Subjects”' or '“Subjects” 12'."""
    if (labels := _labels.get()) is not None:
        name = f"“{labels.get(name) or name.lstrip('-').replace('-', ' ').capitalize()}”"
    return name if value is None else f"{name} {value}"


def shell_word(word: str) -> str:
    """Double quotes mean the same in every shell, so they are used wherever they are enough."""
    if re.fullmatch(r"[\w,.=/:+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def in_terminal(text: str, otherwise: str = "") -> str:
    """Advice that makes sense only in a terminal, such as a command to run."""
    return text if _labels.get() is None else otherwise


@contextlib.contextmanager
def on_page(labels: Mapping[str, str]) -> Iterator[None]:
    """Word the messages of this block for a form, whose fields have these labels by flag."""
    token = _labels.set(labels)
    try:
        yield
    finally:
        _labels.reset(token)


@contextlib.contextmanager
def about(argument: str) -> Iterator[None]:
    """Mark an error of this block as being about one argument, so a form can show it there."""
    try:
        yield
    except VaticanError as error:
        error.argument = error.argument or argument
        raise
