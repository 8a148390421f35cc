"""Choosing among the ways to make the strata: as given, split from one design, or relabelled."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from vatican._models.model import Model
from vatican._models.terms import is_symmetric
from vatican._near_balance import budgets
from vatican._near_balance.choice import PRICE_OF_EVENNESS, best
from vatican._near_balance.complete import Exact, own_designs
from vatican._near_balance.design import near_balanced
from vatican._near_balance.objective import TIE, Objective, no_repeats
from vatican._near_balance.strata.evenness import CountVector, Spreads, groups_of
from vatican._near_balance.strata.mending import mended
from vatican._near_balance.strata.relabelling import relabelled
from vatican._near_balance.strata.splitting import splits
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_VARIANTS = 8  # Relabellings that are compared: each costs one count of the whole pool.


def together(
    t: int, designs: Sequence[Ints], exact: Exact, model: Model | None = None
) -> list[Ints]:
    """Designs of the same shapes, whose pool is as even as the searches can make it.

    No stratum gets a wider spread, by period, of replication, at lag 1 or of meetings, than it had.
    One that is exactly balanced is left as it is, and all are if the pool cannot be made more even
    (under a `model`: cannot be given less variance). `exact` is as for `near_balanced`.
    """
    p, n = designs[0].shape[1], sum(map(len, designs))
    counted = n * p * (p if p < t else 1) + len(designs) * t * t
    if t > budgets.MAX_TALLIED or counted > budgets.MAX_POOLED_COUNTS:
        return list(designs)
    counts = CountVector(t, p)
    loose = [i for i, rows in enumerate(designs) if any(counts.spreads(counts.of(rows)))]
    if len(loose) < 2:
        return list(designs)
    options = [list(designs)]
    for found in _options([designs[i] for i in loose], counts, functools.cache(exact), model):
        replaced = dict(zip(loose, found, strict=True))
        options.append([replaced.get(i, rows) for i, rows in enumerate(designs)])
    return options[_best_pool([np.vstack(option) for option in options], counts, model)]


def _options(
    designs: list[Ints], counts: CountVector, exact: Exact, model: Model | None
) -> Iterator[list[Ints]]:
    t, ties = counts.t, TieBreaker()
    given = counts.of(np.vstack(designs))
    if not any(counts.spreads(given)) or (model is None and not any(counts.excess(given))):
        return
    sizes, n = [len(rows) for rows in designs], sum(map(len, designs))
    limits = [counts.spreads(counts.of(rows)) for rows in designs]
    symmetric, even = model is None or is_symmetric(model), False
    nearly = None
    for whole in _wholes(t, counts.p, n, exact, ties):
        for rows in splits(whole, sizes, counts, ties):
            if _fit(parts := np.split(rows, np.cumsum(sizes)[:-1]), limits, counts):
                yield parts
                yield from _varied(parts, counts, ties) if symmetric else ()
                if nearly is None:  # No pool beats the best design of its size.
                    return
                even |= not any(counts.excess(counts.of(whole)))
                break
        nearly = rows if nearly is None else nearly
    if nearly is not None and not even:
        yield from _without_a_split(designs, nearly, counts, model, ties)


def _without_a_split(
    designs: list[Ints], nearly: Ints, counts: CountVector, model: Model | None, ties: TieBreaker
) -> Iterator[list[Ints]]:
    """The designs relabelled; and those mended, as is the split that came `nearly` off."""
    starts = [nearly]
    if (model is None or is_symmetric(model)) and counts.t <= budgets.MAX_RELABELLED:
        yield from (pools := relabelled(designs, counts, model is None, ties))
        starts.append(np.vstack(pools[0]))
    if len(nearly) * counts.size <= budgets.MAX_MENDED_COUNTS:
        yield from filter(None, (mended(rows, designs, counts, ties) for rows in starts))


def _varied(parts: list[Ints], counts: CountVector, ties: TieBreaker) -> Iterator[list[Ints]]:
    """Strata that are exact together, relabelled together: that evens out the higher lags."""
    pool, groups = np.zeros(counts.size, dtype=np.int64), [0]
    for part in parts[:-1]:
        pool += counts.of(part)
        groups.append(groups[-1] + (not any(counts.spreads(pool))))
    for _ in range(_VARIANTS if groups[-1] and counts.t <= budgets.MAX_WALKED else 0):
        labels = ties.orders(groups[-1] + 1, counts.t)
        yield [labels[group][part] for group, part in zip(groups, parts, strict=True)]


def _fit(parts: list[Ints], limits: list[Spreads], counts: CountVector) -> bool:
    """Whether the strata are in Latin runs, and have no wider spreads than their limits."""
    runs = groups_of([len(part) for part in parts], counts.t)[1]
    cells = (runs[:, None] * counts.p + np.arange(counts.p)) * counts.t + np.vstack(parts)
    return len(np.unique(cells)) == cells.size and all(
        counts.spreads(counts.of(part)).within(limit)
        for part, limit in zip(parts, limits, strict=True)
    )


def _wholes(t: int, p: int, n: int, exact: Exact, ties: TieBreaker) -> Iterator[Ints]:
    """Even designs for all the subjects, the most efficient first."""
    yield near_balanced(t, p, n, exact)
    if p == t:
        yield from own_designs(t, n, ties)
    smaller = (exact(ell) for ell in range(1, min(n // t + 2, 2 * t)))
    if (smallest := next((rows for rows in smaller if rows is not None), None)) is not None:
        yield np.resize(smallest, (n, p))


def _best_pool(pools: list[Ints], counts: CountVector, model: Model | None) -> int:
    """Which pool is best. Under a model it has the least variance, and is exact if that ties.

    Otherwise exact balance comes first. Of the rest the evenest is taken, unless it has more
    variance than the first, or more than evenness is worth.
    """
    t = counts.t
    faults = [_faults(counts.of(rows), counts) for rows in pools]
    variances = np.ones(len(pools))
    objective = Objective(t, counts.p, model or Model(), no_repeats)
    if objective.effects <= budgets.MAX_OPTIMISED_EFFECTS and (model or any(min(faults))):
        variances = np.array([objective.variance(rows) for rows in pools])
    most = min(variances[0], variances.min() * (1 + (0 if model else PRICE_OF_EVENNESS)))
    affordable = np.flatnonzero(variances <= most * (1 + TIE)).tolist()
    least = min(faults[i] for i in affordable)
    tied = [i for i in affordable if faults[i] == least]
    if tied[0] == 0 or len(tied) == 1:
        return int(tied[0])
    chosen = best([pools[i] for i in tied], t).rows
    return next(int(i) for i in tied if np.array_equal(pools[i], chosen))


def _faults(vector: Ints, counts: CountVector) -> tuple[int, ...]:
    spreads, excess = counts.spreads(vector), counts.excess(vector)
    return *spreads[:2], *excess[:2], spreads.pairs + spreads.meetings, sum(excess[2:])
