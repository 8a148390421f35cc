"""REDCap's rules: raw codes only, its own headers, and a different table for development."""

import csv
from pathlib import Path

import pytest

import vatican

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")
NAMES = ["=1+1", "-5 °C", "007", '50% & "up", a;b', "茶"]
GROUP = "redcap_randomization_group"


def read(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def trial(folder):
    return vatican.schedule(NAMES, strata=["Study site=Leeds:20,York:10", "sex=1,2"], seed=7)


def test_redcap_gets_raw_codes_that_the_companion_explains(trial):
    vatican.export(trial, "a.redcap.csv", options={"group-column": "arm"})
    table, codes = (
        read("a.redcap.csv"),
        {(r["field"], r["code"]): r for r in read("a.redcap.codes.csv")},
    )
    assert list(table[0]) == ["redcap_randomization_number", "arm", "study_site", "sex"]
    for i, row in enumerate(table):
        subject, *raw = row.values()
        assert all(map(str.isdigit, raw))
        assert subject == trial.subjects[i]
        assert tuple(codes["arm", row["arm"]].values())[3:] == trial.assignments[subject]
        assert codes["study_site", row["study_site"]]["label"] == trial.strata["Study site"][i]
        assert row["sex"] == trial.strata["sex"][i]


def test_redcap_codes_survive_an_extension(trial):
    vatican.export(trial, "a.redcap.csv")
    vatican.export(vatican.extend(trial, dropped="S02", add=9), "b.redcap.csv")
    assert read("b.redcap.csv")[:30] == read("a.redcap.csv")
    assert "redcap_randomization_group" in read("a.redcap.csv")[0]


@pytest.mark.parametrize("column", ["2nd", "sex", "grüppe"])
def test_redcap_refuses_a_name_that_it_cannot_have(trial, column):
    with pytest.raises(vatican.InputError, match=column):
        vatican.export(trial, "a.redcap.csv", options={"group-column": column})


def test_the_development_table_differs_and_tells_nothing_of_the_order(folder):
    for seed in range(6):
        made = vatican.schedule(2, strata="site=A:4,B:2", seed=seed)
        vatican.export(
            made, f"{seed}.redcap.csv", options={"old-header": "yes", "group-column": "arm"}
        )
    assert len({Path(f"{seed}.redcap.csv").read_bytes() for seed in range(6)}) > 1
    (only,) = {Path(f"{seed}.redcap.development.csv").read_bytes() for seed in range(6)}
    assert only.decode().split() == [
        "arm,site",
        "1,1",
        "2,1",
        "1,1",
        "2,1",
        "1,1",
        "2,2",
        "1,2",
        "2,2",
    ]
    assert list(read("0.redcap.csv")[0]) == ["arm", "site"]


def test_sites_as_data_access_groups(trial):
    options = {"dag": "study site", "dag-ids": "York:7, Leeds:1021"}
    vatican.export(trial, "a.redcap.csv", options=options)
    for name in ("a.redcap.csv", "a.redcap.development.csv"):
        assert list(read(name)[0])[1:] == [GROUP, "sex", "redcap_data_access_group"]
    ids = [row["redcap_data_access_group"] for row in read("a.redcap.csv")]
    assert ids == [{"York": "7", "Leeds": "1021"}[site] for site in trial.strata["Study site"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dag": "Study site"}, "dag-ids=Leeds:101,York:102"),
        ({"dag": "Study site", "dag-ids": "Leeds:1,Yrok:2"}, "'York' has none"),
        ({"dag": "Study site", "dag-ids": "Leeds:1,York:1"}, "the same ID"),
        ({"dag": "centre"}, "Study site or sex"),
        ({"old-header": "yes"}, "group-column"),
    ],
)
def test_what_redcap_would_reject_is_refused_first(trial, options, message):
    with pytest.raises(vatican.InputError, match=message):
        vatican.export(trial, "a.redcap.csv", options=options)


@pytest.mark.parametrize("blind", [None, "serving"])
def test_an_extension_gives_the_rows_to_append_and_the_choices_to_add(folder, blind):
    made = vatican.schedule(4, 4, seed=1, blind=blind)
    vatican.export(made, "a.redcap.csv")
    with pytest.warns(vatican.VaticanWarning) as said:
        vatican.export(vatican.extend(made, dropped="S02", add=5), "b.redcap.csv")
    before, added = read("a.redcap.csv"), read("b.redcap.append.csv")
    assert (before + added, len(added)) == (read("b.redcap.csv"), 5)
    fresh = sorted({int(row[GROUP]) for row in added} - {int(row[GROUP]) for row in before})
    assert any(f"first add {', '.join(map(str, fresh))} to {GROUP}" in str(w.message) for w in said)


def test_a_level_that_comes_later_changes_no_earlier_code(folder):
    made = vatican.schedule(2, strata="site=7:2,3:2")
    vatican.export(vatican.extend(made, strata="site=Other:2"), "a.redcap.csv")
    assert [row["site"] for row in read("a.redcap.csv")] == ["7", "7", "3", "3", "8", "8"]
