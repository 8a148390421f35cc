"""More rows for a design whose first rows are fixed."""

from collections.abc import Iterator

import numpy as np

from vatican._designs.counts import off_diagonal
from vatican._optimise import budgets, terraces
from vatican._optimise.near_balance import near_balanced
from vatican._optimise.rankings import Tally, continuation_rank
from vatican._optimise.row_beam_search import add_rows, regroup
from vatican._optimise.tabu_search import cycle_search, swap_search
from vatican._optimise.terraces import formula_base
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Ints

_ORDERED_ROWS = 256  # Beyond these, stopping within a run hardly shows in the counts.
_MAX_ORDERED = 100  # Treatments: ordering a run costs t³.
_SEARCHED_RUNS = (
    8  # In a row, at most: by then the counts are level, and a fresh design can follow.
)
_SHARING_RUNS = 4  # The effort for one design is divided among so many runs at most.
_MAX_BEAMED_CELLS = 5 * budgets.MAX_ROWWISE_CELLS  # A longer run attends to periods alone.
_CYCLE_STEPS = 800  # As many as the other tabu searches take,
_CYCLE_SWEEPS = 8  # but no more than this many times the pairs of rows.
_REGROUP_STEPS = 16  # About half what a fresh design gets, as runs are searched in turn.
_JUDGED = 8  # Designs counted in full after swaps, and twice as many after regrouping.
_ENDINGS = 20  # Tries at another ending, each of
_ENDING_ROWS = 4  # so many rows: each is cheap, as it attends to periods alone.
_BEAMED_SQUARES = 6  # Each needs a beam search; with more to come, a fresh design is quicker.
_BEAM_WIDTH = 256  # Half that for a fresh design, since this is one option of several.


def continuation(t: int, existing: Ints, count: int) -> Ints:
    """`count` rows to follow `existing`, which may be empty or far from balanced.

    The whole is made as even as the searches can: in periods, then in replication, lag 1, meetings
    and higher lags. Each row does as much for periods as it can, so stopping early is good too.
    """
    existing = np.asarray(existing, dtype=np.int64 if t <= budgets.MAX_TALLIED else np.int16)
    if count == 0:
        return existing[:0]
    ties = TieBreaker()
    options = list(_by_symmetry(t, existing, count, ties))
    if not options or t <= budgets.MAX_WALKED:
        options.append(_run_by_run(t, existing, count, ties))
    if len(options) > 1 and t <= budgets.MAX_TALLIED:
        options.sort(key=lambda rows: continuation_rank(np.vstack([existing, rows]), t))
    return _ordered(t, existing, options[0])


def _run_by_run(t: int, existing: Ints, count: int, ties: TieBreaker) -> Ints:
    """Search each run in turn, but let a fresh design supply the bulk of a long continuation."""
    p, end = existing.shape[1], len(existing) + count
    rows, tally = [existing], Tally(existing, t)
    budget = budgets.MAX_ROWWISE_CELLS
    while left := end - (done := sum(map(len, rows))):
        size = min(left, t - done % t)
        if not np.ptp(tally.periods) and _time_for_bulk(tally, left, budget):
            rows.append(_fresh(t, p, left - left % t if t <= budgets.MAX_WALKED else left))
            budget = budgets.MAX_ROWWISE_CELLS
        elif budget > 0 and t <= budgets.MAX_TALLIED:
            sharing = max(size, min(count, _SHARING_RUNS * t))
            rows.append(_searched_run(np.vstack(rows), t, size, sharing, ties))
            budget -= max(size * p, budgets.MAX_ROWWISE_CELLS // _SEARCHED_RUNS)
        else:
            rows.append(add_rows(tally, size, 0, ties))
            continue
        tally.add(rows[-1])
    return np.vstack(rows[1:])


def _time_for_bulk(tally: Tally, left: int, budget: int) -> bool:
    """Whether searching on would cost too much, or would hardly beat exactly balanced squares."""
    t, p = tally.t, tally.p
    if t > budgets.MAX_WALKED or left < t:
        return t > budgets.MAX_WALKED and left * p > budget
    balanced = p == t and (t % 2 == 0 or left >= 2 * t) and np.ptp(off_diagonal(tally.lags[0])) <= 2
    return bool(balanced or budget <= 0)


def _searched_run(before: Ints, t: int, size: int, sharing: int, ties: TieBreaker) -> Ints:
    """`size` more rows, with their part of an effort that `sharing` rows divide."""
    p = before.shape[1]
    tally = Tally(before, t)
    width = budgets.beam_width(sharing * p, t) if size * p <= _MAX_BEAMED_CELLS else 0
    new = add_rows(tally, size, width, ties)
    # The last row may find no rare treatment free in some period, where another ending would.
    for _ in range(_ENDINGS if p < t and size > 1 else 0):
        if np.ptp(tally.periods.sum(axis=0)) <= 1 or np.ptp(tally.periods) > 1:
            break
        tally.add(new[-_ENDING_ROWS:], -1)
        new[-_ENDING_ROWS:] = add_rows(tally, len(new[-_ENDING_ROWS:]), 0, ties)
    rows = np.vstack([before, new])
    run = range(len(before), len(rows))
    if size == 1 or t > budgets.MAX_WALKED or rows.size * p > budgets.MAX_SWAPPED_PAIRS:
        return new

    def best(designs: list[Ints]) -> Ints:
        return min(designs, key=lambda each: continuation_rank(each, t))

    if p == t:
        steps = min(_CYCLE_STEPS * size // sharing, _CYCLE_SWEEPS * size**2)
        rows = best([rows, cycle_search(rows, run, steps, ties)])
    else:
        met = swap_search(rows, t, [run], budgets.SWAP_WORK * size // sharing, ties)
        rows = best([rows, *met[:_JUDGED]])
    if t <= budgets.MAX_REGROUPED and len(rows) <= budgets.MAX_REWORKED_RUNS * t:
        met = regroup(rows, t, [run], 2 + _REGROUP_STEPS * size // sharing, ties)
        rows = best([rows, *met[: 2 * _JUDGED]])
    return rows[len(before) :]


def _fresh(t: int, p: int, n: int) -> Ints:
    return near_balanced(t, p, n, lambda ell: None)


def _by_symmetry(t: int, existing: Ints, count: int, ties: TieBreaker) -> Iterator[Ints]:
    """If the last run is translates of one row, finish it, and go on in the same arithmetic."""
    n, p = existing.shape
    extra = n % t
    head = Tally(existing[: n - extra], t)
    if np.ptp(head.periods):
        return
    if not extra and not any(np.ptp(off_diagonal(table)) for table in head.lags[:1]):
        yield _fresh(t, p, count)
    if p < t or not n:
        return
    labels: Ints | None
    if extra == 1:  # A single row is a good base row in some numbering.
        labels = existing[-1, np.argsort(formula_base(t, ties))]
    elif (labels := terraces.cyclic_labels(existing[n - (extra or t) :])) is None:
        return
    numbers = np.argsort(labels)
    run = numbers[existing[n - extra :]]
    whole = terraces.square(numbers[existing[-1]])
    rest = whole[~np.isin(whole[:, 0], run[:, 0])][: -n % t]
    if count <= len(rest):
        yield labels[rest[:count]]
        return
    count -= len(rest)
    if t <= budgets.MAX_BEAMED and count <= _BEAMED_SQUARES * t:
        head.add(labels[np.vstack([run, rest])])
        shifts = (np.arange(t) + np.arange(t)[:, None]) % t
        counts = np.zeros((len(head.lags) + 1, t), dtype=np.int64)
        counts[1:] = head.lags[:, labels, labels[shifts]].sum(axis=2) // t
        pattern = terraces.closing_pattern(t, not np.ptp(counts[1, 1:]), count)
        if (bases := terraces.searched_bases(counts, pattern, _BEAM_WIDTH, ties)) is not None:
            yield labels[np.vstack([rest, terraces.squares(bases)[:count]])]
    if extra and t > budgets.MAX_WALKED:
        yield np.vstack([labels[rest], _fresh(t, p, count)])


def _ordered(t: int, existing: Ints, rows: Ints) -> Ints:
    """Within each of the first runs, put first the rows that help most."""
    if t > _MAX_ORDERED:
        return rows
    rows, tally = rows.copy(), Tally(existing, t)
    periods = np.arange(tally.p)
    for i in range(min(len(rows), _ORDERED_ROWS)):
        waiting = rows[i : i + t - (len(existing) + i) % t]
        keys = tally.pair_costs(waiting), tally.cell_costs()[periods, waiting].sum(axis=1)
        first = np.lexsort(keys)[0]
        waiting[[0, first]] = waiting[[first, 0]]
        tally.add(waiting[:1])
    return rows
