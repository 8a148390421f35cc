"""The design with the least mean variance under a given model."""

from collections.abc import Iterable, Iterator

import numpy as np

from vatican._designs.counts import period_counts
from vatican._models.efficiency import model_ceiling
from vatican._models.model import Model
from vatican._near_balance import budgets
from vatican._near_balance.design import near_balanced
from vatican._near_balance.developed import developed, groups
from vatican._near_balance.exchanges import exchange_search
from vatican._near_balance.objective import Allows, Objective, first_least, no_repeats
from vatican._near_balance.replication import even_replication
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

_NEGLIGIBLE = 2e-4
"""A gain of one subject in 5,000 is not worth a search, nor giving up a start's other merits."""


def optimised(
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
    `allows` says which rows a subject may be given, and then one start at least must be legal; by
    default no subject repeats a treatment. Counts by period, in each `run` of rows (t by default),
    and replications stay as even as in the starts.
    """
    designs = [np.asarray(rows) for rows in starts] or [near_balanced(t, p, n, lambda ell: None)]
    objective = Objective(t, p, model, allows or no_repeats)
    if objective.effects > budgets.MAX_OPTIMISED_EFFECTS:
        return designs[0]
    values = [objective.variance(rows) for rows in designs]
    enough = _bound(objective, n) * (1 + _NEGLIGIBLE)
    ties = TieBreaker()

    def consider(found: Iterable[Ints]) -> Ints:
        for rows in found if min(values) > enough else ():
            designs.append(rows)
            values.append(objective.variance(rows))
            if values[-1] <= enough:
                break
        return designs[first_least(np.array(values))]

    leader = consider(_developed(designs[0], objective, enough, ties) if run in (None, t) else ())
    if min(values) > enough:
        leader = consider(
            [exchange_search(leader, objective, run or t, budgets.EXCHANGE_WORK, enough, ties)]
        )
    return leader if min(values) < values[0] * (1 - _NEGLIGIBLE) else designs[0]


def _bound(objective: Objective, n: int) -> float:
    """A mean variance that no legal design can beat, or 0 if none is known."""
    t, p, model = objective.t, objective.p, objective.model
    if objective.allows is no_repeats and model.additive and not model.correlation:
        return 2 * t / (n * p) / (model_ceiling(t, p, model) or np.inf)
    return 0.0


def _developed(
    start: Ints, objective: Objective, enough: float, ties: TieBreaker
) -> Iterator[Ints]:
    t, (n, p) = objective.t, start.shape
    if not objective.model.symmetric or set(objective.sizes) != {t}:
        return
    runs = -(-n // t)
    count = min(runs, budgets.AMPLE_RUNS)
    options = list(groups(t))
    for group in options:
        work = budgets.DEVELOPED_WORK // len(options)
        bases = developed(
            start.astype(np.int64), count, group, objective, work, enough * n / (count * t), ties
        )
        rows = np.resize(group.translates(bases).astype(np.int16), (n, p))
        if n % t and objective.allows is no_repeats:
            rows[n - n % t :] = even_replication(rows[n - n % t :], t)
        if (
            objective.allows(rows[: count * t]).all()
            and np.ptp(period_counts(rows, t).sum(axis=1)) <= 1
        ):
            yield rows
