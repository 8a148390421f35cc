"""`check`: its figures, its report, its gate, and vatican's own files."""

import itertools
import json
import os
import random
import shlex

import numpy as np
import pandas as pd
import pytest
from naive import naive_counts, naive_k

import vatican

WILLIAMS_4 = ["ABDC", "BCAD", "CDBA", "DACB"]
WILLIAMS_6 = [[(i + d) % 6 for d in (0, 1, 5, 2, 4, 3)] for i in range(6)]
CYCLIC = ["ABCD", "BCDA", "CDAB", "DABC"]
NAMES = "Placebo,007,-5 °C,50% & up,茶"


def save(folder, rows):
    (folder / "design.txt").write_text("".join("-".join(map(str, row)) + "\n" for row in rows))
    return "design.txt"


def labelled(found):
    return [[found.labels[x] for x in row] for row in found.rows]


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("seed", range(12))
def test_counts_agree_with_a_naive_count(seed):
    dice = random.Random(seed)
    t = dice.randint(3, 6)
    starts = [dice.sample(range(t), t) for _ in range(dice.randint(2, 3))]
    rows = [[(x + i) % t for x in start] for start in starts for i in range(t)]
    if seed % 3 == 0:
        rows[1][1] = rows[1][0]
    found = vatican.check(rows)
    assert (found.roman_k, found.uniform) == (naive_k(rows), naive_k(rows) is not None)
    assert len(found.lags) == t - 1
    for lag in found.lags:
        counts = naive_counts(rows, lag.lag)
        each = [counts[pair] for pair in itertools.permutations(range(t), 2)]
        assert (lag.min, lag.max) == (min(each), max(each))
        for pair in lag.most + lag.least:
            x, y = int(pair.first), int(pair.second)
            assert pair.count == counts[x, y] == len(pair.places)
            for subject, a, b in pair.places:
                row = rows[int(subject) - 1]
                assert (row[int(a) - 1], row[int(b) - 1], int(b) - int(a)) == (x, y, lag.lag)


def test_variances_are_those_of_the_r_package_crossover():
    one, two, _ = vatican.check(WILLIAMS_6).models
    assert one.mean_variance == pytest.approx(0.345238, abs=5e-7)
    assert two.worst_variance == pytest.approx(0.663237, abs=5e-7)


def test_json_has_the_promised_keys(run, folder):
    report = json.loads(run("check", save(folder, WILLIAMS_4), "--json").stdout)
    assert report == vatican.check("design.txt").to_json()
    sizes = [report[key] for key in ("subjects", "periods", "treatments", "uniform", "roman_k")]
    assert sizes == [4, 4, 4, True, 3]
    lags = [(lag["lag"], lag["min"], lag["max"]) for lag in report["lags"]]
    assert lags == [(1, 1, 1), (2, 0, 1), (3, 0, 1)]
    first, _, third = report["models"]
    assert (first["depth"], first["mean_variance"]) == (1, pytest.approx(0.55))
    assert first["efficiency"] == pytest.approx(0.5 / 0.55)
    assert (third["mean_variance"], third["efficiency"]) == (None, None)


def test_the_report_names_the_worst_pair_and_what_would_be_better():
    report = words(vatican.check(CYCLIC))
    assert "Uniform, but not Roman" in report
    assert "A then B 3 times, in subjects 1 (periods 1 and 2), 3 (periods 3 and 4)" in report
    assert "Never, for example: A then C" in report
    assert "--treatments 4 --subjects 4` gives this. Vatican design" in report
    assert "How it was read" in report


def test_what_is_not_estimable_is_said_and_never_a_number():
    found = vatican.check(["AB", "BA"] * 3)
    assert [model.efficiency for model in found.models] == [None] * 3
    assert "between A and B cannot be estimated" in words(found)
    assert "With no carry-over at all, the efficiency is 1.000" in words(found)


def test_each_departure_from_uniformity_is_named():
    found = vatican.check([[0, 1, 2], [1, 1, 0], [2, -1, 1], [0, 2, 1]])
    assert found.roman_k is None
    assert found.departures[:3] == (
        "1 visit is missing: subject 3, period 2.",
        "1 subject gets a treatment more than once: subject 2 repeats 1.",
        "4 subjects cannot be shared equally among 3 treatments.",
    )


@pytest.mark.parametrize(
    ("rows", "k", "status", "why"),
    [
        (WILLIAMS_6, 1, 0, ""),
        (WILLIAMS_6, 2, 1, "not Roman-2: at lag 2"),
        (WILLIAMS_4, 3, 0, ""),
        (WILLIAMS_4, 9, 0, ""),
        (CYCLIC, 1, 1, "at lag 1"),
        (WILLIAMS_4[:3], 1, 1, "not uniform"),
        (WILLIAMS_4, 0, 2, "-k"),
    ],
)
def test_k_is_a_gate(run, folder, rows, k, status, why):
    result = run("check", save(folder, rows), "-k", k)
    assert result.exit_code == status
    assert why in result.stderr
    assert run("check", "design.txt").exit_code == 0


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (WILLIAMS_4[:2], "at least 4 subjects"),
        ([[i, (i + 1) % 40] for i in range(40)], "vatican plan 40 --subjects 40 --periods 2"),
    ],
)
def test_odd_sizes_are_judged_without_an_alternative(rows, said):
    found = vatican.check(rows)
    assert found.alternative is None
    assert said in words(found)


def test_a_model_too_large_to_fit_is_left_out_and_not_called_inestimable():
    found = vatican.check((np.arange(1100)[:, None] + [0, 1]) % 1100)
    assert found.models == ()
    assert "Efficiency is left out at this size" in str(found)


def test_rows_in_memory_take_many_forms():
    rows = [list(row) for row in WILLIAMS_4]
    records = [
        {"id": i, "period": j, "treatment": x}
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
    ]
    forms = [rows, np.array(rows), map(tuple, rows), records, pd.DataFrame(records)]
    for source in [*forms, pd.DataFrame(rows)]:
        assert labelled(vatican.check(source)) == rows
    assert vatican.check(vatican.build(6, 1)).roman_k == 5
    assert vatican.check(np.array([[1, 2], [2, np.nan], [2, 1]])).rows[1].tolist() == [1, -1]


def test_a_transposed_array_is_not_misjudged():
    turned = np.array(WILLIAMS_6 * 2).T
    with pytest.raises(vatican.InputError, match="looks transposed"):
        vatican.check(turned)
    assert vatican.check(turned, layout="transposed").rows.tolist() == WILLIAMS_6 * 2


@pytest.mark.parametrize("source", [7, None, [], [1, 2], [[]], np.zeros((2, 2, 2)), {"a": [1]}])
def test_what_is_no_design_is_an_input_error(source):
    with pytest.raises(vatican.InputError):
        vatican.check(source)


def test_the_report_is_written_and_nothing_is_replaced(run, folder):
    assert run("check", save(folder, CYCLIC), "-o", "report.html", "-k", 1).exit_code == 1
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Uniform, but not Roman" in page
    assert "A then B 3 times" in page
    assert run("check", "design.txt", "-o", "report.html").exit_code == 2
    refused = run("check", "design.txt", "-o", "design.txt", "--format", "csv", "--force")
    assert "the file being checked" in refused.stderr


def test_every_export_of_a_schedule_reads_back(run, folder):
    files = ["t.json", "t.csv", "t.xlsx", "l.long.csv"]
    request = ["schedule", "--treatments", NAMES, "--subjects", 10, "--seed", 7]
    assert run(*request, *(part for file in files for part in ("-o", file))).exit_code == 0
    (folder / "printed.txt").write_text(run(*request).stdout, encoding="utf-8")
    written = json.loads((folder / "t.json").read_text(encoding="utf-8"))
    for file in [*files, "printed.txt"]:
        found = vatican.check(file)
        assert (labelled(found), list(found.ids)) == (written["rows"], written["subjects"]), file
        assert (found.roman_k, found.cautions) == (4, ())


@pytest.mark.parametrize("file", ["d.json", "d.csv", "d.xlsx", "d.long.csv"])
def test_every_export_of_a_design_reads_back(run, folder, file):
    run("build", 4, 1, "-o", file)
    assert vatican.check(file).rows.tolist() == vatican.build(4, 1).rows.tolist()


@pytest.mark.parametrize("file", ["b.json", "b.csv", "b.xlsx", "b.long.csv"])
def test_an_extended_schedule_is_judged_without_its_drop_outs(run, folder, file):
    run("schedule", "--treatments", 4, "--subjects", 8, "--seed", 1, "-o", "a.json")
    leaver = vatican.check("a.json").ids[2]
    assert run("extend", "a.json", "--dropped", leaver, "--add", 1, "-o", file).exit_code == 0
    found = vatican.check(file)
    assert (found.subjects, found.roman_k, leaver in found.ids) == (8, 3, False)
    assert "marked as dropped" in words(found)
    assert vatican.check(file, keep_dropped=True).subjects == 9


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_fresh_codes_cannot_be_judged_but_their_key_can(run, folder, ending):
    request = ["--treatments", 4, "--subjects", 8, "--blind", "--codes", "serving"]
    assert run("schedule", *request, "-o", f"t.{ending}").exit_code == 0
    refusal = run("check", f"t.{ending}")
    assert refusal.exit_code == 2
    assert "check its key" in refusal.stderr
    assert vatican.check(f"t.key.{ending}").roman_k == 3


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        ("TRTR RTRT", "four-period full replicate design (TRTR/RTRT)"),
        ("TRT RTR", "three-period full replicate design (TRT/RTR)"),
        ("TRR RTR RRT", "partial replicate design (TRR/RTR/RRT)"),
        ("TR RT TT RR", "Balaam design"),
        ("ABDC BCAD CDBA DACB", "Williams design"),
    ],
)
def test_a_known_design_is_named_and_has_an_alternative_of_its_shape(rows, name):
    rows = rows.split() * 2
    found = vatican.check(rows)
    assert found.name == name
    assert f"those of a {name}" in words(found)
    assert "not Roman" not in words(found)
    assert found.alternative is not None
    for lag in found.lags:
        counts = naive_counts(rows, lag.lag)
        itself = [counts[x, x] for x in found.labels]
        assert lag.self_pairs == (min(itself), max(itself))


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("ABAB BABA ABAB BABA", {}),
        ("RTR RTR TRR", {}),
        ("AA BB CC AB BC CA", {}),
        (
            "ABCD BCDA CDAB DABC",
            {"model": vatican.Model("placebo", placebos=["B"], correlation=0.2)},
        ),
    ],
)
def test_the_command_that_is_offered_makes_the_design_that_was_compared(run, folder, rows, options):
    found = vatican.check(rows.split(), **options)
    command = shlex.split(found.offer.split("`")[1])[1:]
    assert run(*command, "--seed", 1, "-o", "offer.csv").exit_code == 0
    made = vatican.check("offer.csv", **options)
    assert made.rows.shape == found.rows.shape
    assert made.models[0].efficiency == pytest.approx(found.alternative.efficiencies[0])


def test_no_ceiling_stands_beside_a_design_with_repeats():
    found = vatican.check(["ABB", "BAA", "ACC", "CAA", "BCC", "CBB"])
    assert found.models[1].efficiency == pytest.approx(0.458, abs=5e-4)
    assert [model.ceiling for model in found.models] == [None] * 3
    assert "Ceiling" not in str(found)


def test_an_offer_that_is_less_efficient_says_so_and_what_it_buys():
    report = words(vatican.check(["KLM", "MLK", "LKM", "MKL"]))
    assert "less efficient if carry-over lasts 1 period (0.486 against 0.682)" in report
    assert "What it buys: more even periods (counts of 1 to 2 against 0 to 2)" in report


def test_the_leak_of_lag_2_is_told_beside_that_of_williams():
    found = vatican.check([[i * j % 11 for j in range(1, 11)] for i in range(1, 11)])
    assert "is 0.14, against 0.53 in a Williams design" in words(found)
    assert "rarely show such carry-over" in words(found)


def test_another_model_has_one_entry(run, folder):
    name, flags = save(folder, WILLIAMS_4), ["--json", "--model", "proportional"]
    (entry,) = json.loads(run("check", name, *flags).stdout)["models"]
    assert (entry["mean_variance"], entry["ceiling"]) == (pytest.approx(0.542373, abs=5e-7), None)
    report = json.loads(run("check", name, "--json", "--correlation", 0.5, "--depth", 0).stdout)
    rows, model = vatican.check(name).rows, vatican.Model(correlation=0.5)
    assert [entry["mean_variance"] for entry in report["models"]] == [
        pytest.approx(vatican.efficiency(rows, depth, model=model).mean_variance)
        for depth in range(4)
    ]
    refusal = run("check", name, "--model", "placebo", "--placebo", "Z")
    assert (refusal.exit_code, "Choose A, B, C or D" in refusal.stderr) == (2, True)


def test_a_check_never_replaces_the_file_that_it_read(folder):
    text = "id,P1,P2,outcome\n1,A,B,3\n2,B,A,4\n"
    (folder / "data.csv").write_text(text)
    with (folder / "data.csv").open("rb") as stream:
        for source in ("data.csv", stream):
            with pytest.raises(vatican.InputError, match="would replace"):
                vatican.export(vatican.check(source), "data.csv", force=True)
    assert (folder / "data.csv").read_text() == text


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_a_check_that_shows_a_blinded_trials_names_is_private(run, folder):
    made = vatican.schedule("Drug,Placebo", 4, blind="serving")
    vatican.export(made, "t.xlsx")
    run("check", "t.key.xlsx", "-o", "key.csv")
    vatican.export(vatican.check(made), "made.html")
    assert [(folder / name).stat().st_mode & 0o077 for name in ("key.csv", "made.html")] == [0, 0]


def test_conditions_that_stay_in_groups_are_judged_as_such():
    factors = ["device=Mouse,Pen", "task=Easy,Hard"]
    made = vatican.schedule(subjects=8, seed=1, factors=factors, grouped_by="device")
    assert "in the same groups, so it is not Roman. Exactly balanced" in words(vatican.check(made))
