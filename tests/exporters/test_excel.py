import csv
import io
import sys

import openpyxl
import pandas as pd
import pytest
from naive import naive_counts, naive_k

import vatican
from vatican.exporters import _sheet_xml, _sheets

NAMES = ["=1+1", "-5 °C", "007", "50% & up", "茶", "#N/A <b>"]


@pytest.fixture
def trial(folder):
    made = vatican.schedule(NAMES, [f"={i}" for i in range(12)], seed=7, strata="site=@x:6,+1:6")
    vatican.export(made, "a.xlsx")
    return made


def test_names_stay_text_on_every_sheet(trial):
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["Schedule", "Long", "Carry-over", "About", "Record"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert {row[0]: row[3:] for row in list(book["Schedule"].values)[1:]} == trial.assignments


def test_libreoffice_shows_the_names_as_they_are(trial, folder, libreoffice):
    shown = libreoffice(folder / "a.xlsx", "csv:Text - txt - csv (StarCalc):44,34,76")
    rows = list(csv.reader(shown.read_text(encoding="utf-8").splitlines()))[1:]
    assert {row[0]: tuple(row[3:]) for row in rows} == trial.assignments


def test_the_long_sheet(trial):
    header, *rows = openpyxl.load_workbook("a.xlsx")["Long"].values
    assert header[3:] == ("period", "treatment", "previous_1", "previous_2", "previous_3")
    assert len(rows) == 72
    for subject, _, _, period, *given in rows:
        history = [*reversed(trial.assignments[subject][:period]), None, None, None]
        assert given == history[:4]


def test_readers_that_trust_the_stated_extent_see_every_cell(folder):
    made = vatican.schedule(4, 8, start_date="2028-02-22", period_days=7)
    vatican.export(made, "a.xlsx")
    whole, streamed = (openpyxl.load_workbook("a.xlsx", read_only=mode) for mode in (False, True))
    assert list(streamed["Long"].values) == list(whole["Long"].values)
    assert set(pd.read_excel("a.xlsx")["Date 2"]) == {pd.Timestamp("2028-02-29")}


def test_drop_outs_are_struck_out(folder):
    vatican.export(vatican.extend(vatican.schedule(4, 8), dropped="S02", add=1), "a.xlsx")
    sheet = openpyxl.load_workbook("a.xlsx")["Schedule"]
    assert [row[0].value for row in sheet if all(cell.font.strike for cell in row)] == ["S02"]


def test_the_counts_sheet(trial):
    rows = list(openpyxl.load_workbook("a.xlsx")["Carry-over"].values)
    for lag in range(1, 6):
        at = next(i for i, row in enumerate(rows) if str(row[0]).startswith(f"Lag {lag}:"))
        shown = {
            (row[0], later): number
            for row in rows[at + 2 : at + 8]
            for later, number in zip(rows[at + 1][1:], row[1:], strict=True)
            if number
        }
        assert shown == naive_counts(trial.assignments.values(), lag)


def test_it_is_ready_to_print(folder):
    vatican.export(vatican.schedule("Placebo,A rather long name for a drug,C,D", 8), "a.xlsx")
    sheet = openpyxl.load_workbook("a.xlsx")["Schedule"]
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("B2", "$1:$1")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet.column_dimensions["C"].width > len("A rather long name for a drug")
    colours = {(cell.value, cell.fill.fgColor.rgb) for row in sheet["C2:F9"] for cell in row}
    assert len(colours) == len({colour for _, colour in colours}) == 4


def test_past_excels_rows_a_sheet_is_split_or_left_out(run, folder, monkeypatch):
    monkeypatch.setattr(_sheets, "MAX_ROWS", 11)
    result = run("schedule", "--treatments", 6, "--subjects", 24, "-o", "a.xlsx")
    assert "split over 3 sheets" in result.stderr
    assert "left out" in result.stderr
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames[:4] == ["Schedule", "Schedule 2", "Schedule 3", "Carry-over"]
    rows = [row[2:] for sheet in book.worksheets[:3] for row in list(sheet.values)[1:]]
    assert (len(rows), naive_k(rows)) == (24, 5)
    assert vatican.verify("a.xlsx").ok


def test_what_excel_cannot_hold_is_refused(run, folder, monkeypatch):
    result = run("schedule", "--treatments", "a_x0041_,b", "--subjects", 2, "-o", "a.xlsx")
    assert "a_x0041_" in result.stderr
    monkeypatch.setattr(_sheets, "MAX_COLUMNS", 4)
    assert "Excel's limit" in run("build", 4, 1, "-o", "a.xlsx").stderr
    assert not list(folder.iterdir())


@pytest.mark.parametrize("terminal", [True, False])
def test_a_large_export_shows_progress_on_a_terminal_only(folder, monkeypatch, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr("vatican._plugins.exporter._CELLS_WORTH_A_BAR", 1)
    monkeypatch.setattr(sys, "stderr", Stream())
    vatican.export(vatican.build(4, 3), "a.xlsx")
    assert ("100%" in sys.stderr.getvalue()) == terminal


def test_text_cells_have_the_text_format_so_that_editing_keeps_them(trial):
    book = openpyxl.load_workbook("a.xlsx")
    for sheet in (book["Schedule"], book["Long"]):
        formats = {(type(cell.value), cell.number_format) for row in sheet for cell in row}
        assert formats - {(type(None), "@")} == {(str, "@"), (int, "General")}


@pytest.mark.parametrize(
    ("then", "now"),
    [(b"sheetData", b"x:sheetData"), (b"<dimension ", b"<extent "), (b"xmlns=", b"xmlns:x=")],
)
def test_a_change_in_openpyxls_xml_stops_the_workbook(folder, monkeypatch, then, now):
    read = _sheet_xml.WorksheetWriter.read
    monkeypatch.setattr(_sheet_xml.WorksheetWriter, "read", lambda w: read(w).replace(then, now))
    with pytest.raises(vatican.PluginError, match=f"openpyxl {openpyxl.__version__} writes"):
        vatican.export(vatican.build(4, 1), "a.xlsx")
    assert not list(folder.iterdir())


def test_a_sheet_that_openpyxl_writes_by_another_way_stops_the_workbook(folder, monkeypatch):
    monkeypatch.delattr(_sheet_xml._Writer, "write_worksheet")
    with pytest.raises(vatican.PluginError, match="did not ask for every sheet"):
        vatican.export(vatican.build(4, 1), "a.xlsx")


def test_a_large_workbook_needs_no_temporary_folder(folder, monkeypatch):
    monkeypatch.setattr(_sheet_xml, "_BYTES_UNPACKED", 1000)
    monkeypatch.setattr("tempfile.tempdir", str(folder / "nowhere"))
    vatican.export(vatican.schedule(6, 24), "a.xlsx")
    assert vatican.verify("a.xlsx").ok
