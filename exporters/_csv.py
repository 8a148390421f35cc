"""Writing CSV files, and finding words that other programs would not read back as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import vatican

# The list of pandas, which includes the NA of R.
_MISSING = "#N/A|#N/A N/A|#NA|-?1\\.#IND|-?1\\.#QNAN|-?NaN|-?nan|<NA>|N/A|NA|NULL|None|n/a|null"
_NUMBER = r"(?i)[-+]?((\d[\d_]*\.?\d*|\.\d+)([ed][-+]?\d*)?i?|0x[\da-f]+|inf(inity)?|nan)"
_LOGICAL = "T|F|(?i:true|false)"

MISSING = "a missing value"

# What a spreadsheet takes for something else, in English and the larger European languages.
_MONTH = (
    "(jan(uary|uar|vier|v)?|ene|gen|feb(ruary|ruar)?|f[eé]vr?|m[aä]r(ch|z|s)?|mrz|a[pvb]r(il)?|"
    "ma[yig]|jun[ei]?|juin|giu|jul[yi]?|juil|lug|aug(ust)?|ago|ao[uû]t|sep(t|tember)?|set|"
    r"o[ckut]t(ober)?|nov(ember)?|d[eéi][cz](ember)?)\.?"
)
_AMOUNT = r"[.,]?\d[\d.,:/ \u00a0'-]*(e[-+]?\d+)?"
_CURRENCY = "[$£€¥₹]"
_TIME = r"\d+:\d+(:\d+)?"
_RETYPED_BY_SPREADSHEETS = "|".join(
    [
        r"[-=+@\t\r].*",  # a formula
        rf"\(?({_CURRENCY} ?)?[-+]?{_AMOUNT} ?(%|{_CURRENCY})?\)?",  # a number, date or time
        rf"(\d{{1,4}}[-/. ]*)?{_MONTH}[-/. ]*\d{{1,4}}([-/., ]+\d{{1,4}})?( {_TIME})?",
        rf"\d{{1,4}}[-/. ]*{_MONTH}",
        rf"(\d{{1,2}}|{_TIME})( ?[ap]m| [ap])",
        rf"\d{{4}}-\d\d-\d\dT{_TIME}",
        "true|false|wahr|falsch|vrai|faux|verdadero|falso|vero",
        r"#(n/a|(div/0|null|num|ref|value)!|name\?)",
    ]
)


def looks_like_a_number(word: str) -> bool:
    return bool(re.fullmatch(_NUMBER, word))


def is_plain_integer(word: str) -> bool:
    """Read as a number and printed again, it is the same text."""
    return bool(re.fullmatch("0|-?[1-9][0-9]{0,8}", word))


def retyped_by_data_frames(words: Sequence[str]) -> dict[str, str]:
    """What `read.csv` or `read_csv` would change in a column of these words, and into what."""
    changed = {word: MISSING for word in words if re.fullmatch(_MISSING, word)}
    if all(re.fullmatch(_LOGICAL, word) for word in words):
        changed |= dict.fromkeys(words, "true or false")
    if all(map(looks_like_a_number, words)):
        decimals = r"-?(0|[1-9][0-9]{0,8})\.[0-9]{0,5}[1-9]"
        kept = [w for w in words if is_plain_integer(w) or re.fullmatch(decimals, w)]
        changed |= dict.fromkeys(sorted(set(words) - set(kept)), "a number")
    return changed


def refuse(changed: dict[str, str], column: str, consumer: str) -> None:
    if changed:
        some = ", ".join(f"{word!r} as {into}" for word, into in list(changed.items())[:5])
        raise vatican.InputError(
            f"{consumer} would read {some} in the column {column}. Rename it so that it is "
            "plainly text (a letter in front will do), or write another format."
        )


def warn_of_spreadsheets(table: vatican.Table, target: vatican.Target) -> None:
    """CSV cannot mark a cell as text, and changing a name to protect it would falsify the file."""
    words = [*table.header, *(word for _, words in table.words() for word in words)]
    risky = [
        word
        for word in dict.fromkeys(words)
        if re.fullmatch(_RETYPED_BY_SPREADSHEETS, word, re.IGNORECASE | re.DOTALL)
        and not is_plain_integer(word)
    ]
    if risky:
        target.notice(
            f"a spreadsheet that opens this file may take {', '.join(map(repr, risky[:5]))} for "
            "a formula, a number, a date or a logical value. For Excel, write .xlsx, which keeps "
            "text as text."
        )


def csv_field(text: str, role: str = "") -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\r\n]|^\s|\s$', text) else text


def write_rows(rows: Iterable[Sequence[object]], stream: BinaryIO, *, mark: bool = False) -> None:
    """`mark` is the byte-order mark, without which Excel takes UTF-8 for the local code page."""
    stream.write("\ufeff".encode() * mark)
    stream.writelines(
        map(str.encode, (",".join(csv_field(str(c)) for c in row) + "\r\n" for row in rows))
    )


def write_csv(
    table: vatican.Table,
    target: vatican.Target,
    *,
    mark: bool = False,
    carried: Sequence[Sequence[str]] | None = None,
) -> None:
    """Each distinct value is quoted once, which is several times quicker than `csv.writer`.

    `carried` is the whole table, header included, with what people added to its last file.
    """
    with target.open() as stream:
        if carried:
            write_rows(carried, stream, mark=mark)
            if formula := next((c for row in carried for c in row if c.startswith("=")), None):
                target.notice(f"a spreadsheet would take {formula!r} for a formula.")
            return
        write_rows([table.header], stream, mark=mark)
        stream.writelines((",".join(row) + "\r\n").encode() for row in table.rows(csv_field))


def write_record_beside(document: vatican.Document, target: vatican.Target) -> None:
    import json

    if document.record:
        with target.open(f"{target.path.stem}.record.json") as stream:
            stream.writelines(
                map(str.encode, json.JSONEncoder(indent=1).iterencode(document.record))
            )
