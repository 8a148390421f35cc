"""A column for each treatment, whose cells say in which period each subject has it."""

from attrs import evolve

from vatican._errors import InputError
from vatican._fronts import flag
from vatican._readers.columns import chosen_columns
from vatican._readers.questions import Question
from vatican._readers.sheets import Sheet, plain, positions


def from_positions(sheet: Sheet) -> Sheet:
    """The same table in the wide layout. The periods follow its other columns."""
    columns = _treatment_columns(sheet)
    if len(columns) < 2:
        raise Question(
            f"{sheet.name} has no columns that are headed by treatments and hold their periods.",
            advice=f"Name them with {flag('--columns')}.",
            options=["columns"],
        )
    orders = [_order(sheet, i, columns) for i in range(len(sheet.rows))]
    periods = range(1, max(max(order, default=0) for order in orders) + 1)
    others = [at for at in range(sheet.width) if at not in columns]
    rows = [
        [*(row[at] for at in others), *(order.get(j, "") for j in periods)]
        for row, order in zip(sheet.rows, orders, strict=True)
    ]
    header = [*(sheet.header[at] for at in others), *(f"Period {j}" for j in periods)]
    chosen = positions(range(len(others), len(header)))
    options = evolve(sheet.options, layout="wide", columns=chosen)
    return evolve(sheet, rows=rows, header=header, options=options).noting(
        f"The headings from {sheet.title(columns[0])} to {sheet.title(columns[-1])} are the "
        "treatments, and the cells their periods."
    )


def _treatment_columns(sheet: Sheet) -> list[int]:
    if sheet.options.columns and sheet.header:
        return [at for entry in chosen_columns(sheet, sheet.options.columns) for at in entry]
    known = sheet.named("subject", "stratum", "sequence", "session", "other")
    free = [at for at, heading in enumerate(sheet.header) if heading and at not in known]
    places = {str(j + 1) for j in range(len(free))}
    return [at for at in free if set() < sheet.labels(at) <= places]


def _order(sheet: Sheet, i: int, columns: list[int]) -> dict[int, str]:
    order: dict[int, str] = {}
    for at in columns:
        if (cell := sheet.rows[i][at]) in sheet.absent:
            continue
        place = int(plain(cell)) if plain(cell).isdecimal() else 0
        if not 1 <= place <= len(columns) or place in order:
            raise InputError(
                f'{sheet.name}, {sheet.place(i)}: "{cell}" under {sheet.title(at)} is not a period '
                f"from 1 to {len(columns)} that no other treatment has. Correct it."
            )
        order[place] = sheet.header[at]
    return order
