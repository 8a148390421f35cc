"""A design of any size."""

import functools

from vatican._errors import InputError
from vatican._near_balance.complete import Exact, complete_design
from vatican._near_balance.incomplete import incomplete_design
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints


def near_balanced(t: int, p: int, n: int, exact: Exact) -> Ints:
    """An n × p design for t treatments, as near to balance as the searches come.

    `exact(ell)` gives an exactly balanced design with ell × t rows, or None.

    No row repeats a treatment, and no run of t rows repeats one in a period, the short last run
    included, unless `exact` gave that run. Counts by period and replications differ by at most 1.
    If p = t, lag-1 counts differ by at most 2.
    """
    if not 2 <= p <= t or n < 1:
        raise InputError(
            f"A design needs a subject, and from 2 to {t} periods; this has {n} and {p}."
        )
    exact = functools.cache(exact)
    if p < t:
        return incomplete_design(t, p, n, exact, TieBreaker())
    if n % t == 0 and (rows := exact(n // t)) is not None:
        return rows
    return complete_design(t, n, exact, TieBreaker())
