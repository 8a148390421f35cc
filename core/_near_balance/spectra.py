"""The variance of a design made of all the translates of a few base rows in an abelian group.

If the model treats all treatments alike, the characters of the group split the information of such
a design into one small matrix for each character, with a row for each term of the model. So the
true variance of thousands of designs takes a few operations on arrays.
"""

import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np

from vatican._algebra.primes import factorise
from vatican._models.terms import terms_of
from vatican._near_balance.objective import RIDGE, Objective
from vatican._types import Floats, Ints

Spectra: TypeAlias = np.ndarray[Any, np.dtype[np.complex128]]


@attrs.frozen(eq=False)
class Characters:
    """An abelian group on 0 to t − 1, with one of each conjugate pair of its characters."""

    sums: Ints
    differences: Ints
    characters: Spectra  # [element, character], and a last row of zeros for "no treatment"
    multiplicities: Floats

    def translates(self, bases: Ints) -> Ints:
        return self.sums[bases].transpose(0, 2, 1).reshape(-1, bases.shape[1])


def groups(t: int) -> Iterator[Characters]:
    """The cyclic group, and the product of groups of prime order if that is another."""
    yield _product([t])
    if max((powers := factorise(t)).values()) > 1:
        yield _product([prime for prime, power in powers.items() for _ in range(power)])


def _product(orders: list[int]) -> Characters:
    digits = np.indices(orders).reshape(len(orders), -1)
    sums = np.ravel_multi_index(tuple(digits[:, :, None] + digits[:, None]), orders, mode="wrap")
    negatives = sums.argmin(axis=1)
    kept = np.flatnonzero(np.arange(len(sums)) <= negatives)[1:]
    characters = np.exp(2j * np.pi * (digits.T / orders) @ digits[:, kept])
    padded = np.vstack([characters, np.zeros(len(kept))])
    return Characters(sums, sums[:, negatives], padded, 2.0 - (negatives[kept] == kept))


def spectra(bases: Ints, group: Characters, objective: Objective) -> Spectra:
    """`[entry, row, character]`: the lower triangle of what each row's translates add."""
    size, p = bases.shape
    whitened = []
    for term in terms_of(objective.model, bases, objective.t):
        values = sum(weight * group.characters[levels.T] for levels, weight in term.parts)
        flat = objective.root @ np.ascontiguousarray(values).view(float).reshape(p, -1)
        whitened.append(flat.view(complex))
    entries = [
        (a * b.conj()).sum(axis=0) for i, a in enumerate(whitened) for b in whitened[: i + 1]
    ]
    return np.array(entries).reshape(len(entries), size, -1)


def variances(totals: Spectra, group: Characters, objective: Objective) -> Floats:
    """The mean variances of designs with these sums of `spectra`: terms are eliminated in turn."""
    terms = len(objective.sizes)
    lower = dict(zip(((a, b) for a in range(terms) for b in range(a + 1)), totals, strict=True))
    for last in range(terms - 1, 0, -1):
        pivot = 1 / (lower[last, last].real + RIDGE)
        for b, a in itertools.combinations_with_replacement(range(last), 2):
            x, y = lower[last, a], lower[last, b]
            product = x.real**2 + x.imag**2 if a == b else x.conj() * y
            lower[a, b] = (lower[a, b].real if a == b else lower[a, b]) - product * pivot
    result: Floats = 1 / (lower[0, 0].real + RIDGE) @ group.multiplicities * 2 / (objective.t - 1)
    return result
