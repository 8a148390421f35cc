"""Levels that are spelt differently, and may be meant as one."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from vatican._errors import InputError
from vatican._notices import notice
from vatican._words import count

_LATIN_TWINS = str.maketrans("авекмнорстухοα–—‐‑−’", "abekmhopctyxoa-----'")
_NO_VALUE = {"na", "n/a", "?", "-", ".", "null", "missing", "tbd", "tbc"}
_MOST_COMPARED = 200


def likeness(name: str) -> str:
    """What is left of a name without its case, spacing, stops and idle zeros.

    Signs that tell levels apart stay: those of "A+" and "A-", "<65", "1.5" and "1-5".
    """
    text = unicodedata.normalize("NFKC", name).casefold()
    text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    if re.search("[a-z]", text):
        text = text.translate(_LATIN_TWINS)
    text = re.sub(r"(?<=\d)[.,]0(?!\d)", "", text)
    text = re.sub(r"(?<![\d.,])0+(?=\d)", "", text)
    text = re.sub(r"(?<=[^\W\d])[-'.](?=\w)|(?<=\d)-(?=[^\W\d])", "", text)
    return re.sub(r'(?<!\d)[\s_,;:"]|[\s_.,;:"](?!\d)', "", text) or name


def require_unlike(field: str, levels: Iterable[str]) -> None:
    """Refuse levels such as "Leeds." beside "Leeds", and note a rare one that may be a slip."""
    sizes = Counter(levels)
    seen: dict[str, str] = {}
    for level, size in sizes.most_common():
        if (other := seen.setdefault(likeness(level), level)) != level:
            how = "case" if other.casefold() == level.casefold() else "how it is written"
            raise InputError(
                f"The {field} {level!r} ({count(size, 'subject')}) differs from {other!r} only by "
                f"{how}, which would make two strata. Spell them alike, or if they are two, give "
                "them names that differ more."
            )
        if level.casefold() in _NO_VALUE:
            notice(f"The {field} {level!r} is a stratum of its own. If it is unknown, fill it in.")
    for (usual, many), (rare, few) in itertools.combinations(sizes.most_common(_MOST_COMPARED), 2):
        if 3 * few <= many and _may_be_slip(rare.casefold(), usual.casefold()):
            notice(
                f"The {field} {rare!r} ({count(few, 'subject')}) is a stratum of its own. If it "
                f"means {usual!r}, spell them alike."
            )


def _may_be_slip(rare: str, usual: str) -> bool:
    """An abbreviation, or a word with one letter added, lost, changed or moved."""
    words, others = rare.split(), usual.split()
    differing = [pair for pair in zip(words, others, strict=False) if pair[0] != pair[1]]
    if len(words) != len(others) or len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if not (short + long).isalpha() or len(long) < 4:
        return False

    def shortened(word: str) -> set[str]:
        return {word, *(word[:i] + word[i + 1 :] for i in range(len(word)))}

    return long.startswith(short) or bool(shortened(short) & shortened(long))
