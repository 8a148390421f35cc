"""A near-balanced design of any size: the candidates of each method, polished and ranked."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from vatican._designs.counts import period_counts
from vatican._errors import InputError
from vatican._optimise import budgets, terraces
from vatican._optimise.cyclic_bases import greedy_bases, next_bases, shifted, tabu_bases, translates
from vatican._optimise.rankings import Choice, Tally, pair_forms, ranked_designs, top_ranked
from vatican._optimise.row_beam_search import add_rows, regroup
from vatican._optimise.short_runs import even_replication, short_run
from vatican._optimise.tabu_search import swap_search
from vatican._optimise.terraces import Formulae, formula_base
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Ints

_FINALISTS = 3  # The best whole design need not be the best one to cut short or lengthen.
_FULL_EFFORT_BASES = 200  # With fewer choices of base rows, the walk soon has seen them all.
_REGROUPED_RUNS = 3  # Regrouping has too few steps to spread over more than these.
_RIVAL_STEPS = 3  # A little regrouping shows which short run is worth polishing,
_RIVAL_RUNS = 8  # unless so many runs come before it that all are alike.


def cyclic_candidates(t: int, p: int, n: int, ties: TieBreaker) -> Iterator[Ints]:
    """Cyclic designs, with a short last run that is cut from a whole one or built row by row."""
    ell, extra = divmod(n, t)
    if not extra:
        yield from _cyclic(t, p, ell, budgets.TABU_WORK, _FINALISTS, ties)
        return
    several = _FINALISTS if t <= budgets.FEW_TREATMENTS else 1
    if extra * p <= budgets.MAX_ROWWISE_CELLS:
        for head in _cyclic(t, p, ell, budgets.TABU_WORK // 2, several, ties):
            yield from lengthened(head, t, extra, ties)
    for rows in _cyclic(t, p, ell + 1, budgets.TABU_WORK // 2, several, ties):
        yield from shortened(rows, t, n)


def _cyclic(t: int, p: int, ell: int, work: int, count: int, ties: TieBreaker) -> list[Ints]:
    if not ell:
        return [np.zeros((0, p), dtype=np.int64)]
    bases = greedy_bases(t, p, ell, ties)
    if t > budgets.MAX_WALKED or p > budgets.MAX_REARRANGED:
        return [translates(bases, t)]
    work = work * min(t ** (p - 1) * ell, _FULL_EFFORT_BASES) // _FULL_EFFORT_BASES
    met = tabu_bases(bases, t, pair_forms(t, p, ell * t), work, ties)
    met = [*met[: budgets.designs_judged(t, p, ell * t)], bases]
    return [
        choice.rows for choice in ranked_designs((translates(each, t) for each in met), t, count)
    ]


def lengthened(head: Ints, t: int, extra: int, ties: TieBreaker) -> Iterator[Ints]:
    """Whole runs, followed by a short one that is built row by row."""
    start, p = head.shape
    width = budgets.beam_width(extra * p, t)
    rows = evenly_replicated(np.vstack([head, add_rows(Tally(head, t), extra, width, ties)]), t)
    yield rows
    if t <= budgets.FEW_TREATMENTS and start <= _RIVAL_RUNS * t:
        yield from regroup(rows, t, [range(start, start + extra)], _RIVAL_STEPS, ties)


def shortened(rows: Ints, t: int, n: int) -> Iterator[Ints]:
    """Whole runs, with one of the last few cut short and put last, if all are Latin."""
    if not all(period_counts(rows[i : i + t], t).max() == 1 for i in range(0, len(rows), t)):
        return
    if t > budgets.MAX_WALKED:
        yield evenly_replicated(rows[:n], t)
        return
    for turn in range(min(len(rows) // t, _FINALISTS if t <= budgets.MANY_TREATMENTS else 1)):
        yield evenly_replicated(short_run(np.roll(rows, turn * t, axis=0), t, n), t)


def evenly_replicated(rows: Ints, t: int) -> Ints:
    start = len(rows) - len(rows) % t
    return np.vstack([rows[:start], even_replication(rows[start:], t)])


def polished(chosen: Choice, t: int, ties: TieBreaker) -> Ints:
    """The best design after further tabu search, among designs that need have no symmetry."""
    n, p = chosen.rows.shape
    runs = [range(start, min(start + t, n)) for start in range(0, n, t)]
    full = budgets.FULL_EFFORT_CELLS
    effort = min(n * p, full)
    if (
        not chosen.settled
        and p < t <= budgets.MAX_WALKED
        and n * p * p <= budgets.MAX_SWAPPED_PAIRS
    ):
        met = swap_search(
            chosen.rows, t, runs[-budgets.SWAPPED_RUNS :], budgets.SWAP_WORK * effort // full, ties
        )
        chosen = top_ranked([chosen.rows, *met], t)
    if not chosen.settled and t <= budgets.MAX_REGROUPED and n <= budgets.MAX_REWORKED_RUNS * t:
        steps = budgets.REGROUP_WORK * effort // full // (t + 2) // (1 + (p < t))
        met = regroup(chosen.rows, t, runs[-_REGROUPED_RUNS:], steps, ties)
        chosen = top_ranked([chosen.rows, *met[: budgets.designs_judged(t, p, n)]], t)
    return chosen.rows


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
    chosen = top_ranked(_candidates(t, n, exact, ties), t)
    if not chosen.settled and t <= budgets.FEW_TREATMENTS:
        chosen = top_ranked([chosen.rows, *cyclic_candidates(t, t, n, ties)], t)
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
            yield terraces.relabelled_base(pair, -(-n // (2 * t)), ties)[:n]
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
        head = terraces.relabelled_base(terraces.squares(pair), copies, ties)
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
    return polished(top_ranked(found, t), t, ties)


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
