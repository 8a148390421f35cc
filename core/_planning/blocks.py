"""The blocks of a composition, and the relabellings of their copies."""

import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._families import Draft
from vatican._planning.design import Block, Design, certified, certify
from vatican._planning.supply import Item
from vatican._stream import Stream
from vatican._types import Floats, Ints

MOST_RELABELLINGS = 12
"""A block with more copies than this uses its relabellings again, in turn."""


@attrs.frozen(eq=False)
class Copies:
    """`number` copies of an offer. They take the relabellings at these `places`, in turn."""

    item: Item
    number: int
    places: tuple[int, ...]

    @property
    def block(self) -> Block:
        maker, offer = self.item.construction, self.item.offer
        return Block(
            maker.name, offer.ell, self.number, offer.k, offer.label, any(self.places), maker.source
        )

    def rows(self) -> Ints:
        rows = self.item.built[0].rows
        permutations = relabellings(self.item.t).astype(rows.dtype)
        kinds = np.stack([permutations[i][rows] for i in self.places])
        return np.resize(kinds, (self.number * len(rows), rows.shape[1]))


Stack = tuple[Copies, ...]


@functools.cache
def relabellings(t: int) -> Ints:
    """The permutations that the planner tries, the identity first: all of them up to t = 5."""
    if t <= 5:
        return np.array(list(itertools.permutations(range(t))))
    stream = Stream(t, "relabellings")
    number = 64 if t <= 10 else 16 if t <= 20 else MOST_RELABELLINGS
    return np.array([range(t), *(stream.shuffled(range(t)) for _ in range(number - 1))])


def shares(copies: int, kinds: int) -> Iterator[int]:
    """How many of the copies take each of so many relabellings."""
    return (math.ceil((copies - i) / kinds) for i in range(kinds))


def relabelled_information(matrix: Floats, permutations: Ints) -> Floats:
    """An information matrix, once for each relabelling of its design."""
    t = permutations.shape[1]
    inverses = np.argsort(permutations)
    index = np.hstack([inverses + start for start in range(0, len(matrix), t)])
    return matrix.ravel().take(index[:, :, None] * len(matrix) + index[:, None, :])


def information_of(stack: Stack) -> Floats:
    """The contrast information of the stack, for each t subjects."""
    terms = [
        share * matrix
        for c in stack
        for share, matrix in zip(
            shares(c.number, len(c.places)),
            relabelled_information(c.item.information, relabellings(c.item.t)[list(c.places)]),
            strict=True,
        )
    ]
    total: Floats = np.sum(terms, axis=0) / sum(c.item.offer.ell * c.number for c in stack)
    return total


def assemble(stack: Stack) -> Design:
    """Put the copies one below the other, and count the result again."""
    first, blocks = stack[0].item, tuple(c.block for c in stack)
    parts = tuple(itertools.chain(*(itertools.repeat(b.ell * first.t, b.copies) for b in blocks)))
    origin, counted = tuple(f"{b} ({b.source})" for b in blocks), first.built[0]
    if len(parts) > 1:
        rows = np.concatenate([c.rows() for c in stack])
        counted = first.family.count(first.family.well_formed(rows, sum(parts)))
    if not isinstance(counted, Balance):
        return certified(first.family, Draft(counted.rows, parts, origin), blocks=blocks)
    sources = tuple(c.item.built[1] or c.item.built[0].rows for c in stack)
    k = min(b.k for b in blocks)
    return certify(counted, parts, origin, k=k, blocks=blocks, sources=sources)
