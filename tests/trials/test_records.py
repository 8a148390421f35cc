"""Records of every version, the chain of checksums, and any history of extensions."""

import hashlib
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vatican
from vatican._trials.records import record as digests
from vatican._trials.records import trial
from vatican._trials.records.trial import from_stored
from vatican._trials.result import trial_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::vatican.VaticanWarning"),
    pytest.mark.usefixtures("designs_once"),
]

RELEASED = Path(__file__).parents[1] / "releases" / "0.1.0" / "files"


def sha256(value):
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def resealed(record):
    record.pop("checksum")
    sealed = json.loads(
        json.dumps(record), object_hook=lambda o: {k: o[k] for k in o if k != "balance"}
    )
    return record | {"checksum": sha256(sealed)}


def reopened(made):
    return from_stored(json.loads(json.dumps(made.record)), "a file")


JSON = st.recursive(
    st.none() | st.integers() | st.text('aé"', max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text("abé", max_size=2), inner),
    max_leaves=12,
)


@given(JSON)
def test_a_digest_in_pieces_is_that_of_the_whole(value):
    assert digests.digest(value) == sha256(value)


def test_a_digest_of_long_lists():
    rows, ids = np.arange(60_000).reshape(-1, 3), [f"é{i}" for i in range(20_000)]
    assert digests.digest([ids, rows, {"a": [ids]}]) == sha256([ids, rows.tolist(), {"a": [ids]}])


def test_a_checksum_seals_counts_and_not_their_wording(monkeypatch):
    def extended():
        return vatican.extend(vatican.schedule(4, strata="site=A:4,B:5", seed=1), add=1)

    before = extended()
    monkeypatch.setattr(trial, "balance_summary", lambda *given, **named: "Other words.")
    after = extended()
    assert (after.record["balance"], after.checksum) == ("Other words.", before.checksum)
    assert after.record["counts"][0] == {"levels": ["A"], "subjects": 4, "exact": True, "k": 3}
    record = after.record
    record["counts"][1]["exact"] = True
    with pytest.raises(vatican.VerificationError, match="edited or damaged"):
        from_stored(record, "a file")


def test_a_title_changes_no_assignment():
    plain, titled = (vatican.schedule(5, 20, seed=1, title=title) for title in (None, "X"))
    assert plain.assignments == titled.assignments


def test_a_released_record_extends_with_its_checksum_first_in_the_chain():
    first = vatican.read_schedule(RELEASED / "open.xlsx")
    second = vatican.extend(first, dropped=first.subjects[0])
    third = vatican.extend(second, add=1)
    chain = reopened(third)
    assert chain.checksums == (first.checksum, second.checksum, third.checksum)
    assert (third.record["version"], chain.caveats) == (3, ())


def test_checksums_that_the_first_release_did_not_keep_are_derived_again():
    first = vatican.read_schedule(RELEASED / "open.xlsx")
    extended = vatican.read_schedule(RELEASED / "extended.xlsx")
    chain = reopened(vatican.extend(extended, add=1))
    assert chain.checksums[0] == first.checksum
    assert chain.checksums[-2] == extended.checksum
    assert "derived again" in chain.caveats[0]


def test_those_checksums_are_the_ones_that_it_printed():
    """Two sites of five, whose whole is Roman: that release did not say so."""
    chain = vatican.verify(RELEASED.parents[2] / "data" / "record-1" / "strata.json").checksums
    assert [link[:10] for link in chain] == ["74677f6c5f", "8dace4cd15", "033bd61aa6", "d6fe9f7589"]


def test_a_schedule_outlives_the_plugin_that_made_it():
    record = vatican.schedule(3, 6, using="williams").record
    record["request"]["using"] = ["gone"]
    made = vatican.Schedule(from_stored(resealed(record), "a file"))
    assert "more subject" in vatican.extend(made, add=1).summary
    assert vatican.extend(made, add=6).k == 2


@pytest.mark.parametrize(
    "edit",
    [
        lambda record: record["request"].update(title="Another"),
        lambda record: record["extensions"][0]["departures"][0].update(reason="another"),
        lambda record: record["extensions"][1]["previous"].update(checksum="0" * 64),
        lambda record: record["extensions"][1]["added"][0].update(subject="Other"),
        lambda record: record["extensions"][1].update(reinstated=["S02"]),
        lambda record: record["extensions"][1].update(unknown=1),
        lambda record: record.pop("strata"),
    ],
)
def test_history_cannot_be_rewritten_under_a_new_last_checksum(edit):
    made = vatican.extend(vatican.schedule(2, 4), dropped="S01", reason="moved")
    record = vatican.extend(made, add=1).record
    from_stored(resealed(dict(record)), "a file")
    edit(record)
    with pytest.raises(vatican.VerificationError, match="edited or damaged"):
        from_stored(resealed(record), "a file")


def test_a_later_version_asks_for_an_upgrade():
    with pytest.raises(vatican.InputError, match="Upgrade"):
        from_stored(resealed(vatican.schedule(2, 4).record | {"version": 4}), "a file")


def test_the_record_that_is_handed_out_is_a_copy():
    made = vatican.schedule(2, 4)
    made.record["subjects"].clear()
    assert reopened(made).subjects == made.subjects


NAMES = st.text("aZé茶7 =:", min_size=1, max_size=4).map(lambda text: f"x{text}x")
REQUESTS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**130),
        "strata": st.sampled_from(["site=A:6", "site=A:6,B:4", "site=A:5,B:3,C:7"]),
        "design": st.sampled_from(
            [
                {"sequences": "TR,RT"},
                {"sequences": "TRR,RTR,RRT"},
                {"sequences": "TR,TR,RT"},
                {"treatments": 3, "periods": 1},
            ]
        ),
        "scheme": st.sampled_from([{}, {"randomisation": "complete"}, {"block_sizes": "varied"}]),
    },
    optional={
        "spare": st.integers(0, 4),
        "title": NAMES,
        "blind": st.sampled_from(["treatment", "serving"]),
        "period_days": st.integers(1, 30),
    },
)


def made_from(request):
    options = {name: value for name, value in request.items() if name not in ("design", "scheme")}
    return vatican.schedule(**options, **request["design"], **request["scheme"])


@settings(max_examples=25)
@given(REQUESTS)
def test_a_record_goes_round(asked):
    made = made_from(asked)
    again = reopened(made)
    assert again.record == trial_of(made).record
    assert vatican.Schedule(again).to_json(unblinded=True) == made.to_json(unblinded=True)


def some(data, ids, most):
    return data.draw(st.lists(st.sampled_from(ids), unique=True, max_size=most)) if ids else []


@settings(max_examples=30)
@given(REQUESTS, st.data())
def test_no_history_changes_what_was_assigned(asked, data):
    made = made_from(asked)
    chain, gone, undone = [made.checksum], set(), False
    for _ in range(data.draw(st.integers(1, 4))):
        present = [s for s in made.subjects if s not in gone and s not in made.spare]
        dropped, back = some(data, present[1:], 2), some(data, sorted(gone), 1)
        add = data.draw(st.integers(0 if dropped or back else 1, 5))
        reason = data.draw(st.none() | NAMES) if dropped else None
        longer = vatican.extend(made, dropped=dropped, reinstate=back, add=add, reason=reason)
        gone, undone = gone - {*back} | {*dropped}, undone or bool(back)
        assert set(longer.dropped) == gone
        assert len(longer.subjects) - len(longer.spare) - len(gone) == (
            len(present) + add + len(back) - len(dropped)
        )
        assert made.assignments.items() <= longer.assignments.items()
        assert made.sequences == longer.sequences[: len(made.subjects)]
        assert made.codes is None or np.array_equal(made.codes, longer.codes[: len(made.codes)])
        trial = reopened(longer)
        chain.append(longer.checksum)
        assert list(trial.checksums) == chain
        assert sorted(sum(trial.blocks, ())) == list(range(len(longer.subjects)))
        assert undone or all(whole_blocks_are_even(trial, block) for block in trial.blocks)
        made = vatican.Schedule(trial)


def whole_blocks_are_even(trial, block):
    """Every block but a stratum's last holds the sequences in their shares."""
    drawn = [i for i in block if trial.subjects[i] not in trial.replacements]
    if trial.places[trial.levels[drawn[0]]][-1] in drawn:
        return True
    shares = Counter(trial.spec.sequences or [(0,), (1,), (2,)])
    copies = len(drawn) / shares.total()
    return Counter(map(tuple, trial.rows[drawn].tolist())) == {
        row: copies * share for row, share in shares.items()
    }
