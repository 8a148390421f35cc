"""Candidates from cyclic designs, and the polishing of the best. Both serve any p."""

from collections.abc import Iterator

import numpy as np

from vatican._designs.counts import period_counts
from vatican._near_balance import budgets
from vatican._near_balance.choice import Choice, best, ranked
from vatican._near_balance.criterion import pair_forms
from vatican._near_balance.cyclic import greedy_bases, tabu_bases
from vatican._near_balance.differences import translates
from vatican._near_balance.regroup import regroup
from vatican._near_balance.replication import even_replication
from vatican._near_balance.rowwise import add_rows
from vatican._near_balance.swaps import swap_search
from vatican._near_balance.tally import Tally
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._near_balance.trimming import trimmed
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
    return [choice.rows for choice in ranked((translates(each, t) for each in met), t, count)]


def lengthened(head: Ints, t: int, extra: int, ties: TieBreaker) -> Iterator[Ints]:
    """Whole runs, followed by a short one that is built row by row."""
    start, p = head.shape
    width = budgets.beam_width(extra * p, t)
    rows = levelled(np.vstack([head, add_rows(Tally(head, t), extra, width, ties)]), t)
    yield rows
    if t <= budgets.FEW_TREATMENTS and start <= _RIVAL_RUNS * t:
        yield from regroup(rows, t, [range(start, start + extra)], _RIVAL_STEPS, ties)


def shortened(rows: Ints, t: int, n: int) -> Iterator[Ints]:
    """Whole runs, with one of the last few cut short and put last, if all are Latin."""
    if not all(period_counts(rows[i : i + t], t).max() == 1 for i in range(0, len(rows), t)):
        return
    if t > budgets.MAX_WALKED:
        yield levelled(rows[:n], t)
        return
    for turn in range(min(len(rows) // t, _FINALISTS if t <= budgets.MANY_TREATMENTS else 1)):
        yield levelled(trimmed(np.roll(rows, turn * t, axis=0), t, n), t)


def levelled(rows: Ints, t: int) -> Ints:
    start = len(rows) - len(rows) % t
    return np.vstack([rows[:start], even_replication(rows[start:], t)])


def polished(chosen: Choice, t: int, ties: TieBreaker) -> Ints:
    """Search on among designs without symmetry, while there is something to gain."""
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
        chosen = best([chosen.rows, *met], t)
    if not chosen.settled and t <= budgets.MAX_REGROUPED and n <= budgets.MAX_REWORKED_RUNS * t:
        steps = budgets.REGROUP_WORK * effort // full // (t + 2) // (1 + (p < t))
        met = regroup(chosen.rows, t, runs[-_REGROUPED_RUNS:], steps, ties)
        chosen = best([chosen.rows, *met[: budgets.designs_judged(t, p, n)]], t)
    return chosen.rows
