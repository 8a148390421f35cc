"""Finding a table's layout: rules are tried in order, and the first that applies says why."""

from attrs import evolve

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._readers import guessing, roles
from vatican._readers.columns import (
    Long,
    Wide,
    chosen_columns,
    numbered_periods,
    numbered_sittings,
)
from vatican._readers.doubts import refuse_stray_period
from vatican._readers.questions import LAYOUT_OPTIONS, Question
from vatican._readers.sequences import all_dates, holds_orders, splitter
from vatican._readers.sheets import Sheet, distinct, kindred
from vatican._readers.visit_columns import headed_visits, proposals

_ASKED = "they were asked for"


def find_layout(sheet: Sheet) -> Wide | Long:
    return next(filter(None, (rule(sheet) for rule in _RULES)))


def _chosen(sheet: Sheet) -> Wide | Long | None:
    options = sheet.options
    if options.columns is None:
        return None
    chosen = chosen_columns(sheet, options.columns)
    flat = [columns[-1] for columns in chosen]
    joined = sum(map(len, chosen)) > len(chosen)
    said = options.layout == "long" or options.row_order
    is_long = said or (options.layout is None and (joined or _are_visits(sheet, flat)))
    if not is_long and not joined:
        headed = numbered_sittings(sheet)
        return Wide(
            flat, _ASKED, sessions=headed.sessions if headed and headed.columns == flat else 1
        )
    if is_long and len(chosen) == 3 - options.row_order == 1 + sum(map(len, chosen[1:])):
        return Long(chosen[0], None if options.row_order else flat[1], flat[-1], _ASKED)
    takes = (
        f"With {flag('--row-order')}, {flag('--columns')} takes two entries: subject and treatment"
        if options.row_order
        else f"In the long layout {flag('--columns')} takes three entries: subject, period and "
        "treatment"
    )
    with about("columns"):
        raise InputError(f"{takes}. Only that subject can join columns, as in site+subject.")


def _are_visits(sheet: Sheet, columns: list[int]) -> bool:
    """Whether three columns are subject, period and treatment, and not three periods."""
    families = roles.families(sheet.header).values()
    if len(columns) != 3 or any(set(columns) <= set(family) for family in families):
        return False
    if columns[0] in sheet.headed("subject") and not distinct(sheet.column(columns[0])):
        return True
    in_grid = (columns[0], columns[1]) in guessing.visit_columns(sheet, columns[:2])
    return in_grid or len(kindred({at: sheet.labels(at) for at in columns})) < 3


def _in_row_order(sheet: Sheet) -> Wide | Long | None:
    if not sheet.options.row_order:
        return None
    if sheet.headed("subject") and sheet.headed("treatment"):
        return headed_visits(sheet)
    if len(found := proposals(sheet)) == 1:
        layout = _chosen(evolve(sheet, options=sheet.options.adding(found[0].keywords)))
        return layout and evolve(layout, reason="no others can be the subject and the treatment")
    advice = f"Name the two with {flag('--columns')}."
    cause = f"No heading in {sheet.name} says which columns are the subject and the treatment."
    raise Question(cause, *found, advice=advice, options=["columns"])


def _parallel_groups(sheet: Sheet) -> Wide | None:
    """Each subject has one row and one treatment, as in a schedule of one period."""
    subject = [at for at in sheet.headed("subject") if roles.rank(sheet.header[at], "subject") != 2]
    given = sheet.headed("treatment") or sheet.keyed("code")
    rivals = sheet.named("period", "sequence") or roles.families(sheet.header)
    if not subject or len(given) != 1 or rivals or not distinct(sheet.column(subject[0])):
        return None
    labels = sheet.labels(given[0])
    others = [
        at for at in sheet.used() if at not in (*subject, *given) and sheet.labels(at) & labels
    ]
    if others or holds_orders(sheet.column(given[0]), sheet.absent):
        return None
    return Wide(given, "each subject has one treatment", parallel=True)


def _headed_long(sheet: Sheet) -> Long | None:
    subject, period, treatment = map(sheet.headed, ("subject", "period", "treatment"))
    if sheet.options.layout is not None:
        wanted = sheet.options.layout == "long" and subject + period + treatment
        return headed_visits(sheet) if wanted else None
    recurring = bool(subject) and not distinct(sheet.column(subject[0]))
    signs = bool(period) + bool(treatment) + recurring
    sure = len(period) == 1 and roles.rank(sheet.header[period[0]], "period") == 0
    if signs < 3 and _has_period_columns(sheet):
        return None
    if signs < 3 and _sequence_columns(sheet) and (subject or not sure):
        return None
    return headed_visits(sheet) if signs > 1 or sure else None


def _has_period_columns(sheet: Sheet) -> bool:
    families = roles.families(sheet.header)
    short = kindred({at: sheet.labels(at) for at in families.get("p", ())})
    return any(map(_heads_periods, families)) or (len(short) > 1 and bool(sheet.keyed("session")))


def _said_to_be_long(sheet: Sheet) -> Long | None:
    if sheet.options.layout != "long":
        return None
    if len(used := sheet.used()) == 3:
        return Long(used[:1], used[1], used[2], "there are just three")
    if found := guessing.long_columns(sheet):
        return found
    raise Question(
        f"No heading in {sheet.name} says which columns are the subject, period and treatment.",
        *proposals(sheet),
        advice=f"Name the three with {flag('--columns')}.",
        options=LAYOUT_OPTIONS,
    )


def _headed_sequences(sheet: Sheet) -> Wide | None:
    if not (orders := _sequence_columns(sheet)):
        return None
    if (rival := numbered_periods(sheet)) and _hold_treatments(sheet, rival, orders[0]):
        return None
    worded = [at for at in orders if not all(map(str.isdigit, sheet.column(at)))] or orders
    if len({tuple(sheet.column(at)) for at in worded}) > 1:
        raise guessing.which_sequences(sheet, worded)
    return Wide(worded[:1], "a heading names the sequences")


def _hold_treatments(sheet: Sheet, numbered: Wide, sequence: int) -> bool:
    """Whether numbered columns beside the sequences are the treatments, and not measurements."""
    cells = {row[at] for row in sheet.rows for at in numbered.columns} - sheet.absent
    orders = sheet.column(sequence)
    if not _heads_periods(numbered.stem):
        return all(map("".join(orders).__contains__, cells))
    way = splitter(orders, sheet.absent)
    labels = {label for cell in set(orders) for label in way(cell)} if way else cells
    measured = 2 * sum(map(roles.is_number, cells)) > len(cells) > len(labels) + 1
    return not measured or all(map(str.isdigit, labels))


def _numbered(sheet: Sheet) -> Wide | None:
    if found := numbered_periods(sheet):
        refuse_stray_period(sheet, found.columns)
    return found


_RULES = (
    _chosen,
    _in_row_order,
    numbered_sittings,
    _parallel_groups,
    _headed_long,
    _said_to_be_long,
    _headed_sequences,
    _numbered,
    guessing.long_columns,
    guessing.wide_columns,
)


def _sequence_columns(sheet: Sheet) -> list[int]:
    """Columns headed as sequences that hold some, or the dates that a spreadsheet made of them."""
    cells = {at: sheet.column(at) for at in sheet.named("sequence")}
    held = [at for at in cells if holds_orders(cells[at], sheet.absent) or all_dates(cells[at])]
    return roles.best(
        [cell * (at in held) for at, cell in enumerate(sheet.header)], "sequence", exactly=False
    )


def _heads_periods(stem: str) -> bool:
    return roles.says_period(stem) or roles.names(stem, "treatment")
