"""Near-balanced designs with fewer periods than treatments."""

import math

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.candidates import (
    cyclic_candidates,
    polished,
    shortened,
)
from vatican._near_balance.choice import best
from vatican._near_balance.complete import Exact
from vatican._near_balance.cyclic import greedy_bases
from vatican._near_balance.differences import shifted, translates
from vatican._near_balance.formulae import formula_base
from vatican._near_balance.replication import even_replication
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


def incomplete_design(t: int, p: int, n: int, exact: Exact, ties: TieBreaker) -> Ints:
    """An n × p design: an exactly balanced start if there is one, and a searched remainder."""
    ell, extra = divmod(n, t)
    head = _exact_start(t, p, ell, exact)
    size = n - len(head)
    if not size:
        return head
    if len(head) > budgets.AMPLE_RUNS * t:
        return np.vstack([head, incomplete_design(t, p, size, lambda ell: None, ties)])
    if t > budgets.MAX_TALLIED or n * t > budgets.MAX_COMPARED_INCIDENCES:
        return np.vstack([head, *_unpolished(t, p, size, ties)])
    found = [np.vstack([head, rows]) for rows in cyclic_candidates(t, p, size, ties)]
    reworked = t <= budgets.MAX_WALKED and ell < budgets.MAX_REWORKED_RUNS
    if extra and reworked and (ell + 1) * (p - 1) % (t - 1) == 0:
        larger = exact(ell + 1)
        if larger is not None:
            found += shortened(larger, t, n)
    return polished(best(found, t), t, ties)


def _unpolished(t: int, p: int, n: int, ties: TieBreaker) -> tuple[Ints, Ints]:
    """Whole cyclic runs and a short one, for a design too large to be compared with others."""
    ell, extra = divmod(n, t)
    bases = greedy_bases(t, p, ell + bool(extra), ties)
    if extra * p <= budgets.MAX_LEVELLED_CELLS:
        short = even_replication(shifted(bases[ell:], np.arange(extra), t), t)
    else:  # Rows that hold consecutive numbers, laid end to end around the circle, cover it evenly.
        i = np.arange(extra)
        short = shifted(formula_base(p, ties)[None], (i * p + i * math.gcd(t, p) // t) % t, t)
    return translates(bases[:ell], t), short


def _exact_start(t: int, p: int, ell: int, exact: Exact) -> Ints:
    """An exactly balanced design that leaves few runs over. Its sizes are multiples of a unit."""
    for unit in ((t - 1) // math.gcd(t - 1, p - 1), t - 1, 2 * (t - 1)):
        if ell >= unit and (rows := exact(ell - ell % unit)) is not None:
            return rows
    return np.zeros((0, p), dtype=np.int16)
