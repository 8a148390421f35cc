"""The blocks of a composition, and the relabellings of their copies."""

import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from vatican._planning.supply import Item
from vatican._stream import Stream
from vatican._types import Floats, Ints
from vatican._words import count

MOST_RELABELLINGS = 12
"""A block with more copies than this uses its relabellings again, in turn."""


@attrs.frozen
class Block:
    """`copies` copies of one design for `ell` × t subjects, made by `construction`.

    Attributes:
        relabelled: Whether some copies have their treatments permuted, to raise efficiency.
        source: The theorem or publication behind the construction.
    """

    construction: str
    ell: int
    copies: int
    k: int
    label: str
    relabelled: bool
    source: str = attrs.field(repr=False)

    def __str__(self) -> str:
        copies = "" if self.copies == 1 else f"{count(self.copies, 'copy', 'copies')} of "
        return f"{copies}{self.label}{', relabelled' if self.relabelled else ''}"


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
        rounds = np.tile(kinds, (-(-self.number // len(kinds)), 1, 1))
        return rounds[: self.number].reshape(-1, rows.shape[1])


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
