"""Designs made of all the translates of a few base rows in an abelian group, under any model.

If the model treats all treatments alike, the characters of the group split the information of such
a design into one small matrix for each character, with a row for each term of the model. So the
true variance of thousands of neighbouring designs takes a few operations on arrays.
"""

import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np

from vatican._algebra.primes import factorise
from vatican._near_balance import budgets
from vatican._near_balance.objective import RIDGE, TIE, Objective, first_least
from vatican._near_balance.row_moves import RowMoves
from vatican._near_balance.tie_breaker import TieBreaker
from vatican._types import Floats, Ints

Spectra: TypeAlias = np.ndarray[Any, np.dtype[np.complex128]]

_SURVEYED = 200  # Neighbours of a row that are looked at: keeps a step near its calls to numpy.
_MEMORY = 65521  # Slots for barred rows: a prime, and far more than a walk has steps.
_TENURE = 20  # Times the base rows: for up to so many steps, a row that was left is barred.
_PATIENCE = 30  # Times the base rows: after so many steps with no gain, a walk starts afresh.


@attrs.frozen(eq=False)
class Group:
    """An abelian group on 0 to t − 1, with one of each conjugate pair of its characters."""

    sums: Ints
    differences: Ints
    characters: Spectra  # [element, character], and a last row of zeros for "no treatment"
    multiplicities: Floats

    def translates(self, bases: Ints) -> Ints:
        return self.sums[bases].transpose(0, 2, 1).reshape(-1, bases.shape[1])


def groups(t: int) -> Iterator[Group]:
    """The cyclic group, and the product of groups of prime order if that is another."""
    yield _product([t])
    if max((powers := factorise(t)).values()) > 1:
        yield _product([prime for prime, power in powers.items() for _ in range(power)])


def _product(orders: list[int]) -> Group:
    digits = np.indices(orders).reshape(len(orders), -1)
    sums = np.ravel_multi_index(tuple(digits[:, :, None] + digits[:, None]), orders, mode="wrap")
    negatives = sums.argmin(axis=1)
    kept = np.flatnonzero(np.arange(len(sums)) <= negatives)[1:]
    characters = np.exp(2j * np.pi * (digits.T / orders) @ digits[:, kept])
    padded = np.vstack([characters, np.zeros(len(kept))])
    return Group(sums, sums[:, negatives], padded, 2.0 - (negatives[kept] == kept))


def spectra(bases: Ints, group: Group, objective: Objective) -> Spectra:
    """`[entry, row, character]`: the lower triangle of what each row's translates add."""
    size, p = bases.shape
    whitened = []
    for term in objective.model.terms(bases, objective.t):
        values = sum(weight * group.characters[levels.T] for levels, weight in term.parts)
        flat = objective.root @ np.ascontiguousarray(values).view(float).reshape(p, -1)
        whitened.append(flat.view(complex))
    entries = [
        (a * b.conj()).sum(axis=0) for i, a in enumerate(whitened) for b in whitened[: i + 1]
    ]
    return np.array(entries).reshape(len(entries), size, -1)


def variances(totals: Spectra, group: Group, objective: Objective) -> Floats:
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


def developed(
    legal: Ints,
    count: int,
    group: Group,
    objective: Objective,
    work: int,
    enough: float,
    ties: TieBreaker,
) -> Ints:
    """The best `count` base rows met by tabu search, from relabelled rows of `legal`.

    It stops when the work is done, or at a mean variance that is low `enough`.
    """
    t, p = objective.t, objective.p
    moves = RowMoves(t, p, _SURVEYED, ties)
    terms = len(objective.sizes)
    survey = moves.size * len(group.multiplicities) * terms * p * (terms + 3) // 4
    step = moves.size * len(group.multiplicities) * terms**2 * count + survey + budgets.STEP_WORK
    steps = work // step
    best, lowest = legal[:0], np.inf
    while (steps > 2 * count or not len(best)) and lowest > enough:
        bases = legal[ties.below(len(legal), count)]
        relabelled = np.take_along_axis(ties.orders(count, t), bases, axis=1)
        bases = np.where(objective.allows(relabelled)[:, None], relabelled, bases)
        bases, value, taken = _walk(bases, moves, group, objective, steps, enough, ties)
        steps -= taken + count
        if value < lowest * (1 - TIE):
            best, lowest = bases, value
    return best


def _walk(
    bases: Ints,
    moves: RowMoves,
    group: Group,
    objective: Objective,
    steps: int,
    enough: float,
    ties: TieBreaker,
) -> tuple[Ints, float, int]:
    """The best base rows on one walk, their mean variance, and the steps taken."""
    count, p = bases.shape
    salt = ties.below(2**20, p)
    total = spectra(bases, group, objective).sum(axis=1)
    near = np.zeros((count, moves.size, p), dtype=np.int64)
    shifts = np.zeros((len(total), count, moves.size, total.shape[1]), dtype=complex)
    marks = np.zeros((count, moves.size), dtype=np.int64)
    own = np.zeros(count, dtype=np.int64)
    legal = np.zeros((count, moves.size), dtype=bool)

    def survey(i: int) -> None:
        near[i] = moves.around(bases[i])
        rows = np.vstack([bases[i], near[i]])
        found = spectra(rows, group, objective)
        shifts[:, i] = found[:, 1:] - found[:, :1]
        marked = group.differences[rows, rows[:, :1]] @ salt % _MEMORY
        own[i], marks[i] = marked[0], marked[1:]
        legal[i] = objective.allows(near[i]) & (marks[i] != own[i])

    for i in range(count):
        survey(i)
    barred_until = np.zeros(_MEMORY, dtype=np.int32)
    best, lowest = bases.copy(), float(variances(total, group, objective))
    step = gained = 0
    while step < min(steps, gained + _PATIENCE * count) and lowest > enough:
        step += 1
        values = variances(shifts + total[:, None, None], group, objective)
        values[~legal | ((barred_until[marks] > step) & (values >= lowest * (1 - TIE)))] = np.inf
        i, move = divmod(first_least(values.ravel()), moves.size)
        if values[i, move] == np.inf:
            break
        barred_until[own[i]] = step + 2 + ties.below(_TENURE * count)
        total += shifts[:, i, move]
        bases[i] = near[i, move]
        survey(i)
        if values[i, move] < lowest * (1 - TIE):
            best, lowest, gained = bases.copy(), float(values[i, move]), step
    return best, lowest, step
