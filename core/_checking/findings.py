"""The counts and efficiencies of a design that was read, in the user's own labels."""

import numpy as np
from attrs import frozen

from vatican._designs.balance import Balance
from vatican._designs.counts import pair_counts, period_counts
from vatican._designs.lags import is_transitive
from vatican._errors import VaticanError
from vatican._models.efficiency import efficiency
from vatican._readers.labels import Reading
from vatican._words import count, span

DEPTHS = (1, 2, 3)
PAIRS_SHOWN = 3
_PLACES_SHOWN = 12
# Budgets in steps, which keep any file that can be read to seconds.
_LAG_STEPS = 2 * 10**9
_MODEL_EFFECTS = 2_000
_MODEL_STEPS = 10**11
_OFFER_TREATMENTS, _OFFER_CELLS = 100, 2_000_000
_SEARCH_TREATMENTS, _SEARCH_CELLS = 32, 20_000


@frozen
class Pair:
    """How often `second` is given some periods after `first`.

    `places` holds the first few occurrences, as (subject, period of `first`, period of `second`).
    """

    first: str
    second: str
    count: int
    places: tuple[tuple[str, str, str], ...]


@frozen
class LagCounts:
    """The range of the counts of ordered pairs of distinct treatments, `lag` periods apart.

    `most` and `least` name some pairs at each end, at the first lags that are out of balance.
    """

    lag: int
    min: int
    max: int
    most: tuple[Pair, ...] = ()
    least: tuple[Pair, ...] = ()


@frozen
class ModelFigures:
    """Precision when carry-over lasts `depth` periods. What is not estimable is None."""

    depth: int
    mean_variance: float | None
    efficiency: float | None
    worst_pair: tuple[str, str]
    worst_variance: float | None
    ceiling: float | None


@frozen
class Alternative:
    """What `best_design` gives for the same numbers. `efficiencies` are at depths 1 to 3."""

    roman_k: int | None
    summary: str
    efficiencies: tuple[float | None, ...]


def lag_counts(reading: Reading, counted: Balance) -> tuple[LagCounts, ...]:
    rows, t = reading.rows, counted.t
    affordable = max(len(DEPTHS), _LAG_STEPS // (rows.size + 4 * t * t))
    if affordable < rows.shape[1] and counted.uniform and is_transitive(rows, t):
        affordable = t
    found, detailed = [], 0
    for lag in counted.first_lags(affordable):
        # Past lag 1, counts that differ by one are often as even as they can be.
        uneven = lag.max > (len(rows) // t if counted.uniform else lag.min + (lag.lag > 1))
        most: tuple[Pair, ...] = ()
        least: tuple[Pair, ...] = ()
        if uneven and detailed < len(DEPTHS):
            detailed += 1
            most, least = (_pairs(reading, lag.lag, times) for times in (lag.max, lag.min))
        found.append(LagCounts(lag.lag, lag.min, lag.max, most, least))
    return tuple(found)


def _pairs(reading: Reading, lag: int, times: int) -> tuple[Pair, ...]:
    rows, names, periods = reading.rows, reading.treatments, reading.periods
    counts = pair_counts(rows, len(names), lag)
    np.fill_diagonal(counts, -1)
    pairs = []
    for code in np.flatnonzero(counts == times)[:PAIRS_SHOWN]:
        x, y = divmod(int(code), len(names))
        found = np.argwhere((rows[:, :-lag] == x) & (rows[:, lag:] == y))[:_PLACES_SHOWN]
        places = tuple((reading.subjects[i], periods[j], periods[j + lag]) for i, j in found)
        pairs.append(Pair(names[x], names[y], times, places))
    return tuple(pairs)


def model(reading: Reading, depth: int) -> ModelFigures | None:
    """None if the model is too large to fit."""
    names = reading.treatments
    effects = (depth + 1) * len(names) + len(reading.periods)
    if effects > _MODEL_EFFECTS or len(reading.rows) * effects**2 > _MODEL_STEPS:
        return None
    fit = efficiency(reading.rows, depth, len(names))
    pair = (names[fit.worst_pair[0]], names[fit.worst_pair[1]])
    return ModelFigures(
        depth, fit.mean_variance, fit.efficiency, pair, fit.worst_variance, fit.ceiling
    )


def departures(reading: Reading, counted: Balance) -> tuple[str, ...]:
    """Each way in which a design is not uniform, with an example."""
    rows, names = reading.rows, reading.treatments
    (n, p), t = rows.shape, len(names)
    found = []
    if p != t:
        found.append(f"It has {p:,} periods for {t:,} treatments.")
    if missing := int((rows < 0).sum()):
        i, j = divmod(int(rows.argmin()), p)
        found.append(
            f"{count(missing, 'visit is', 'visits are')} missing{', first' * (missing > 1)}: "
            f"subject {reading.subjects[i]}, period {reading.periods[j]}."
        )
    ordered = np.sort(rows)
    twice = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)
    if repeaters := int(twice.any(axis=1).sum()):
        i, j = divmod(int(twice.argmax()), p - 1)
        found.append(
            f"{count(repeaters, 'subject gets', 'subjects get')} a treatment more than once"
            f"{', first' * (repeaters > 1)}: subject {reading.subjects[i]} repeats "
            f"{names[ordered[i, j]]}."
        )
    if n % t:
        found.append(f"{count(n, 'subject')} cannot be shared equally among {t:,} treatments.")
    low, high = counted.per_period
    if low < high:
        counts = period_counts(rows, t)
        (x, j), (y, k) = (divmod(int(at), p) for at in (counts.argmax(), counts.argmin()))
        found.append(
            f"A treatment is given {span(low, high)} times in a period: {names[x]} most, in period "
            f"{reading.periods[j]}, and {names[y]} least, in period {reading.periods[k]}."
        )
    return tuple(found)


def alternative(t: int, subjects: int, periods: int) -> Alternative | None:
    """None where there is no such design to offer, or finding it would make `check` slow."""
    from vatican._planning.building import best_design

    cells = subjects * periods
    if periods > t or subjects < t or t > _OFFER_TREATMENTS or cells > _OFFER_CELLS:
        return None
    may_search = t <= _SEARCH_TREATMENTS and cells <= _SEARCH_CELLS
    if not may_search and (subjects % t or periods < t):
        return None
    try:
        design = best_design(t, subjects, periods=periods, k=None if may_search else 1)
    except VaticanError:
        return None
    figures = tuple(efficiency(design.rows, depth, t).efficiency for depth in DEPTHS)
    return Alternative(Balance(design.rows, t).roman_k, design.summary, figures)
