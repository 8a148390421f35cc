"""Any text as LaTeX that prints it, with pdflatex wherever that can."""

import functools
import re
import unicodedata
from collections.abc import Iterable

_MATHEMATICS = {
    **dict(zip("ℓ≤≥≈≠∞", ["ell", "leq", "geq", "approx", "neq", "infty"], strict=True)),
    **{c: unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικνξπρστυφχψω"},
    **{c: unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": "lambda",
    "Λ": "Lambda",
}
_ESCAPES = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: "{" + c + "}" for c in "[]*"},  # or they would be options of the line break before
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "\n": r"\newline{}",
    "μ": r"\textmu{}",
    **dict.fromkeys("\u2009\u202f", r"\,"),
    **dict.fromkeys("\u2010\u2011", "{-}"),
    **{c: rf"\ensuremath{{\{name}}}" for c, name in _MATHEMATICS.items()},
    "−": r"\ensuremath{-}",
    "′": r"\ensuremath{'}",
    **{c: rf"\textsubscript{{{digit}}}" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: rf"\textsuperscript{{{digit}}}" for digit, c in zip("0456789+", "⁰⁴⁵⁶⁷⁸⁹⁺", strict=True)},
}
# Beside those, pdflatex has ASCII, Latin-1, most of Latin Extended-A, Romanian and some signs.
_IN_PDFLATEX = "(?![ĦħĸĿŀŉŦŧ])[ -~\xa0-\u017eȘșȚțẞ–—‘’‚“”„‹›†‡•…‰€™℃№←↑→↓]"
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c\u0323\u0327\u0328"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rvdck", strict=True))
_GREEK_WORD = "[\u0370-\u03ff\u1f00-\u1fff]{2,}"


def escape(text: str, role: str = "") -> str:
    """A Greek letter alone is a symbol. In a word it is left to the font."""
    if text.isascii() and text.isalnum():
        return text
    pieces = re.split(f"({_GREEK_WORD})", unicodedata.normalize("NFC", text))
    pieces[::2] = ["".join(_spelling(c) or c for c in piece) for piece in pieces[::2]]
    return re.sub(r"([-,])(?=\1)", r"\1{}", "".join(pieces))


def beyond_pdflatex(texts: Iterable[str]) -> list[str]:
    """The characters of these texts that need XeLaTeX."""
    text = unicodedata.normalize("NFC", " ".join(texts))
    lacking = {c for c in set(text) if not _spelling(c)}
    return sorted(lacking.union(*re.findall(_GREEK_WORD, text)))


@functools.cache
def _spelling(c: str) -> str | None:
    """How pdflatex prints a character, if it can."""
    if c in _ESCAPES:
        return _ESCAPES[c]
    if re.fullmatch(_IN_PDFLATEX, c):
        return c
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        dotless = letter in "ij" and unicodedata.combining(marks[0]) == 230  # the mark is above
        return "\\" + _ACCENTS[marks[0]] + "{" + "\\" * dotless + letter + "}"
    return None
