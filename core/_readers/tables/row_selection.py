"""The rows that count: not totals, drop-outs or spare rows, and those that --where asks for."""

from collections.abc import Iterator

from attrs import evolve

from vatican._documents.parts import DROPPED, SPARE
from vatican._errors import InputError
from vatican._option_wording import about, flag
from vatican._readers import headings
from vatican._readers.options import Condition
from vatican._readers.questions import Question, answer
from vatican._readers.tables.columns import one_column
from vatican._readers.tables.sheet import Sheet, folded_label
from vatican._text import count, listing

_NO, _YES = {"no", "n", "false", "0"}, {"yes", "y", "true", "1"}
_UNFINISHED = (
    "reject withdr exclu return timedout timeout incomplete discontinu dropout droppedout "
    "fail screenfail cancel abort invalid noshow lost terminat test pilot preview spam"
)
_STATUS_HEADINGS = ("status", "state", "disposition")
_GOOD_IF_YES = ("completed", "complete", "completer", "finished", "included", "valid")
_GOOD_IF_NO = ("excluded", "exclude", "dropout", "dropped", "withdrawn", "rejected")


def without_totals(sheet: Sheet) -> Sheet:
    last = range(max(len(sheet.rows) - 3, 1), len(sheet.rows))
    firsts = {i: next(filter(None, sheet.rows[i])) for i in last}
    totals = [i for i, word in firsts.items() if headings.key(word) in headings.TOTALS]
    totals = [i for i in totals if sum(firsts[i] in row for row in sheet.rows) == 1]
    return sheet.without(totals, "a summary, not a subject")


def where(sheet: Sheet) -> Sheet:
    """The rows that have, in each column that is named, one of the values wanted of it."""
    for at, conditions in _conditions(sheet).items():
        cells = sheet.column(at)
        held = list(dict.fromkeys(cells))
        wanted = {x for c in conditions if not c.negated for x in _matching(sheet, at, held, c)}
        barred = {x for c in conditions if c.negated for x in _matching(sheet, at, held, c)}
        kept, told = (wanted or set(held)) - barred, listing(conditions)
        if not kept:
            with about("where"):
                raise InputError(f"No row of {sheet.name} has {told}. Change {flag('--where')}.")
        gone = [i for i, cell in enumerate(cells) if cell not in kept]
        note = f"Kept {len(cells) - len(gone):,} of {count(len(cells), 'row')}, by {told}."
        sheet = sheet.without(gone).noting(note)
    return sheet


def _conditions(sheet: Sheet) -> dict[int, list[Condition]]:
    found: dict[int, list[Condition]] = {}
    for condition in sheet.options.where:
        found.setdefault(one_column(sheet, condition.column, "where"), []).append(condition)
    return found


def _matching(sheet: Sheet, at: int, held: list[str], condition: Condition) -> Iterator[str]:
    """The cells that a value, or a list of them, means. One that nothing has is a slip."""
    whole = folded_label(condition.value) in map(folded_label, held)
    for value in [condition.value] if whole else condition.value.split(","):
        if not (found := [cell for cell in held if folded_label(cell) == folded_label(value)]):
            values = listing(f'"{cell}"' for cell in held)
            with about("where"):
                raise InputError(
                    f'No row of {sheet.name} has "{value.strip()}" in {sheet.title(at)}, which '
                    f"holds {values}. Change {flag('--where')}."
                )
        yield from found


def without_dropped(sheet: Sheet) -> Sheet:
    """Leave out spare rows, and drop-outs unless "Periods done" says that they made a visit."""
    status = sheet.keyed("status")
    marked: dict[str, list[int]] = {DROPPED: [], SPARE: []}
    for at in set(status).difference(_conditions(sheet)):
        for i, cell in enumerate(sheet.column(at)):
            marked.get(folded_label(cell), []).append(i)
    dropped, spare = marked[DROPPED], marked[SPARE]
    if sheet.options.keep_dropped:
        sheet, dropped = sheet.noting("Rows marked as dropped are included.", when=dropped), []
    done = {
        sheet.numbers[i]: int(attended)
        for at in sheet.keyed("periodsdone")
        for i in dropped
        if (attended := sheet.rows[i][at]).isdecimal() and int(attended)
    }
    gone = [i for i in dropped if sheet.numbers[i] not in done]
    if len(gone) + len(spare) >= len(sheet.rows):
        cause = f"Every row of {sheet.name} is marked dropped or spare."
        raise Question(cause, answer("To count drop-outs", keep_dropped=True))
    left = f"Left out {count(len(gone), 'row')} marked as dropped ({sheet.place(*gone)})"
    sheet = sheet.noting(f"{left}; {flag('--keep-dropped')} includes them.", when=gone)
    sheet = sheet.noting(f"Of {count(len(done), 'drop-out')}, the visits made count.", when=done)
    sheet = sheet.noting(f"Left out {count(len(spare), 'spare row')}.", when=spare)
    return evolve(sheet.without(gone + spare), done=done)


def unfinished(sheet: Sheet) -> Iterator[Question]:
    """A doubt for each column that marks some rows as rejected, withdrawn or the like."""
    for at in sorted(set(range(len(sheet.header))).difference(_conditions(sheet))):
        heading, word = sheet.header[at], headings.key(sheet.header[at])
        if not (word.endswith(_STATUS_HEADINGS) or word in _GOOD_IF_YES + _GOOD_IF_NO):
            continue
        cells = sheet.column(at)
        held = list(dict.fromkeys(cells))
        bad = [cell for cell in held if _is_unfinished(word, cell)]
        if good := [cell for cell in held if cell not in bad] if bad else []:
            only = [f"{heading}={good[0]}"] if len(good) == 1 and good[0] else []
            marks = listing((f'"{cell}"' for cell in bad), "or")
            yield Question(
                f"Counted with the rest: {count(sum(map(cells.count, bad)), 'row')} in which "
                f"{sheet.title(at)} is {marks}.",
                answer("To leave them out", where=only or [f"{heading}!={x}" for x in bad]),
            )


def _is_unfinished(heading: str, cell: str) -> bool:
    if heading in _GOOD_IF_YES + _GOOD_IF_NO:
        return folded_label(cell) in (_NO if heading in _GOOD_IF_YES else _YES)
    return headings.key(cell).startswith(tuple(_UNFINISHED.split()))
