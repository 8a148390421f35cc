"""Exhaustive search for base rows under a symmetry. A step is one entry placed.

Every row starts with 0, since shifting a row changes none of its quotients. The first row's second
entry is limited to one from each orbit of the automorphisms that keep the classes. Nothing else is
assumed, so a search that ends empty is a proof.
"""

import math
from collections.abc import Iterator

import numpy as np

from vatican._designs.balance import grade
from vatican._errors import InputError
from vatican._limits import whole
from vatican._search import simd_counters
from vatican._search.compiled import kernel, unsigned
from vatican._search.simd_counters import LANES, blank, load, load_bytes, lowest_bit
from vatican._search.small_groups import CayleyTable
from vatican._search.symmetry import Symmetry, log_fit, symmetry_of
from vatican._search.symmetry_ranking import ANY, Scope, ranked_symmetries
from vatican._search.tasks import Approach, Result, Task
from vatican._types import Ints

_STEPS_A_SECOND = 15_000_000
_MOST_STEPS = 1e12  # Beyond this the search is not offered


def approaches(t: int, ell: int, k: int, scope: Scope = ANY) -> Iterator[Approach]:
    for rank, setting in enumerate(ranked_symmetries(t, ell, k, scope) if t <= LANES else ()):
        if (
            setting.log_choices(ell) > 60
            or (steps := _estimate(setting, ell, k)) > 30 * _MOST_STEPS
        ):
            continue
        seconds = _second_entries(setting)
        steps *= len(seconds) / (t - 1)
        fixed = 0
        while steps > _STEPS_A_SECOND * _parts(t, len(seconds), fixed) and fixed < t - 2:
            fixed += 1
        if steps <= _MOST_STEPS:
            yield Approach(
                setting.settings(second=seconds, fixed=fixed),
                _STEPS_A_SECOND,
                _weight(steps / _STEPS_A_SECOND) / (1 + rank),
                _parts(t, len(seconds), fixed),
                _covers(setting, ell, k),
            )


def _weight(seconds: float) -> float:
    """A search that is over at once goes first; a long one is only a sideline."""
    return 10.0 if seconds < 0.02 else 0.1 if seconds < 60 else 0.01


def _parts(t: int, seconds: int, fixed: int) -> int:
    return seconds * math.perm(t - 2, fixed)


def _covers(setting: Symmetry, ell: int, k: int) -> str:
    kind, group = grade(k, setting.t), setting.group.partition(",")[0]
    if setting.order == ell and [back for _, back in setting.symmetries] == [False]:
        return f"{kind} {ell}-fold pseudoterrace for {group} under {setting.maps}"
    size = {1: "singleton", 2: "pair", 3: "triple"}.get(ell, f"{ell}-tuple")
    images = " made of base rows and all their images under " if setting.maps else ""
    return f"{kind} {size} for {group}{images}{setting.maps}"


def _estimate(setting: Symmetry, ell: int, k: int) -> float:
    """The entries that the whole search would place, were quotients independent."""
    t, m, sizes = setting.t, ell // setting.order, setting.sizes.tolist()
    fits = [log_fit(sizes, m, n) for n in range(m * (t - 1) + 1)]
    return sum(
        math.factorial(t - 1) ** r
        * math.perm(t - 1, i)
        * math.exp(sum(fits[r * (t - lag) + max(0, i + 1 - lag)] for lag in range(1, k + 1)))
        for r in range(m)
        for i in range(1, t)
    )


def _second_entries(setting: Symmetry) -> list[int]:
    """Those that no known automorphism which permutes the classes takes to a smaller element."""
    classes = setting.classes[0]
    keeping = [
        alpha
        for alpha in CayleyTable(setting.group, setting.shifts).automorphisms
        if len(set(zip(classes, classes[list(alpha)], strict=True))) == len(setting.sizes) + 1
    ]
    return [g for g in range(1, setting.t) if all(alpha[g] >= g for alpha in keeping)]


def run(task: Task, halt: Ints) -> Result:
    """Go through the part that the seed numbers: a second entry, and `fixed` more after it."""
    setting, t, k = symmetry_of(task), task.t, task.k
    if t > LANES:
        raise InputError(f"Backtracking takes at most {LANES} treatments.")
    seconds = [whole(g, "A second entry", 1, t - 1) for g in task.settings.get("second", ())]
    fixed = whole(task.settings.get("fixed", 0), "The number of fixed entries", 0, t - 2)
    part = whole(task.seed, "The part", 0, _parts(t, len(seconds), fixed) - 1)
    m = task.ell // setting.order
    allowed = np.tile([1] + [2**t - 2] * (t - 1), m)
    part, which = divmod(part, len(seconds))
    allowed[1] = 1 << seconds[which]
    unused = [g for g in range(1, t) if g != seconds[which]]
    for i in range(2, 2 + fixed):
        part, which = divmod(part, len(unused))
        allowed[i] = 1 << unused.pop(which)
    room, unit = blank(m * t * k + k, np.int16), blank(LANES, np.int16)
    room[:k, : len(setting.sizes)] = setting.caps(task.ell)
    unit[:] = np.eye(LANES)
    entries = np.zeros(m * t, np.int64)
    steps, depth = _descend(t, k, setting.padded, unit, room, allowed, entries, task.steps, halt)
    if depth == len(entries):
        return Result(steps, setting.find(task, entries.reshape(m, t)))
    return Result(steps, exhausted=depth < 0)


@kernel()
def _descend(
    t: int,
    k: int,
    classes: Ints,
    unit: Ints,
    room: Ints,
    allowed: Ints,
    entries: Ints,
    steps: int,
    halt: Ints,
) -> tuple[int, int]:
    """Give the steps used and the depth: -1 if exhausted, and the number of entries if found.

    `room` holds, for each depth and lag, what is left in each class before that entry is placed.
    """
    options, used = np.zeros(len(entries), np.int64), np.zeros(len(entries), np.int64)
    places = np.arange(len(entries)) % t
    options[0], depth, done = 1, 0, 0
    while depth >= 0:
        at = unsigned(depth)
        if not options[at]:
            depth -= 1
            continue
        if done >= steps or halt[0]:
            break
        y, i = lowest_bit(options[at]), places[at]
        options[at] &= options[at] - 1
        entries[at] = y
        done, depth = done + 1, depth + 1
        if depth == len(entries):
            break
        taken = used[at] | 1 << y if i < t - 1 else 0
        open_to = allowed[unsigned(depth)] & ~taken
        for d in range(k):
            left = load(room, (depth - 1) * k + d)
            if d < i:
                x = entries[unsigned(depth - 2 - d)]
                left = simd_counters.subtract(left, load(unit, classes[unsigned(x * LANES + y)]))
            simd_counters.store(room, depth * k + d, left)
            if d <= i < t - 1:
                by_symbol = load_bytes(classes, LANES * entries[unsigned(depth - 1 - d)])
                open_to &= simd_counters.at_least(simd_counters.look_up(left, by_symbol), 1)
                if not open_to:
                    break
        used[unsigned(depth)], options[unsigned(depth)] = taken, open_to
    return done, depth
