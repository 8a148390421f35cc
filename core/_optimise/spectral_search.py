"""A search for the base rows whose translates in an abelian group have the least variance.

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
from vatican._optimise import budgets
from vatican._optimise.exchange_search import RowMoves
from vatican._optimise.rankings import RIDGE, VARIANCE_TIE, Objective, first_least
from vatican._optimise.tie_breaker import TieBreaker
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


def abelian_groups(t: int) -> Iterator[Characters]:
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


_MOST_LISTED = 300_000  # Rows that start with 0, legal or not: listing more takes too long.
_FEWEST_ROUNDS = 12  # Of trying all legal rows in each place: with fewer, a walk does better.
_TRIALS = 2  # Times the legal rows and the places: by then a small search has seen what there is.
_KICK = 24  # A row is forced out for one of so many next best: near enough to keep most gains.
_SURVEYED = 200  # Neighbours of a row that are looked at: keeps a step near its calls to numpy.
_MEMORY = 65521  # Slots for barred rows: a prime, and far more than a walk has steps.
_TENURE = 20  # Times the base rows: for up to so many steps, a row that was left is barred.
_PATIENCE = 30  # Times the base rows: after so many steps with no gain, a walk starts afresh.


def developed_designs(
    legal: Ints,
    count: int,
    group: Characters,
    objective: Objective,
    work: int,
    enough: float,
    ties: TieBreaker,
) -> Ints | None:
    """The best `count` base rows that are met; None if the work would not pay for a first descent.

    `legal` holds some rows to start from. A mean variance that is low `enough` ends the search.
    """
    t, p, terms = objective.t, objective.p, len(objective.sizes)
    row_work = len(group.multiplicities) * terms**2
    if t ** (p - 1) <= _MOST_LISTED:
        pool = np.indices((1, *[t] * (p - 1)), dtype=np.int16).reshape(p, -1).T
        pool = pool[objective.allows(pool)]
        steps = work // (len(pool) * row_work // 2 + budgets.STEP_WORK // 4)
        if len(pool) and steps >= _FEWEST_ROUNDS * count:
            steps = min(steps, _TRIALS * len(pool) * count * count)
            return pool[_replacing(pool, count, group, objective, steps, enough, ties)]
    moves = RowMoves(t, p, _SURVEYED, ties)
    steps = work // (moves.size * row_work * (count + p * (1 + p // 32)) + budgets.STEP_WORK)
    best, lowest = None, np.inf
    while steps > 2 * count and lowest > enough:
        bases: Ints = legal[ties.below(len(legal), count)].astype(np.int64)
        relabelled = np.take_along_axis(ties.orders(count, t), bases, axis=1)
        bases = np.where(objective.allows(relabelled)[:, None], relabelled, bases)
        bases, value, taken = _walk(bases, moves, group, objective, steps, enough, ties)
        steps -= taken + count
        if value < lowest * (1 - VARIANCE_TIE):
            best, lowest = bases, value
    return best


def _replacing(
    pool: Ints,
    count: int,
    group: Characters,
    objective: Objective,
    steps: int,
    enough: float,
    ties: TieBreaker,
) -> Ints:
    """Which rows of the pool are best. Each place in turn takes the best row for the rest.

    After a round with no change, one place is made to take another good row, or now and then any.
    """
    each = spectra(pool, group, objective)
    chosen = ties.below(len(pool), count)
    best, lowest, idle = chosen, np.inf, 0
    for step in range(steps):
        place = step % count
        rest = each[:, np.delete(chosen, place)].sum(axis=1, keepdims=True)
        values = variances(each + rest, group, objective)
        row = first_least(values)
        gains = values[row] < values[chosen[place]] * (1 - VARIANCE_TIE)
        chosen[place], idle = (row, 0) if gains else (chosen[place], idle + 1)
        if values[row] < lowest * (1 - VARIANCE_TIE):
            best, lowest = chosen.copy(), values[row]
        if lowest <= enough or count == 1:
            break
        if idle >= count - 1:
            reach = min(len(pool), _KICK if ties.below(count) else len(pool))
            good = np.flatnonzero(
                values <= np.partition(values, reach - 1)[reach - 1] * (1 + VARIANCE_TIE)
            )
            chosen[place], idle = good[ties.below(len(good))], -1
    return best


def _walk(
    bases: Ints,
    moves: RowMoves,
    group: Characters,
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
        values[
            ~legal | ((barred_until[marks] > step) & (values >= lowest * (1 - VARIANCE_TIE)))
        ] = np.inf
        i, move = divmod(first_least(values.ravel()), moves.size)
        if values[i, move] == np.inf:
            break
        barred_until[own[i]] = step + 2 + ties.below(_TENURE * count)
        total += shifts[:, i, move]
        bases[i] = near[i, move]
        survey(i)
        if values[i, move] < lowest * (1 - VARIANCE_TIE):
            best, lowest, gained = bases.copy(), float(values[i, move]), step
    return best, lowest, step
