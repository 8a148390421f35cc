"""Near-balanced designs with fewer periods than treatments."""

import math

import numpy as np

from vatican._near_balance import budgets
from vatican._near_balance.candidates import (
    cyclic_candidates,
    levelled,
    polished,
    shortened,
)
from vatican._near_balance.choice import best
from vatican._near_balance.complete import Exact
from vatican._near_balance.cyclic import greedy_bases
from vatican._near_balance.differences import translates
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
        rest = translates(greedy_bases(t, p, -(-size // t), ties), t)[:size]
        return np.vstack([head, levelled(rest, t)])
    found = [np.vstack([head, rows]) for rows in cyclic_candidates(t, p, size, ties)]
    reworked = t <= budgets.MAX_WALKED and ell < budgets.MAX_REWORKED_RUNS
    if extra and reworked and (ell + 1) * (p - 1) % (t - 1) == 0:
        larger = exact(ell + 1)
        if larger is not None:
            found += shortened(larger, t, n)
    return polished(best(found, t), t, ties)


def _exact_start(t: int, p: int, ell: int, exact: Exact) -> Ints:
    """An exactly balanced design that leaves few runs over. Its sizes are multiples of a unit."""
    for unit in ((t - 1) // math.gcd(t - 1, p - 1), t - 1, 2 * (t - 1)):
        if ell >= unit and (rows := exact(ell - ell % unit)) is not None:
            return rows
    return np.zeros((0, p), dtype=np.int16)
