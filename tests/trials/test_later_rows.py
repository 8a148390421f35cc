"""Blocks, shares and codes past the first list, against what a plain count expects."""

import itertools
from collections import Counter

import pytest

import vatican
from vatican._random_stream import Stream
from vatican._trials.records import blinding_codes, procedure
from vatican._trials.records.record import unseal
from vatican._trials.result import trial_of

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")


def blocks(made, places, levels=()):
    found = procedure.all_blocks(trial_of(made).record, levels, places)
    return [(block.start, block.stop) for block in found]


def test_fixed_blocks_are_runs_and_a_begun_one_is_completed():
    assert blocks(vatican.schedule(3, 6, seed=1), 6) == [(0, 3), (3, 6)]
    assert blocks(vatican.schedule(3, 7, seed=1), 7) == [(0, 3), (3, 6), (6, 7)]
    assert blocks(vatican.schedule(3, 7, seed=1), 10) == [(0, 3), (3, 6), (6, 9), (9, 12)]
    assert blocks(vatican.schedule(3, 6, seed=1), 7) == [(0, 3), (3, 6), (6, 9)]
    made = vatican.schedule(2, strata="site=A:2,B:3", seed=1)
    assert blocks(made, 3, ("B",)) == [(0, 2), (2, 3)]
    assert blocks(made, 3, ("New",)) == [(0, 2), (2, 4)]
    whole = vatican.schedule(3, 6, seed=1, randomisation="complete")
    assert blocks(whole, 8) == [(0, 8)]
    assert procedure.first_blocks(trial_of(whole).record, 0) == [range(6)]
    assert len(procedure.first_blocks(trial_of(made).record, 1)) == 2


def test_each_stratum_draws_its_own_later_blocks():
    made = vatican.schedule(2, strata="site=A:4,B:4", block_sizes=[4, 6], seed=1)
    assert blocks(made, 100, ("A",)) != blocks(made, 100, ("B",))


@pytest.mark.parametrize("seed", range(4))
def test_additions_of_any_size_go_on_in_balanced_blocks(seed):
    made = vatican.schedule(2, 9, block_sizes=[4, 6], seed=seed)
    for number in (1, 2, 3, 1, 6, 4):
        made = vatican.extend(made, add=number)
    whole = [(start, stop) for start, stop in blocks(made, 26) if stop <= 26]
    assert len(whole) > 3
    assert all(2 * made.rows[start:stop, 0].sum() == stop - start for start, stop in whole)


def test_a_begun_block_is_drawn_whole_and_no_further():
    made = vatican.schedule(2, 4, block_sizes=[4, 6], seed=1)
    for number in (1, 2, 1, 5, 1, 1, 1, 3, 1, 1, 1, 1):
        made = vatican.extend(made, add=number)
        places, reserves = len(made.rows), made.record["extensions"][-1]["reserves"]
        assert sum(len(r["rows"]) for r in reserves) == blocks(made, places)[-1][1] - places


def test_later_subjects_keep_to_the_few_sequences():
    made = vatican.schedule(5, 10, max_sequences=10, seed=1)
    assert set(vatican.extend(made, add=13).sequences) == set(made.sequences)


def test_spare_rows_go_to_the_stratum_that_is_furthest_below_its_share():
    """The Sainte-Laguë rule, by hand: the least of (2 × rows + 1) / first size."""
    sites = vatican.schedule(2, strata="site=Z:10,M:6,A:2", spare=9, seed=1).strata["site"]
    assert "".join(sites[18:]) == "ZMZZMAZMZ"


def test_the_rest_of_a_block_that_spare_rows_began_is_kept():
    for seed in range(6):
        made = vatican.schedule(4, 4, spare=1, seed=seed)
        assert len(made.record["reserves"][0]["rows"]) == 3
        assert vatican.extend(made, add=4).k == 3


def test_vacancies_are_filled_before_just_enough_new_rows_are_drawn():
    made = vatican.schedule(4, 4, seed=1)
    longer = vatican.extend(made, dropped="S02", add=5)
    assert longer.assignments["S05"] == made.assignments["S02"]
    assert (longer.k, longer.record["extensions"][0]["reserves"]) == (3, [])
    assert trial_of(longer).record.earlier(0) == trial_of(made).record


def test_each_addition_has_a_draw_of_its_own():
    made = vatican.schedule(2, strata="site=A:2,B:2", randomisation="complete", seed=1)
    rows = vatican.extend(made, strata="site=A:30,B:30").rows[4:, 0].tolist()
    assert rows[:30] != rows[30:]


def test_own_codes_for_each_treatment_are_taken_in_order():
    made = vatican.schedule(4, 4, blind="treatment", own_codes=[41, 42, 43, 44], seed=2**70)
    assert (made.codes == made.rows + 41).all()


@pytest.mark.parametrize(("used", "digits"), [({10}, 3), ({99}, 3), ({9, 100, 105}, 2)])
def test_codes_grow_when_used_ones_leave_too_few(used, digits):
    codes = blinding_codes._draw(90, 2, set(used), Stream(1, "codes"))
    assert Counter(len(str(code)) for code in set(codes)) == {digits: 90}


def test_the_first_biased_word_is_skipped(monkeypatch):
    bound = 2**62 + 1
    words = iter([3 * bound, 3 * bound - 1])
    monkeypatch.setattr(Stream, "word", lambda self: next(words))
    assert Stream(1, "any").below(bound) == bound - 1


def test_words_in_bulk_are_those_of_the_stream():
    single = Stream(7, "subjects/0")
    assert Stream(7, "subjects/0").words(6).tolist() == [*itertools.islice(iter(single.word, 0), 6)]


def test_a_damaged_record_is_named():
    with pytest.raises(vatican.VerificationError, match=r"in trial\.json was edited"):
        unseal(vatican.schedule(2, 2, seed=1).record | {"seed": "2"}, "trial.json")
