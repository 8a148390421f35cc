"""The blocks of a composition, and the relabellings of their copies."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import well_formed
from vatican._planning.design import Design, certify
from vatican._planning.supply import Item
from vatican._stream import Stream
from vatican._types import Floats, Ints
from vatican._words import count

MOST_RELABELLINGS = 12
"""A block with more copies than this uses its relabellings again, in turn."""


@attrs.frozen
class Block:
    """`copies` copies of one design for `ell` × t subjects, made by `construction`."""

    construction: str
    ell: int
    copies: int
    k: int
    label: str
    _item: Item = attrs.field(eq=False, repr=False)
    _relabellings: tuple[int, ...] = attrs.field(repr=False)

    @property
    def relabelled(self) -> bool:
        """Whether some copies have their treatments permuted, to raise efficiency."""
        return any(self._relabellings)

    def __str__(self) -> str:
        copies = "" if self.copies == 1 else f"{count(self.copies, 'copy', 'copies')} of "
        return f"{copies}{self.label}{', relabelled' if self.relabelled else ''}"


def block(item: Item, copies: int, chosen: Sequence[int]) -> Block:
    offer = item.offer
    return Block(item.construction.name, offer.ell, copies, offer.k, offer.label, item, (*chosen,))


def items_of(blocks: Sequence[Block]) -> list[Item]:
    return [b._item for b in blocks]


@functools.cache
def relabellings(t: int) -> Ints:
    """The permutations that the planner tries, the identity first: all of them up to t = 5."""
    if t <= 5:
        return np.array(list(itertools.permutations(range(t))))
    stream = Stream(t, "relabellings")
    number = 64 if t <= 10 else 16 if t <= 20 else MOST_RELABELLINGS
    return np.array([range(t), *(stream.shuffled(range(t)) for _ in range(number - 1))])


def shares(copies: int) -> Iterator[int]:
    """How many of the copies take each relabelling."""
    kinds = min(copies, MOST_RELABELLINGS)
    return (math.ceil((copies - i) / kinds) for i in range(kinds))


def relabelled_information(matrix: Floats, permutations: Ints) -> Floats:
    """An information matrix, once for each relabelling of its design."""
    t = permutations.shape[1]
    inverses = np.argsort(permutations)
    index = np.hstack([inverses + start for start in range(0, len(matrix), t)])
    return matrix.ravel().take(index[:, :, None] * len(matrix) + index[:, None, :])


def information_of(blocks: Sequence[Block]) -> Floats:
    """The contrast information of the stack, for each t subjects."""
    terms = [
        share * matrix
        for b in blocks
        for share, matrix in zip(
            shares(b.copies),
            relabelled_information(
                b._item.information, relabellings(b._item.t)[list(b._relabellings)]
            ),
            strict=True,
        )
    ]
    total: Floats = np.sum(terms, axis=0) / sum(b.ell * b.copies for b in blocks)
    return total


def assemble(blocks: Sequence[Block]) -> Design:
    """Stack the blocks, and count the result again."""
    items = items_of(blocks)
    t, periods = items[0].t, items[0].periods
    parts = tuple(itertools.chain(*(itertools.repeat(b.ell * t, b.copies) for b in blocks)))
    counted = items[0].built[0]
    if len(parts) > 1:
        stack = np.concatenate([_copies(b) for b in blocks])
        counted = Balance(well_formed(stack, t, (sum(parts), periods)), t)
    return certify(
        counted,
        parts,
        tuple(f"{b} ({b._item.construction.source})" for b in blocks),
        k=min(b.k for b in blocks),
        sources=tuple(item.built[1] or item.built[0].rows for item in items),
    )


def _copies(b: Block) -> Ints:
    rows = b._item.built[0].rows
    permutations = relabellings(b._item.t).astype(rows.dtype)
    kinds = np.stack([permutations[i][rows] for i in b._relabellings])
    return np.resize(kinds, (b.copies * len(rows), rows.shape[1]))
