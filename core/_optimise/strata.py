"""The designs of several strata, chosen so that they are evenly balanced together too.

They are kept as given, split from one design, or relabelled, and then mended row by row.

Every count has a range, and a weight for straying from it. When no change of a row gains, the
weights of the counts that stray are raised, so that the walk leaves that place.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vatican._models.model import Model
from vatican._models.terms import is_symmetric
from vatican._optimise import budgets
from vatican._optimise.exchange_search import RowMoves
from vatican._optimise.near_balance import Exact, near_balanced, own_designs
from vatican._optimise.rankings import (
    PRICE_OF_EVENNESS,
    VARIANCE_TIE,
    Objective,
    no_repeats,
    top_ranked,
    unevenness,
)
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

_CELLS_AT_ONCE = 1 << 20


class Spreads(NamedTuple):
    """The highest count less the lowest, of each kind, the most important first."""

    periods: int
    replication: int
    pairs: int
    meetings: int

    def within(self, limits: "Spreads") -> bool:
        return all(own <= limit for own, limit in zip(self, limits, strict=True))


def groups_of(sizes: Sequence[int], t: int) -> tuple[Ints, Ints]:
    """For each row of strata that stand one after another, its stratum and its run of t rows."""
    places = np.concatenate([np.arange(size) for size in sizes])
    return np.repeat(np.arange(len(sizes)), sizes), np.cumsum(places % t == 0) - 1


class CountVector:
    """A design's counts in one vector: by period, in all, at lag 1, and of meetings if p < t."""

    def __init__(self, t: int, p: int) -> None:
        self.t, self.p = t, p
        self._ends = np.cumsum([p * t, t, t * t, t * t * (p < t)])
        self.size = int(self._ends[-1])
        self._distinct = ~np.eye(t, dtype=bool).ravel()
        self._first, self._second = np.nonzero(~np.eye(p, dtype=bool) & (p < t))

    def cells(self, rows: Ints) -> Ints:
        """For each row, the places in the vector to which it adds 1."""
        t, rows = self.t, rows.astype(np.intp, copy=False)
        kinds = [
            rows + t * np.arange(self.p),
            rows + self._ends[0],
            rows[..., :-1] * t + rows[..., 1:] + self._ends[1],
            rows[..., self._first] * t + rows[..., self._second] + self._ends[2],
        ]
        return np.concatenate(kinds, axis=-1)

    def of(self, rows: Ints) -> Ints:
        step = 1 + _CELLS_AT_ONCE // self.p**2
        total = np.zeros(self.size, dtype=np.int64)
        for start in range(0, len(rows), step):
            total += np.bincount(
                self.cells(rows[start : start + step]).ravel(), minlength=self.size
            )
        return total

    def each(self, rows: Ints) -> Floats:
        """Each row's own vector. Floats hold these exactly, and multiply faster."""
        vectors = np.zeros((len(rows), self.size))
        np.put_along_axis(vectors, self.cells(rows), 1, axis=1)
        return vectors

    def relabelled_places(self, labels: Ints) -> Ints:
        """For each relabelling, where it takes each place in the vector."""
        t = self.t
        singles = labels[:, None] + t * np.arange(self.p + 1)[:, None]
        pairs = (labels[:, :, None] * t + labels[:, None]).reshape(len(labels), -1)
        kinds = singles.reshape(len(labels), -1), pairs + self._ends[1], pairs + self._ends[2]
        return np.hstack(kinds)[:, : self.size]

    def weights(self, *kinds: int) -> Ints:
        """A vector with one weight for each kind of count."""
        return np.repeat(kinds, np.diff(self._ends, prepend=0))

    def tables(self, vector: Ints) -> list[Ints]:
        """Each kind of count as a table, whose rows are to be even."""
        periods, replication, *pairs, _ = np.split(vector, self._ends)
        distinct = [each[self._distinct[: len(each)]][None] for each in pairs if len(each)]
        return [periods.reshape(self.p, self.t), replication[None], *distinct]

    def ranges(self, vector: Ints) -> tuple[Ints, Ints]:
        """For each count, the least and the greatest of its kind."""
        return self._by_kind(vector, np.min), self._by_kind(vector, np.max)

    def even(self, vector: Ints) -> tuple[Ints, Ints]:
        """The same, if all were within 1."""
        low = self._by_kind(vector, lambda table: table.sum() // table.size)
        return low, self._by_kind(vector, lambda table: -(-table.sum() // table.size))

    def _by_kind(self, vector: Ints, figure: Callable[[Ints], int]) -> Ints:
        result = self.weights(*[*map(figure, self.tables(vector)), 0][:4])
        result[self._ends[1] :].reshape(-1, self.t * self.t)[:, ~self._distinct] = 0
        return result

    def spreads(self, vector: Ints) -> Spreads:
        found = [int(np.ptp(table, axis=1).max()) for table in self.tables(vector)]
        return Spreads(*[*found, 0][:4])

    def excess(self, vector: Ints) -> tuple[int, ...]:
        """For each kind, how far the sum of squares is above the least: 0 if within 1."""
        return tuple(int(unevenness(table).sum()) for table in self.tables(vector))


_SURVEYED = 120  # Neighbours of each row: keeps a step near its calls to numpy.
_FIRMNESS = 2  # A stratum's weights rise so many times as fast as the pool's: it comes first.
_BARRED = 2**40


def rebalanced_strata(
    rows: Ints, own: Sequence[Ints], counts: CountVector, ties: TieBreaker
) -> list[Ints] | None:
    """Strata whose counts keep to the ranges of their `own` designs, in Latin runs, with the
    evenest pool that is met on a walk from these rows.
    """
    n, sizes = len(rows), [len(design) for design in own]
    moves = RowMoves(counts.t, counts.p, _SURVEYED, ties)
    rows, cells = rows.astype(np.int64), counts.cells(rows)
    strata, runs = groups_of(sizes, counts.t)
    # A stratum's runs, the stratum and the pool each have a line of counts.
    lines = np.column_stack([runs, runs[-1] + 1 + strata, np.full(n, runs[-1] + len(own) + 1)])
    found = np.zeros((lines.max() + 1, counts.size), dtype=np.int64)
    np.add.at(found, (lines[:, :, None], cells[:, None]), 1)
    latin = counts.weights(0, 0, 0, 0), counts.weights(1, n, n, n)
    ranges = [counts.ranges(counts.of(design)) for design in own]
    low, high = np.stack([*[latin] * (runs[-1] + 1), *ranges, counts.even(found[-1])], axis=1)
    rise = np.where(np.arange(len(found)) < len(found) - 1, _FIRMNESS, 1)[:, None]
    weights = rise * np.ones_like(found)
    each = np.arange(n)[:, None]
    near = np.zeros((n, moves.size, counts.p), dtype=np.int64)
    near_cells = np.zeros((n, moves.size, cells.shape[1]), dtype=np.intp)
    barred = np.zeros((n, moves.size), dtype=np.int64)

    def survey(i: int) -> None:
        near[i] = moves.around(rows[i])
        near_cells[i] = counts.cells(near[i]) + i * counts.size
        barred[i] = _BARRED * (~no_repeats(near[i]) | (near[i] == rows[i]).all(axis=1))

    for i in range(n):
        survey(i)
    best, least = None, _BARRED
    step_work = near_cells.size // 4 + n * counts.size + budgets.STEP_WORK
    for _ in range(budgets.MENDING_WORK // step_work):
        straying = np.maximum(low - found, found - high).clip(min=0)
        if not straying[:-1].any() and (left := int(straying[-1].sum())) < least:
            best, least = rows.copy(), left
            if not left:
                break
        # What it costs a row to hold each cell: by adding it, or by not giving it up.
        price = (weights * (found >= high) - weights * (found < low))[lines].sum(axis=1)
        keeping = weights * (found > high) - weights * (found <= low)
        price[each, cells] = held = keeping[lines[:, :, None], cells[:, None]].sum(axis=1)
        change = price.take(near_cells).sum(axis=2) - held.sum(axis=1, keepdims=True) + barred
        i, move = divmod(int(ties.lowest(change.ravel(), 1)[0]), moves.size)
        if change[i, move] >= 0:
            weights += rise * (straying > 0)
        if change[i, move] <= 0:
            found[lines[i, :, None], cells[i]] -= 1
            rows[i], cells[i] = near[i, move], near_cells[i, move] - i * counts.size
            found[lines[i, :, None], cells[i]] += 1
            survey(i)
    return None if best is None else np.split(best, np.cumsum(sizes)[:-1])


_MAX_LISTED = 7  # Treatments: up to here all 5,040 relabellings are tried.
_WEIGHTS = 8, 8, 2, 1  # Steer the search: periods, replication, pairs, meetings.


def relabelled_strata(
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


_TENURE = 6  # A row that has moved rests for up to so many steps, lest it go straight back.
_CLASH = 8  # Steers the walk: two rows of a run that agree in a period are as bad as four pairs.
_SPLIT_WEIGHTS = (
    0,
    4,
    2,
    1,
)  # The same for periods (counted by run instead), replication, pairs, meetings.
_KEPT = 6  # Orders, since the least sum of squares need not have the least spreads.
_PATIENCE = 4  # Times the rows: so many steps with no gain end the walk.


def dealt_to_strata(whole: Ints, sizes: Sequence[int], t: int) -> Ints:
    """The rows by stratum: whole runs go to whole runs, and short ones are cut from the rest."""
    runs = groups_of(sizes, t)[1]
    is_short = np.bincount(runs)[runs] < t
    return whole[np.argsort(np.argsort(is_short, kind="stable"))]


def splits(
    whole: Ints, sizes: Sequence[int], counts: CountVector, ties: TieBreaker
) -> Iterator[Ints]:
    """The rows by stratum: as they are dealt, and then in the best orders that a search meets."""
    yield (rows := dealt_to_strata(whole, sizes, counts.t))
    if len(rows) <= budgets.MAX_SPLIT_ROWS and counts.t <= budgets.MAX_WALKED:
        strata, runs = groups_of(sizes, counts.t)
        vectors = counts.each(rows)
        clashes = (vectors * counts.weights(_CLASH, 0, 0, 0)) @ vectors.T
        overlaps = (vectors * counts.weights(*_SPLIT_WEIGHTS)) @ vectors.T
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


_VARIANTS = 8  # Relabellings that are compared: each costs one count of the whole pool.


def balanced_together(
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
        yield from (pools := relabelled_strata(designs, counts, model is None, ties))
        starts.append(np.vstack(pools[0]))
    if len(nearly) * counts.size <= budgets.MAX_MENDED_COUNTS:
        yield from filter(None, (rebalanced_strata(rows, designs, counts, ties) for rows in starts))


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
    affordable = np.flatnonzero(variances <= most * (1 + VARIANCE_TIE)).tolist()
    least = min(faults[i] for i in affordable)
    tied = [i for i in affordable if faults[i] == least]
    if tied[0] == 0 or len(tied) == 1:
        return int(tied[0])
    chosen = top_ranked([pools[i] for i in tied], t).rows
    return next(int(i) for i in tied if np.array_equal(pools[i], chosen))


def _faults(vector: Ints, counts: CountVector) -> tuple[int, ...]:
    spreads, excess = counts.spreads(vector), counts.excess(vector)
    return *spreads[:2], *excess[:2], spreads.pairs + spreads.meetings, sum(excess[2:])
