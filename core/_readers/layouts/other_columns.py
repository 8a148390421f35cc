"""The columns of a table of results that an analysis does not use, and that may matter to it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from vatican._option_wording import flag, shell_word
from vatican._readers import headings
from vatican._readers.questions import Question, answer
from vatican._readers.tables.columns import one_column
from vatican._readers.tables.sheet import Sheet
from vatican._text import listing

_OUTCOMES = re.compile("corr|accura|error|keys|response|answer|comment|note|status|reason")
_DERIVED = re.compile("prev|lag|carry|code|date")
_GROUPS = ("stage", "batch", "panel", "experiment")

VisitRows = dict[tuple[int, int], list[int]]
"""For each subject and period, the rows of the sheet that have a result."""


def averaged_over(sheet: Sheet, visits: VisitRows) -> list[str]:
    """The columns that vary within visits. Asks about any that tells their rows apart.

    Counters and further measurements do not: a design gives most visits the same values.
    """
    several = [rows for rows in visits.values() if len(rows) > 1]
    allowed = {one_column(sheet, name, "average") for name in sheet.options.average or ()}
    varying, apart = [], []
    for at in range(sheet.width) if several else ():
        held = [frozenset(sheet.rows[i][at] for i in rows) - sheet.absent for rows in several]
        if not (kinds := Counter(values for values in held if len(values) > 1)):
            continue
        varying.append(sheet.title(at))
        heading = sheet.header[at] if sheet.header else ""
        shared = 2 * max(kinds.values()) >= len(several) or len(frozenset().union(*held)) <= 2
        designed = shared and not _OUTCOMES.search(headings.key(heading))
        timed = headings.names(heading, "period", "session") or heading == "file"
        if (designed or timed) and at not in allowed and not headings.is_counter(heading):
            apart.append(at)
    if apart:
        raise _which_rows(sheet, apart)
    return varying


def _which_rows(sheet: Sheet, apart: list[int]) -> Question:
    values = list(dict.fromkeys(filter(None, sheet.column(apart[0]))))
    entry, title = sheet.entry(apart[0]), sheet.title(apart[0])
    others = f" So does {listing(map(sheet.title, apart[1:]))}." * (len(apart) > 1)
    return Question(
        f"{sheet.name} has several rows for a visit, and {title} tells them apart "
        f"({listing(values, most=6)}).{others} Their mean may not be what you want to compare.",
        *[answer("For an analysis of each", by=entry)] * (sheet.options.by is None),
        answer(f'For "{values[-1]}" alone', where=[f"{entry}={values[-1]}"]),
        answer(
            "To average them after all",
            average=[*(sheet.options.average or ()), *map(sheet.entry, apart)],
        ),
    )


def left_out(
    sheet: Sheet, visits: VisitRows, used: Sequence[int], given: list[list[int]]
) -> Iterator[str]:
    """A caution for each unused column that looks like a second factor, or like groups."""
    places = list(visits)
    subjects, periods = [s for s, _ in places], [j for _, j in places]
    treatments = [given[s][j] for s, j in places]
    for at, heading in enumerate(sheet.header):
        cells = [sheet.rows[rows[0]][at] for rows in visits.values()]
        levels = list(dict.fromkeys(cells))
        if at in used or len(levels) < 2 or _follows(cells, treatments) or _follows(cells, periods):
            continue
        entry = shell_word(sheet.entry(at))
        start = f"{sheet.title(at)} ({listing(filter(None, levels), most=4)}) was left out"
        by = flag("--by", entry, python=sheet.entry(at))
        if _follows(cells, subjects):
            marks = headings.names(heading, "place") or headings.key(heading) in _GROUPS
            if marks and not _follows([tuple(given[s]) for s in subjects], cells):
                own = flag("--session-column", entry, python=sheet.entry(at))
                nested = f"For period effects of each one's own, give {own}. " * (len(given[0]) > 1)
                yield f"{start}, though it seems to mark groups. {nested}For each alone, give {by}."
        elif _is_factor(heading, cells, subjects) and all(
            sheet.rows[rows[0]][at] == sheet.rows[rows[-1]][at] for rows in visits.values()
        ):
            joined = "+".join(map(sheet.entry, [*used[-1:], at]))
            yield (
                f"{start}, though it varies within subjects as a second factor would. To compare "
                f"the combinations, name {joined} as the treatment in {flag('--columns')}. For "
                f"each level alone, give {by}."
            )


def _follows(cells: Sequence[object], keys: Sequence[object]) -> bool:
    """Whether the key settles the cell."""
    return len(set(zip(keys, cells, strict=True))) == len(set(keys))


def _is_factor(heading: str, cells: list[str], subjects: list[int]) -> bool:
    """Whether most subjects meet the same few levels."""
    if _DERIVED.search(headings.key(heading)) or _OUTCOMES.search(headings.key(heading)):
        return False
    own: defaultdict[int, set[str]] = defaultdict(set)
    for subject, cell in zip(subjects, cells, strict=True):
        own[subject].add(cell)
    levels, met = Counter(map(frozenset, own.values())).most_common(1)[0]
    return len(levels) > 1 and 2 * met > len(own) and len(set(cells)) < len(cells)
