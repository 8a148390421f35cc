"""The files for PsychoPy, and what its loader and its Counterbalance routine can take."""

import builtins
import keyword
import re
from collections.abc import Sequence

import vatican
from vatican.exporters import _csv
from vatican.exporters._contents import session_numbers, status_of, visits
from vatican.exporters._csv import write_rows

_ENDING = ".psychopy.csv"
_RESERVED_ON_WINDOWS = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
# A column becomes a global variable of the experiment's script, which already has these.
_SCRIPT_NAMES = (
    "t|win|core|data|event|gui|visual|sound|clock|colors|layout|hardware|logging|keyboard|prefs|"
    "plugins|os|sys|np|random|shuffle|average|log|pi|std|thisExp|expInfo|frameN|trials"
)
_CAP = "1.0"  # A whole number is loaded as numpy's, which the routine cannot store.


def write_conditions(document: vatican.Document, target: vatican.Target) -> None:
    subjects = [str(subject) for subject in document.subjects]
    _csv.refuse(_retyped(document.labels), "treatment", "PsychoPy")
    _require_file_names(subjects)
    factors = _factor_columns(document, target)
    folder = _folder(target)
    present = target.existing(folder)
    if present and not target.path.exists():
        raise vatican.InputError(
            f"The folder {folder} holds conditions files, but there is no {target.path.name}, so "
            "they may be another study's. Give another name, or move that folder away."
        )
    parts = {"conditions_file": None} | {
        f"session_{s}_file": s for s in session_numbers(document) if s
    }
    named = {"list_id": document.list_id} if document.list_id else {}
    groups, written = [["group", "cap", *parts, *named]], set()
    for i, subject in enumerate(subjects):
        if status_of(document, i) == "dropped":
            continue
        names = [f"{folder}/{subject}{f'.session{s}' if s else ''}.csv" for s in parts.values()]
        for name, session in zip(names, parts.values(), strict=True):
            with target.open(name) as stream:
                write_rows(_conditions(document, i, session, factors), stream)
        written.update(names)
        if status_of(document, i) != "spare":
            groups.append([_group(subject), _CAP, *names, *named.values()])
    with target.open() as stream:
        write_rows(groups, stream)
    _advise(document, target, folder)
    if stale := sorted(name for name in set(present) - written if name.endswith(".csv")):
        more = " and more" * (len(stale) > 5)
        target.notice(f"delete {', '.join(stale[:5])}{more}, from an earlier run.")


def _folder(target: vatican.Target) -> str:
    """No two names of a list give the same folder."""
    name = target.path.name
    return f"{name.removesuffix(_ENDING)}{'_' if name.endswith(_ENDING) else '-'}conditions"


def _conditions(
    document: vatican.Document, i: int, session: int | None, factors: dict[str, Sequence[str]]
) -> list[list[object]]:
    rows: list[list[object]] = [["session", "period", "treatment", *factors]]
    rows += [
        [v.session, v.period, v.given, *(levels[v.treatment] for levels in factors.values())]
        for v in visits(document, i, session)
        if v.treatment >= 0
    ]
    return rows if document.sessions > 1 else [row[1:] for row in rows]


def _advise(document: vatican.Document, target: vatican.Target, folder: str) -> None:
    text = (
        "PsychoPy's Counterbalance routine hands out these subjects at random, so the order of "
        "blocks and any strata are lost, and balance holds only once all are used. To keep them, "
        f"have a sequential loop open {folder}/ID.csv for the participant's ID."
    )
    if sum(document.batches[1:]):
        text += " A routine that has already run fails on the subjects that were added since."
    target.notice(text)


def _group(subject: str) -> str:
    """The routine fails on a group that is not loaded as text, and skips one that starts with _."""
    as_text = not (_csv.retyped_by_data_frames([subject]) or _is_float(subject))
    return subject if as_text and not subject.startswith("_") else f"id:{subject}"


def _require_file_names(subjects: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for subject in subjects:
        if not re.fullmatch(r"\w[\w. -]*", subject) or re.fullmatch(_RESERVED_ON_WINDOWS, subject):
            raise vatican.InputError(
                f"The subject ID {subject!r} cannot name a conditions file. Use letters, digits, "
                "hyphens and underscores."
            )
        if (twin := seen.setdefault(subject.casefold(), subject)) != subject:
            raise vatican.InputError(
                f"The subjects {twin!r} and {subject!r} would share a conditions file on Windows "
                "and macOS. Rename one."
            )


def _factor_columns(document: vatican.Document, target: vatican.Target) -> dict[str, Sequence[str]]:
    """Each factor under a name that can be a variable. Levels such as 0.5 may load as numbers."""
    columns: dict[str, Sequence[str]] = {}
    for factor, levels in document.factors.items():
        name = re.sub(r"\W+", "_", factor).strip("_")
        if not name.isidentifier():
            name = f"factor_{name}"
        while name in ("session", "period", "treatment", *columns) or _is_taken(name):
            name += "_level"
        if name != factor:
            target.notice(f"the factor {factor!r} is the column {name}, a name PsychoPy can use.")
        distinct = set(levels)
        numbers = {float(level) for level in distinct if re.fullmatch(r"-?\d+(\.\d+)?", level)}
        if len(numbers) != len(distinct) and distinct != {"True", "False"}:
            _csv.refuse(_retyped(sorted(distinct)), name, "PsychoPy")
        columns[name] = levels
    return columns


def _is_taken(name: str) -> bool:
    return keyword.iskeyword(name) or hasattr(builtins, name) or name in _SCRIPT_NAMES.split("|")


def _retyped(words: Sequence[str]) -> dict[str, str]:
    """The loader is pandas, then a pass that turns numbers (2,5 too) and lists into values."""
    changed = _csv.retyped_by_data_frames(words)
    integers = all(map(_csv.is_plain_integer, words))
    for word in words:
        if not integers and _is_float(word.replace(",", ".")):
            changed[word] = "a number"
        elif re.fullmatch(r"\[.*\]|\(.*\)", word):
            changed[word] = "Python code"
        elif "\\n" in word:
            changed[word] = "two lines"
    return changed


def _is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
