"""Finding a table's layout: rules are tried in order, and the first that applies says why."""

from attrs import evolve

from vatican._errors import InputError
from vatican._readers import doubts, guessing, header, roles
from vatican._readers.columns import Long, Wide, chosen_columns, headed_visits, numbered_periods
from vatican._readers.long import read_long
from vatican._readers.options import AmbiguousError
from vatican._readers.sequences import all_dates, holds_orders
from vatican._readers.sheets import Sheet, Visits, distinct, filled, kindred, loose
from vatican._readers.wide import read_wide
from vatican._words import count


def read_sheet(whole: Sheet) -> Visits:
    options = whole.options
    if not whole.rows:
        raise InputError(f"{whole.name} is empty.")
    if options.layout == "transposed":
        return read_sheet(_transposed(whole))
    sheet = header.aligned(header.split_header(whole, header.BY_WORDS))
    if options.layout is None and options.columns is None and _labelled_transposed(sheet):
        return read_sheet(_transposed(whole))
    if not sheet.header:
        sheet = guessing.unglued(header.split_header(sheet, header.BY_CELLS))
    sheet = sheet.noting("There is no header.", when=not sheet.header)
    sheet = _without_dropped(_without_totals(sheet))
    layout = next(filter(None, (rule(sheet) for rule in _RULES)))
    sheet = sheet.noting(f"The columns were chosen because {layout.reason}.")
    if isinstance(layout, Long):
        return read_long(sheet, layout)
    visits = read_wide(sheet, layout.columns)
    return evolve(visits, cautions=visits.cautions + doubts.about_wide(sheet, layout, visits))


def _chosen(sheet: Sheet) -> Wide | Long | None:
    if sheet.options.columns is None:
        return None
    chosen, layout = chosen_columns(sheet, sheet.options.columns), sheet.options.layout
    flat = [columns[-1] for columns in chosen]
    joined = sum(map(len, chosen)) > len(chosen)
    is_long = layout == "long" or (layout is None and (joined or _are_visits(sheet, flat)))
    if not is_long and not joined:
        return Wide(flat, "they were asked for")
    if not is_long or len(chosen) != 3 or len(chosen[1]) + len(chosen[2]) > 2:
        raise InputError(
            "In the long layout --columns takes three entries: subject, period and treatment. "
            "Only that subject can join columns, as in site+subject."
        )
    return Long(chosen[0], flat[1], flat[2], "they were asked for")


def _are_visits(sheet: Sheet, columns: list[int]) -> bool:
    """Whether three columns are subject, period and treatment, and not three periods."""
    families = roles.families(sheet.header).values()
    if len(columns) != 3 or any(set(columns) <= set(family) for family in families):
        return False
    in_grid = (columns[0], columns[1]) in guessing.visit_columns(sheet, columns[:2])
    return in_grid or len(kindred({at: sheet.labels(at) for at in columns})) < 3


def _headed_long(sheet: Sheet) -> Long | None:
    subject, period, treatment = map(sheet.headed, ("subject", "period", "treatment"))
    if sheet.options.layout is not None:
        wanted = sheet.options.layout == "long" and subject + period + treatment
        return headed_visits(sheet) if wanted else None
    recurring = bool(subject) and not distinct(sheet.column(subject[0]))
    signs = bool(period) + bool(treatment) + recurring
    sure = len(period) == 1 and roles.rank(sheet.header[period[0]], "period") == 0
    if signs < 3 and any(map(_heads_periods, roles.families(sheet.header))):
        return None
    if signs < 3 and _sequence_columns(sheet) and (subject or not sure):
        return None
    return headed_visits(sheet) if signs > 1 or sure else None


def _said_to_be_long(sheet: Sheet) -> Long | None:
    if sheet.options.layout != "long":
        return None
    if len(used := sheet.used()) == 3:
        return Long(used[:1], used[1], used[2], "there are just three")
    if found := guessing.long_columns(sheet):
        return found
    raise InputError(
        f"{sheet.name}: with --layout long, name the subject, period and treatment columns, "
        "such as --columns 1,2,3."
    )


def _headed_sequences(sheet: Sheet) -> Wide | None:
    if not (orders := _sequence_columns(sheet)):
        return None
    if rival := numbered_periods(sheet):
        # Numbered columns that nothing calls periods count only if they spell out the sequence.
        cells = {row[at] for row in sheet.rows for at in rival.columns} - sheet.absent
        spelt = "".join(sheet.column(orders[0]))
        if _heads_periods(rival.stem) or all(cell in spelt for cell in cells):
            return None
    worded = [at for at in orders if not all(map(str.isdigit, sheet.column(at)))] or orders
    if len({tuple(sheet.column(at)) for at in worded}) > 1:
        raise AmbiguousError(
            f"{sheet.name} has sequences in both {sheet.title(worded[0])} and "
            f"{sheet.title(worded[1])}. Choose one with --columns."
        )
    return Wide(worded[:1], "a heading names the sequences")


def _numbered(sheet: Sheet) -> Wide | None:
    if found := numbered_periods(sheet):
        doubts.refuse_stray_period(sheet, found.columns)
    return found


_BY_HEADINGS = (_chosen, _headed_long, _said_to_be_long, _headed_sequences, _numbered)
_RULES = (*_BY_HEADINGS, guessing.long_columns, guessing.wide_columns)


def _sequence_columns(sheet: Sheet) -> list[int]:
    """Columns headed as sequences that hold some, or the dates that a spreadsheet made of them."""
    cells = {at: sheet.column(at) for at in sheet.headed("sequence")}
    return [at for at in cells if holds_orders(cells[at], sheet.absent) or all_dates(cells[at])]


def _heads_periods(stem: str) -> bool:
    return roles.says_period(stem) or roles.names(stem, "treatment")


def _labelled_transposed(sheet: Sheet) -> bool:
    """Whether the file itself says that the rows are periods, or the columns subjects."""
    families = roles.families(sheet.header)
    if any(roles.rank(stem, "subject") == 0 for stem in families):
        return True
    first = sheet.used()[0]
    cells = [row[first] for row in sheet.rows if filled(row) > 1]
    if len(cells) < 2 or not distinct(cells) or any(map(roles.says_period, families)):
        return False
    stems = {(roles.numbered(cell) or ("?", 0))[0] for cell in cells[1:]}
    ranks = [roles.rank(word, "period") for word in (*stems, *sheet.header[first : first + 1])]
    return len(stems) == 1 and (0 in ranks or stems == {"visit"})


def _transposed(sheet: Sheet) -> Sheet:
    above = sum(number < (sheet.options.header or 0) for number in sheet.numbers)
    sheet = sheet.without(range(above), "a title")
    fill, options = sheet.usual_fill(), evolve(sheet.options, layout="wide", header=None)
    alone = (i for i, row in enumerate(sheet.rows) if filled(row) == 1 < fill)
    sheet = sheet.without(alone, "a title or a note")
    rows, numbers = list(map(sheet.column, sheet.used())), [at + 1 for at in sheet.used()]
    return evolve(sheet, rows=rows, numbers=numbers, turned=True, options=options)


def _without_totals(sheet: Sheet) -> Sheet:
    last = range(max(len(sheet.rows) - 3, 1), len(sheet.rows))
    firsts = {i: next(filter(None, sheet.rows[i])) for i in last}
    totals = [i for i, word in firsts.items() if roles.key(word) in roles.TOTALS]
    totals = [i for i in totals if sum(firsts[i] in row for row in sheet.rows) == 1]
    return sheet.without(totals, "a summary, not a subject")


def _without_dropped(sheet: Sheet) -> Sheet:
    status = [at for at, cell in enumerate(sheet.header) if roles.key(cell) == "status"]
    gone = [i for i, row in enumerate(sheet.rows) if "dropped" in (loose(row[at]) for at in status)]
    if not gone or sheet.options.keep_dropped:
        return sheet.noting("Rows marked as dropped are included.", when=gone)
    if len(gone) == len(sheet.rows):
        raise InputError(f"Every row of {sheet.name} is marked dropped. Give --keep-dropped.")
    return sheet.without(gone).noting(
        f"Left out {count(len(gone), 'row')} marked as dropped ({sheet.place(*gone)}); "
        "--keep-dropped includes them."
    )
