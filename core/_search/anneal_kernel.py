"""The annealing kernel: cut a base row into pieces and try every way of joining them again.

The counts at `span` lags share one vector of lanes, a chunk. A way of joining is first judged on
the first chunk alone, from one vector for each joint, which takes a few instructions. Only the
rare survivor is counted in full. Piece p has the ends 2p (its start) and 2p + 1.
"""

from typing import NamedTuple

import numpy as np

from vatican._search.compiled import below, kernel, unsigned, word
from vatican._search.simd_counters import (
    LINE,
    Vector,
    add,
    excess,
    load,
    lowest_bit,
    store,
    subtract,
)
from vatican._types import Ints

REACH = 4  # The most lags in a chunk
PIECES = 4  # The most pieces
ENDS = 2 * PIECES
NOTHING = LINE  # The class of a pair with the padding symbol: `unit` is zero from this row on
STRIDE = 128  # Of the flat table of classes
_PAD = STRIDE - 1
_FLIPPED, _ORDER = PIECES - 1, PIECES  # Columns of `ways`


class AnnealingProblem(NamedTuple):
    t: int
    k: int
    width: int  # The number of classes
    span: int
    reversible: bool  # Whether a piece may be turned round: that leaves its own counts alone
    classes: Ints
    unit: Ints  # Row i has a 1 in lane i
    caps: Ints  # For each chunk
    ways: Ints  # Each row: the joints, a bit for each piece that is turned round, the pieces
    starts: Ints  # The ways for n pieces run from starts[n] to starts[n + 1]


class ChunkCounts(NamedTuple):
    own: Ints  # For each base row and chunk
    totals: Ints  # For each chunk
    fresh: Ints  # For each chunk, of the row on trial
    joints: Ints  # For each pair of ends


@kernel(inline=True)
def _pair(problem: AnnealingProblem, x: int, y: int, lag: int) -> Vector:
    lane = problem.classes[unsigned(np.int64(x) * STRIDE + y)]
    return load(problem.unit, lane + (lag - 1) * problem.width)


@kernel(inline=True)
def _joint(problem: AnnealingProblem, ends: Ints, left: int, right: int) -> Vector:
    """The pairs that cross from one end to another. `ends` holds each end's symbols, inwards."""
    total = load(problem.unit, NOTHING)
    for lag in range(1, REACH + 1):  # Constant bounds, so that both loops are unrolled
        if lag <= problem.span:
            for i in range(lag):
                x, y = ends[unsigned(left * REACH + i)], ends[unsigned(right * REACH + lag - 1 - i)]
                total = add(total, _pair(problem, x, y, lag))
    return total


@kernel(inline=True)
def _count(problem: AnnealingProblem, row: Ints, chunk: int) -> Vector:
    total, skipped = load(problem.unit, NOTHING), chunk * problem.span
    for lag in range(skipped + 1, min(skipped + problem.span, problem.k) + 1):
        for i in range(problem.t - lag):
            x, y = row[unsigned(i)], row[unsigned(i + lag)]
            total = add(total, _pair(problem, x, y, lag - skipped))
    return total


@kernel(inline=True)
def _cut(row: Ints, pieces: int, cuts: Ints, ends: Ints, random: Ints) -> int:
    """Cut at random and note the ends. Give a bit for each piece of one symbol."""
    t, chosen, singles = len(row), 0, 0
    for _ in range(pieces - 1):
        place = 1 + below(random, t - 1)
        while chosen >> place & 1:
            place = 1 + below(random, t - 1)
        chosen |= 1 << place
    for p in range(pieces):
        low, high = cuts[unsigned(p)], lowest_bit(chosen) if chosen else t
        chosen &= chosen - 1
        cuts[unsigned(p + 1)] = high
        singles |= (high - low == 1) << p
        for i in range(REACH):
            x, y = row[unsigned(min(low + i, t - 1))], row[unsigned(max(high - 1 - i, 0))]
            ends[unsigned(2 * p * REACH + i)] = x if low + i < high else _PAD
            ends[unsigned((2 * p + 1) * REACH + i)] = y if low + i < high else _PAD
            ends[unsigned((ENDS + p) * REACH + i)] = y if i < high else _PAD  # All before the cut
    return singles


@kernel(inline=True)
def _weigh_joints(
    problem: AnnealingProblem, counts: ChunkCounts, ends: Ints, pieces: int
) -> Vector:
    """Fill in the joints, and give the first chunk's counts without the pairs that cross a cut."""
    for a in range(2 * pieces):
        if problem.reversible:
            for b in range(a + 2 & ~1, 2 * pieces):
                joint = _joint(problem, ends, a, b)
                store(counts.joints, a * ENDS + b, joint)
                store(counts.joints, b * ENDS + a, joint)
        elif a & 1:
            for b in range(0, 2 * pieces, 2):
                if b != a - 1:
                    store(counts.joints, a * ENDS + b, _joint(problem, ends, a, b))
    base = load(counts.totals, 0)
    for p in range(1, pieces):
        base = subtract(base, _joint(problem, ends, ENDS + p - 1, 2 * p))
    return base


@kernel(inline=True)
def _join(way: Ints, pieces: int, cuts: Ints, row: Ints, trial: Ints) -> None:
    at = 0
    for piece in way[_ORDER : _ORDER + pieces]:
        low, high = cuts[piece], cuts[piece + 1]
        start, step = (high - 1, -1) if way[_FLIPPED] >> piece & 1 else (low, 1)
        for i in range(high - low):
            trial[unsigned(at + i)] = row[unsigned(start + step * i)]
        at += high - low


@kernel(inline=True)
def _change(problem: AnnealingProblem, counts: ChunkCounts, r: int, trial: Ints, rise: int) -> int:
    """The change in cost were `trial` row r, or as much of it as first passes `rise`."""
    chunks, change = len(problem.caps), 0
    for c in range(chunks):
        fresh, total, caps = (
            _count(problem, trial, c),
            load(counts.totals, c),
            load(problem.caps, c),
        )
        store(counts.fresh, c, fresh)
        after = add(subtract(total, load(counts.own, r * chunks + c)), fresh)
        change += excess(after, caps) - excess(total, caps)
        if change > rise:
            break
    return change


@kernel(inline=True)
def _replace(
    problem: AnnealingProblem, counts: ChunkCounts, rows: Ints, r: int, trial: Ints
) -> None:
    chunks = len(problem.caps)
    for c in range(chunks):
        others = subtract(load(counts.totals, c), load(counts.own, r * chunks + c))
        store(counts.totals, c, add(others, load(counts.fresh, c)))
        store(counts.own, r * chunks + c, load(counts.fresh, c))
    for i in range(problem.t):
        rows[r, i] = trial[i]


@kernel(inline=True)
def _rise(heat: int, random: Ints) -> int:
    """How far the cost may go up: by n or more with the chance (heat/1024)ⁿ."""
    chance, bar, rise = word(random), (1 << 52) * heat, 0
    while chance < bar:
        bar, rise = (bar >> 10) * heat, rise + 1
    return rise


@kernel()
def anneal(
    problem: AnnealingProblem,
    counts: ChunkCounts,
    rows: Ints,
    heat: int,
    steps: int,
    random: Ints,
    halt: Ints,
) -> tuple[int, int]:
    """Fill `rows` at random and anneal them. Give the proposals made and the lowest cost."""
    t, ways, joints, caps = problem.t, problem.ways, counts.joints, load(problem.caps, 0)
    trial, ends = np.zeros(t, np.uint8), np.zeros(3 * PIECES * REACH, np.uint8)
    cuts, passed = np.zeros(PIECES + 1, np.int64), np.zeros(len(ways) + 1, np.int64)
    cost = 0
    for r in range(len(rows)):
        for i in range(t):
            j = below(random, i + 1)
            trial[i] = trial[j]
            trial[j] = i
        cost += _change(problem, counts, r, trial, t * t)
        _replace(problem, counts, rows, r, trial)
    done, lowest = 1, cost
    while cost and done < steps and not halt[0]:
        r = below(random, len(rows))
        pieces = min(t, PIECES if below(random, 4) else PIECES - 1)
        singles = _cut(rows[r], pieces, cuts, ends, random)
        base = _weigh_joints(problem, counts, ends, pieces)
        rise = _rise(heat, random)
        limit, n = excess(load(counts.totals, 0), caps) + rise, 0
        for w in range(unsigned(problem.starts[pieces]), unsigned(problem.starts[pieces + 1])):
            joined = add(load(joints, ways[w, 0]), load(joints, ways[w, 1]))
            joined = add(joined, add(load(joints, ways[w, 2]), base))
            passed[unsigned(n)] = w
            n += (excess(joined, caps) <= limit) & (ways[w, _FLIPPED] & singles == 0)
        done += problem.starts[pieces + 1] - problem.starts[pieces]
        first = below(random, n) if n > 1 else 0
        for s in range(first, first + n):
            _join(ways[passed[s % n]], pieces, cuts, rows[r], trial)
            change = _change(problem, counts, r, trial, rise)
            if change <= rise:
                _replace(problem, counts, rows, r, trial)
                cost += change
                lowest = min(lowest, cost)
                break
    return done, lowest
