"""Beam search for base rows under a symmetry. A step is one partial design, fully scored."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from vatican._errors import InputError
from vatican._limits import whole
from vatican._search import completion_chance
from vatican._search.beam_kernel import BeamProblem, sweep
from vatican._search.compiled import generator
from vatican._search.simd_counters import LANES, blank
from vatican._search.symmetry import Symmetry, symmetry_of
from vatican._search.symmetry_ranking import ANY, Scope, ranked_symmetries
from vatican._search.tasks import Approach, Result, Task
from vatican._types import Ints

_NARROWEST, _WIDEST = 32, 32768
_LEAST = 2000  # Steps charged for a sweep at full width, which takes time even if all die early
_LOGS = np.array(
    [
        completion_chance.FULL,
        *(round(completion_chance.NAT * math.log(n)) for n in range(1, LANES + 1)),
    ]
)
_UNIT = np.eye(LANES, dtype=np.uint8)


@functools.lru_cache(maxsize=256)
def _fits(setting: Symmetry, ell: int) -> bool:
    return (
        5 <= setting.t <= LANES
        and completion_chance.offsets(setting.sizes, ell // setting.order)[1] <= LANES
    )


def approaches(t: int, ell: int, k: int, scope: Scope = ANY) -> Iterator[Approach]:
    usable = [s for s in ranked_symmetries(t, ell, k, scope) if _fits(s, ell)] if t <= LANES else []
    for rank, setting in enumerate(usable):
        yield Approach(
            setting.settings(width=_WIDEST, ends=2), 80_000_000 // (k + 6), 1 / (1 + rank)
        )


def run(task: Task, halt: Ints) -> Result:
    """Sweep with a beam that doubles each time, up to the setting `width`."""
    setting = symmetry_of(task)
    if not _fits(setting, task.ell):
        raise InputError(f"Beam search cannot hold the counts for {setting.group}.")
    widest = whole(task.settings.get("width", _WIDEST), "The beam's width", 2, 2**20)
    ends = whole(task.settings.get("ends", 1), "The number of ends at which a row grows", 1, 2)
    m = task.ell // setting.order
    problem = beam_problem(setting, m, task.k, ends)
    old = new = np.zeros(0, np.uint8)
    random, prices = generator(task.seed), np.zeros((1, LANES), np.int16)
    reached = np.zeros(m * task.t, np.int64)
    width, steps = min(_NARROWEST, widest), 0
    while steps < task.steps and not halt[0]:
        if len(old) < (size := width * problem.size + 2 * LANES):
            old, new = np.zeros(size, np.uint8), np.zeros(size, np.uint8)
        widths = _widths(width, len(reached), task.t)
        trail, alive = np.empty(widths.sum() + 1, np.int32), np.zeros(len(widths), np.int64)
        sweep(problem, widths, old, new, prices, trail, alive, random, halt)
        reached += alive
        steps += max(int(alive.sum()), _LEAST if width == widest else 0)
        if alive[-1]:
            rows = _trace(trail, alive, task.t)
            return Result(steps, setting.find(task, rows))
        width = min(2 * width, widest)
    return Result(steps, promise=_promise(reached, len(problem.sums) > 0))


@functools.lru_cache(maxsize=256)
def _widths(width: int, entries: int, t: int) -> Ints:
    """Nearly all partial designs die in the last few entries, so the beam is widest there.

    The first entries are drawn at random: until they are fixed, many states are one in disguise.
    """
    left = np.maximum(entries - np.arange(entries), 6)
    widths = np.maximum(width * 36 // left**2, min(width, 4))
    widths[: min(4, t - 4)] = 1
    return np.asarray(widths, np.int64)


@functools.lru_cache(maxsize=32)
def beam_problem(setting: Symmetry, m: int, k: int, ends: int) -> BeamProblem:
    t, sizes = setting.t, setting.sizes
    left = np.arange(LANES)[:, None]
    weights = blank(LANES, np.int16)
    weights[:, : len(sizes)] = sizes * (left * (left - 1) * 32) // (t - 1)
    weights[1:, :1] += left[:-1] * 32  # The kernel counts each pair (z, z) in class 0.
    classes = setting.classes[0].tolist()
    summable = setting.order == 1 and (setting.shifts == setting.shifts.T).all()
    return BeamProblem(
        t=t,
        k=k,
        width=len(sizes),
        size=(k * len(sizes) // LANES + 3) * LANES,
        sight=completion_chance.sight(t),
        leaders=sum(1 << classes.index(number) for number in range(len(sizes))),
        turning=ends == 2,
        logs=_LOGS,
        start=np.array((completion_chance.offsets(sizes, m)[0] + sizes * m).tolist() * k, np.uint8),
        classes=setting.padded,
        unit=_UNIT,
        words=completion_chance.tables(t, m, k, sizes),
        weights=weights,
        sums=(setting.shifts if summable else setting.shifts[:0]).astype(np.int64),
        quotients=setting.quotients.astype(np.int64),
    )


def _trace(trail: Ints, alive: Ints, t: int) -> Ints:
    """The base rows of the first state that reached the end."""
    moves, state, first = [], 0, int(alive.sum())
    for states in alive[::-1].tolist():
        first -= states
        state, move = divmod(trail.item(first + state), 2 * LANES)
        moves.append(move)
    rows = [moves[end - t : end] for end in range(len(moves), 0, -t)]
    return np.array(
        [
            [x - LANES for x in row if x >= LANES] + [x for x in row[::-1] if x < LANES]
            for row in rows
        ]
    )


def _promise(reached: Ints, end_known: bool) -> float:
    """Carry the counts of states on to the end, as they run in cells that are often solved.

    Survival falls about fourfold with each entry, and tenfold at the last, unless that is known.
    """
    last = int(np.flatnonzero(reached >= min(8, reached.max())).max())
    expected = float(reached[last])
    survival = min(1.0, expected / max(1, reached[last - 1]))
    for entry in range(last + 1, len(reached)):
        survival *= 1 / 4 if entry < len(reached) - 1 else 2 if end_known else 1 / 10
        expected *= min(1.0, survival)
    return expected
