"""Further sequences for a stratum, so that it stays as balanced as it can."""

import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import well_formed
from vatican._planning.building import best_design, smallest_exact
from vatican._planning.design import Design
from vatican._stream import Stream
from vatican._trials.procedure import block_order, relabelled, runs
from vatican._types import Ints


def further_rows(present: Balance, reserve: Ints, number: int, stream: Stream) -> tuple[Ints, Ints]:
    """`number` rows in block order to follow those present, and the rows then left in reserve.

    An exact stratum goes on with an exact design if one has just that size, or else begins the
    smallest design that is as balanced as itself, whose rest is kept for the next subjects. Where
    that would stray from near balance, the rows are optimised instead.
    """
    t, periods = present.t, present.rows.shape[1]

    def after(rows: Ints) -> Balance:
        return Balance(np.concatenate([present.rows, rows]), t)

    def dealt(design: Design) -> Ints:
        return relabelled(
            design.rows[block_order(design.parts, t, design.exact, stream)], t, stream
        )

    options = []
    if not len(present.rows) or present.exact:
        options.append(dealt(best_design(t, number, periods=periods)))
    queue = reserve
    if number > len(reserve) and len(present.rows) and (whole := after(reserve)).exact:
        component = smallest_exact(t, periods, len(whole.rows) // t, whole.roman_k or 1)
        copies = -(-(number - len(reserve)) // component.subjects) if component else 0
        queue = np.concatenate([reserve, *(dealt(component) for _ in range(copies) if component)])
    if len(queue) >= number:
        if not any(after(rows).exact for rows in options) and _is_near(after(queue[:number])):
            return queue[:number], queue[number:]
        options.append(queue[:number])
    if len(present.rows) and not any(after(rows).exact for rows in options):
        options.append(_optimised(present, number, stream))
    return min(options, key=lambda rows: _spreads(after(rows))), reserve[:0]


def _is_near(counted: Balance) -> bool:
    periods, neighbours, meetings, _ = _spreads(counted)
    return periods <= 1 and max(neighbours, meetings) <= 2


def _spreads(counted: Balance) -> tuple[int, ...]:
    """What is to be small, the most important first."""
    lag = counted.first_lags(1)[0]
    ranges = counted.per_period, (lag.min, lag.max), counted.meetings
    return (*(high - low for low, high in ranges), -(counted.roman_k or 0))


def _optimised(present: Balance, number: int, stream: Stream) -> Ints:
    from vatican._near_balance import continuation

    t, periods = present.t, present.rows.shape[1]
    rows = well_formed(continuation(t, present.rows, number), t, (number, periods))
    first = min(number, -len(present.rows) % t)  # these complete a block that was begun
    blocks = [range(first), *runs(first, number, t)]
    return rows[[i for block in blocks for i in stream.shuffled(block)]]
