"""A search for the A-optimal design: the one with the least mean variance under a given model."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from vatican._designs.counts import period_counts
from vatican._models.batches import mean_variances
from vatican._models.efficiency import ceiling, model_ceiling
from vatican._models.model import Model
from vatican._models.terms import is_symmetric
from vatican._optimise import budgets
from vatican._optimise.exchange_search import exchange_search
from vatican._optimise.near_balance import near_balanced
from vatican._optimise.rankings import (
    VARIANCE_TIE,
    Allows,
    Objective,
    first_least,
    model_forms,
    no_repeats,
)
from vatican._optimise.short_runs import even_replication
from vatican._optimise.spectral_search import abelian_groups, developed_designs
from vatican._optimise.tabu_search import swap_search
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Ints

_NEGLIGIBLE = 2e-4
"""A gain of one subject in 5,000 is not worth a search, nor giving up a start's other merits."""

_MOST_JUDGED = 4 * budgets.MAX_WALKED
"""Effects: in a larger model it takes too long to judge all the designs that swaps meet."""

_CORE_RUNS = 3
"""Exchanges are too few to rebuild a larger design, so one this size is also built and copied."""


def a_optimal_design(
    t: int,
    p: int,
    n: int,
    model: Model,
    starts: Iterable[Ints] = (),
    *,
    allows: Allows | None = None,
    run: int | None = None,
) -> Ints:
    """The n × p design with the least mean variance that the searches find.

    It is the first of `starts`, unchanged, unless another is better by more than a trifle.
    `allows` says which rows a subject may be given, and then one start at least must be given; by
    default no subject repeats a treatment. Counts by period, in each `run` of rows (t by default),
    and replications stay as even as in the starts.
    """
    designs = [np.asarray(rows) for rows in starts] or [near_balanced(t, p, n, lambda ell: None)]
    objective = Objective(t, p, model, allows or no_repeats)
    if objective.effects > budgets.MAX_OPTIMISED_EFFECTS or p < 2:
        return designs[0]
    values = [objective.variance(rows) for rows in designs]
    search = _Search(objective, n, run or t, _bound(objective, n) * (1 + _NEGLIGIBLE))
    for stage in search.developed, search.copied, search.swapped, search.exchanged:
        found = stage(designs[first_least(np.array(values))])
        while min(values) > search.enough and (rows := next(found, None)) is not None:
            designs.append(rows)
            values.append(objective.variance(rows))
    leader = designs[first_least(np.array(values))]
    if min(values) > values[0] * (1 - _NEGLIGIBLE) or not objective.estimable(leader):
        return designs[0]
    return _ordered(leader, search) if model.depth == 0 and allows is None else leader


def _additive(model: Model) -> Model:
    """The additive model with the same errors."""
    return attrs.evolve(model, name="additive", share=None, placebos=())


def _bound(objective: Objective, n: int) -> float:
    """A mean variance that no legal design can beat, or 0 if none is known."""
    t, p, model = objective.t, objective.p, objective.model
    if not model.additive or model.correlation:
        return 0.0
    if objective.allows is no_repeats:
        return 2 * t / (n * p) / (model_ceiling(t, p, model) or np.inf)
    return 2 * t / (n * p)  # As if there were no subjects, periods or carry-over to allow for.


@attrs.frozen
class _Search:
    """The stages. Each is given the best design so far, and yields its rivals."""

    objective: Objective
    n: int
    run: int
    enough: float
    ties: TieBreaker = attrs.field(factory=TieBreaker)

    @property
    def regular(self) -> bool:
        """Whether the model has t effects in each term, and runs have t rows."""
        return set(self.objective.sizes) == {self.objective.t} == {self.run}

    def developed(self, leader: Ints) -> Iterator[Ints]:
        """Translates of base rows, in each group. They are sought as if no treatment were inert."""
        t, alike = self.objective.t, self.objective
        if not is_symmetric(alike.model):
            alike = attrs.evolve(alike, model=_additive(alike.model))
        count = min(-(-self.n // t), budgets.AMPLE_RUNS)
        options = list(abelian_groups(t)) if self.regular else []
        for group in options:
            # A design that must be cut short loses what a long search gains.
            work = budgets.DEVELOPED_WORK // len(options) // (1 + bool(self.n % t))
            enough = self.enough * self.n / (count * t)
            legal = leader[: count * t]
            bases = developed_designs(legal, count, group, alike, work, enough, self.ties)
            if bases is not None:
                yield from self._filled(group.translates(bases), leader)

    def copied(self, leader: Ints) -> Iterator[Ints]:
        """Copies of the first few runs, after exchanges among those alone."""
        if (
            not (self.regular and is_symmetric(self.objective.model))
            and self.n > _CORE_RUNS * self.run
        ):
            core = self._exchanged(leader[: _CORE_RUNS * self.run], 0.0)
            yield from self._filled(core, leader)

    def swapped(self, leader: Ints) -> Iterator[Ints]:
        """The best on a quick walk that knows the loss of efficiency to second order only."""
        t, p, n, model = self.objective.t, self.objective.p, self.n, self.objective.model
        usual = self.objective.allows is no_repeats and p < t <= budgets.MAX_WALKED
        small = n * p * p <= budgets.MAX_SWAPPED_PAIRS and self.objective.effects <= _MOST_JUDGED
        if usual and small and ceiling(t, model.depth, p):
            runs = [range(start, min(start + t, n)) for start in range(0, n, t)]
            forms = model_forms(t, p, attrs.evolve(_additive(model), depth=min(model.depth, p - 1)))
            work = budgets.SWAP_WORK // 2
            met = swap_search(leader, t, runs[-budgets.SWAPPED_RUNS :], work, self.ties, forms)
            yield met[first_least(mean_variances(np.array(met), t, model)[:, -1])]

    def exchanged(self, leader: Ints) -> Iterator[Ints]:
        yield self._exchanged(leader, self.enough)

    def _exchanged(self, rows: Ints, enough: float) -> Ints:
        work = budgets.EXCHANGE_WORK
        return exchange_search(rows, self.objective, self.run, work, enough, self.ties)

    def _filled(self, runs: Ints, leader: Ints) -> Iterator[Ints]:
        """These runs in turn up to n rows, if that is legal and as even as the leader."""
        t, whole = self.objective.t, self.n - self.n % self.run
        rows = np.resize(runs.astype(np.int16), leader.shape)
        if whole < self.n and self.objective.allows is no_repeats:
            if period_counts(rows[whole:], t).max() > 1:
                return
            rows[whole:] = even_replication(rows[whole:], t)
        own, other = (period_counts(each, t) for each in (rows, leader))
        if self.run == t:
            even = np.ptp(own) <= 1 and np.ptp(own.sum(axis=1)) <= max(1, np.ptp(other.sum(axis=1)))
        else:
            even = (own == other).all()
        if even and self.objective.allows(runs).all():
            yield rows


def _ordered(rows: Ints, search: _Search) -> Ints:
    """The same sets of treatments, in orders that guard against carry-over if that is free."""
    objective = search.objective
    tags = search.ties.below(2**40, objective.t)
    sets = np.unique(tags[rows].sum(axis=1))
    deeper = attrs.evolve(
        objective,
        model=attrs.evolve(objective.model, depth=1),
        allows=lambda some: np.isin(tags[some].sum(axis=1), sets),
    )
    found = exchange_search(rows, deeper, search.run, budgets.EXCHANGE_WORK, 0.0, search.ties)
    return (
        found
        if objective.variance(found) <= objective.variance(rows) * (1 + VARIANCE_TIE)
        else rows
    )
