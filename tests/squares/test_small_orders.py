"""All Latin squares of order up to 8, in plain Python: the evidence for `impossible` at ℓ = 1.

Renaming symbols and reordering rows changes no balance, so it is enough to take the squares whose
first row and first column are in order.
"""

import functools
from collections import defaultdict
from itertools import permutations

import numpy as np
import pytest
from naive import naive_k

import vatican


@functools.cache
def all_squares(t, k):
    """Choose rows that share no cell, and no pair at lags 1 to k. A set of rows is an integer."""

    def uses(row):
        pairs = [(lag, row[i], row[i + lag]) for lag in range(1, k + 1) for i in range(t - lag)]
        return {*enumerate(row), *pairs}

    first = tuple(range(t))
    taken = uses(first)
    rows = [row for row in permutations(first) if taken.isdisjoint(uses(row))]
    users = defaultdict(int)
    for number, row in enumerate(rows):
        for item in uses(row):
            users[item] |= 1 << number
    fits = [~functools.reduce(int.__or__, map(users.get, uses(row))) for row in rows]
    squares = []

    def extend(square, left):
        if len(square) == t:
            squares.append(square)
            return
        options = left & users[0, len(square)]
        while options:
            number = options.bit_length() - 1
            options ^= 1 << number
            extend((*square, rows[number]), left & fits[number])

    extend((first,), (1 << len(rows)) - 1)
    return squares


@pytest.mark.parametrize(("t", "count"), [(2, 1), (3, 1), (4, 4), (5, 56), (6, 9408)])
def test_without_balance_the_enumeration_counts_the_reduced_latin_squares(t, count):
    assert len(set(all_squares(t, 0))) == count


@pytest.mark.parametrize("t", [3, 5, 7])
def test_no_roman_square(t):
    assert all_squares(t, 1) == []


def test_two_roman_squares_of_order_6_and_one_is_roman_2():
    roman = all_squares(6, 1)
    assert sorted(map(naive_k, roman)) == [1, 5]
    assert set(roman) == {square for square in all_squares(6, 0) if naive_k(square) >= 1}
    assert all_squares(6, 2) == [max(roman, key=naive_k)]


def test_no_roman_2_square_of_order_8():
    assert all_squares(8, 2) == []
    assert [naive_k(square) for square in all_squares(8, 1)] == [1] * 12


@pytest.mark.parametrize(("t", "k"), [(t, k) for t in range(2, 9) for k in (1, 2) if k < t])
def test_the_planner_says_impossible_exactly_when_there_is_none(t, k):
    assert vatican.plan(t, 1, k=k).status == ("buildable" if all_squares(t, k) else "impossible")


def test_the_square_of_order_8_that_is_built_is_the_most_efficient_of_all():
    found = [vatican.efficiency(np.array(square), 2) for square in all_squares(8, 1)]
    best = max(result.efficiency for result in found if result)
    assert best == pytest.approx(0.878556, abs=1e-6)
    assert vatican.efficiency(vatican.build(8, 1, k=1).rows, 2).efficiency == pytest.approx(best)


@pytest.mark.parametrize(("t", "k"), [(t, k) for t in range(2, 9) for k in (1, 2, 3) if k < t])
def test_the_compiled_census_lists_the_same_squares(t, k):
    pytest.importorskip("numba")
    from vatican._search.squares.census import census, parts

    listed = [
        tuple(map(tuple, square.tolist()))
        for part in range(parts(t))
        for square in census(t, k, part, 10**9, np.zeros(1, np.int64))[0]
    ]
    assert sorted(listed) == sorted(all_squares(t, k))


def test_no_roman_2_square_of_order_9():
    """This order is too large for plain Python, so it rests on the census that is checked above."""
    pytest.importorskip("numba")
    from vatican._search.tasks import Task, method, run_task

    (approach,) = method("square-census").approaches(9, 1, 2)
    for part in range(approach.parts):
        assert run_task(Task(9, 1, 2, "square-census", {}, part, 10**9)).exhausted
