"""`check`: its figures, its report, its gate, and vatican's own files."""

import itertools
import json
import random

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
