"""Splitting lists that were typed or pasted. Where one can be read in two ways, this asks.

Line breaks and tabs separate before semicolons do, and those before commas. Nothing separates
inside double quotes or brackets: `masked` hides those signs, and `unmasked` brings them back.
"""

import re

from vatican._errors import InputError
from vatican._notices import notice

_SIGNS = ',;\t\n:=/|"'
_SIGNS_IN_NAMES = " -–—_>"
_HIDDEN = "".join(chr(0xFDD0 + i) for i in range(len(_SIGNS + _SIGNS_IN_NAMES)))  # non-characters
_HIDE = str.maketrans(_SIGNS, _HIDDEN[: len(_SIGNS)])
_HIDE_ALL = str.maketrans(_SIGNS + _SIGNS_IN_NAMES, _HIDDEN)
_SHOW = str.maketrans(_HIDDEN, _SIGNS + _SIGNS_IN_NAMES)
_PLAIN = str.maketrans("，、；：＝\r\u2028\u2029", ",,;:=\n\n\n")

_OPENS_ITEM = r"(?:^|(?<=[,;\t\n=，、；])) *"
_PROTECTED = (
    rf'{_OPENS_ITEM}(?:"(?P<quoted>(?:[^"]|"")*)"|[“„](?P<curly>[^“”]*)[”“] *(?=[,;:\t\r\n]|$))'
    r"|[(\[（][^()\[\]（）\n\t]*[)\]）]"
)
_WRAPPED = r"c?\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|'([^']*)'"
_OTHER_COMMA = r"(?:(?<!\d),|,(?!\d))"
_ENDS_IN_NUMBER = r"(?<![\w.])(?<!\d[-–:/])(?:0|[1-9]\d*|(?<=\d,)000)$"
_MORE_THOUSANDS = r"000(,000)+ ?[^\d,]"
_BAND = r"\d+ *(?:\+|[-–] *\d|to |and |or )"
_SIZE_COMMA = r"(?<![<>!=])([:=] *\d+),"
_SPACE_THEM = "put a space after every comma that separates"


def masked(text: str, also: re.Pattern[str] | None = None) -> str:
    """The text with plain separators, no quotes, and the signs that do not separate hidden.

    What `also` matches is one name wherever it stands: its spaces and dashes are hidden too.
    """
    if re.search(f"[{_HIDDEN}]", text):
        raise InputError(f"The list {text[:60]!r} holds a control character. Type it again.")
    text = text.strip("\ufeff \r\n")
    if also:
        text = also.sub(lambda found: found[0].strip('"“”').translate(_HIDE_ALL), text)
    if (whole := re.fullmatch(_WRAPPED, text)) and "," in text:  # as copied from a program
        text = re.sub(r"(^|,)\s*'([^']*)'\s*(?=,|$)", r'\1"\2"', whole[whole.lastindex or 0])

    def hide(found: re.Match[str]) -> str:
        inside = found["curly"] if found["quoted"] is None else found["quoted"].replace('""', '"')
        return found[0].translate(_HIDE) if inside is None else f" {inside.translate(_HIDE)} "

    text = re.sub(_PROTECTED, hide, text)
    if re.search(f'{_OPENS_ITEM}"', text):
        raise InputError(
            f"The list {unmasked(text)[:60]!r} opens a double quote and never closes it."
        )
    return text.replace("\r\n", "\n").translate(_PLAIN)


def unmasked(text: str) -> str:
    return text.translate(_SHOW).strip()


def split_list(text: str) -> list[str]:
    """A list of IDs or headings, in which every separator separates."""
    hidden = masked(text).strip()
    return [*map(unmasked, re.split(r"[,;]\s*|\s*[\t\n]\s*", hidden))] if hidden else []


def split_names(text: str) -> list[str]:
    """A list of names, which may hold commas: "Placebo, 2,5 mg, 10 mg" has three."""
    return [*map(unmasked, masked_items(masked(text)))]


def masked_items(text: str, *, sized: bool = False) -> list[str]:
    """The items of masked text, still masked. With `sized`, an item may end in ":12"."""
    text = text.strip()
    if sized:
        text = re.sub(_SIZE_COMMA, r"\1, " if re.search(", |[;\t\n]", text) else "\\1\0,", text)
    if re.search("[\t\n]", text) and not re.search(r"[,;][^\n]*[,;] *\n", text):
        found = _cells(text)
    elif ";" in text.rstrip(";"):
        found = _between_semicolons(text.replace("\n", " "))
    else:
        found = _between_commas(text.replace("\n", " ").rstrip(";")) if text else []
    return [item.replace("\0", "") for item in found]


def _cells(text: str) -> list[str]:
    """One name a line, or a row of a spreadsheet."""
    lines = [[c for c in line.split("\t") if c.strip()] for line in text.split("\n")]
    lines = [line for line in lines if line]
    if len(lines) > 1 and max(map(len, lines)) > 1:
        raise InputError(
            f"This is a table of {len(lines):,} rows and {max(map(len, lines)):,} columns. Give "
            "just the one row or column that holds the names."
        )
    cells = [cell.strip().rstrip(",;") for line in lines for cell in line]
    for cell in cells:
        if re.search(rf";|{_OTHER_COMMA}\S", cell):
            raise _one_or_several(cell, "give each a line of its own")
        if re.search(_OTHER_COMMA, cell):
            notice(f"{unmasked(cell)!r} was read as one name.")
    return cells


def _between_semicolons(text: str) -> list[str]:
    parts = text.removesuffix(";").split(";")
    commas = [len(re.findall(_OTHER_COMMA, part)) for part in parts]
    deliberate = set(commas) == {1} or sum(commas) < len(parts) - 1
    for part, number in zip(parts, commas, strict=True):
        if number and (not deliberate or re.search(rf"{_OTHER_COMMA}\S", part)):
            raise _one_or_several(part, "separate all of them alike")
        if _is_list_of_numbers(part):
            raise _one_or_several(part, "separate all of them alike")
        if number:
            notice(f"{unmasked(part)!r} was read as one name.")
    return parts


def _between_commas(text: str) -> list[str]:
    if ", " not in text or re.search(rf"{_OTHER_COMMA}\S", text):
        return _closely_written(text.split(","))
    # A space follows each comma that separates, so the others are inside numbers.
    parts = re.split(_OTHER_COMMA, text)
    bare = [part for part in parts if re.fullmatch(r" *[1-9]\d*,(?!000)\d+ *", part)]
    with_comma = [part for part in parts if "," in part]
    for part in with_comma:
        if _is_list_of_numbers(part) or bare == with_comma == [part]:
            raise _one_or_several(part, _SPACE_THEM)
    parts[-1] = re.sub("^ (and|or) ", "", parts[-1])
    if re.search(r"\S (and|or) \S", parts[-1]):
        notice(f"{unmasked(parts[-1])!r} was read as one name.")
    return parts


def _closely_written(pieces: list[str]) -> list[str]:
    """Commas with no space: "5,10,20" is three names, and "Placebo,1,000 mg" two."""
    parts = pieces[:1]
    for i, piece in enumerate(pieces[1:], 1):
        number = re.search(_ENDS_IN_NUMBER, parts[-1])
        if not number or not piece[:1].isdecimal() or re.match(_BAND, piece):
            parts.append(piece)
            continue
        thousands = re.fullmatch(r"[1-9]\d?\d?|000", number[0]) and re.match(r"000(?!\d)", piece)
        bare = [re.fullmatch(r" *[-+−]?[\d.]+ *", text) for text in (parts[-1], piece)]
        if thousands and (not bare[1] or re.match(_MORE_THOUSANDS, ",".join(pieces[i:]))):
            parts[-1] += f",{piece}"
        elif thousands or not all(bare):
            raise _one_or_several(f"{parts[-1]},{piece}", _SPACE_THEM)
        else:
            parts.append(piece)
    return parts


def _is_list_of_numbers(part: str) -> bool:
    """Whether commas join three numbers or more, and are not those of thousands."""
    runs = re.findall(r"\d+(?:,\d+){2,}", part)
    return not all(re.fullmatch(r"\d{1,3}(,\d\d\d?)*,\d{3}", run) for run in runs)


def _one_or_several(part: str, otherwise: str) -> InputError:
    shown = unmasked(part).replace("\0", "")
    return InputError(
        f'Is {shown!r} one name or several? If it is one, put it in double quotes: "{shown}". '
        f"If not, {otherwise}."
    )


_NAME = r"[^=,;:\t\n]*[^=,;:\t\n<>!\s] *"
_FIELD = rf"(?:^|(?P<after>[,;\t\n]))\s*(?P<name>{_NAME})="
_SIZE = r"\s*-?\d+\s*(?:[,;\t\n]|$)"
_ALL_SIZED = rf"(?:\s*{_NAME}={_SIZE})+"


def fields_of(text: str, *, sized: bool = False) -> dict[str, str]:
    """Each field's list, still masked. What comes before the first name is under "".

    With `sized`, "Leeds=12,York=4" is one list with sizes, and not two fields.
    """
    hidden = masked(text)
    starts = [found for found in re.finditer(_FIELD, hidden) if not (sized and _gives_size(found))]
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
        return bool(re.fullmatch(_ALL_SIZED, text)) and text.count("=") > 1
    previous = re.split("[,;\t\n]", text[: found.start()])[-1]
    rest_of_list = re.match(rf"{_SIZE}(?:$|\s*{_NAME}=)", text[found.end() :])
    return bool(rest_of_list and re.search(rf"[:=]{_SIZE}", previous))
