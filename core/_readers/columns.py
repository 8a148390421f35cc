"""The columns that a header or --columns names, and the layouts that they make."""

import re
from collections.abc import Sequence

from attrs import frozen

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._readers import roles
from vatican._readers.questions import Answer, Question
from vatican._readers.sheets import Sheet, positions, vocabulary
from vatican._words import listing

_NOT_PERIODS = re.compile("date|prev|lag|carry|score|outcome|response|result|rating|comment|note")


@frozen
class Wide:
    """A row for each subject. A single column holds whole sequences."""

    columns: list[int]
    reason: str
    stem: str = ""
    sessions: int = 1
    parallel: bool = False
    """Whether the single column holds each subject's one treatment."""


@frozen
class Long:
    """A row for each visit. Several columns may name the subject. With no period, row order is."""

    subject: list[int]
    period: int | None
    treatment: int
    reason: str
    session: int | None = None


def as_wide(label: str, columns: Sequence[int], link: str = " ") -> Answer:
    return Answer(label, {"layout": "wide", "columns": positions(columns)}, link=link)


def numbered_sittings(sheet: Sheet) -> Wide | None:
    """Columns headed as Session 1 Period 1 is."""
    if sheet.options.session_column == "":
        return None
    for stem, grid in roles.sitting_families(sheet.header).items():
        if not stem or roles.names(stem, "treatment"):
            columns = [at for sitting in grid for at in sitting]
            return Wide(columns, "they number sessions and periods", "period", len(grid))
    return None


def numbered_periods(sheet: Sheet) -> Wide | None:
    """The numbered columns that hold the treatments."""
    found = {s: c for s, c in roles.families(sheet.header).items() if not _NOT_PERIODS.search(s)}

    def sureness(stem: str) -> tuple[bool, bool]:
        cells = [row[at] for row in sheet.rows[:300] for at in found[stem]]
        labels = vocabulary(cells, sheet.absent)
        measured = not labels or len(labels) > max(len(found[stem]), len(cells) // 2)
        known = roles.names(stem, "treatment") or "treatment" in stem or roles.says_period(stem)
        return measured, not known

    if not found:
        return None
    ranks = {stem: sureness(stem) for stem in found}
    stems = [stem for stem in found if ranks[stem] == min(ranks.values())]
    if len(stems) > 1:
        raise Question(
            f"{sheet.name} has several sets of numbered columns.",
            *(
                as_wide(f"If the treatments start at {sheet.title(found[s][0])}", found[s])
                for s in stems
            ),
        )
    columns, first = found[stems[0]], found[stems[0]][0]
    # pandas and R rename repeated headings as Treatment, Treatment.1, Treatment.2.
    renamed = first > 0 and sheet.header[first] == sheet.header[first - 1] + ".1"
    shared = renamed and sheet.labels(first - 1) & sheet.labels(first)
    return Wide([first - 1, *columns] if shared else columns, "they are numbered", stems[0])


def chosen_columns(
    sheet: Sheet, entries: Sequence[str], option: str = "columns"
) -> list[list[int]]:
    """Look up --columns. Each entry gives one column, or several if they are joined by +."""
    chosen: list[list[int]] = []
    for entry in entries:
        if run := re.fullmatch(r"(\d+)-(\d+)", entry):
            first, last = (one_column(sheet, end, option) for end in run.groups())
            step = 1 if first <= last else -1
            chosen += [[at] for at in range(first, last + step, step)]
        else:
            parts = [entry] if roles.find(sheet.header, entry) else entry.split("+")
            chosen.append([one_column(sheet, part.strip(), option) for part in parts])
    flat = [at for columns in chosen for at in columns]
    if len(set(flat)) < len(flat):
        with about(option):
            raise InputError(f"{flag('--' + option, ','.join(entries))} names a column twice.")
    return chosen


def one_column(sheet: Sheet, name: str, option: str) -> int:
    """The column with this heading or position, which `option` gave."""
    found = roles.find(sheet.header, name)
    if name.isdecimal() and 1 <= int(name) <= sheet.width:
        return int(name) - 1
    if len(found) == 1:
        return found[0]
    if found:
        cause = f'has several columns "{name}" ({positions(found)}). Give the position of one'
    elif name.isdecimal():
        cause = f"has columns 1 to {sheet.width}, not {name}"
    else:
        held = listing(filter(None, sheet.header or sheet.rows[0]), most=20)
        cause = f'has no column "{name}". It has {held}'
    advice = f"Change {flag('--' + option.replace('_', '-'))}."
    with about(option):
        raise Question(
            f"{sheet.name} {cause}.", advice=advice, options=[option], promising=bool(found)
        )
