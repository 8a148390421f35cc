"""The columns that a header or --columns names, and the layouts that they make."""

import re

from attrs import frozen

from vatican._errors import InputError
from vatican._readers import roles
from vatican._readers.options import AmbiguousError
from vatican._readers.sheets import Sheet, positions, vocabulary
from vatican._words import listing

_NOT_PERIODS = re.compile("date|prev|lag|carry|score|outcome|response|result|rating|comment|note")


@frozen
class Wide:
    """A row for each subject. A single column holds whole sequences."""

    columns: list[int]
    reason: str
    stem: str = ""


@frozen
class Long:
    """A row for each visit. Several columns together may name the subject."""

    subject: list[int]
    period: int
    treatment: int
    reason: str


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
        choices = [f"{positions(found[s])} (from {sheet.title(found[s][0])})" for s in stems]
        raise AmbiguousError(
            f"{sheet.name} has several sets of numbered columns. Say which holds the treatments, "
            f"with --layout wide and --columns {listing(choices, 'or')}."
        )
    columns, first = found[stems[0]], found[stems[0]][0]
    # pandas and R rename repeated headings as Treatment, Treatment.1, Treatment.2.
    renamed = first > 0 and sheet.header[first] == sheet.header[first - 1] + ".1"
    shared = renamed and sheet.labels(first - 1) & sheet.labels(first)
    return Wide([first - 1, *columns] if shared else columns, "they are numbered", stems[0])


def headed_visits(sheet: Sheet) -> Long:
    """The subject, period and treatment columns, by their headings."""
    found = {role: sheet.headed(role) for role in ("subject", "period", "treatment")}
    if not found["subject"] and found["period"]:  # a design may list each sequence once
        for at in sheet.headed("sequence")[:1]:
            visits = {(row[at], row[found["period"][0]]) for row in sheet.rows}
            found["subject"] = [at] if len(visits) == len(sheet.rows) else []
    for role, columns in found.items():
        # Two columns may say the same in other words, such as a code and a name.
        cells = [sheet.column(at) for at in columns]
        kinds = len(set(zip(*cells, strict=True)))
        if columns and all(len(set(column)) == kinds for column in cells):
            continue
        guess = [sheet.header[c[0]] if c else r.upper() for r, c in found.items()]
        rivals = f"{listing(map(sheet.title, columns))} could each be" if columns else ""
        raise AmbiguousError(
            f"{sheet.name} seems to have a row for each visit, but {rivals or 'no heading names'} "
            f'the {role}. Name the subject, period and treatment columns: --columns "'
            f'{",".join(guess)}". Its headings are {listing(filter(None, sheet.header), most=20)}.'
        )
    subject, period, treatment = (columns[0] for columns in found.values())
    return Long([subject], period, treatment, "their headings name them")


def chosen_columns(sheet: Sheet, entries: tuple[str, ...]) -> list[list[int]]:
    """Look up --columns. Each entry gives one column, or several if they are joined by +."""
    chosen: list[list[int]] = []
    for entry in entries:
        if run := re.fullmatch(r"(\d+)-(\d+)", entry):
            first, last = (_one_column(sheet, end) for end in run.groups())
            step = 1 if first <= last else -1
            chosen += [[at] for at in range(first, last + step, step)]
        else:
            parts = [entry] if roles.find(sheet.header, entry) else entry.split("+")
            chosen.append([_one_column(sheet, part.strip()) for part in parts])
    flat = [at for columns in chosen for at in columns]
    if len(set(flat)) < len(flat):
        raise InputError(f"--columns {','.join(entries)} names a column twice.")
    return chosen


def _one_column(sheet: Sheet, name: str) -> int:
    if name.isdecimal():
        if not 1 <= int(name) <= sheet.width:
            raise InputError(f"--columns: {sheet.name} has columns 1 to {sheet.width}, not {name}.")
        return int(name) - 1
    found = roles.find(sheet.header, name)
    if len(found) > 1:
        raise AmbiguousError(
            f'{sheet.name} has several columns "{name}" ({positions(found)}). '
            "Give --columns the position of one."
        )
    if not found:
        held = listing(filter(None, sheet.header or sheet.rows[0]), most=20)
        raise InputError(f'--columns: {sheet.name} has no column "{name}". It has {held}.')
    return found[0]
