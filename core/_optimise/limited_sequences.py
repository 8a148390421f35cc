"""Designs with few distinct rows: a small design's whole runs in turn, and then a short run."""

from collections.abc import Callable, Iterator

import numpy as np

from vatican._designs.counts import period_counts
from vatican._models.model import Model
from vatican._optimise import budgets
from vatican._optimise.added_rows import continuation
from vatican._optimise.rankings import Objective, first_least, no_repeats, top_ranked
from vatican._optimise.short_runs import short_run
from vatican._types import Ints


def few_sequences(
    t: int, p: int, n: int, most: int, best_of: Callable[[int], Ints], model: Model | None = None
) -> Ints:
    """The best n × p design found with at most `most` distinct rows, where t ≤ `most`.

    Counts by period and replications differ by at most 1. `best_of(m)` is the best design for m
    subjects with no such limit. Without a `model`, designs are compared as by `near_balanced`.
    """
    if n <= most:
        return best_of(n)
    options = (rows for rows in _options(t, p, n, most, best_of) if _is_even(rows, t))
    if t > budgets.MAX_TALLIED or n * t > budgets.MAX_COMPARED_INCIDENCES:
        return next(options)
    found = list(options)
    objective = Objective(t, p, model or Model(), no_repeats)
    if model is None or objective.effects > budgets.MAX_OPTIMISED_EFFECTS:
        return top_ranked(found, t).rows
    return found[first_least(np.array([objective.variance(rows) for rows in found]))]


def _options(t: int, p: int, n: int, most: int, best_of: Callable[[int], Ints]) -> Iterator[Ints]:
    extra, ell = n % t, most // t

    def in_turn(runs: Ints) -> Ints:
        return np.resize(runs, (n - extra, p))

    base = best_of(ell * t)
    if not extra or t > budgets.MAX_WALKED:
        yield np.resize(base, (n, p))
    else:  # The short run is the best part of one of the runs.
        for start in range(0, len(base), t)[-budgets.AMPLE_RUNS :]:
            yield short_run(np.vstack([in_turn(base), base[start : start + t]]), t, n)
    if extra and ell * t + extra <= most:  # There is room for a short run of its own.
        small = best_of(ell * t + extra)
        yield np.vstack([in_turn(small[:-extra]), small[-extra:]])
        yield np.vstack([in_turn(base), continuation(t, in_turn(base), extra)])
    elif extra and p < t:
        # A part of a run may replicate unevenly. But an even short run can always be completed.
        small = best_of(ell * t - t + extra)
        completed = np.vstack([small, continuation(t, small, t - extra)])
        yield np.vstack([in_turn(completed), small[-extra:]])


def _is_even(rows: Ints, t: int) -> bool:
    counts = period_counts(rows, t)
    return bool(np.ptp(counts) <= 1 and np.ptp(counts.sum(axis=1)) <= 1)
