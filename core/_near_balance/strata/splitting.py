"""Dealing the rows of one design to strata, so that each stratum is even on its own."""

from collections.abc import Iterator, Sequence

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.strata.evenness import CountVector, groups_of
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_TENURE = 6  # A row that has moved rests for up to so many steps, lest it go straight back.
_CLASH = 8  # Steers the walk: two rows of a run that agree in a period are as bad as four pairs.
_WEIGHTS = (
    0,
    4,
    2,
    1,
)  # The same for periods (counted by run instead), replication, pairs, meetings.
_KEPT = 6  # Orders, since the least sum of squares need not have the least spreads.
_PATIENCE = 4  # Times the rows: so many steps with no gain end the walk.


def dealt(whole: Ints, sizes: Sequence[int], t: int) -> Ints:
    """The rows by stratum: whole runs go to whole runs, and short ones are cut from the rest."""
    runs = groups_of(sizes, t)[1]
    is_short = np.bincount(runs)[runs] < t
    return whole[np.argsort(np.argsort(is_short, kind="stable"))]


def splits(
    whole: Ints, sizes: Sequence[int], counts: CountVector, ties: TieBreaker
) -> Iterator[Ints]:
    """The rows by stratum: as they are dealt, and then in the best orders that a search meets."""
    yield (rows := dealt(whole, sizes, counts.t))
    if len(rows) <= budgets.MAX_SPLIT_ROWS and counts.t <= budgets.MAX_WALKED:
        strata, runs = groups_of(sizes, counts.t)
        vectors = counts.each(rows)
        clashes = (vectors * counts.weights(_CLASH, 0, 0, 0)) @ vectors.T
        overlaps = (vectors * counts.weights(*_WEIGHTS)) @ vectors.T
        yield from (rows[order] for order in _walk([(clashes, runs), (overlaps, strata)], ties))


def _walk(levels: list[tuple[Floats, Ints]], ties: TieBreaker) -> list[Ints]:
    """The best few orders of the rows, the best last, on a tabu walk that exchanges two at a step.

    A level is what each two rows cost if they share a group, and the group of each place.
    """
    n = len(levels[0][1])
    place = np.arange(n)
    for costs, _ in levels:
        np.fill_diagonal(costs, 0)
    pulls = [costs @ (groups[:, None] == np.arange(groups[-1] + 1)) for costs, groups in levels]
    resting = np.zeros(n, dtype=np.int64)
    met: dict[int, Ints] = {}
    cost = lowest = gained = 0
    for step in range(budgets.SPLIT_WORK // (12 * n * n + budgets.STEP_WORK)):
        change = ties.below(2**10, n)[:, None] / 2**11  # Only breaks ties.
        for (costs, groups), pull in zip(levels, pulls, strict=True):
            own = groups[place]
            half = pull[:, own] - pull[np.arange(n), own][:, None] - costs
            change = change + (half + half.T) * (apart := own[:, None] != own)
            if groups is levels[0][1]:
                possible = apart
        free = resting <= step
        change[~possible | ~((free[:, None] & free) | (cost + change <= lowest - 1 / 2))] = np.inf
        a, b = divmod(int(change.argmin()), n)
        if change[a, b] == np.inf:
            continue
        for (costs, groups), pull in zip(levels, pulls, strict=True):
            pull[:, groups[place[a]]] += costs[b] - costs[a]
            pull[:, groups[place[b]]] -= costs[b] - costs[a]
        place[[a, b]] = place[[b, a]]
        resting[[a, b]] = step + 2 + ties.below(min(_TENURE, n // 3 + 1), 2)
        cost += int(np.floor(change[a, b]))
        met[cost] = np.argsort(place)
        if cost < lowest:
            lowest, gained = cost, step
        if step > gained + _PATIENCE * n:
            break
    return [met[each] for each in sorted(met)[:_KEPT]][::-1]
