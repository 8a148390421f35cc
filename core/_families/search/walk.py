"""A walk from design to design, which takes the best of many random changes at each step."""

from collections.abc import Iterator

import numpy as np

from vatican._families.search import moves
from vatican._families.search.goal import SearchGoal
from vatican._families.search.ledger import Ledger
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_STEPS = 300
"""The steps of a full search, at about a millisecond each."""

_CELLS_A_STEP = 8_000
"""How many counts the changes of one step may touch, which is what a step costs."""

_PATIENCE = 30
"""The walk ends after so many steps without a gain, or thrice as many if it is not balanced."""

_TIER_RATIO = 4
"""The walk is steered by a sum in which each tier counts this many times the next. Unlike the
order of tiers, by which its result is chosen, that lets it pass through a worse design."""


def improved(goal: SearchGoal, fixed: Ints, rows: Ints, *, trades: bool) -> Ints:
    """The best rows to follow `fixed` that are met on a walk from `rows`.

    With `trades`, two rows of a run may also exchange cells. No design is visited twice.
    """
    if not any(goal.tiers):
        return rows
    ledger, ties = Ledger(goal, fixed, rows), TieBreaker()
    number = min(max(_CELLS_A_STEP // ledger.cells_of_a_row, 10), 400, 8 * rows.size)
    steps = min(_STEPS, _STEPS * _CELLS_A_STEP // (number * ledger.cells_of_a_row))
    weights = _TIER_RATIO ** np.arange(len(goal.tiers))[::-1]
    signs = ties.below(2**30, *rows.shape)
    state, seen = 0, {0}
    best, lowest, balanced, idle = rows, ledger.costs.tolist(), not ledger.unevenness, 0
    for _ in range(steps):
        if (idle := idle + 1) > (_PATIENCE if balanced else 3 * _PATIENCE):
            break
        options = []
        for which, new in _proposals(goal, ledger, number, ties, trades=trades):
            changes = ledger.changes(which, new)
            states = state + ((new - ledger.rows[which]) * signs[which]).sum(axis=(1, 2))
            scores = changes @ weights
            order = np.argsort(scores, kind="stable")
            fresh = (i for i in order.tolist() if int(states[i]) not in seen)
            if (i := next(fresh, None)) is not None:
                options.append((scores[i], int(states[i]), which[i], new[i], changes[i]))
        if not options:
            continue
        _, state, *change = min(options, key=lambda option: option[0])
        seen.add(state)
        ledger.change(*change)
        if ledger.costs.tolist() < lowest:
            best, lowest, idle = ledger.rows.copy(), ledger.costs.tolist(), 0
            balanced = not ledger.unevenness
    return best


def _proposals(
    goal: SearchGoal, ledger: Ledger, number: int, ties: TieBreaker, *, trades: bool
) -> Iterator[tuple[Ints, Ints]]:
    batches = [moves.of_one_row(goal, ledger.rows, number, ties)]
    if trades and len(ledger.rows) > 1 and not goal.whole_rows:
        batches.append(moves.of_two_rows(goal, ledger.rows, ledger.runs, number // 2, ties))
    for which, new in batches:
        legal = goal.legal(new.reshape(-1, new.shape[2])).reshape(which.shape).all(axis=1)
        if (kept := legal & (new != ledger.rows[which]).any(axis=(1, 2))).any():
            yield which[kept], new[kept]
