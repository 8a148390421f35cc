"""How a message names an option: by its keyword, its flag, or its label on the page."""

import contextlib
import re
import shlex
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Literal

from vatican._errors import VaticanError
from vatican._options import OPTIONS

Front = Literal["python", "terminal", "page"]

_front: ContextVar[Front] = ContextVar("front", default="python")
_BY_FLAG = {name: option for option in OPTIONS.values() for name in option.flags}
_BY_FLAG["--codes"] = OPTIONS["blind"]  # Only the command has two options for blinding.


@contextlib.contextmanager
def worded_for(front: Front) -> Iterator[None]:
    token = _front.set(front)
    try:
        yield
    finally:
        _front.reset(token)


def flag(name: str, value: object = None, *, python: object = None) -> str:
    """'--subjects 12' in a terminal, '`subjects=12`' in Python, and '“Subjects” 12' on the page.

    `python` is the value for a Python caller, where that differs from the text of a command.
    """
    option, keyword = _BY_FLAG.get(name), name.lstrip("-").replace("-", "_")
    if _front.get() == "python":
        given = value if python is None else python
        if option and given is None and option.kind == "tick" and option.name != "blind":
            given = name == option.flags[0]
        keyword = option.name if option else keyword
        return (option and option.python) or f"`{keyword}{f'={given!r}' * (given is not None)}`"
    if _front.get() == "page":
        name = f"“{(option and option.label) or keyword.replace('_', ' ').capitalize()}”"
    return name if value is None else f"{name} {value}"


def shell_word(word: str) -> str:
    """Double quotes mean the same in every shell, so they are used wherever they are enough."""
    if re.fullmatch(r"[\w,.=/:+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def in_terminal(text: str, otherwise: str = "") -> str:
    """Advice that makes sense only in a terminal, such as a command to run."""
    return text if _front.get() == "terminal" else otherwise


def on_page() -> bool:
    return _front.get() == "page"


@contextlib.contextmanager
def about(argument: str) -> Iterator[None]:
    """Mark an error of this block as being about one argument, so a form can show it there."""
    try:
        yield
    except VaticanError as error:
        error.argument = error.argument or argument
        raise
