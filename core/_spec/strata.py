"""From a description of strata to each subject's levels, which must not differ only by a slip."""

import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from vatican._errors import InputError
from vatican._limits import require_buildable_size, whole
from vatican._notices import notice
from vatican._option_wording import about, flag
from vatican._spec.names import clean, columns_of, distinct, fold
from vatican._spec.typed_lists import fields_of, masked_items, unmasked
from vatican._text import count, listing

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


Levels = tuple[str, ...]
StrataInput = str | Sequence[str] | Mapping[str, Sequence[str]]
Sizes = dict[Levels, int | None]

UNNAMED = "Stratum"
_TAKEN = r"period.*|subject|sequence|status|treatment|code|date( \d+)?|previous_\d+"
_EXAMPLE = "as in site=Leeds:20,York:10"
_SIZED = re.compile(r"(.*)(?::|(?<![<>!=])=)\s*(-?\d{1,18})\s*", re.DOTALL)


def has_strata(spec: StrataInput | None) -> bool:
    """Whether any are given. A data frame has no truth value of its own."""
    return spec is not None and len(spec) > 0


def subject_levels(
    spec: StrataInput,
    subjects: int | None,
    periods: int,
    require: Callable[[int], None] = lambda total: None,
) -> tuple[Levels, list[Levels]]:
    """The fields, and the levels of each subject in turn.

    `require` may refuse the total of strata with sizes, before their subjects are listed.
    """
    with about("subjects"):
        require_buildable_size(subjects or 0, periods)
        if not has_strata(spec):
            if subjects is None:
                raise InputError(f"Give the number of subjects, with {flag('--subjects')}.")
            return (), [()] * subjects
    with about("strata"):
        if (columns := _columns(spec)) is not None:
            fields, levels = tuple(columns), _listed(columns)
        else:
            fields, factors = _described([spec] if isinstance(spec, str) else spec, subjects)
            total = _total(factors, subjects)
            require_buildable_size(total, periods)
            require(total)
            levels = _crossed(factors, total)
        if subjects not in (None, len(levels)):
            raise InputError(
                f"The strata hold {len(levels):,} subjects, not {subjects:,}. Change one or the "
                "other."
            )
        fields = distinct(fields, "stratum field")
        for i, field in enumerate(fields):
            require_unlike(field, (own[i] for own in levels))
            require_free_column(field, "stratum")
        return fields, levels


def require_free_columns(factors: Iterable[tuple[str, object]]) -> None:
    """In a schedule, each factor has a column of its own."""
    with about("factors"):
        for name, _ in factors:
            require_free_column(name, "factor", "session", "reason")


def require_free_column(name: str, what: str, *more: str) -> None:
    """Refuse a name that a schedule's files use for a column, or that is one of `more`."""
    if re.fullmatch(_TAKEN, fold(name)) or fold(name) in map(fold, more):
        raise InputError(f"{name!r} is one of a schedule's own columns. Rename that {what}.")


def _columns(spec: Any) -> Mapping[Any, Any] | None:
    """Each field's column, if `spec` is a mapping, a data frame, or one named column of it."""
    if hasattr(spec, "dtype") and hasattr(spec, "name"):
        return {UNNAMED if spec.name is None else spec.name: spec}
    return columns_of(spec)


def _listed(columns: Mapping[Any, Any]) -> list[Levels]:
    lists = [
        [] if isinstance(c, str | bytes | Mapping | set) or not isinstance(c, Iterable) else [*c]
        for c in columns.values()
    ]
    if not all(lists):
        raise InputError(f"Give each field a list with every subject's level, or text {_EXAMPLE}.")
    if len(set(map(len, lists))) > 1:
        raise InputError("The stratum fields differ in length. Give each one level a subject.")
    return [
        tuple(
            clean(level, f"level of {field}, that of subject {number:,},")
            for field, level in zip(columns, row, strict=True)
        )
        for number, row in enumerate(zip(*lists, strict=True), 1)
    ]


def _described(texts: Iterable[object], subjects: int | None) -> tuple[Levels, list[Sizes]]:
    factors = []
    for text in texts:
        if not isinstance(text, str):
            raise InputError(
                f"The strata hold {text!r}. Give text {_EXAMPLE}, or map each field to every "
                "subject's level."
            )
        factors += [_factor(*field, subjects) for field in fields_of(text, sized=True).items()]
    fields = tuple(field for names, _ in factors for field in names)
    if fields.count(UNNAMED) > 1:
        raise InputError(
            f"Several lists of strata need a name each, {_EXAMPLE}. To give every subject's "
            "level, map the field's name to that list."
        )
    return fields, [sizes for _, sizes in factors]


def _factor(name: str, text: str, subjects: int | None) -> tuple[Levels, Sizes]:
    """Read the masked list of "site=A:20,B:10", "sex=F,M" or "site/sex=A/F:8,A/M:12"."""
    fields = tuple(name.split("/")) if name else (UNNAMED,)
    entries = [
        (sized[1], int(sized[2])) if (sized := _SIZED.fullmatch(item)) else (item, None)
        for item in masked_items(text, sized=True) or [""]
    ]
    distinct((unmasked(level) for level, _ in entries), "stratum")
    for level, _ in entries:
        _require_one_level(level)
    if len({size is None for _, size in entries}) > 1:
        raise InputError(
            f"In {unmasked(text)!r}, give a size to every stratum or to none, {_EXAMPLE}."
        )
    if entries[0][1] is None:
        _refuse_hidden_sizes([unmasked(level) for level, _ in entries], subjects)
    sizes: Sizes = {}
    for level, size in entries:
        parts = level.split("/") if len(fields) > 1 else [level]
        if len(parts) != len(fields):
            raise InputError(
                f"The stratum {unmasked(level)!r} needs a level for each of {listing(fields)}."
            )
        levels = tuple(clean(unmasked(part), "stratum level") for part in parts)
        sizes[levels] = size if size is None else whole(size, f"The size of {unmasked(level)}", 1)
    return fields, sizes


def _require_one_level(level: str) -> None:
    """A colon, bar or equals sign is left in a level when a separator was mistyped."""
    if re.search(r"(?<![<>!=])=|\|", level) or ":" in re.sub(r"(?<![\d:])\d\d?:\d\d", "", level):
        raise InputError(
            f"Is {unmasked(level)!r} one stratum? If so, put it in double quotes. If not, put "
            f"commas between the strata and a semicolon between two fields, {_EXAMPLE}; sex=F,M."
        )


def _refuse_hidden_sizes(levels: Sequence[str], subjects: int | None) -> None:
    """Refuse "Leeds (16), York (8)" for 24 subjects, which would make two strata of 12."""
    found = [re.fullmatch(r"(.*?\D)[ (-]+(?:n ?= ?)?(\d{1,9})\)?", level) for level in levels]
    sizes = {each[1]: int(each[2]) for each in found if each}
    if len(sizes) == len(levels) > 1 and sum(sizes.values()) == subjects:
        meant = ",".join(f"{level.strip()}:{size}" for level, size in sizes.items())
        raise InputError(
            f"The numbers in {listing(map(repr, levels))} add up to the subjects. If they are the "
            f"sizes, write {meant}. If they are part of the names, add a size to each, {_EXAMPLE}."
        )


def _total(factors: list[Sizes], subjects: int | None) -> int:
    totals = {sum(filter(None, factor.values())) for factor in factors} - {0}
    if len(totals) > 1:
        raise InputError(f"The strata add up to {listing(sorted(totals))}. Make the totals agree.")
    total = totals.pop() if totals else subjects
    if total is None:
        raise InputError(f"Give {flag('--subjects')}, or a size for each stratum, {_EXAMPLE}.")
    return whole(total, "The number of subjects", 1)


def _crossed(factors: list[Sizes], total: int) -> list[Levels]:
    """Every combination of the factors' levels, in proportion to their sizes."""
    result: list[Levels] = []
    for cell in itertools.product(*(factor.items() for factor in factors)):
        levels = tuple(level for part, _ in cell for level in part)
        size = total * math.prod(
            Fraction(size, total) if size else Fraction(1, len(factor))
            for (_, size), factor in zip(cell, factors, strict=True)
        )
        if size.denominator != 1:
            example = _EXAMPLE if len(factors) == 1 else "as in site/sex=A/F:8,A/M:12,B/F:6,B/M:4"
            raise InputError(
                f"{total:,} subjects would put {float(size):.2f} in the stratum "
                f"{'/'.join(levels)}. Give each stratum its size, {example}."
            )
        result += [levels] * int(size)
    return result
