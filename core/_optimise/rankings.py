"""How designs of one size are ranked: by sums of squares while a search runs, then by their
spreads and efficiency, or under a model by their mean variance (A-optimality).

A *form* W is a p × p table of weights. Its *tally* is the t × t table to which every subject who
has x in period i and y in period j adds W[i, j] at (x, y). Ones above the diagonal tally the
lag-1 counts, and ones everywhere tally the meetings. A tally's total is fixed, so its sum of
squares is least when it is as even as can be.

The loss of efficiency against the ceiling is, to second order, such a sum of squares too.
"""

import functools
from collections.abc import Callable, Iterable
from typing import TypeAlias

import attrs
import numpy as np

from vatican._designs.counts import chunks, off_diagonal
from vatican._models.batches import efficiencies, loss_forms
from vatican._models.efficiency import ceiling
from vatican._models.information import columns, information, within
from vatican._models.model import Model
from vatican._models.terms import terms_of
from vatican._optimise import budgets
from vatican._optimise.assignment import Mask
from vatican._types import Floats, Ints

# Amplitudes: each counts by its square. They only steer a walk, which needs one number to descend.
# Which of the designs that it meets is taken is for `choice`, by priorities.
LAG_1 = 64
MEETING = 36
LAG_2 = 14
DEPTH = (80, 80)
_FINENESS = 256  # The greatest weight in a model's own forms: rounding then costs under 1%.


def lag_weights(lags: int) -> Ints:
    """The cost of unevenness at lags 1 to `lags`."""
    weights = 2 * 24**2 // np.arange(1, lags + 1) + 1
    weights[0] = LAG_1**2
    return weights


@functools.lru_cache(maxsize=4)
def forms(t: int, p: int) -> tuple[Ints, Ints]:
    """The forms (a stack of p × p tables), and the weights of the counts in each period.

    The second array times the p × t period counts is a further tally: the efficiency that is
    lost because treatments cannot be spread equally over periods.
    """
    tables = [LAG_1 * np.eye(p, k=1)]
    if p < t:
        tables.append(MEETING * (1 - np.eye(p)))
    tables += [LAG_2 * (2 / lag) ** 0.5 * np.eye(p, k=lag) for lag in range(2, min(p, 6))]
    periods: list[Floats] = []
    for depth, amplitude in enumerate(DEPTH[: min(p - 1, t - 2)], start=1):
        pairs, singles = loss_forms(t, p, Model(depth=depth))
        tables.extend(amplitude * pairs)
        periods.extend(amplitude * singles)
    return _whole(np.array(tables)), _whole(np.array(periods).reshape(-1, p))


def pair_forms(t: int, p: int, n: int) -> Ints:
    """The forms that matter for n subjects. With very many, efficiency takes care of itself."""
    return forms(t, p)[0][: None if n <= budgets.AMPLE_RUNS * t else 1 + (p < t) + (p > 2)]


def model_forms(t: int, p: int, model: Model) -> Ints:
    """The forms for the loss of efficiency under an additive model, and nothing else."""
    pairs = loss_forms(t, p, model)[0]
    return _whole(pairs * (_FINENESS / np.abs(pairs).max()))


def _whole(values: Floats) -> Ints:
    """Round at a point that no simple fraction hits, so that all platforms round alike."""
    rounded: Ints = np.floor(values + 0.500314159).astype(np.int64)
    return rounded


def features(rows: Ints, t: int) -> Floats:
    """What each row adds to all the tallies, flattened.

    These are whole numbers held as floats: their products and sums stay below 2⁵³, so they are
    exact in whatever order a matrix product adds them.
    """
    n, p = rows.shape
    tables, periods = forms(t, p)
    padded = np.zeros((p + 1, p + 1, len(tables)))
    padded[:p, :p] = tables.transpose(1, 2, 0)
    when = np.full((n, t), p)
    when[np.arange(n)[:, None], rows] = np.arange(p)
    pairs = padded.reshape(-1, len(tables)).take(when[:, :, None] * (p + 1) + when[:, None], axis=0)
    singles = np.vstack([periods.T, np.zeros(len(periods))]).take(when, axis=0)
    return np.hstack([pairs.reshape(n, -1), singles.reshape(n, -1)])


_LAG_COUNTS = 2**15  # In all the tables of lags: enough for every lag of 32 treatments.


def kept_lags(t: int, p: int) -> int:
    """All lags are counted up to 32 treatments, and ever fewer beyond."""
    return min(p - 1, max(2, _LAG_COUNTS // t**2)) if t <= budgets.MAX_TALLIED else 0


class Tally:
    """Counts by period, by lag and of meetings."""

    def __init__(self, rows: Ints, t: int) -> None:
        self.t, self.p = t, rows.shape[1]
        # So large a table has rows so long that the limit on cells keeps every count small.
        self._large = self.p * t > budgets.MAX_WIDE_TABLE
        self.periods = np.zeros((self.p, t), dtype=np.int16 if self._large else np.int64)
        self.lags = np.zeros((kept_lags(t, self.p), t, t), dtype=np.int64)
        self.meetings = np.zeros((t, t) if len(self.lags) else (0, 0), dtype=np.int64)
        # Without this, `meetings` stays at 0.
        self._meets = self.p < t <= budgets.MAX_TALLIED and self.p <= budgets.MAX_MEETING
        self.add(rows)

    def add(self, rows: Ints, times: int = 1) -> None:
        for chunk in chunks(rows, self.p**2 if self._meets else 0):
            self._add(chunk, times)

    def _add(self, rows: Ints, times: int) -> None:
        t, p = self.t, self.p
        once = self.periods.dtype.type(times)
        np.add.at(self.periods.reshape(-1), (rows + t * np.arange(p)).ravel(), once)
        for lag, table in enumerate(self.lags, start=1):
            np.add.at(table.reshape(-1), (rows[:, :-lag] * t + rows[:, lag:]).ravel(), times)
        if self._meets:
            first, second = np.nonzero(~np.eye(p, dtype=bool))
            pairs = rows[:, first] * t + rows[:, second]
            np.add.at(self.meetings.reshape(-1), pairs.ravel(), times)

    def cell_costs(self, order: Ints | slice = slice(None)) -> Ints:
        """The price of each treatment, in this order, in each period.

        It is the pair of its count there and its replication, as the digits of one number.
        """
        replication = self.periods.sum(axis=0)[order]
        replication -= replication.min()
        base, least = self.p * int(replication.max()) + 1, self.periods.min(axis=1, keepdims=True)
        narrow = self._large and base * (int(self.periods.max()) + 1) < 2**31
        costs: Ints = self.periods[:, order].astype(np.int32 if narrow else np.int64)
        costs -= least
        costs *= base
        costs += replication
        return costs

    def pair_costs(self, rows: Ints) -> Ints:
        """What each of these rows would add to the unevenness of pairs."""
        costs = np.zeros(len(rows), dtype=np.int64)
        for lag, weight in enumerate(lag_weights(len(self.lags)), start=1):
            costs += weight * self.lags[lag - 1][rows[:, :-lag], rows[:, lag:]].sum(axis=1)
        if self._meets:
            costs += MEETING**2 * self.meetings[rows[:, :, None], rows[:, None]].sum(axis=(1, 2))
        return costs


TIE = 1e-7
"""Figures closer than this are equal. It is far above rounding error, so platforms choose alike."""

PRICE_OF_EVENNESS = 0.01
"""The most efficiency at depth 1 that is given up for more even counts: one subject in 100."""

_CELLS_AT_ONCE = 1 << 17
_NOT_ESTIMABLE = 1e-3  # A share of the ceiling so low comes from the ridge of `efficiencies`.
_SETTLED = 0.992  # From this share on, polishing doubles the time and can gain under 1%.
_WIDEST_SPREAD = 2  # Of lag-1 counts with p = t, as `near_balanced` promises.


# Carry-over from the last period is the likelier, so a loss at depth 1 counts twice one at depth 2.
_DEPTH_WEIGHTS = np.array([2, 1])
_FEWEST_PRICED = 5  # Treatments. See `_too_dear`.


@attrs.frozen(eq=False)
class Choice:
    """The best of some designs. `settled` means that searching on could gain next to nothing."""

    rows: Ints
    settled: bool


def top_ranked(designs: Iterable[Ints], t: int) -> Choice:
    return ranked_designs(designs, t, 1)[0]


def ranked_designs(designs: Iterable[Ints], t: int, count: int) -> list[Choice]:
    """Up to `count` designs that differ in quality, the best first."""
    stack = np.array(list(designs), dtype=np.int16)
    _, n, p = stack.shape
    step = max(1, _CELLS_AT_ONCE // (n * p + 4 * t * t))
    parts = [_measure(stack[i : i + step].astype(np.intp), t) for i in range(0, len(stack), step)]
    pairs, meetings, uneven, shares = (np.concatenate(each) for each in zip(*parts, strict=True))
    broken = (pairs > _WIDEST_SPREAD) & (p == t)
    losses = (1 - shares[:, 1:]) * _DEPTH_WEIGHTS[: shares.shape[1] - 1]
    priorities = (
        broken,
        (shares[:, :2] < _NOT_ESTIMABLE).sum(axis=1),
        _too_dear(losses, broken) & (n >= 2 * t) & (t >= _FEWEST_PRICED),
        pairs + meetings,
        losses.sum(axis=1) + uneven,
    )
    settled = (pairs <= 1) & (meetings <= 1) & (shares > _SETTLED).all(axis=1)
    choices: list[Choice] = []
    left = np.arange(len(stack))
    while len(choices) < count and len(left):
        tied = left
        for priority in priorities:
            tied = tied[priority[tied] < priority[tied].min() + TIE]
        choices.append(Choice(stack[tied[0]].copy(), bool(settled[tied[0]])))
        left = left[~np.isin(left, tied)]
    return choices


def _too_dear(losses: Floats, broken: Mask) -> Mask:
    """Which designs lose more against the most efficient one than evenness is worth.

    It is not asked of the smallest designs: there one cell moves efficiency by more than the
    price, so that evenness would never have a say.
    """
    totals = np.where(broken, np.inf, losses.sum(axis=1))
    thriftiest = losses[np.argmax(totals <= totals.min() + TIE)]
    dear: Mask = (losses > thriftiest + PRICE_OF_EVENNESS * _DEPTH_WEIGHTS[0]).any(axis=1)
    return dear


def _measure(stack: Ints, t: int) -> tuple[Ints, Ints, Floats, Floats]:
    """The spreads at lag 1 and of meetings, unevenness at all lags, and shares of the ceiling."""
    size, n, p = stack.shape
    distinct = ~np.eye(t, dtype=bool)
    uneven, meetings = np.zeros(size), np.zeros(size, dtype=np.intp)
    for lag in range(kept_lags(t, p), 0, -1):
        counts = _tallies(stack[:, :, :-lag] * t + stack[:, :, lag:], t, t)[:, distinct]
        uneven += unevenness(counts) / (2 * lag * t * (n * p / t) ** 2)
    if p < t:
        gets = _tallies(np.arange(n)[:, None] * t + stack, n, t).astype(np.float32)
        meetings = np.ptp((gets.transpose(0, 2, 1) @ gets)[:, distinct], axis=1).astype(np.intp)
    modelled = t <= budgets.MAX_WALKED and n * p <= budgets.MAX_MODELLED_CELLS
    shares = ceiling_shares(stack, t) if modelled else np.ones((size, 1))
    return np.ptp(counts, axis=1), meetings, uneven, shares


def unevenness(counts: Ints) -> Ints:
    """How far the sum of squares along the last axis exceeds the least that the total allows."""
    excess = counts - counts.sum(axis=-1, keepdims=True) // counts.shape[-1]
    total: Ints = (excess * (excess - 1)).sum(axis=-1)
    return total


def ceiling_shares(stack: Ints, t: int) -> Floats:
    """Each design's efficiency as a share of the ceiling, at depths 0 to 2 where there is one."""
    ceilings = _ceilings(t, stack.shape[2])
    shares: Floats = efficiencies(stack, t, Model(depth=len(ceilings) - 1)) / ceilings
    return shares


@functools.cache
def _ceilings(t: int, p: int) -> list[float]:
    return [value for depth in range(min(p, 3)) if (value := ceiling(t, depth, p))]


def _tallies(codes: Ints, height: int, width: int) -> Ints:
    """For each design, a table of how often each code occurs."""
    cells = height * width
    shifted = codes + cells * np.arange(len(codes))[:, None, None]
    return np.bincount(shifted.ravel(), minlength=len(codes) * cells).reshape(-1, height, width)


def continuation_rank(rows: Ints, t: int) -> tuple[int, ...]:
    """What is to be small in a design whose first rows are fixed, the most important first."""
    tally = Tally(rows, t)
    lags = np.array([unevenness(off_diagonal(table)) for table in tally.lags])
    return (
        int(unevenness(tally.periods).sum()),
        int(unevenness(tally.periods.sum(axis=0))),
        int(np.ptp(off_diagonal(tally.lags[0]))),
        int(lags[0]),
        int(unevenness(off_diagonal(tally.meetings))),
        int(lags @ lag_weights(len(lags))),
    )


Allows: TypeAlias = Callable[[Ints], Mask]
"""Says of each of some rows whether a subject may be given it."""

RIDGE = 1e-4
"""Added to the information, so that a walk can find its way out of what is not estimable."""

VARIANCE_TIE = 1e-6
"""Variances that differ by a smaller share are equal: far above rounding error, even by `RIDGE`."""

_RIDGE_FREE = 0.9  # Doubling the ridge about halves a variance that rests on it, and spares others.


def no_repeats(rows: Ints) -> Mask:
    ordered = np.sort(rows, axis=1)
    legal: Mask = (ordered[:, 1:] != ordered[:, :-1]).all(axis=1)
    return legal


def first_least(values: Floats) -> int:
    """Where the least of some positive values first stands, the same on every platform."""
    return int(np.argmax(values <= values.min() * (1 + VARIANCE_TIE)))


@attrs.frozen(eq=False)
class Objective:
    """The mean variance of a difference of t treatments in p periods, with a small ridge."""

    t: int
    p: int
    model: Model
    allows: Allows

    @functools.cached_property
    def root(self) -> Floats:
        """R with RᵀR = W, so that a subject adds (RX)ᵀRX to the information."""
        values, vectors = np.linalg.eigh(within(self.p, self.model))
        kept = values > VARIANCE_TIE * values[-1]
        root: Floats = (vectors[:, kept] * np.sqrt(values[kept])).T
        return root

    @functools.cached_property
    def sizes(self) -> list[int]:
        """How many effects each of the model's terms has."""
        return [term.size for term in terms_of(self.model, np.zeros((0, self.p), np.intp), self.t)]

    @property
    def effects(self) -> int:
        return sum(self.sizes) + self.p

    def information(self, rows: Ints) -> Floats:
        return information(rows, self.t, self.model) + RIDGE * np.eye(self.effects)

    def whitened(self, rows: Ints) -> Floats:
        """RX for each row, with the periods last as in `information`."""
        periods = np.broadcast_to(self.root, (*rows.shape[:-1], *self.root.shape))
        return np.concatenate([self.root @ columns(rows, self.t, self.model), periods], axis=-1)

    def variances(self, matrices: Floats) -> Floats:
        """The mean variance for each of a stack of information matrices.

        It is read from one Cholesky factor of the matrix, bordered by the contrasts.
        """
        t, m = self.t, self.effects
        bordered = np.zeros((len(matrices), m + t, m + t))
        bordered[:, :m, :m] = matrices
        bordered[:, m:, :t] = np.eye(t) - 1 / t
        bordered[:, m:, m:] = 4 / RIDGE * np.eye(t)
        solved = np.linalg.cholesky(bordered)[:, m:, :m]
        variances: Floats = np.einsum("bij,bij->b", solved, solved) * 2 / (t - 1)
        return variances

    def variance(self, rows: Ints) -> float:
        return float(self.variances(self.information(rows)[None])[0])

    def estimable(self, rows: Ints) -> bool:
        """Whether the variance is the design's own, and not the ridge's."""
        matrix = self.information(rows)
        thin, thick = self.variances(np.array([matrix, matrix + RIDGE * np.eye(self.effects)]))
        return bool(thick > _RIDGE_FREE * thin)

    def slopes(self, matrix: Floats) -> Floats:
        """S for which a new row lowers the mean variance by |RXS|², to first order."""
        contrasts = np.eye(self.effects, self.t)
        contrasts[: self.t] -= 1 / self.t
        slopes: Floats = np.linalg.solve(matrix, contrasts) * (2 / (self.t - 1)) ** 0.5
        return slopes
