"""Evening out the pool by relabelling each stratum or reversing it, which keeps its own spreads."""

import functools
import itertools
import math
import operator
from collections.abc import Sequence

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.strata.evenness import CountVector
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_MAX_LISTED = 7  # Treatments: up to here all 5,040 relabellings are tried.
_WEIGHTS = 8, 8, 2, 1  # Steer the search: periods, replication, pairs, meetings.


def relabelled(
    designs: Sequence[Ints], counts: CountVector, reversible: bool, ties: TieBreaker
) -> list[list[Ints]]:
    """The pools met that none beats in every kind of count, the evenest in periods first.

    Each design in turn is set against the rest; when none gains, two are shaken up.
    """
    t = counts.t
    designs, vectors = list(designs), [counts.of(rows) for rows in designs]
    pool, weights = np.sum(vectors, axis=0), counts.weights(*_WEIGHTS)
    met = {counts.excess(pool): list(designs)}
    labels, places = _relabellings(t, counts.p)
    step_work = places.size // 4 * (1 + reversible) + budgets.STEP_WORK
    idle = 0

    def put(i: int, rows: Ints) -> None:
        nonlocal pool
        pool = pool - vectors[i]
        designs[i], vectors[i] = rows, counts.of(rows)
        pool += vectors[i]

    for step in range(budgets.RELABELLING_WORK // step_work):
        if not any(min(met)):
            break
        i = step % len(designs)
        rest = ((pool - vectors[i]) * weights).astype(float)
        ways = [designs[i], designs[i][:, ::-1]][: 1 + reversible]
        own = np.array([counts.of(rows) for rows in ways], dtype=float)
        costs = own @ rest.take(places)
        way, k = divmod(int(ties.lowest(costs.ravel().astype(np.int64), 1)[0]), len(labels))
        idle = 0 if costs[way, k] < vectors[i] @ rest else idle + 1
        put(i, labels[k][ways[way]])
        met.setdefault(counts.excess(pool), list(designs))
        if idle >= len(designs):
            for shaken in ties.orders(len(designs))[:2].tolist():
                put(shaken, ties.orders(t)[designs[shaken]])
            idle = 0
    unbeaten: list[tuple[int, ...]] = []
    for excess in sorted(met):
        if not any(all(map(operator.le, other, excess)) for other in unbeaten):
            unbeaten.append(excess)
    return [met[excess] for excess in unbeaten]


@functools.lru_cache(maxsize=1)
def _relabellings(t: int, p: int) -> tuple[Ints, Ints]:
    """Those that are tried, and `[place, relabelling]`: where each takes a place in the counts.

    With many treatments they are the exchanges of two, and the maps x ↦ ax and x ↦ x + b, which
    take a cyclic design to another.
    """
    x = np.arange(t)
    if t <= _MAX_LISTED:
        labels = np.array(list(itertools.permutations(range(t))))
    else:
        a, b = np.array(np.triu_indices(t, 1))[:, :, None]
        exchanges = np.where(x == a, b, np.where(x == b, a, x))
        units = [unit for unit in range(2, t) if math.gcd(unit, t) == 1]
        labels = np.vstack([(x + x[:, None]) % t, np.outer(units, x) % t, exchanges])
    return labels, CountVector(t, p).relabelled_places(labels).T.copy()
