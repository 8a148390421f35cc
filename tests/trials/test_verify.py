import json
import shutil
import unicodedata

import openpyxl
import pytest

import vatican

NAMES = "=1+1,-5 °C,007,50% & up,茶"


@pytest.fixture
def trial(folder):
    made = vatican.schedule(
        NAMES, strata="site=St  Mary's:10,B:10", seed=7, start_date="2027-01-04", period_days=7
    )
    with pytest.warns(vatican.VaticanWarning, match="spreadsheet"):
        vatican.export(made, ["a.xlsx", "a.csv", "a.json", "a.long.csv"])
    return made


def edit(change):
    book = openpyxl.load_workbook("a.xlsx")
    change(book)
    book.save("a.xlsx")
    return [str(difference) for difference in vatican.verify("a.xlsx").differences]


@pytest.mark.parametrize("name", ["a.xlsx", "a.csv", "a.json", "a.long.csv", "a.record.json"])
def test_each_format_verifies_and_reads_back(run, trial, name):
    assert run("verify", name).exit_code == 0
    assert vatican.read_schedule(name).assignments == trial.assignments


def test_it_verifies_after_libreoffice_has_saved_it(trial, folder, libreoffice):
    assert vatican.read_schedule(libreoffice(folder / "a.xlsx", "xlsx")).record == trial.record


def test_a_long_record_survives_libreoffice(folder, libreoffice):
    made = vatican.schedule(12, 300, blind="serving")
    vatican.export(made, "a.xlsx")
    assert openpyxl.load_workbook("a.key.xlsx", read_only=True)["Record"]["A3"].value
    assert vatican.verify(
        libreoffice(folder / "a.xlsx", "xlsx"), key=libreoffice(folder / "a.key.xlsx", "xlsx")
    )


def test_it_needs_no_construction(trial, monkeypatch):
    monkeypatch.setattr("vatican._plugins.registry.installed", None)
    assert vatican.verify("a.xlsx").ok


def test_every_edited_cell_is_named(run, trial):
    def change(book):
        book["Schedule"]["E4"] = "Water"
        book["Schedule"]["B6"] = "B"
        book["Schedule"]["A9"] = "S99"
        book["Schedule"]["I2"] = None
        book["Long"]["E3"] = "Water"

    assert [line.split(":")[0] for line in edit(change)] == [
        "Schedule I2 (S01, Date 1)",
        "Schedule E4 (S03, Period 2)",
        "Schedule B6 (S05, site)",
        "Schedule A9 (S08, Subject)",
        "Long E3 (S01, treatment)",
    ]
    result = run("verify", "a.xlsx")
    assert result.exit_code == 1
    assert f"is 'Water', should be {trial.assignments['S03'][1]!r}" in result.stdout
    assert len(json.loads(run("verify", "a.xlsx", "--json").stdout)["differences"]) == 5
    assert run("extend", "a.xlsx", "--add", 1, "-o", "b.xlsx").exit_code == 1


def swap_columns(book):
    book["Schedule"].insert_cols(4)
    book["Schedule"].move_range("F1:F21", cols=-2)
    book["Schedule"].delete_cols(6)


def swap_rows(book):
    book["Schedule"].insert_rows(2)
    book["Schedule"].move_range("A4:M4", rows=-2)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda book: book["Schedule"].delete_rows(4), "(S03): the row is missing"),
        (lambda book: book["Schedule"].append(["S01", "B"]), "row 22 (S01): this row is not in"),
        (lambda book: book["Schedule"].delete_cols(13), "(Date 5): the column is missing"),
        (lambda book: book["Schedule"].cell(1, 4, "Visit"), "is 'Visit', should be 'Period 1'"),
        (lambda book: book["Schedule"].cell(1, 14, "Period 1"), "N1 (heading)"),
        (lambda book: book["Schedule"].cell(1, 14, "Period 6"), "N1 (heading)"),
        (swap_columns, "order of columns"),
        (swap_rows, "(S01, order)"),
    ],
)
def test_one_change_of_shape_is_one_difference(trial, change, expected):
    (line,) = edit(change)
    assert expected in line


def test_a_lost_sheet_fails(trial):
    assert edit(lambda book: book.remove(book["Schedule"]))


def test_a_column_of_notes_is_allowed(trial):
    assert not edit(lambda book: book["Schedule"].cell(1, 14, "Nurse"))
    assert "not checked: Nurse" in str(vatican.verify("a.xlsx"))


def test_edits_in_csv_and_json(trial, folder):
    path = folder / "a.csv"
    path.write_text(path.read_text(encoding="utf-8").replace("007", "7", 1), encoding="utf-8")
    (difference,) = vatican.verify(path).differences
    assert (difference.subject, difference.expected, difference.found) == ("S01", "007", "7")
    content = json.loads((folder / "a.json").read_bytes())
    content["rows"][2][0] = "Water"
    (folder / "a.json").write_text(json.dumps(content))
    (difference,) = vatican.verify("a.json").differences
    assert (difference.subject, difference.column) == ("S03", "Period 1")


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        ({"seed": "8"}, 1, "edited or damaged"),
        ({"strata": 3}, 1, "damaged"),
        ({"version": 99}, 2, "Upgrade"),
    ],
)
def test_an_altered_record(run, trial, folder, change, status, message):
    (folder / "a.record.json").write_text(json.dumps(trial.record | change))
    result = run("verify", "a.csv")
    assert result.exit_code == status
    assert message in result.stderr


@pytest.mark.parametrize(
    "content", [b"", b"{", b'{"format": "vatican-schedule"}', b"A,B\nB,A\n", b"PK\x03\x04"]
)
def test_what_is_no_schedule_is_bad_input(run, folder, content):
    (folder / "x.csv").write_bytes(content)
    assert run("verify", "x.csv").exit_code == 2


def test_a_csv_without_its_record(run, trial):
    shutil.copy("a.csv", "b.csv")
    assert "no b.record.json" in run("verify", "b.csv").stderr


def test_any_format_keeps_the_record(run, trial):
    assert run("export", "a.xlsx", "-o", "b.html").exit_code == 0
    assert vatican.read_schedule("b.record.json").record == trial.record


@pytest.mark.parametrize("name", ["b.html", "b.tex", "b.redcap.csv"])
def test_a_format_that_cannot_be_compared_is_not_called_edited(run, trial, name):
    run("export", "a.xlsx", "-o", name)
    result = run("verify", name)
    assert result.exit_code == 2
    assert ".record.json in its place" in result.stderr


def test_names_full_of_other_separators(folder):
    vatican.export(vatican.schedule("a|b|c|d,e|f|g|h,i|j|k|l", 6, blind="serving"), "n.csv")
    assert vatican.verify("n.key.csv").ok


def test_edits_around_the_table_are_seen(trial, folder):
    lines = (folder / "a.csv").read_text(encoding="utf-8-sig").splitlines()
    edited = [lines[1].replace("S01", "S00"), lines[0], lines[1] + ",Water", *lines[2:]]
    (folder / "a.csv").write_text("\n".join(edited), encoding="utf-8")
    outcome = vatican.verify("a.csv")
    assert [difference.subject for difference in outcome.differences] == ["S00"]
    assert "not checked: column N" in str(outcome)
    content = json.loads((folder / "a.json").read_bytes())
    content["treatments"].reverse()
    (folder / "a.json").write_text(json.dumps(content))
    assert not vatican.verify("a.json").ok


@pytest.mark.parametrize("name", ["b.csv", "b.json"])
def test_saving_in_another_form_is_no_edit(folder, name):
    vatican.export(vatican.schedule("Café,Tea", 4), name)
    text = (folder / name).read_text(encoding="utf-8-sig")
    if name == "b.csv":
        text = unicodedata.normalize("NFD", text).replace(",", ";") + "  \n"
    (folder / name).write_text(text, encoding="utf-16")
    assert vatican.verify(name).ok
