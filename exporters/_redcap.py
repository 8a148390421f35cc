"""The tables that REDCap takes: for production, for development, and to append."""

import collections
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

import vatican
from vatican.exporters._contents import switch
from vatican.exporters._csv import is_plain_integer, warn_of_spreadsheets, write_rows

NUMBER = "redcap_randomization_number"
GROUP = "redcap_randomization_group"
ACCESS_GROUP = "redcap_data_access_group"


@attrs.frozen
class _Field:
    """A column of raw codes: each subject's, and for a stratum field the level of each code."""

    name: str
    codes: Sequence[int]
    labels: dict[int, str] = attrs.field(factory=dict)


def write_tables(document: vatican.Document, target: vatican.Target) -> None:
    if not document.sequences:
        raise vatican.InputError(
            "REDCap's table needs the key, which numbers the sequences. Give the key as well."
        )
    numbered = not switch(target, "old-header")
    fields = [
        _Field(_group_column(target, numbered), document.sequences),
        *_strata(document, target),
    ]
    header = [NUMBER, *(field.name for field in fields)]
    if len(set(header)) != len(header):
        given = ", ".join([NUMBER, target.options.get("group-column", GROUP), *document.strata])
        raise vatican.InputError(f"Two of {given} are one variable in REDCap. Rename one.")

    def table(rows: Iterable[Sequence[object]], part: str = "") -> None:
        with target.open(f"{target.path.stem}.{part}.csv" if part else None) as stream:
            write_rows((row[not numbered :] for row in itertools.chain([header], rows)), stream)

    def subjects() -> Iterator[tuple[object, ...]]:
        return zip(document.subjects, *(field.codes for field in fields), strict=True)

    table(subjects())
    table(_for_development(fields), "development")
    with target.open(f"{target.path.stem}.codes.csv") as stream:
        write_rows(_meanings(document, fields), stream, mark=True)
    warn_of_spreadsheets(document.table(), target)
    if added := next((size for size in reversed(document.batches[1:]) if size), 0):
        before = len(document.subjects) - added
        table(itertools.islice(subjects(), before, None), "append")
        _advise_on_appending(fields, before, target)


def _group_column(target: vatican.Target, numbered: bool) -> str:
    if not numbered and "group-column" not in target.options:
        raise vatican.InputError(
            "Older versions of REDCap name the first column after your project's randomisation "
            "field. Give that name as the option group-column."
        )
    return _variable(target.options.get("group-column", GROUP))


def _strata(document: vatican.Document, target: vatican.Target) -> list[_Field]:
    """The stratum fields, with the data access group last."""
    first = document.batches[0] if document.batches else len(document.subjects)
    site = _site_field(document, target)
    fields = [
        _field(_variable(name), levels, _codes(levels, first))
        for name, levels in document.strata.items()
        if name != site
    ]
    if site:
        levels = document.strata[site]
        ids = _access_group_ids(list(dict.fromkeys(levels)), target.options.get("dag-ids", ""))
        fields.append(_field(ACCESS_GROUP, levels, ids))
    return fields


def _field(name: str, levels: Sequence[str], codes: dict[str, int]) -> _Field:
    labels = {code: level for level, code in codes.items()}
    return _Field(name, [codes[level] for level in levels], labels)


def _site_field(document: vatican.Document, target: vatican.Target) -> str | None:
    """The stratum field that stands for data access groups. An only field need not be named."""
    fields = {name.casefold(): name for name in document.strata}
    if not {"dag", "dag-ids"} & set(target.options):
        return fields.get(ACCESS_GROUP)
    named = target.options.get("dag", "yes").casefold()
    if named in fields:
        return fields[named]
    if named == "yes" and len(fields) == 1:
        return next(iter(document.strata))
    raise vatican.InputError(
        f"The option dag must name a stratum field: {' or '.join(document.strata)}."
        if fields
        else "Data access groups are strata, and this schedule has none. Stratify it by site."
    )


def _access_group_ids(sites: Sequence[str], typed: str) -> dict[str, int]:
    """REDCap chooses these numbers, so they cannot be guessed."""
    pairs = re.findall(r"\s*(.+?)\s*[:=]\s*([0-9]+)\s*(?:[,;]|$)", typed)
    ids = {site: int(site) for site in sites if is_plain_integer(site) and not typed}
    ids |= {site: int(number) for site, number in pairs}
    if lacking := [site for site in sites if site not in ids]:
        example = ",".join(f"{site}:{101 + i}" for i, site in enumerate(sites[:3]))
        raise vatican.InputError(
            f"REDCap knows a data access group by its numeric ID, and {lacking[0]!r} has none. "
            f"Take them from REDCap's page of groups, and give the option dag-ids={example}."
        )
    if len({ids[site] for site in sites}) < len(sites):
        raise vatican.InputError(f"Two data access groups have the same ID in {typed!r}.")
    return {site: ids[site] for site in sites}


def _variable(name: str) -> str:
    variable = re.sub("[ -]", "_", name.lower())
    if not re.fullmatch("[a-z][a-z0-9_]*", variable):
        raise vatican.InputError(
            f"REDCap cannot have a variable called {name!r}. Use the letters a to z, digits and "
            "underscores, starting with a letter."
        )
    return variable


def _codes(levels: Sequence[str], first: int) -> dict[str, int]:
    """Levels count from 1, unless those of the first list are numbers. No code ever changes."""
    numbers = all(map(is_plain_integer, set(levels[:first])))
    codes: dict[str, int] = {}
    for level in dict.fromkeys(levels):
        own = numbers and is_plain_integer(level) and int(level) not in codes.values()
        codes[level] = int(level) if own else max(codes.values(), default=0) + 1
    return codes


def _for_development(fields: Sequence[_Field]) -> Iterator[list[object]]:
    """The groups in turn, which tells nothing of the real order.

    Each stratum has a row more than in production, since REDCap rejects the same table twice.
    """
    groups, *strata = fields
    sizes = collections.Counter(
        tuple(field.codes[i] for field in strata) for i in range(len(groups.codes))
    )
    numbers, codes = itertools.count(1), itertools.cycle(sorted(set(groups.codes)))
    for levels, size in sizes.items():
        yield from ([f"TEST-{next(numbers)}", next(codes), *levels] for _ in range(size + 1))


def _meanings(document: vatican.Document, fields: Sequence[_Field]) -> Iterator[list[object]]:
    groups, *strata = fields
    p = document.rows.shape[1] // document.sessions
    sessions = [f"session_{s + 1}_" * (document.sessions > 1) for s in range(document.sessions)]
    periods = [f"{session}period_{j + 1}" for session in sessions for j in range(p)]
    yield ["field", "code", "label", *periods]
    for i in np.unique(groups.codes, return_index=True)[1].tolist():
        names = [document.labels[x] for x in document.rows[i].tolist()]
        called = (document.sequence_labels or groups.codes)[i]
        label = f"Sequence {called}: {' > '.join(names)}" if len(names) > 1 else names[0]
        yield [groups.name, groups.codes[i], label, *names]
    for field in strata:
        yield from ([field.name, *choice, *[""] * len(periods)] for choice in field.labels.items())
    if document.list_id:  # The tables that REDCap takes have no room for it.
        yield ["list_id", "", document.list_id, *[""] * len(periods)]


def _advise_on_appending(fields: Sequence[_Field], before: int, target: vatican.Target) -> None:
    stem = target.path.stem
    text = (
        f"it lists every subject. For a table in use, have an administrator append "
        f"{stem}.append.csv, which holds the rows added last."
    )
    wanted = [
        f"{', '.join(map(str, fresh))} to {field.name}"
        for field in fields
        if (fresh := sorted(set(field.codes[before:]) - set(field.codes[:before])))
    ]
    if wanted:
        text += (
            f" REDCap rejects a code that is not a choice of its field, so first add "
            f"{' and '.join(wanted)}, as {stem}.codes.csv labels them."
        )
    target.notice(text)
