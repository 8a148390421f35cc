"""Candidates from cyclic designs, and the polishing of the best. Both serve any p."""

from collections.abc import Iterator

import numpy as np

from vatican._designs.counts import period_counts
from vatican._near_balance.choice import Choice, affordable, best, ranked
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

MAX_WALKED = 64
MAX_REGROUPED = 12
TABU_WORK = 24_000_000
SWAP_WORK = 30_000_000
REGROUP_WORK = 500


def cyclic_candidates(t: int, p: int, n: int, ties: TieBreaker) -> Iterator[Ints]:
    """Cyclic designs, with a short last run that is cut from a whole one or built row by row."""
    ell, extra = divmod(n, t)
    if not extra:
        yield from _cyclic(t, p, ell, TABU_WORK, 3, ties)
        return
    several = 3 if t <= 8 else 1
    if extra * p <= 2000:
        for head in _cyclic(t, p, ell, TABU_WORK // 2, several, ties):
            yield from lengthened(head, t, extra, ties)
    for rows in _cyclic(t, p, ell + 1, TABU_WORK // 2, several, ties):
        yield from shortened(rows, t, n)


def _cyclic(t: int, p: int, ell: int, work: int, count: int, ties: TieBreaker) -> list[Ints]:
    if not ell:
        return [np.zeros((0, p), dtype=np.int64)]
    bases = greedy_bases(t, p, ell, ties)
    if t > MAX_WALKED or p > 16:
        return [translates(bases, t)]
    work = work * min(t ** (p - 1) * ell, 200) // 200  # Tiny cases have few designs to see.
    met = tabu_bases(bases, t, pair_forms(t, p, ell * t), work, ties)
    met = [*met[: affordable(t, p, ell * t)], bases]
    return [choice.rows for choice in ranked((translates(each, t) for each in met), t, count)]


def lengthened(head: Ints, t: int, extra: int, ties: TieBreaker) -> Iterator[Ints]:
    """Whole runs, followed by a short one that is built row by row."""
    start, p = head.shape
    width = 1 + min(64, 1_000_000 // (extra * p * t))
    rows = levelled(np.vstack([head, add_rows(Tally(head, t), extra, width, ties)]), t)
    yield rows
    if t <= 8 and start <= 8 * t:
        yield from regroup(rows, t, [range(start, start + extra)], 3, ties)


def shortened(rows: Ints, t: int, n: int) -> Iterator[Ints]:
    """Whole runs, with one of the last few cut short and put last, if all are Latin."""
    if not all(period_counts(rows[i : i + t], t).max() == 1 for i in range(0, len(rows), t)):
        return
    if t > MAX_WALKED:
        yield levelled(rows[:n], t)
        return
    for turn in range(min(len(rows) // t, 3 if t <= 16 else 1)):
        yield levelled(trimmed(np.roll(rows, turn * t, axis=0), t, n), t)


def levelled(rows: Ints, t: int) -> Ints:
    start = len(rows) - len(rows) % t
    return np.vstack([rows[:start], even_replication(rows[start:], t)])


def polished(chosen: Choice, t: int, ties: TieBreaker) -> Ints:
    """Search on among designs without symmetry, while there is something to gain."""
    n, p = chosen.rows.shape
    runs = [range(start, min(start + t, n)) for start in range(0, n, t)]
    effort = min(n * p, 48)
    if not chosen.settled and p < t <= MAX_WALKED and n * p * p <= 1_000_000:
        met = swap_search(chosen.rows, t, runs[-6:], SWAP_WORK * effort // 48, ties)
        chosen = best([chosen.rows, *met], t)
    if not chosen.settled and t <= MAX_REGROUPED and n <= 40 * t:
        steps = REGROUP_WORK * effort // 48 // (t + 2) // (1 + (p < t))
        met = regroup(chosen.rows, t, runs[-3:], steps, ties)
        chosen = best([chosen.rows, *met[: affordable(t, p, n)]], t)
    return chosen.rows
