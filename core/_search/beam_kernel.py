"""The beam kernel: write the base rows an entry at a time, keeping the likeliest partial designs.

A state is the row being written, newest entry first, and then the room left in each class at each
lag, as an index into the tables of `completion_chance`. All the ways to extend a state are scored
at once, one lane for each symbol.

A row grows to the right, and may once turn to grow to the left: with r entries to go, that makes
r + 1 times as many ways to finish. A move is 64 times a state's number, plus 32 if it goes on the
left, plus the symbol.
"""

from typing import NamedTuple

import numpy as np

from vatican._search import simd_counters
from vatican._search.compiled import below, kernel, unsigned
from vatican._search.completion_chance import APPEAL, NAT, PRICE, VALUE
from vatican._search.simd_counters import LANES, load, load_bytes, look_up, lowest_bit, store_bytes
from vatican._types import Ints

_BINS = 8192  # Scores are ranked in steps of 4 units
_NOISE = NAT // 8  # Added at random to each state's score, so that no two runs are alike
_SYMBOLS = 2**LANES - 1


class BeamProblem(NamedTuple):
    t: int
    k: int
    width: int  # The number of classes
    size: int  # Bytes in a state
    sight: int  # See `completion_chance.sight`
    leaders: int  # A bit for each symbol that may stand second in a row
    turning: bool  # Whether rows may turn
    logs: Ints  # For each n, the score for having n ways to finish
    start: Ints  # The first state's room
    classes: Ints  # `Setting.padded`
    unit: Ints  # The 32 × 32 identity matrix
    words: Ints  # From `completion_chance.tables`
    weights: Ints  # Row r: 32 times the pairs in each class, on average, among r unplaced symbols
    sums: Ints  # The Cayley table, when the quotients at lag 1 fix how the last row ends; or empty
    quotients: Ints


@kernel(inline=True)
def _free_at_start(problem: BeamProblem, new: Ints, b: int, last_row: bool) -> int:
    """The symbols to be placed after a row's 0.

    In an abelian group with no symmetry, the last row's right end less its left end is the sum of
    the quotients still wanted at lag 1. A bit above the symbols marks it, and after a turn marks
    the left end.
    """
    free = (1 << problem.t) - 2
    if not (last_row and len(problem.sums)):
        return free
    end = 0
    for c in range(problem.width):
        for _ in range(new[b + LANES + c]):
            end = problem.sums[end, c + 1]
    return free | 1 << end + LANES if end else 0


@kernel(inline=True)
def _endings(problem: BeamProblem, free: int) -> tuple[int, int]:
    """How many unplaced symbols can still be the right end, and the left ends that go with them."""
    span, rest, ways, partners = lowest_bit(free >> LANES), free & _SYMBOLS, 0, 0
    while rest:
        z = lowest_bit(rest)
        rest &= rest - 1
        partner = problem.quotients[unsigned(span), unsigned(z)]
        usable = (free | 1) >> partner & 1
        ways, partners = ways + usable, partners | usable << partner
    return ways, partners | (partners & 1) << span


@kernel(inline=True)
def _left_end(problem: BeamProblem, free: int, right_end: int) -> int:
    return 1 << int(problem.quotients[unsigned(lowest_bit(free >> LANES)), unsigned(right_end)])


@kernel(inline=True)
def _choices(
    problem: BeamProblem, free: int, y: int, i: int, left: int, side: int, may_turn: bool
) -> tuple[int, int, int, int]:
    """The symbols for entry i of a row that ends in y: going on, and turning.

    Then the ways to finish that going on keeps open, and the symbols that would close one of them.
    """
    if i == 0:
        return 1, 0, 1, 0
    onward = free & problem.leaders if i == 1 else free
    if not (free >> LANES and left):
        return onward, free if may_turn else 0, problem.t - i if may_turn else 1, 0
    if side or not problem.turning:
        return onward & ~(free >> LANES), 0, 1, 0
    ways, spoilers = _endings(problem, free)
    end = _left_end(problem, free, y)
    return onward if ways else 0, free & ~end if may_turn and free & end else 0, ways, spoilers


@kernel(inline=True)
def _degrees(problem: BeamProblem, appeal: simd_counters.Vector, free: int) -> simd_counters.Vector:
    """For each symbol, the appeal of the pairs that it makes with the unplaced symbols."""
    total, rest = load(problem.weights, 0), free & _SYMBOLS
    while rest:
        z = lowest_bit(rest)
        rest &= rest - 1
        total = simd_counters.add(total, look_up(appeal, load_bytes(problem.classes, LANES * z)))
        total = simd_counters.add(
            total, look_up(appeal, load_bytes(problem.classes, LANES * (LANES + z)))
        )
    return total


@kernel(inline=True)
def _extend(old: Ints, a: int, new: Ints, b: int, y: int, behind: int, turns: bool) -> None:
    """Write at `b` the row at `a`, which has `behind` entries, extended by y."""
    if turns:
        for j in range(behind):
            new[unsigned(b + 1 + j)] = old[unsigned(a + behind - 1 - j)]
    else:
        store_bytes(new, b + 1, load_bytes(old, a))
    new[unsigned(b)] = y


@kernel(inline=True)
def _advance(
    problem: BeamProblem, old: Ints, a: int, new: Ints, b: int, side: int, step: int, left: int
) -> tuple[int, simd_counters.Vector, simd_counters.Vector, simd_counters.Vector]:
    """Write the room that goes with the row at `b`.

    Give the state's value, its prices for going on and for turning, and its classes' appeal.
    """
    classes, words, width = problem.classes, problem.words, problem.width
    value = onward = turned = appeal = load(problem.weights, 0)
    placed, behind, y = step % problem.t, (step - 1) % problem.t, new[unsigned(b)]
    watched = left - 1 if left <= problem.sight else 0
    for d in range(problem.k):
        room = load_bytes(old, a + LANES + d * width)
        if d < behind:
            taken = classes[unsigned((side * LANES + new[unsigned(b + 1 + d)]) * LANES + y)]
            room = simd_counters.subtract(room, load_bytes(problem.unit, LANES * taken))
        store_bytes(new, b + LANES + d * width, room)
        at = (step * problem.k + d) * 3
        value = simd_counters.add_clamped(value, look_up(load(words, at + VALUE), room))
        if d < placed:
            prices = look_up(load(words, at + PRICE), room)
            near = load_bytes(classes, (side * LANES + new[unsigned(b + d)]) * LANES)
            onward = simd_counters.add_clamped(onward, look_up(prices, near))
            if problem.turning and not side:
                far = load_bytes(classes, (LANES + new[unsigned(b + placed - 1 - d)]) * LANES)
                turned = simd_counters.add_clamped(turned, look_up(prices, far))
        if d < watched:
            appeal = simd_counters.add(appeal, look_up(load(words, at + APPEAL), room))
    return simd_counters.sum_where(value, (1 << width) - 1), onward, turned, appeal


@kernel(inline=True)
def _rank(
    bins: Ints, score: int, keep: int, kept: int, cut: int, worst: int
) -> tuple[int, int, int]:
    """Count one more score, and raise `cut` for as long as `keep` scores lie above it."""
    bins[unsigned(score)] += 1
    kept, worst = kept + 1, min(worst, score)
    if kept == keep:
        cut = max(cut, worst)
    while kept - bins[unsigned(cut)] >= keep:
        kept -= bins[unsigned(cut)]
        cut += 1
    return kept, cut, worst


@kernel(inline=True)
def _select(moves: Ints, scores: Ints, count: int, cut: int, ties: int, out: Ints, at: int) -> int:
    """Copy out the moves that score above `cut`, and the first `ties` of those that equal it."""
    n = 0
    for j in range(count):
        out[unsigned(at + n)] = moves[unsigned(j)]
        tied = scores[unsigned(j)] == cut
        ties -= tied
        n += (scores[unsigned(j)] > cut) | (tied & (ties >= 0))
    return n


@kernel()
def sweep(
    problem: BeamProblem,
    widths: Ints,
    old: Ints,
    new: Ints,
    prices: Ints,
    trail: Ints,
    alive: Ints,
    random: Ints,
    halt: Ints,
) -> None:
    """One pass. `alive` gets the number of states at each entry, and `trail` their moves."""
    t, most = problem.t, widths.max()
    free_old, free_new = np.zeros(most, np.int64), np.zeros(most, np.int64)
    scores, moves = np.empty(5 * most + 64, np.int16), np.empty(5 * most + 64, np.int32)
    bins = np.empty(_BINS, np.int32)
    for j in range(len(problem.start)):
        old[LANES + j] = problem.start[j]
    trail[0], alive[0], first = 0, 1, 0
    for step in range(1, len(widths)):
        i, left, keep = step % t, len(widths) - 1 - step, widths[step]
        bins[:] = 0
        count = kept = cut = origin = 0  # `kept` moves score `cut` or more.
        worst = _BINS
        for s in range(alive[step - 1]):
            if s & 1023 == 0 and halt[0]:
                return
            move = int(trail[unsigned(first + s)])
            parent, side, y = move >> 6, move >> 5 & 1, move & 31
            a, b = parent * problem.size, s * problem.size
            turns = side and not trail[unsigned(first - alive[step - 2] + parent)] & LANES
            _extend(old, a, new, b, y, (step - 1) % t, turns != 0)
            base, onward, turned, appeal = _advance(problem, old, a, new, b, side, step, left)
            base += below(random, _NOISE)
            free = free_old[unsigned(parent)] & ~(1 << y)
            if i == 1:
                free = _free_at_start(problem, new, b, left < t)
            if turns and free >> LANES:
                free = free & _SYMBOLS | _left_end(problem, free, old[unsigned(a)]) << LANES
            free_new[unsigned(s)] = free
            may_turn = problem.turning and i > 3 and not side
            onward_to, turn_to, ways, spoilers = _choices(problem, free, y, i, left, side, may_turn)
            if 2 <= left <= problem.sight:
                degrees = _degrees(problem, appeal, free)
                base += simd_counters.sum_where(degrees, free) >> 1
                base -= simd_counters.dot(appeal, load(problem.weights, left)) >> 5
                loss = simd_counters.subtract(load(problem.weights, 0), degrees)
                onward, turned = (
                    simd_counters.add_clamped(onward, loss),
                    simd_counters.add_clamped(turned, loss),
                )
            if s == 0:  # Put the first state's extensions near the middle of the bins.
                origin = 2 * _BINS + 2 * NAT * min(i, problem.k) - base
            for turn in range(2 if turn_to else 1):
                price, allowed = (turned, turn_to) if turn else (onward, onward_to)
                if turn:
                    ways, spoilers = 1, 0
                level = base + origin + problem.logs[unsigned(ways)]
                stem = s << 6 | (turn | side if i else 0) << 5
                options = allowed & simd_counters.at_least(
                    price, min(max(4 * cut - level, -24000), 32000)
                )
                simd_counters.store(prices, 0, price)
                while options and count < len(moves):
                    z = lowest_bit(options)
                    options &= options - 1
                    score = base + origin + problem.logs[unsigned(ways - (spoilers >> z & 1))]
                    score = min((score + prices[0, unsigned(z)]) >> 2, _BINS - 1)
                    if keep == 1:
                        score = below(random, _BINS)
                        if score > cut:
                            kept, cut = 0, score
                    if score >= cut:
                        scores[unsigned(count)], moves[unsigned(count)] = score, stem | z
                        count += 1
                        kept, cut, worst = _rank(bins, score, keep, kept, cut, worst)
        first += alive[step - 1]
        alive[step] = _select(moves, scores, count, cut, keep - kept + bins[cut], trail, first)
        if alive[step] == 0:
            return
        old, new, free_old, free_new = new, old, free_new, free_old
