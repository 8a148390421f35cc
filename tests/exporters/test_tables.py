"""CSV and JSON, and what spreadsheets, R, pandas and PsychoPy would make of their words."""

import csv
import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import attrs
import openpyxl
import pandas as pd
import pytest
from naive import naive_k

import vatican
from vatican._documents.parts import Dropout
from vatican._documents.tables import Table, column
from vatican.exporters._csv import warn_of_spreadsheets

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")
NAMES = ["=1+1", "-5 °C", "007", '50% & "up", a;b', "茶"]


def read(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def trial(folder):
    return vatican.schedule(NAMES, strata=["Study site=Leeds:20,York:10", "sex=1,2"], seed=7)


def test_a_csv_design_is_a_header_and_its_rows(run, folder):
    assert run("build", 7, 3, "-o", "a.csv").exit_code == 0
    rows = read("a.csv")
    assert list(rows[0]) == ["Subject", *(f"Period {j}" for j in range(1, 8))]
    assert (len(rows), naive_k([list(row.values())[1:] for row in rows])) == (21, 6)
    assert run("build", 7, 3, "--format", "csv").stdout_bytes == Path("a.csv").read_bytes()


def test_csv_and_json_keep_names_exactly(trial):
    with pytest.warns(vatican.VaticanWarning, match="'=1\\+1', '-5 °C', '007'"):
        vatican.export(trial, ["a.csv", "a.json"])
    assert {row["Subject"]: tuple(row.values())[4:] for row in read("a.csv")} == trial.assignments
    content = json.loads(Path("a.json").read_bytes())
    assert (
        dict(zip(content["subjects"], map(tuple, content["rows"]), strict=True))
        == trial.assignments
    )


def test_pandas_reads_the_long_file_with_no_options(trial):
    vatican.export(trial, "a.long.csv")
    frame = pd.read_csv("a.long.csv")
    assert frame.groupby("subject").treatment.agg(tuple).to_dict() == trial.assignments
    shifted = frame.groupby("subject").treatment.shift(2)
    assert frame.previous_2.fillna("").tolist() == shifted.fillna("").tolist()
    assert frame.period.tolist() == [1, 2, 3, 4, 5] * 30


def test_r_reads_the_long_file_with_no_options(trial, program, monkeypatch):
    vatican.export(trial, "a.long.csv")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    script = (
        'd <- read.csv("a.long.csv"); cat(paste(d$subject, d$period + 0, d$treatment), sep="\\n")'
    )
    shown = subprocess.run([program("Rscript"), "-e", script], capture_output=True, check=True)
    assert shown.stdout.decode().splitlines() == [
        f"{subject} {j} {name}"
        for subject, row in trial.assignments.items()
        for j, name in enumerate(row, 1)
    ]


@pytest.mark.parametrize(
    ("ending", "names", "culprit"),
    [
        ("long", "NA,B", "NA"),
        ("long", "None,Drug", "None"),
        ("long", "007,8", "007"),
        ("long", "1.0,2.5", "1.0"),
        ("long", "T,F", "T"),
        ("psychopy", "007,B", "007"),
        ("psychopy", "12,B", "12"),
        ("psychopy", '"2,5",B', "2,5"),
        ("psychopy", "[1],B", "[1]"),
        ("psychopy", "(none),B", "(none)"),
        ("psychopy", "None,B", "None"),
    ],
)
def test_a_label_that_would_be_retyped_is_refused_by_name(run, folder, ending, names, culprit):
    result = run(
        "schedule", "--treatments", names, "--subjects", 4, "-o", "a.xlsx", "-o", f"a.{ending}.csv"
    )
    assert result.exit_code == 2
    assert repr(culprit) in result.stderr
    assert not list(folder.iterdir())


def test_a_reason_or_a_level_that_would_be_retyped_does_not_block_the_long_file(folder):
    document, _ = vatican.extend(vatican.schedule(2, 4), dropped="S02").documents()
    changes = {"dropouts": {"S02": Dropout(1, "n/a")}, "factors": {"dose": ["0.5", "1.0"]}}
    with pytest.warns(vatican.VaticanWarning, match="'n/a' in the column reason as missing"):
        vatican.export(attrs.evolve(document, **changes), "a.long.csv")
    assert set(pd.read_csv("a.long.csv").dose) == {0.5, 1.0}


RETYPED = [
    *("DEC-01", "1-Mar", "SEPT2", "MARCH1", "Jan 5", "5 May 2027", "1/2", "1 1/2", "2027-03-01"),
    *("TRUE", "false", "(5)", "$5", "5 €", "5%", "1e5", "007", "1.50", "1,000", ".5", "1:30"),
    *("5 PM", "2027-03-01T10:00", "=A1", "+x", "-x", "@x", "#N/A", "12345678901234567"),
]
KEPT = [
    "Placebo",
    "5 mg",
    "May",
    "Marker 2",
    "Decaf 1",
    "A1",
    "12",
    "-3",
    "(none)",
    "E5",
    "T",
    "5a",
]


def warned(word):
    table = Table([column("Name", "text", [word])])
    said = []
    warn_of_spreadsheets(table, SimpleNamespace(notice=said.append))
    return bool(said)


def test_the_warning_names_what_a_spreadsheet_retypes_and_no_more():
    assert [word for word in RETYPED + KEPT if warned(word)] == RETYPED


def test_whatever_libreoffice_retypes_is_warned_of(folder, program):
    words = RETYPED + KEPT
    with Path("words.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([word] for word in words)
    options = "--infilter=CSV:44,34,76,1,,1033,false,true"  # detect special numbers, as Excel does
    profile = f"-env:UserInstallation={(folder / 'office').as_uri()}"
    command = [program("soffice"), profile, "--headless", options, "--convert-to", "xlsx"]
    subprocess.run([*command, "words.csv"], check=True, capture_output=True)
    cells = [row[0] for row in openpyxl.load_workbook("words.xlsx").active]
    changed = {w for w, cell in zip(words, cells, strict=True) if cell.data_type != "s"}
    assert {"TRUE", "(5)", "$5"} <= changed
    assert {word for word in changed if not warned(word)} == {"12", "-3"}


def test_json_is_version_2_only_where_version_1_would_be_miscounted(trial):
    document, _ = vatican.extend(trial, dropped="S02").documents()
    changes = [
        ({"study": "X", "dropouts": {"S02": Dropout(0, "moved")}}, 1),
        ({"dropouts": {"S02": Dropout(2)}}, 2),
        ({"status": ["spare"] + [""] * 29}, 2),
        ({"sessions": 5}, 2),
    ]
    for change, version in changes:
        changed = attrs.evolve(document, **change)
        vatican.export(changed, "a.json", force=True)
        content = json.loads(Path("a.json").read_bytes())
        assert (content["version"], content) == (version, changed.to_json())
