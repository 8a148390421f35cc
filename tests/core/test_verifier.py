import itertools
import random

import numpy as np
import pytest
from naive import naive_counts, naive_k

import vatican
from vatican._designs import lags
from vatican._designs.balance import Balance, roman_summary
from vatican._designs.verifier import verify_rows
from vatican._families import count_ranges
from vatican._planning import design

SIZES = [(6, 1), (7, 3), (8, 7), (10, 5), (15, 4)]


@pytest.fixture(params=["direct", "by symmetry"])
def counting(request, monkeypatch):
    if request.param == "by symmetry":
        monkeypatch.setattr(lags, "_DIRECT_STEPS", 0)


def corrupt(rows, chance):
    """Damage of several kinds, some of which keeps the design uniform or even symmetric."""
    rows, (n, t) = rows.copy(), rows.shape
    i, (a, b) = chance.randrange(n), chance.sample(range(t), 2)
    square = rows[i // t * t :][:t]
    match chance.randrange(5):
        case 0:
            rows[i, a] = rows[i, b]
        case 1:
            rows[i, [a, b]] = rows[i, [b, a]]
        case 2:
            square[:, [a, b]] = square[:, [b, a]]
        case 3:
            square[:] = np.where(square == a, b, np.where(square == b, a, square))
        case 4:
            rows[i] = rows[i - 1]
    return rows


@pytest.mark.parametrize(("t", "ell"), SIZES)
def test_corrupted_designs_are_caught(t, ell, counting):
    chance, good, caught = random.Random(t), vatican.build(t, ell).rows, 0
    for _ in range(60):
        rows = corrupt(good, chance)
        assert Balance(rows, t).roman_k == naive_k(rows)
        if naive_k(rows) != t - 1:
            caught += 1
            with pytest.raises(vatican.VerificationError):
                verify_rows(rows, t, ell, t - 1)
    assert caught > 30


@pytest.mark.parametrize(("t", "ell"), SIZES)
def test_lag_ranges_match_a_naive_count(t, ell, counting):
    rows = vatican.build(t, ell).rows
    for lag in Balance(rows, t).lags:
        counts = naive_counts(rows, lag.lag)
        pairs = [counts[x, y] for x in range(t) for y in range(t) if x != y]
        assert (lag.min, lag.max) == (min(pairs), max(pairs))


def test_symmetry_is_proved_and_not_assumed():
    rows = vatican.latin_square(vatican.group("D10"), range(10))
    assert lags.is_transitive(rows, 10)
    rows[np.ix_([0, 5], [0, 5])] = rows[np.ix_([5, 0], [0, 5])]  # turn one 2 × 2 subsquare
    assert naive_k(rows) is not None
    assert not lags.is_transitive(rows, 10)


def test_a_large_stack_is_counted_part_by_part(monkeypatch):
    monkeypatch.setattr(design, "_STEPS_AS_A_WHOLE", 0)
    good = vatican.build(6, 1).rows
    bad = vatican.build(6, 1, k=1, using="walecki").rows
    assert design.certify(Balance(np.vstack([good, good]), 6), (6, 6), (), k=5).k == 5
    with pytest.raises(vatican.VerificationError, match="at lag 2"):
        design.certify(Balance(np.vstack([good, bad]), 6), (6, 6), (), k=5)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 1]], r"shape is \(1, 2\), not \(2, 2\)"),
        ([[0, 1], [1]], "one length"),
        ([[0.0, 1.0], [1.0, 0.0]], "not whole numbers"),
        ([[0, 1], [1, 65536]], "row 2, period 2 holds 65536"),
        ([[0, 1], [1, 2]], "row 2, period 2 holds 2, which is not a treatment from 0 to 1"),
        ([[0, -1], [1, 0]], "row 1, period 2 holds -1"),
        ([[0, 1], [1, 1]], "row 2 holds treatment 1 more than once"),
        ([[0, 1], [0, 1]], "period 1 holds treatment 0 2 times"),
    ],
)
def test_the_fault_is_named(rows, message):
    with pytest.raises(vatican.VerificationError, match=message):
        verify_rows(rows, 2, 1, 1)


def test_equal_neighbours_without_equal_meetings_is_not_exact():
    rows = [
        [(x + g) % 7 for x in (0, d, 2 * d if d > 1 else 3)] for d in range(1, 7) for g in range(7)
    ]
    with pytest.raises(vatican.VerificationError, match="meet in"):
        verify_rows(rows, 7, 6, 1, periods=3)


def test_a_design_cannot_be_edited():
    with pytest.raises(ValueError, match="read-only"):
        vatican.build(4, 2).rows[0, 0] = 1


def certify(text, t, **claims):
    rows = np.array([[int(x) for x in row] for row in text.split()], dtype=np.int16)
    return design.certify(Balance(rows, t), (len(rows),), (), **claims)


@pytest.mark.parametrize(
    ("text", "t", "message"),
    [
        ("012 021 102", 3, "counts in a period run from 0 to 2"),
        ("01 10", 4, "replications run from 0 to 2"),
    ],
)
def test_no_design_leaves_that_is_further_than_1_from_even(text, t, message):
    with pytest.raises(vatican.VerificationError, match=message):
        certify(text, t)


def test_a_design_is_credited_with_what_is_counted_and_never_less_than_claimed():
    assert certify("0132 1203 2310 3021", 4, k=1).k == 3
    assert certify("012 120", 3).exact is False
    with pytest.raises(vatican.VerificationError, match="reaches k = 0, not 1"):
        certify("012 120 201", 3, k=1)


def translates(t, *bases):
    return np.array([[(x + g) % t for x in base] for base in bases for g in range(t)])


def test_with_fewer_periods_a_spread_of_1_is_not_exact():
    """A difference set makes the meetings equal, and leaves the pairs at 0 or 1."""
    rows = translates(7, (0, 1, 3))
    assert (Balance(rows, 7).meetings, Balance(rows, 7).exact) == ((1, 1), False)
    assert design.certify(Balance(rows, 7), (7,), ()).exact is False
    with pytest.raises(vatican.VerificationError, match=r"k = 0, not 1.*occur less often"):
        verify_rows(rows, 7, 1, 1, periods=3)


def test_with_fewer_periods_meetings_must_be_equal_too():
    rows = translates(5, (0, 1, 3), (0, 3, 2))
    assert set(naive_counts(rows, 1).values()) == {1}
    assert (Balance(rows, 5).meetings, Balance(rows, 5).exact) == ((2, 4), False)


def test_symmetry_is_not_claimed_for_runs_that_are_not_latin():
    rows = vatican.build(4, 2).rows
    assert not lags.is_transitive(rows[np.argsort(rows[:, 0])], 4)


@pytest.mark.parametrize("square", range(3))
def test_symmetry_is_proved_for_each_square_of_a_stack(square, monkeypatch):
    monkeypatch.setattr(lags, "CELLS_AT_ONCE", 12)
    rows = translates(6, (0, 1, 5, 2, 4, 3), (0, 3, 1, 2, 5, 4), (0, 2, 1, 4, 5, 3))
    assert lags.is_transitive(rows, 6)
    rows[6 * square :][:6] = vatican.latin_square(vatican.group("D6"), range(6))
    assert not lags.is_transitive(rows, 6)


def test_counting_by_symmetry_misses_no_pair(counting, monkeypatch):
    monkeypatch.setattr(lags, "CELLS_AT_ONCE", 20)
    for base in itertools.permutations(range(1, 5)):
        rows = translates(5, (0, *base), (0, 1, 2, 3, 4))
        for lag in Balance(rows, 5).lags:
            counts = naive_counts(rows, lag.lag)
            pairs = [counts[pair] for pair in itertools.permutations(range(5), 2)]
            assert (lag.min, lag.max) == (min(pairs), max(pairs))
        assert [lag.lag for lag in Balance(rows, 5).first_lags(2)] == [1, 2]
        assert len(Balance(rows, 5).lags) == 4


def test_a_shortfall_names_its_lag_and_its_pair():
    rows = translates(6, (0, 5, 1, 4, 2, 3))
    pair = "treatment 1 comes after treatment 0 2 times, and at most 1 is allowed"
    with pytest.raises(vatican.VerificationError, match=f"k = 1, not 2: at lag 2 {pair}"):
        verify_rows(rows, 6, 1, 2)
    with pytest.raises(vatican.VerificationError, match="row 1 holds treatment 1 more"):
        verify_rows([[1, 1], [0, 0]], 2, 1, 1)


EACH = (
    "each subject gets each treatment once, each treatment is given {0} in each period, and each "
    "directly follows each other {0}."
)


@pytest.mark.parametrize(
    ("rows", "t", "exact", "summary"),
    [
        (translates(6, (0, 5, 1, 4, 2, 3)), 6, True, f"Roman design: {EACH.format('once')}"),
        (
            translates(4, (0, 1, 3, 2), (0, 1, 3, 2)),
            4,
            True,
            f"Vatican design: {EACH.format('twice')} No ordered pair occurs more than twice at "
            "any later lag.",
        ),
        (
            translates(3, (0, 1, 2)),
            3,
            False,
            "Not exactly balanced: each treatment is given once in each period; each treatment "
            "directly follows each other 0 to 2 times; each treatment comes two periods after "
            "each other 0 to 1 times.",
        ),
        (
            translates(3, (0, 1), (0, 2)),
            3,
            True,
            "Exactly balanced, with fewer periods than treatments: each treatment is given twice "
            "in each period; each two treatments meet in 2 of the subjects; each treatment "
            "directly follows each other once.",
        ),
    ],
)
def test_the_summary_says_what_was_counted(rows, t, exact, summary):
    assert (Balance(rows, t).exact, Balance(rows, t).summary) == (exact, summary)


@pytest.mark.parametrize(("k", "reach"), [(2, "lag 2"), (3, "lags 2 to 3")])
def test_the_summary_says_how_far_balance_reaches(k, reach):
    said = f"Roman-{k} design: {EACH.format('twice')} No ordered pair occurs more than twice at "
    assert roman_summary(k, 9, 2) == f"{said}{reach}."


def test_equal_lags_are_counted_from_the_first_and_need_equal_periods():
    rows = np.array(list(itertools.permutations(range(4), 3)))
    assert Balance(rows, 4).equal_lags == 2
    assert Balance(translates(7, (0, 1, 4), (0, 2, 1), (0, 4, 2)), 7).equal_lags == 1
    assert Balance(np.array([[0, 1], [1, 0], [0, 0]]), 2).equal_lags == 0


def test_the_summary_counts_in_whole_numbers_and_stops_at_lag_2():
    assert "given 3 times in" in Balance(translates(4, *[(0, 1, 3, 2)] * 3), 4).summary
    assert Balance(translates(4, (0, 1, 2, 3)), 4).summary.count("two periods after") == 1


def test_what_is_certified_is_what_was_counted_and_given():
    rows = translates(6, (0, 5, 1, 4, 2, 3), (0, 1, 5, 2, 4, 3))
    made = design.certify(Balance(rows, 6), (6, 6), ("by hand",), k=1)
    assert (made.k, made.exact, made.parts, made.origin) == (1, True, (6, 6), ("by hand",))
    assert (made.blocks, made.periods, made.documents()[0].tuples != []) == ((), 6, False)
    short = design.certify(Balance(translates(3, (0, 1), (0, 2)), 3), (6,), ())
    assert (short.k, short.exact, short.periods) == (0, True, 2)
    near = vatican.best_design(3, 2).documents()[0]
    assert "6 subjects" in dict(near.notes)["Exact sizes"]


def test_a_small_stack_is_counted_whole():
    """Neither of its squares is Roman."""
    rows = translates(3, (0, 1, 2), (0, 2, 1))
    assert design.certify(Balance(rows, 3), (3, 3), (), k=2).k == 2


def test_a_wrong_serving_is_placed_in_a_long_list(monkeypatch):
    monkeypatch.setattr("vatican._designs.counts.CELLS_AT_ONCE", 4)
    rows = np.array([[0, 1, 0, 1]] * 6 + [[0, 1, 1, 1]])
    with pytest.raises(vatican.VerificationError, match=r"row 7 .* twice \(columns 3 and 4\)"):
        count_ranges.require_servings(rows, range(2, 4), np.array([1, 1]))
