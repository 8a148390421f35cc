"""Who the rows of a wide table are: one subject each, several, or the same one again."""

import re
from itertools import pairwise, takewhile

from attrs import evolve, frozen

from vatican._limits import require_buildable_size
from vatican._readers import roles
from vatican._readers.columns import as_wide
from vatican._readers.labels import CONFLICT_ANSWERS, same_label
from vatican._readers.questions import Answer, Question, answer
from vatican._readers.sheets import (
    Sheet,
    distinct,
    numerals,
)
from vatican._readers.splitting import Grid
from vatican._readers.visit_columns import proposals
from vatican._words import count

_MOST_GROUPS = 200
_NO_IDS = "There are no IDs, so the subjects are numbered from 1."
_SIZE = re.compile(r"(?i)\bn ?= ?(\d{1,9})\b")
_IDS = re.compile(r"[A-Za-z]*\d+(?:(?:[,;] |[,;](?=[A-Za-z])| & | and )[A-Za-z]*\d+)+")
_RANGE = re.compile(r"([A-Za-z]+)(\d{1,4}) ?[-–] ?\1(\d{1,4})")


@frozen
class Subjects:
    """Who the rows are: each subject's ID and first row, and the columns that say so."""

    sheet: Sheet
    ids: list[str]
    rows: list[int]
    columns: list[int]
    owners: list[int]
    """Each row's subject."""
    disputed: int = 0


def subjects_of(
    sheet: Sheet, columns: list[int], named: list[int], others: list[int], cells: Grid
) -> Subjects:
    if groups := _groups(sheet, named, others, len(cells[0])):
        return groups
    rows = list(range(len(cells)))
    unnamed = [at for at in others if at < min(columns) and distinct(sheet.column(at))]
    if not (used := (named or unnamed)[:1]):
        return Subjects(sheet.noting(_NO_IDS), numerals(len(rows)), rows, [], rows)
    ids = [cell or f"({sheet.place(i)})" for i, cell in enumerate(sheet.column(used[0]))]
    who = Subjects(sheet, ids, rows, used, rows)
    if named and sheet.options.columns is None and not distinct(ids):
        who = _one_row_each(who, cells, columns)
    return evolve(who, sheet=who.sheet.noting(f"Subject IDs from {sheet.title(used[0])}."))


def headed_ids(sheet: Sheet, columns: list[int], others: list[int], cells: Grid) -> list[int]:
    """The columns headed as subjects, unless they count the subjects, as "N subjects" does."""
    named = [at for at in sheet.headed("subject") if at in others]
    if not named or sheet.options.columns is not None or not _may_be_sizes(sheet, named[0], cells):
        return named
    if re.match(r"(?i)(n|no|nr|num|number)[\W_]+\w", sheet.header[named[0]]):
        return []
    raise Question(
        f"{sheet.name}: {sheet.title(named[0])} may hold subject IDs, or how many subjects follow "
        "each sequence.",
        as_wide("If they are IDs", columns),
        advice='If they are group sizes, change the heading to "n".',
    )


def _may_be_sizes(sheet: Sheet, at: int, cells: Grid) -> bool:
    """Whether numbers under "Subjects" or "Number", beside distinct sequences, may count them."""
    heading, values = sheet.header[at], sheet.column(at)
    if not (roles.names(heading, "count") or roles.key(heading) == "number"):
        return False
    if not all(map(str.isdecimal, values)) or len({tuple(row) for row in cells}) < len(cells):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(values)}
    return not roles.counts_up(values) and (steps != {1} or len(values) < 4)


def _groups(sheet: Sheet, named: list[int], others: list[int], periods: int) -> Subjects | None:
    """Rows that each stand for several subjects: listed, or counted as in "n = 8"."""
    nobody = [-1] * len(sheet.rows)
    for at in named[:1] or others:
        cells, title = sheet.column(at), sheet.title(at)
        if copies := _sizes(cells, counted=not named and at in sheet.named("count")):
            require_buildable_size(sum(copies), periods)
            rows = [i for i, number in enumerate(copies) for _ in range(number)]
            sheet = sheet.noting(f"Each row stands for as many subjects as {title} says.")
            return Subjects(sheet.noting(_NO_IDS), numerals(len(rows)), rows, [at], nobody)
        may_list = len(cells) <= _MOST_GROUPS and (named or at == others[0])
        lists = list(takewhile(bool, map(_listed, cells if may_list else ())))
        ids = [name for names in lists for name in names]
        if len(lists) == len(cells) and distinct(ids):
            require_buildable_size(len(ids), periods)
            rows = [i for i, names in enumerate(lists) for _ in names]
            sheet = sheet.noting(f"Each row stands for the subjects that {title} lists.")
            return Subjects(sheet, ids, rows, [at], nobody)
    return None


def _sizes(cells: list[str], *, counted: bool) -> list[int]:
    if counted and all(map(str.isdecimal, cells)) and not roles.counts_up(cells):
        return list(map(int, cells))
    stated = list(takewhile(bool, map(_SIZE.search, cells)))
    return [int(size[1]) for size in stated if size] if len(stated) == len(cells) else []


def _listed(cell: str) -> list[str]:
    """The IDs in "P1, P4, P7", in "Group A (P1, P4)" or in "P01–P06"."""
    text = re.sub(r"^[^()]*\((.*)\)$", r"\1", cell)
    if run := _RANGE.fullmatch(text):
        return [f"{run[1]}{n:0{len(run[2])}}" for n in range(int(run[2]), int(run[3]) + 1)]
    return re.findall(r"[A-Za-z]*\d+", text) if _IDS.fullmatch(text) else []


def _one_row_each(who: Subjects, cells: Grid, columns: list[int]) -> Subjects:
    """Count a subject's repeated rows once, if they agree or --conflict says how."""
    sheet, options, strata = who.sheet, who.sheet.options, who.sheet.named("stratum")
    first: dict[str, int] = {}
    disputed = set()
    for i, subject in enumerate(who.ids):
        j = first.setdefault(subject, i)
        pairs = enumerate(zip(cells[j], cells[i], strict=True))
        differing = [at for at, pair in pairs if not same_label(*pair, sheet.name, options)]
        elsewhere = any(sheet.rows[i][at] != sheet.rows[j][at] for at in strata)
        if options.conflict is None and (differing or elsewhere):
            cause = f"has subject {subject} twice ({sheet.place(j, i)}), with other"
            raise Question(
                f"{sheet.name} {cause} {'treatments' if differing else 'details'}.",
                *_ways_with_repeated_ids(who, columns, (j, i)),
            )
        for at in differing:
            disputed.add((j, at))
            cells[j][at] = cells[i][at] if options.conflict == "last" else cells[j][at]
    again = count(len(who.ids) - len(first), "further row")
    sheet = sheet.noting(f"{again} for the same subjects counted once.").settling(cells, disputed)
    index = {name: s for s, name in enumerate(first)}
    owners = [index[name] for name in who.ids]
    return Subjects(sheet, list(first), list(first.values()), who.columns, owners, len(disputed))


def _ways_with_repeated_ids(
    who: Subjects, columns: list[int], rows: tuple[int, int]
) -> list[Answer]:
    sheet, (old, new) = who.sheet, (who.sheet.rows[i] for i in rows)
    own = as_wide("If each row is a subject of its own", columns)
    if 4 * len(set(who.ids)) >= 3 * len(who.ids):
        return [own, *CONFLICT_ANSWERS]
    apart = [at for at in sheet.named("session", "period", "stratum") if old[at] != new[at]]
    sessions = [
        answer(f"If each {sheet.title(at)} is a session", session_column=sheet.entry(at))
        for at in apart
        if at not in (*columns, *sheet.named("place"))
    ]
    return [*sessions, own, *([] if apart else proposals(sheet))]
