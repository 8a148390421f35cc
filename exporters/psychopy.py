"""PsychoPy conditions files: one for each subject, and a list for the Counterbalance routine."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import vatican

_RESERVED_ON_WINDOWS = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?"


def write(document: vatican.Document, target: vatican.Target) -> None:
    from vatican.exporters._csv import csv_bytes

    subjects = [str(subject) for subject in document.subjects]
    _refuse_unsafe(document.labels, "treatment")
    _refuse_unsafe(subjects, "group")
    for subject in subjects:
        if not re.fullmatch(r"\w[\w. -]*", subject) or re.fullmatch(_RESERVED_ON_WINDOWS, subject):
            raise vatican.InputError(
                f"The subject ID {subject!r} cannot name a conditions file. Use letters, digits, "
                "hyphens and underscores."
            )
    folder = target.path.name.split(".")[0] + "_conditions"
    statuses = document.status or [""] * len(subjects)
    groups: list[list[object]] = [["group", "cap", "conditions_file"]]
    for subject, row, status in zip(subjects, document.rows.tolist(), statuses, strict=True):
        if status != "dropped":
            groups.append([subject, 1, f"{folder}/{subject}.csv"])
            visits = [(j, document.labels[x]) for j, x in enumerate(row, 1) if x >= 0]
            with target.open(f"{folder}/{subject}.csv") as stream:
                stream.write(csv_bytes([("period", "treatment"), *visits]))
    with target.open() as stream:
        stream.write(csv_bytes(groups))
    present = {f"{folder}/{path.name}" for path in (target.path.parent / folder).glob("*.csv")}
    if stale := sorted(present - {name for _, _, name in groups}):
        target.notice(
            f"delete {', '.join(stale[:5])}{' and more' * (len(stale) > 5)}, from an earlier run."
        )


def _refuse_unsafe(words: Sequence[str], column: str) -> None:
    """The loader is pandas, then a pass that turns numbers (2,5 too) and lists into values."""
    from vatican.exporters import _consumers

    changed = _consumers.retyped_by_data_frames(words)
    integers = all(map(_consumers.is_plain_integer, words))
    for word in words:
        if not integers and _is_float(word.replace(",", ".")):
            changed[word] = "a number"
        elif re.fullmatch(r"\[.*\]|\(.*\)", word):
            changed[word] = "Python code"
        elif "\\n" in word:
            changed[word] = "two lines"
    _consumers.refuse(changed, column, "PsychoPy")


def _is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


@vatican.hookimpl
def vatican_exporters() -> Iterator[vatican.Exporter]:
    yield vatican.Exporter(name="psychopy", suffixes=(".psychopy.csv",), write=write)
