"""Choosing among compositions: the most efficient at depth 2, whatever the order of plugins."""

import itertools
from collections.abc import Iterator

import numpy as np

from vatican._models.efficiency import ceiling
from vatican._planning.blocks import (
    MOST_RELABELLINGS,
    Copies,
    Stack,
    relabelled_information,
    relabellings,
    shares,
)
from vatican._planning.supply import Item, Supply
from vatican._types import Floats

MAX_RANKED = 32
"""Above this many treatments nothing is built to plan: highest k wins, then largest blocks."""

_TIE = 1e-7  # far above rounding error, so that every platform chooses alike
_NEGLIGIBLE = 1e-5  # less than small blocks are worth: with them a trial is balanced sooner
_RIDGE = 1e-9
_MOST_STEPS = 120  # copies placed; each takes about a millisecond

Composition = tuple[tuple[Item, int], ...]


def choose(supply: Supply, ell: int, k: int) -> Stack:
    """The best composition of ℓ that reaches k, or nothing."""
    if supply.t > MAX_RANKED:
        return _by_rule(supply, ell, k)
    while True:
        candidates = list(_compositions(supply, ell, k))
        if supply.sound(dict.fromkeys(item for c in candidates for item, _ in c)):
            return _by_efficiency(candidates, supply.t) if candidates else ()


def _compositions(supply: Supply, ell: int, k: int) -> Iterator[Composition]:
    usable = sorted(supply.usable(k), key=_preference)
    for way in supply.sums(ell, k):
        choices = [
            [(item, way[size]) for item in usable if item.offer.ell == size]
            for size in sorted(way, reverse=True)
        ]
        yield from itertools.islice(itertools.product(*choices), 64)


def _preference(item: Item) -> tuple[int, str, str]:
    return -item.offer.k, item.construction.name, item.offer.label


def _by_rule(supply: Supply, ell: int, k: int) -> Stack:
    """Copies are always relabelled here: by convexity that cannot cost one design efficiency."""
    composition = next(_compositions(supply, ell, max(k, supply.best_k(ell))), ())
    return tuple(
        Copies(item, n, tuple(range(min(n, MOST_RELABELLINGS)))) for item, n in composition
    )


def _by_efficiency(candidates: list[Composition], t: int) -> Stack:
    """Relabel each composition of a single design, then mixed ones, the most promising first.

    Mixed ones are tried until the ceiling is reached or a fixed amount of work is done.
    """
    stacker = _Stacker(t)
    candidates.sort(key=lambda c: (len(c) > 1, -round(stacker.promise(c), 6)))
    highest = ceiling(t, 2, candidates[0][0][0].periods) or 0
    scored, best = [], -1.0
    for composition in candidates:
        if len(composition) > 1 and (best > highest - _TIE or stacker.steps > _MOST_STEPS):
            break
        score, blocks = stacker.stack(composition)
        scored.append((score, blocks, composition))
        best = max(best, score)
    tied = [(blocks, c) for score, blocks, c in scored if score > best - _NEGLIGIBLE]
    return min(tied, key=lambda pair: _simplicity(pair[1]))[0]


def _simplicity(composition: Composition) -> tuple[object, ...]:
    """Among equals: the highest k, the fewest kinds of block, the smallest blocks, the names."""
    items = [item for item, _ in composition]
    lowest_k = min(item.offer.k for item in items)
    return -lowest_k, len(items), items[0].offer.ell, [_preference(item) for item in items]


class _Stacker:
    """Adds copies one at a time, each under the relabelling that helps most."""

    def __init__(self, t: int) -> None:
        self.t = t
        self.steps = 0
        self._size = 3 * t
        # Adding the mean of each kind of effect makes a contrast matrix invertible.
        self._means = np.kron(np.eye(3), np.full((t, t), 1 / t)) + _RIDGE * np.eye(self._size)
        self._stacks: dict[Composition, tuple[Floats, float, int]] = {}

    def promise(self, composition: Composition) -> float:
        """The mean score of the blocks on their own."""
        weights = [item.offer.ell * copies for item, copies in composition]
        scores = [self._add(((item, 1),))[1] for item, _ in composition]
        return float(np.dot(weights, scores)) / sum(weights)

    def stack(self, composition: Composition) -> tuple[float, Stack]:
        steps: Composition = ()
        blocks, score = [], 0.0
        for item, copies in composition:
            chosen = []
            for share in shares(copies):
                steps += ((item, share),)
                _, score, relabelling = self._add(steps)
                chosen.append(relabelling)
            blocks.append(Copies(item, copies, tuple(chosen)))
        return score, tuple(blocks)

    def _add(self, steps: Composition) -> tuple[Floats, float, int]:
        """The information, efficiency and last relabelling of a stack. Prefixes are shared."""
        if steps not in self._stacks:
            item, share = steps[-1]
            options = share * item.information[None, : self._size, : self._size]
            if len(steps) > 1:
                self.steps += 1
                options = relabelled_information(options[0], relabellings(self.t))
                options += self._stacks[steps[:-1]][0]
            replication = item.periods * sum(i.offer.ell * copies for i, copies in steps)
            direct = np.eye(self._size, self.t)[None]
            inverses = np.linalg.solve(options / replication + self._means, direct)
            scores = (self.t - 1) / (np.trace(inverses, axis1=1, axis2=2) - 1)
            first_best = int(np.argmax(scores > scores.max() - _TIE))
            self._stacks[steps] = options[first_best].copy(), float(scores[first_best]), first_best
        return self._stacks[steps]
