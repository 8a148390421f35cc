"""Text that names fields and their levels: "site=Leeds,York; sex=F,M"."""

import re

from vatican._errors import InputError
from vatican._spec.splitting import masked, unmasked

_NAME = r"[^=,;:\t\n]*[^=,;:\t\n<>!\s] *"
_FIELD = re.compile(rf"(?:^|(?P<after>[,;\t\n]))\s*(?P<name>{_NAME})=")
_SIZE = r"\s*-?\d+\s*(?:[,;\t\n]|$)"
_ALL_SIZED = re.compile(rf"(?:\s*{_NAME}={_SIZE})+")


def fields_of(text: str, *, sized: bool = False) -> dict[str, str]:
    """Each field's list, still masked. What comes before the first name is under "".

    With `sized`, "Leeds=12,York=4" is one list with sizes, and not two fields.
    """
    hidden = masked(text)
    starts = [found for found in _FIELD.finditer(hidden) if not (sized and _gives_size(found))]
    edges = [*(found.start() for found in starts), len(hidden)]
    fields = {"": hidden[: edges[0]]} if edges[0] or not starts else {}
    for found, end in zip(starts, edges[1:], strict=True):
        name = unmasked(found["name"])
        if found["after"] == "," and " " in name:
            raise InputError(
                f"In {text!r}, it is not clear where the field before {name + '='!r} ends. Put a "
                "semicolon between two fields."
            )
        before = fields[name] + found["after"] if name in fields else ""  # site=A,site=B
        fields[name] = before + hidden[found.end() : end]
    return fields


def _gives_size(found: re.Match[str]) -> bool:
    """Whether this "name=" is followed by a size, as all its neighbours are."""
    text = found.string
    if not re.match(_SIZE, text[found.end() :]):
        return False
    if found.start() == 0:
        return bool(_ALL_SIZED.fullmatch(text)) and text.count("=") > 1
    previous = re.split("[,;\t\n]", text[: found.start()])[-1]
    rest_of_list = re.match(rf"{_SIZE}(?:$|\s*{_NAME}=)", text[found.end() :])
    return bool(rest_of_list and re.search(rf"[:=]{_SIZE}", previous))
