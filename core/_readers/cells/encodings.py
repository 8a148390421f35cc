"""From bytes to text: byte-order marks, UTF-16 and Windows code pages."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from attrs import frozen

from vatican._errors import InputError
from vatican._option_wording import about, flag
from vatican._readers.questions import Answer, Question, answer

_MARKS = (  # UTF-32 comes first, since its mark starts with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF8, "utf-8", "UTF-8"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or a workbook with a password",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "rich text (.rtf)",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
}
_CODE_PAGES = "utf-8 cp1252 cp1250 cp1251 mac_roman shift_jis gbk cp949 cp1253"
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # in text copied from a terminal
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
# What another code page turns into when taken for Windows-1252: runs of accented letters, or
# signs that Western text hardly uses.
_NOT_WESTERN = re.compile(
    "[À-ÿ]{3}|[^\x00-\x7f]{4}|[\ufffd‚ƒ†‡ˆ‰Š‹Ž˜š›žŸ¡¢¤¥¦¨¬¯¸¹¶]|[a-z][³¾¿][a-z]"
)


@frozen
class Text:
    """Decoded text, with every line ending as a line feed."""

    content: str
    encoding: str
    guess: str = ""
    """What to tell the user when the encoding had to be guessed."""


def decode(data: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode by the file's own mark, else by `encoding`, else as UTF-8, else as Windows-1252."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}, which cannot be read. Save it as .xlsx or CSV.")
    codec, label = _declared(data, encoding)
    guess = ""
    try:
        content = data.decode(codec or "utf-8")
    except LookupError:
        with about("encoding"):
            raise InputError(
                f"{flag('--encoding', encoding)} is not a known text encoding. Try utf-8, cp1252 "
                "(Western Europe), cp1250 (Central Europe), cp1251 (Cyrillic), shift_jis or gbk."
            ) from None
    except UnicodeError:
        if codec:
            raise _which_encoding(f"{name} is not valid {label} text.", data) from None
        content, label = data.decode("cp1252", "replace"), "Windows-1252"
    content = content.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    content = _COLOUR.sub("", content)
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name} is neither plain text nor an .xlsx workbook: line {line} holds the control "
            f"character {control[0]!r}. Save it as CSV or .xlsx, or give its {flag('--encoding')}."
        )
    if not codec and label != "UTF-8":
        guess = _western_guess(data, content, name)
    return Text(content, label, guess)


def _declared(data: bytes, encoding: str | None) -> tuple[str | None, str]:
    for mark, codec, label in _MARKS:
        if data.startswith(mark):
            return codec, label
    if encoding:
        return encoding, encoding
    # UTF-16 without a mark: separators and line ends leave a zero in every other byte.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > 4 * min(even, odd) + min(len(data), 4096) // 16:
        return ("utf-16-le" if odd > even else "utf-16-be"), "UTF-16"
    return None, "UTF-8"


def _western_guess(data: bytes, content: str, name: str) -> str:
    """Say what Windows-1252 makes of the text, or refuse if that is not believable."""
    if mixed := re.search("[ÂÃ][\xa0-\xbf]", content):
        quoted = _quote(content, mixed.start())
        raise _which_encoding(f"{name} mixes UTF-8 with another encoding ({quoted}).", data)
    if odd := _NOT_WESTERN.search(content):
        cause = f"{name} is not UTF-8, and does not look like Windows-1252 either"
        raise _which_encoding(f"{cause}: {_quote(content, odd.start())}.", data)
    first = re.search("[^\x00-\x7f]", content)
    return (
        f"{name} is not UTF-8 and was read as Windows-1252, so "
        f"{_quote(content, first.start() if first else 0)}. If that is wrong, give "
        f"{flag('--encoding')}."
    )


def _which_encoding(cause: str, data: bytes) -> Question:
    advice = f"Save it again as UTF-8, or name its encoding with {flag('--encoding')}."
    return Question(cause, *_spellings(data), advice=advice, options=["encoding"])


def _spellings(data: bytes) -> Iterator[Answer]:
    """The code pages under which the text is words, each in one script and without odd capitals."""
    seen = set()
    for codec in _CODE_PAGES.split():
        try:
            content = data.decode(codec).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeError:
            continue
        foreign = list(islice(re.finditer(r"[A-Za-z]*[^\x00-\x7f]+[A-Za-z]*", content), 50))
        if foreign and all(_is_word(word[0]) for word in foreign):
            quoted = _quote(content, foreign[0].start())
            if quoted not in seen:
                yield answer(f"If {quoted}", encoding=codec)
            seen.add(quoted)


def _is_word(word: str) -> bool:
    letters = re.sub("[\xa0°µ–—’«»“”„…、。・ー（）]", "", word)
    scripts = {unicodedata.name(c, "?").split()[0] for c in letters}
    if scripts <= {"CJK", "HIRAGANA", "KATAKANA", "HANGUL"}:
        return True
    cased = letters.islower() or letters.isupper() or letters.istitle()
    accented = scripts == {"LATIN"} and re.search("[^A-Za-z]{3}", letters)
    return letters.isalpha() and len(scripts) == 1 and cased and not accented


def _quote(content: str, position: int) -> str:
    start = content.rfind("\n", 0, position) + 1
    excerpt = content[max(start, position - 20) : position + 20].split("\n")[0]
    number = content.count("\n", 0, position) + 1
    return f'line {number} reads "{excerpt}"'
