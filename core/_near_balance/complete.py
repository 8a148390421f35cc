"""Near-balanced designs in which every subject gets every treatment."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from vatican._near_balance import budgets, terraces
from vatican._near_balance.candidates import cyclic_candidates, lengthened, polished, shortened
from vatican._near_balance.choice import best
from vatican._near_balance.differences import next_bases
from vatican._near_balance.formulae import Formulae
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Ints

Exact = Callable[[int], Ints | None]

_ATTEMPTED_ROWS = 64  # Searches for base rows vary most when small, so repeat them to so many rows.
_SEARCHED_ROWS = 150  # Beyond so many rows, or
_SEARCHED_SQUARES = 4  # so many squares if that is more, relabelled copies save the search.
_STEERED_LAGS = 31  # Longer lags hold too few pairs to be worth steering.
_WIDEST_BEAM = 512  # Enough to reach the last period up to `budgets.MAX_BEAMED` treatments.
_MIRRORED = 2  # Rows offered with their negatives: each costs its taker a search.
_OVERHANG_RUNS = 8  # In a longer design, one row past half a square is not worth another candidate.


def complete_design(t: int, n: int, exact: Exact, ties: TieBreaker) -> Ints:
    """An n × t design whose lag-1 counts differ by at most 2, and nearly always by at most 1."""
    if t > budgets.MAX_TALLIED or n * t > budgets.MAX_COMPARED_CELLS + 4 * t * t:
        return _by_formula(n, exact, Formulae(t, ties))
    chosen = best(_candidates(t, n, exact, ties), t)
    if not chosen.settled and t <= budgets.FEW_TREATMENTS:
        chosen = best([chosen.rows, *cyclic_candidates(t, t, n, ties)], t)
    return polished(chosen, t, ties)


def _candidates(t: int, n: int, exact: Exact, ties: TieBreaker) -> Iterator[Ints]:
    ell, extra = divmod(n, t)
    formulae = Formulae(t, ties)
    yield _by_formula(n, exact, formulae)
    yield (own := _by_formula(n, lambda ell: None, formulae))
    if t > budgets.MAX_BEAMED:
        return
    if extra and ell < budgets.MAX_REWORKED_RUNS and (larger := exact(ell + 1)) is not None:
        yield from shortened(larger, t, n)
    # For odd t, a run of well over half a square cannot follow exact balance.
    follows = t % 2 == 0 or extra <= t // 2 + (ell < _OVERHANG_RUNS)
    head = exact(ell) if ell and follows else None
    for _ in range(max(1, _ATTEMPTED_ROWS // (t * max(2, ell)))):
        if (found := _searched(t, n, ties)) is not None:
            yield (own := found)
            if head is not None and (t % 2 == 0 or extra <= t // 2):
                yield np.vstack([head, own[ell * t :]])
    if 0 < extra <= t // 2 + 1 and extra * t <= budgets.MAX_RIVAL_CELLS:
        yield from lengthened(own[: ell * t], t, extra, ties)
        if head is not None:
            yield from lengthened(head, t, extra, ties)


def own_designs(t: int, n: int, ties: TieBreaker) -> Iterator[Ints]:
    """Stacks of cyclic squares, in each of which the lag-1 counts are as even as they can be."""
    if t <= budgets.MAX_BEAMED and (found := _searched(t, n, ties)) is not None:
        yield found
    if t % 2 and t <= budgets.MAX_BEAMED:
        # A row that has m twice and lacks −m is made good by its negative, which is easier to cut.
        room = 1 + (np.arange(t) == t // 2) - np.isin(np.arange(t), [0, t // 2 + 1])
        bases = next_bases(np.zeros((t, t), dtype=np.int64), t, _WIDEST_BEAM, ties, room)
        spaced = [base for base in bases if math.gcd(terraces.clash(base), t) == 1]
        for base in spaced[:_MIRRORED]:
            pair = terraces.squares(np.array([base, -base % t]))
            yield terraces.relabelled(pair, -(-n // (2 * t)), ties)[:n]
    yield _by_formula(n, lambda ell: None, Formulae(t, ties))


def _searched(t: int, n: int, ties: TieBreaker) -> Ints | None:
    """Translates of searched base rows, after relabelled copies of a pair if n is large."""
    width = _WIDEST_BEAM if t > budgets.MANY_TREATMENTS else 16 * t
    blank = np.zeros((min(t, _STEERED_LAGS + 1), t), dtype=np.int64)
    copies = max(0, (-(-n // t) - max(_SEARCHED_SQUARES, _SEARCHED_ROWS // t) + 1) // 2)
    head: Ints = np.zeros((0, t), dtype=np.int64)
    if copies:
        pair = terraces.searched_bases(blank, [t % 2 == 0, True], width, ties)
        if pair is None:
            return None
        head = terraces.relabelled(terraces.squares(pair), copies, ties)
    pattern = terraces.closing_pattern(t, True, n - len(head))
    bases = terraces.searched_bases(blank, pattern, width, ties)
    return None if bases is None else np.vstack([head, terraces.squares(bases)])[:n]


def _by_formula(n: int, exact: Exact, formulae: Formulae) -> Ints:
    """An exactly balanced start, then the last squares of a formula."""
    t = formulae.t
    ell, extra = divmod(n, t)
    # For odd t, a run of more than half a square is cut from an exactly balanced pair.
    squares = max(0, ell - (t % 2 and extra > t // 2))
    head = exact(squares) if squares else None
    if head is None:
        head = formulae.exact(squares)
    if head is not None:
        return np.vstack([head, formulae.pairs(1, n - len(head))])
    if t > 3 and ell == 2:
        return formulae.triple()[:n]
    return formulae.pairs(ell // 2 + 1, n)
