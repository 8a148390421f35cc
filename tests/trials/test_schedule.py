import csv
import datetime
import json
from collections import Counter

import numpy as np
import pytest
from naive import naive_counts, naive_k

import vatican


def test_the_same_seed_gives_the_same_schedule():
    first, again, other = (vatican.schedule(6, 12, seed=seed) for seed in (7, 7, 8))
    assert first.record == again.record
    assert first.assignments != other.assignments


def test_without_a_seed_a_strong_one_is_drawn_and_recorded():
    first, second = vatican.schedule(6, 12), vatican.schedule(6, 12)
    assert min(first.seed, second.seed) > 2**64
    assert first.seed != second.seed
    assert vatican.schedule(6, 12, seed=int(first.record["seed"])).assignments == first.assignments


@pytest.mark.parametrize(("t", "n"), [(4, 12), (5, 25), (7, 35), (15, 90), (17, 68)])
def test_blocks_stay_balanced_if_the_trial_stops(t, n):
    made, design = vatican.schedule(t, n, seed=n), vatican.best_design(t, n)
    assert made.k == naive_k(made.rows) == design.k
    assert all(naive_k(made.rows[start : start + t]) is not None for start in range(0, n, t))
    start, parts = 0, Counter(design.parts)
    while start < n:  # the rows split into components, each as balanced as the whole
        size = next(s for s in sorted(+parts) if naive_k(made.rows[start : start + s]) >= design.k)
        parts[size] -= 1
        start += size
    assert not +parts


def test_complete_randomisation_has_no_blocks():
    made = vatican.schedule(6, 60, seed=1, randomisation="complete")
    assert naive_k(made.rows) == 5
    assert all(naive_k(made.rows[start : start + 6]) is None for start in range(0, 60, 6))
    assert "complete randomisation" in made.methods
    assert "block" not in made.methods


@pytest.mark.parametrize(
    ("n", "periods", "randomisation"),
    [(8, 4, "blocks"), (8, 4, "complete"), (6, 4, "blocks"), (7, 3, "blocks")],
)
def test_each_subject_is_equally_likely_to_get_each_treatment(
    n, periods, randomisation, monkeypatch
):
    design = vatican.best_design(4, n, periods=periods)
    monkeypatch.setattr("vatican._trials.drawing.first_list.strata_designs", lambda *a: [design])
    monkeypatch.setattr("vatican._trials.schedule._require_comparable", lambda made: None)
    monkeypatch.setattr("vatican._trials.reporting.advice.schedule_advice", lambda made: [])
    draws = 800
    rows = np.array(
        [
            vatican.schedule(4, n, periods=periods, seed=s, randomisation=randomisation).rows
            for s in range(draws)
        ]
    )
    counts = np.array([(rows == treatment).sum(axis=0) for treatment in range(4)])
    assert np.abs(counts - draws / 4).max() < 4 * np.sqrt(draws * 3 / 16)


@pytest.mark.parametrize(
    ("strata", "n", "sizes"),
    [
        ("site=Leeds:12,York:4", None, {("Leeds",): 12, ("York",): 4}),
        ("Leeds=12, York=4", 16, {("Leeds",): 12, ("York",): 4}),
        ("Leeds,York", 16, {("Leeds",): 8, ("York",): 8}),
        (
            ["site=A:16,B:8", "sex=F,M"],
            None,
            {("A", "F"): 8, ("A", "M"): 8, ("B", "F"): 4, ("B", "M"): 4},
        ),
        ("site/sex=A/F:4,A/M:8,B/F:12", 24, {("A", "F"): 4, ("A", "M"): 8, ("B", "F"): 12}),
        ({"site": ["A", "B", "B"] * 4}, None, {("A",): 4, ("B",): 8}),
    ],
)
def test_each_stratum_has_a_design_of_its_own(strata, n, sizes):
    made = vatican.schedule(4, n, strata=strata, seed=3)
    levels = list(zip(*made.strata.values(), strict=True))
    assert Counter(levels) == sizes
    for stratum in sizes:
        assert naive_k(made.rows[[level == stratum for level in levels]]) == 3


def test_id_patterns():
    made = vatican.schedule(2, strata="site=L:2,Y:2", id_pattern="{site}-###x")
    assert made.subjects == ("L-001x", "L-002x", "Y-001x", "Y-002x")
    assert vatican.schedule(2, 100).subjects[::99] == ("S001", "S100")


def test_names_ids_and_strata_from_files(run, folder):
    (folder / "names.txt").write_text("Tea\n2,5 mg\n007\n茶\n", encoding="utf-16")
    (folder / "ids.csv").write_text(
        "ID;site\n" + "".join(f"0{i};{'AB'[i % 2]}\n" for i in range(8))
    )
    options = ["--treatments-file", "names.txt", "--ids-file", "ids.csv", "--strata", "site"]
    result = run("schedule", *options, "--json")
    assert "names 4 treatments: Tea, 2,5 mg, 007 and 茶" in result.stderr
    made = json.loads(result.stdout)
    assert made["treatments"] == ["Tea", "2,5 mg", "007", "茶"]
    assert made["subjects"] == [f"0{i}" for i in range(8)]
    assert made["strata"] == {"site": list("ABABABAB")}
    assert naive_k(made["rows"][::2]) == naive_k(made["rows"][1::2]) == 3


def test_visit_dates(run):
    options = ["--start-date", "2028-02-15", "--period-days", 14, "--format", "csv"]
    result = run("schedule", "--treatments", 3, "--subjects", 6, *options)
    for row in csv.DictReader(result.stdout.splitlines()):
        assert [row[f"Date {j}"] for j in (1, 2, 3)] == ["2028-02-15", "2028-02-29", "2028-03-14"]
    made = vatican.schedule(3, 6, start_date=datetime.date(2028, 2, 15), period_days=14)
    assert made.record["request"]["start_date"] == "2028-02-15"


def test_the_methods_paragraph_describes_what_was_built():
    text = vatican.schedule(5, strata="site=A:20,B:10", seed=7).methods
    for fact in ["5 treatments", "30 subjects", "A: 20", "Vatican design", "seed 7", "M. A. Ollis"]:
        assert fact in text
    assert "each block of 5 subjects had every treatment once" in text
    assert "formed a Roman design" in vatican.schedule(8, 8).methods


@pytest.mark.parametrize(("t", "n", "periods"), [(3, 9, 3), (7, 7, 7), (6, 20, 6), (9, 20, 4)])
def test_a_near_balanced_schedule_says_so_everywhere(run, folder, t, n, periods):
    size = ["--subjects", n, "--periods", periods]
    files = [f"a.{ending}" for ending in ("json", "html", "tex", "cards.html", "csv", "xlsx")]
    result = run("schedule", "--treatments", t, *size, *(x for f in files for x in ("-o", f)))
    made = vatican.read_schedule("a.xlsx")
    counts = naive_counts(made.rows, 1)
    pairs = [counts[x, y] for x in range(t) for y in range(t) if x != y]
    texts = [(folder / name).read_text() for name in [*files[:4], "a.record.json"]]
    for text in [result.stdout, *texts, run("plan", t, *size).stdout.partition("nearest thing")[2]]:
        text = " ".join(text.split())
        assert f"directly follows each other {min(pairs)} to {max(pairs)} times" in text
        assert "Roman" not in text
        assert "Vatican" not in text
    assert all("Exact balance is on offer with" in text for text in texts)
    assert made.k == 0
    refused = 1 if periods == t else 2  # with fewer periods, -k is bad input
    assert run("schedule", "--treatments", t, *size, "-k", 1).exit_code == refused


def test_an_exact_design_with_fewer_periods_is_used_and_not_called_roman(run):
    made = vatican.schedule(5, 20, periods=3)
    assert set(naive_counts(made.rows, 1).values()) == {2}
    assert made.summary.startswith("Exactly balanced")
    assert "Roman" not in made.methods
    assert vatican.plan(5, subjects=20, periods=3).status == "buildable"


def test_fewer_subjects_than_treatments(run):
    assert (
        "fewer subjects than treatments"
        in run("schedule", "--treatments", 6, "--subjects", 4).stderr
    )
    for size in (["--subjects", 1], ["--subjects", 3, "--periods", 2]):
        result = run("schedule", "--treatments", 6, *size)
        assert (result.exit_code, result.stdout) == (1, "")
        assert "cannot all be told apart" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--treatments A,B,A --subjects 6", "'A' occurs twice"),
        ("--treatments Tea,tea --subjects 6", "only by case"),
        ("--treatments A,,B --subjects 6", "is empty"),
        ("--treatments A,B, --subjects 6", "is empty"),
        ("--treatments Placebo --subjects 6", "at least two"),
        ("--treatments A,B\x07 --subjects 6", "control character"),
        ("--subjects 6", "--treatments"),
        ("--treatments 3", "--subjects"),
        ("--treatments 3 --subjects 0", "at least 1"),
        ("--treatments 3 --subjects 20000000", "50 million"),
        ("--treatments 100 --strata s=A:10000000", "50 million"),
        ("--treatments 3 --subjects 6 --periods 0", "at least 1"),
        ("--treatments 3 --subjects 6 --seed -1", "at least 0"),
        ("--treatments 3 --subjects 7 --strata A,B", "3.50"),
        ("--treatments 3 --subjects 7 --strata A:3,B:3", "hold 6 subjects, not 7"),
        ("--treatments 3 --strata A:3,B", "every stratum"),
        ("--treatments 3 --strata A:3,A:3", "twice"),
        ("--treatments 3 --strata Period=A:3,B:3", "own columns"),
        ("--treatments 3 --strata a=A:3,B:3 --strata b=C:4,D:4", "totals"),
        ("--treatments 3 --subjects 6 --id-pattern P", "run of #"),
        ("--treatments 3 --subjects 6 --id-pattern {site}#", "no such field"),
        ("--treatments 3 --subjects 6 --start-date 2027-01-01", "--period-days"),
        ("--treatments 3 --subjects 6 --start-date 01/02/2027 --period-days 7", "year-month-day"),
        ("--treatments 3 --subjects 6 --start-date 9999-12-30 --period-days 7", "9999"),
        ("--treatments 3 --subjects 6 --blind", "needs -o"),
        ("--treatments 3 --subjects 6 --codes serving", "--blind"),
        ("--treatments-file nowhere.txt --subjects 6", "nowhere.txt"),
    ],
)
def test_bad_input(run, arguments, message):
    result = run("schedule", *arguments.split(" "))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_levels_may_hold_comparisons():
    assert vatican.schedule(2, 4, strata="age=<=64,>=65").strata == {
        "age": ("<=64",) * 2 + (">=65",) * 2
    }


@pytest.mark.parametrize("seed", range(3))
def test_uneven_strata_make_up_for_each_other(seed):
    rows = vatican.schedule(6, strata="site=A:9,B:9,C:9,D:9", seed=seed).rows
    counts = [Counter(column)[x] for column in rows.T.tolist() for x in range(6)]
    assert 5 <= min(counts) <= max(counts) <= 7
