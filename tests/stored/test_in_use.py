"""The workbook in use: what the staff add survives, and only a changed allocation blocks."""

import csv
import datetime
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

import vatican

EXTEND = ["--dropped", "S02", "--add", 1, "--start-date", "2027-06-01"]
YELLOW = PatternFill("solid", fgColor="FFFF00")


@pytest.fixture
def trial(folder):
    """Columns: Subject, Sequence, three periods (C to E), three dates (F to H)."""
    made = vatican.schedule("Low,Mid,Top", 6, seed=3, start_date="2027-03-01", period_days=7)
    vatican.export(made, ["a.xlsx", "a.csv"])
    return made


def table(path, sheet="Schedule", **how):
    """Each subject's cells by heading."""
    rows = list(openpyxl.load_workbook(path, **how)[sheet].iter_rows())
    header = next(row for row in rows if str(row[0].value).lower() == "subject")
    return {r[0].value: {h.value: c for h, c in zip(header, r, strict=True)} for r in rows}


def lines(path):
    return list(csv.reader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def sort_backwards(sheet, last=7):
    rows = [[cell.value for cell in row] for row in sheet[2:last]]
    for row, values in zip(sheet[2:last], reversed(rows), strict=True):
        for cell, value in zip(row, values, strict=True):
            cell.value = value


def test_columns_stay_with_their_subjects_in_their_types(run, trial, editing):
    values = [
        7.25,
        "007",
        datetime.datetime(2027, 3, 2, 9, 30),
        True,
        datetime.time(8),
        "<0.5 & up",
    ]
    with editing("a.xlsx") as book:
        sheet = book["Schedule"]
        sheet.insert_cols(2)
        sheet["B1"] = "Result"
        for row, value in enumerate(values, 2):
            sheet.cell(row, 2, value)
        sort_backwards(sheet)
        sheet["B7"].number_format, sheet["B7"].font = "0.0%", Font(bold=True)
        sheet.column_dimensions["B"].width = 31
    assert run("extend", "a.xlsx", *EXTEND, "-o", "a.xlsx", "--force").exit_code == 0
    found = table("a.xlsx")
    assert list(found) == ["Subject", "S06", "S05", "S04", "S03", "S02", "S01", "S07"]
    assert [found[f"S0{i}"]["Result"].value for i in range(1, 8)] == [*values, None]
    first = found["S01"]["Result"]
    assert (first.column_letter, first.number_format, first.font.b) == ("B", "0.0%", True)
    assert first.parent.column_dimensions["B"].width == 31
    assert found["S02"]["Status"].value == "dropped"
    assert vatican.read_schedule("a.xlsx").assignments["S07"] == trial.assignments["S02"]


def test_titles_footers_sheets_and_formulas(run, trial, editing):
    with editing("a.xlsx") as book:
        sheet = book["Schedule"]
        sheet.insert_rows(1)
        sheet["A1"], sheet["I2"], sheet["J2"] = "Ward 5", "kg", "g"
        sheet["I3"], sheet["I8"], sheet["J3"] = 70, 80, "=I3*1000"
        sheet["A10"], sheet["I10"] = "Total", "=SUM(I3:I8)"
        sheet.merge_cells("A10:H10")
        sheet.add_data_validation(DataValidation(type="decimal", sqref="I3:I8", formula1="0"))
        book.create_sheet("Sums").append(["=Schedule!$I$10/2", "=VLOOKUP(A2,Schedule!A:J,9,0)"])
    result = run("extend", "a.xlsx", *EXTEND, "-o", "b.xlsx")
    assert result.exit_code == 0
    assert "kg, g, row 1 and row 10" in result.stderr
    assert "Not carried" not in result.stderr
    book = openpyxl.load_workbook("b.xlsx")
    sheet = book["Schedule"]
    assert [sheet[at].value for at in ("A1", "I2", "K2", "J3", "A9", "A11", "I11")] == [
        "Ward 5", "kg", "Status", "=I3*1000", "S07", "Total", "=SUM(I3:I9)",
    ]  # fmt: skip
    assert str(sheet.merged_cells) == "A11:H11"
    assert str(sheet.data_validations.dataValidation[0].sqref) == "I3:I9"
    assert next(book["Sums"].values) == ("=Schedule!$I$11/2", "=VLOOKUP(A2,Schedule!A:J,9,0)")
    assert vatican.verify("b.xlsx").ok


def test_marks_on_our_cells_and_writing_on_our_sheets(run, trial, editing):
    with editing("a.xlsx") as book:
        book["Schedule"]["C2"].fill = book["Schedule"]["A4"].fill = YELLOW
        book["Schedule"]["D3"].comment = Comment("Came late", "Ann")
        book["About"].cell(book["About"].max_row, 2, "A. Nurse, 1 March")
    run("extend", "a.xlsx", *EXTEND, "-o", "b.xlsx")
    run("export", "b.xlsx", "-o", "c.xlsx")
    found, book = table("c.xlsx"), openpyxl.load_workbook("c.xlsx")
    yellow = [(s, h) for s in found for h, c in found[s].items() if c.fill == YELLOW]
    assert yellow == [("S01", "Period 1"), ("S03", "Subject")]
    assert found["S02"]["Period 2"].comment.text == "Came late"
    assert found["S02"]["Period 2"].font.strike
    assert book.sheetnames[-2:] == ["Record", "About (earlier)"]
    assert list(book["About (earlier)"].values)[-1][1] == "A. Nurse, 1 March"


def test_real_edits_saved_by_libreoffice(run, trial, editing, folder, libreoffice):
    with editing("a.xlsx") as book:
        sheet = book["Schedule"]
        sheet["I1"], sheet["I2"], sheet["I7"], sheet["I9"] = "kg", 70, 80.5, "=SUM(I2:I7)"
        sheet["G3"] = datetime.date(2027, 3, 10)
        book.create_sheet("Sums")["A1"] = "=Schedule!I9*2"
    result = run("extend", libreoffice(folder / "a.xlsx", "xlsx"), *EXTEND, "-o", "b.xlsx")
    assert result.exit_code == 0
    assert "Not carried" not in result.stderr
    for path in ("b.xlsx", libreoffice(folder / "b.xlsx", "xlsx")):
        book = openpyxl.load_workbook(path, data_only=True)
        assert book.sheetnames == ["Schedule", "Long", "Carry-over", "About", "Record", "Sums"]
        assert (book["Schedule"]["I10"].value, book["Sums"]["A1"].value) == (150.5, 301)
        assert book["Schedule"]["G3"].value == datetime.datetime(2027, 3, 10)
    assert "colours" not in run("export", path, "-o", "c.csv").stderr


@pytest.mark.parametrize("blind", [None, "serving"])
def test_none_of_our_own_styles_is_taken_for_theirs(folder, editing, blind):
    made = vatican.schedule(
        "a & b,<c>,d,e", 4, sessions=2, periods=2, spare=2, blind=blind, title="T"
    )
    for path in vatican.export(vatican.extend(made, dropped="S01,S02:3", add=1), "a.xlsx"):
        with editing(path):
            pass
    for additions in (d.additions for d in vatican.read_schedule("a.xlsx").documents() if d):
        assert (additions.parts, additions.sheets) == ((), {})
        assert not any(table.cells for table in additions.tables.values())


def test_a_moved_visit_is_reported_and_reaches_every_format(run, trial, editing):
    with editing("a.xlsx") as book:
        book["Schedule"]["G4"] = datetime.date(2027, 3, 10)
        book["Schedule"]["H3"] = "did not come"
    checked = run("verify", "a.xlsx")
    assert checked.exit_code == 0
    assert "G4 (S03, Date 2): is '2027-03-10', and was planned for 2027-03-08" in checked.stdout
    result = run("extend", "a.xlsx", *EXTEND, "-o", "b.xlsx", "-o", "b.long.csv", "-o", "b.json")
    assert "S03, Date 2" in result.stderr
    assert table("b.xlsx")["S02"]["Date 3"].value == "did not come"
    assert [row[-1] for row in lines("b.long.csv") if row[0] == "S03"][1] == "2027-03-10"
    assert json.loads(Path("b.json").read_bytes())["dates"][2][1] == "2027-03-10"
    with editing("b.xlsx") as book:  # and once more, on the one sheet that they use
        book["Schedule"]["H4"] = datetime.date(2027, 3, 12)
    run("export", "b.xlsx", "-o", "c.long.csv")
    assert [row[-1] for row in lines("c.long.csv") if row[0] == "S03"][1] == "2027-03-12"


@pytest.mark.parametrize(
    "spelling", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%y", "%B %d, %Y 00:00"]
)
def test_respelt_dates_with_one_that_moved(run, trial, spelling):
    header, *rows = lines("a.csv")
    rows[0][6] = "2027-03-04"
    with Path("a.csv").open("w", newline="") as stream:
        respelt = [
            [*row[:5], *(datetime.date.fromisoformat(day).strftime(spelling) for day in row[5:])]
            for row in rows
        ]
        csv.writer(stream, delimiter=";").writerows([header, *respelt, [], ["Checked by Ann"]])
    outcome = vatican.verify("a.csv")
    assert outcome.ok
    assert [(d.subject, d.kind) for d in outcome.differences] == [("S01", "date")]
    assert "17 dates are spelt another way" in str(outcome)
    assert run("export", "a.csv", "-o", "a.csv", "--force").exit_code == 0
    assert lines("a.csv") == [header, *rows, [""] * 8, ["Checked by Ann", *[""] * 7]]


def test_one_typed_date_that_could_be_either_day_is_kept_as_typed(run, trial):
    Path("a.csv").write_text(Path("a.csv").read_text().replace("2027-03-01", "03/01/2027", 1))
    run("export", "a.csv", "-o", "b.csv")
    assert lines("b.csv")[1][5] == "03/01/2027"


@pytest.mark.parametrize(
    "change",
    [
        lambda sheet: sheet.cell(3, 3, sheet["D3"].value),
        lambda sheet: [sheet.cell(2, 1, "S01"), sheet.cell(7, 1, "S06")],  # sorted without its rows
        lambda sheet: sheet.append(["S07"]),
        lambda sheet: sheet.append(["Extra", None, "Low", "Mid", "Top"]),
        lambda sheet: [sheet.delete_rows(7), sheet.cell(7, 1, "Checked by Ann")],
    ],
)
def test_a_changed_allocation_still_fails_among_harmless_edits(run, trial, editing, change):
    with editing("a.xlsx") as book:
        book["Schedule"]["I1"], book["Schedule"]["G4"] = "Nurse", datetime.date(2027, 3, 10)
        sort_backwards(book["Schedule"])
        change(book["Schedule"])
    assert run("verify", "a.xlsx").exit_code == 1
    assert run("export", "a.xlsx", "-o", "b.xlsx").exit_code == 1
    assert not Path("b.xlsx").exists()


def test_results_reach_the_long_file(run, trial, editing):
    with editing("a.xlsx") as book:
        book["Schedule"]["I1"], book["Schedule"]["I3"] = "age", 41
        book["Long"]["H1"], book["Long"]["H6"] = "pain", 2.5
    assert "Not carried" not in run("export", "a.xlsx", "-o", "b.long.csv").stderr
    header, *rows = lines("b.long.csv")
    assert header[-2:] == ["pain", "age"]
    assert [(r[0], r[2], *r[-2:]) for r in rows if any(r[-2:])] == [
        ("S02", "1", "", "41"), ("S02", "2", "2.5", "41"), ("S02", "3", "", "41"),
    ]  # fmt: skip
    run("extend", "b.long.csv", *EXTEND, "-o", "c.xlsx")
    assert [r[-2] for r in openpyxl.load_workbook("c.xlsx")["Long"].values if r[-2]] == [
        "pain",
        2.5,
    ]


def test_a_heading_of_theirs_that_becomes_ours(run, trial, editing):
    with editing("a.xlsx") as book:
        book["Schedule"]["I1"], book["Schedule"]["I3"] = "Status", "consented"
    run("extend", "a.xlsx", *EXTEND, "-o", "b.xlsx")
    row = table("b.xlsx")["S02"]
    assert (row["Status"].value, row["Status (own)"].value) == ("dropped", "consented")
    assert vatican.verify("b.xlsx").ok


@pytest.mark.parametrize("name", ["Record", "Schedule 2", "Key contacts", "Schedule (2)"])
def test_a_sheet_of_theirs_with_a_name_like_ours(run, folder, editing, name):
    vatican.export(vatican.schedule(3, 6, blind="serving"), "a.xlsx")
    with editing("a.xlsx") as book:
        book.create_sheet(name).append(["Subject", "~5 mg"])
    assert run("export", "a.xlsx", "-o", "b.xlsx").exit_code == 0
    assert list(openpyxl.load_workbook("b.xlsx")[name].values) == [("Subject", "~5 mg")]


def test_what_cannot_be_carried_is_named_and_the_input_stays(run, trial, editing):
    with editing("a.xlsx") as book:
        chart = BarChart()
        chart.add_data(Reference(book["Schedule"], 2, 2, 2, 7))
        book["Schedule"].add_chart(chart, "K2")
    before = Path("a.xlsx").read_bytes()
    result = run("extend", "a.xlsx", *EXTEND, "-o", "a.xlsx", "--force")
    assert (result.exit_code, "charts" in result.stderr) == (2, True)
    assert Path("a.xlsx").read_bytes() == before
    result = run("extend", "a.xlsx", *EXTEND, "-o", "b.xlsx")
    assert (result.exit_code, "only in a.xlsx: charts" in result.stderr) == (0, True)


def test_a_format_with_no_room_says_so(run, trial, editing):
    with editing("a.xlsx") as book:
        book["Schedule"]["I1"] = "Nurse"
    assert "the column 'Nurse'" in run("export", "a.xlsx", "-o", "b.json").stderr
    assert run("export", "a.xlsx", "-o", "a.xlsx", "--format", "json", "--force").exit_code == 2


def test_what_was_typed_after_the_file_was_read_is_not_lost(trial, editing):
    made = vatican.read_schedule("a.xlsx")
    for _ in range(2):  # our own writing in between is no loss
        made = vatican.extend(made, add=1)
        vatican.export(made, "a.xlsx", force=True)
    with editing("a.xlsx") as book:
        book["Schedule"]["K1"] = "Nurse"
    with pytest.raises(vatican.InputError, match="'Nurse'"):
        vatican.export(vatican.extend(made, add=1), "a.xlsx", force=True)


def test_the_staffs_additions_and_the_keys_stay_apart(run, folder, editing):
    vatican.export(vatican.schedule("Zyloprax,Quenzol", 4, blind="serving"), "a.xlsx")
    with editing("a.xlsx") as book:
        book["Schedule"]["D1"] = "Nurse"
    with editing("a.key.xlsx") as book:
        book["Schedule"]["E1"], book["Schedule"]["E2"] = "Batch", "Zyloprax lot 9"
        book.create_sheet("Stock")["A1"] = "Quenzol"
    assert "'Nurse'" in run("extend", "a.key.xlsx", "--add", 2, "-o", "a.xlsx", "--force").stderr
    assert run("extend", "a.xlsx", "--add", 2, "-o", "a.xlsx", "--force").exit_code == 0
    with zipfile.ZipFile("a.xlsx") as archive:
        staff = b"".join(map(archive.read, archive.namelist()))
    assert b"Nurse" in staff
    assert not any(word in staff for word in (b"Zyloprax", b"Quenzol", b"Batch", b"Stock"))
    assert table("a.key.xlsx")["S01"]["Batch"].value == "Zyloprax lot 9"
    assert "Stock" in openpyxl.load_workbook("a.key.xlsx").sheetnames


def test_a_sessions_sheet_is_verified_and_carried(run, folder, editing):
    vatican.export(vatican.schedule(4, 4, sessions=2, periods=2), "a.xlsx")
    with editing("a.xlsx") as book:
        book["Session 2"]["F1"], book["Session 2"]["F3"] = "Booth", 4
    run("extend", "a.xlsx", "--add", 1, "-o", "b.xlsx")
    assert table("b.xlsx", "Session 2")["S02"]["Booth"].value == 4
    with editing("a.xlsx") as book:
        book["Session 2"]["D2"] = "Water"
    assert [d.sheet for d in vatican.verify("a.xlsx").differences] == ["Session 2"]


def test_what_no_reader_can_see_is_no_edit(folder):
    vatican.export(vatican.schedule("5 mg,9 mg", 4), "a.long.csv")
    text = Path("a.long.csv").read_text().replace(" mg", "\xa0mg").replace(",1,", ",1.0,")
    Path("a.long.csv").write_text(text, encoding="utf-8")
    assert vatican.verify("a.long.csv").differences == ()
