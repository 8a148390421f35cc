"""Opening, decoding and splitting files, and reading workbooks."""

import datetime
import io
import os
import zipfile

import openpyxl
import pytest

import vatican
from vatican import InputError, VaticanWarning
from vatican._limits import MAX_INPUT_BYTES
from vatican._readers.cells.files import read_bytes
from vatican._readers.cells.grids import read_sheets

HEADER = ["Subject", "Period 1", "Period 2"]
TABLE = [HEADER, [1, "A", "B"], [2, "B", "A"]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def edit_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data.replace(old, new))


def test_a_path_that_is_no_file_is_named(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_bytes(tmp_path / "nothing.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "large.csv"
    path.touch()
    os.truncate(path, MAX_INPUT_BYTES + 1)
    monkeypatch.setattr("pathlib.Path.open", None)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_bytes(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "packed.xlsx"
    workbook(path, Sheet=TABLE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(MAX_INPUT_BYTES))
    assert path.stat().st_size < 10**6
    monkeypatch.setattr("zipfile.ZipFile.open", None)
    with pytest.raises(InputError, match="100 MB once unpacked"):
        read_sheets(path)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel file"),
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04cut short", "damaged or incomplete"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither plain text"),
        ("Плацебо,Доза".encode("cp1251"), "--encoding"),
        ("安慰剂,低剂量".encode("gbk"), "--encoding"),
        ("Café,Thé".encode("mac_roman"), "--encoding"),
        ("Café,".encode() + "Thé".encode("cp1252"), "mixes UTF-8"),
    ],
)
def test_what_is_not_a_table_or_cannot_be_decoded_says_why(tmp_path, data, cause):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_sheets(tmp_path / "file")


def test_a_code_page_is_used_when_named_and_told_when_guessed(tmp_path):
    path = tmp_path / "file.csv"
    path.write_bytes("Плацебо;Доза".encode("cp1251"))
    assert read_sheets(path, encoding="cp1251") == {"": [["Плацебо", "Доза"]]}
    path.write_bytes("x;y\n-5 °C;Café".encode("cp1252"))
    with pytest.warns(VaticanWarning, match='line 2 reads "-5 °C;Café"'):
        assert read_sheets(path)[""][1] == ["-5 °C", "Café"]


def test_text_keeps_its_positions_and_spaces(tmp_path):
    (tmp_path / "file.csv").write_text('a, b\n\n,"c,""d"""\n')
    assert read_sheets(tmp_path / "file.csv") == {"": [["a", " b"], [], ["", 'c,"d"']]}


def test_cells_read_as_a_person_sees_them(tmp_path):
    path = tmp_path / "book.csv"  # the content decides, not the name
    values = [7.0, 7, 0.5, 2.5, 0.1 + 0.2, 5, datetime.date(2024, 2, 1), True, None, " 007"]
    book = workbook(path, One=[[], values], Two=[["x"]])
    for cell, style in {"B2": "000", "C2": "0%", "D2": "0", "F2": '0.0" mg"'}.items():
        book["One"][cell].number_format = style
    book.save(path)
    shown = ["7", "007", "50%", "2.5", "0.3", "5.0 mg", "2024-02-01", "TRUE", "", " 007"]
    assert read_sheets(path, only=lambda name: name == "One") == {"One": [[], shown]}


def test_a_formula_gives_its_stored_result_and_is_refused_without_one(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, Sheet=[HEADER, [1, 1, 2], [2, "=C2", 1]])
    with pytest.raises(InputError, match=r"subject 2, period 1: .* formula"):
        vatican.check(path)
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    edit_sheet(path, empty, b"<v>2</v>")
    assert vatican.check(path).rows.tolist() == [[0, 1], [1, 0]]


def test_a_wrongly_stated_sheet_size_loses_nothing(tmp_path):
    workbook(tmp_path / "book.xlsx", Sheet=TABLE)
    edit_sheet(tmp_path / "book.xlsx", b"A1:C3", b"A1:B2")
    assert read_sheets(tmp_path / "book.xlsx")["Sheet"][2] == ["2", "B", "A"]


def test_the_sheet_with_the_design_is_found_or_asked_for(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, Notes=[["Read me first"]], Empty=[], Orders=TABLE)
    assert 'sheet "Orders"' in vatican.check(path).reading[0]
    book = workbook(path, Old=TABLE, New=[*TABLE, [3, "A", "B"]])
    with pytest.raises(InputError, match=r"Old and New\. Choose one with --sheet"):
        vatican.check(path)
    assert vatican.check(path, sheet="new").subjects == 3
    with pytest.raises(InputError, match="only Old and New"):
        vatican.check(path, sheet="Newer")
    book["Old"].sheet_state = "hidden"
    book.save(path)
    assert vatican.check(path).subjects == 3


def test_a_schedule_continues_on_its_further_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, Schedule=TABLE, Schedule_2=[HEADER, [3, "A", "B"]], Long=[["x"]])
    assert vatican.check(path).ids == ("1", "2", "3")


def test_an_open_file_reads_like_its_path(tmp_path):
    workbook(tmp_path / "book.xlsx", Sheet=TABLE)
    (tmp_path / "plain.csv").write_text("Subject,Period 1,Period 2\n1,A,B\n2,B,A\n")
    for path in tmp_path.iterdir():
        stream = io.BytesIO()
        stream.write(path.read_bytes())  # which leaves it at its end
        assert vatican.check(stream).to_json() == vatican.check(path).to_json()
        assert read_sheets(stream) == read_sheets(path)
    assert vatican.check(io.StringIO("Café,Thé\nThé,Café\n")).labels == ("Café", "Thé")


def test_an_open_file_is_named_in_errors(tmp_path):
    with (tmp_path / "empty.csv").open("w+b") as stream:
        with pytest.raises(InputError, match=r"empty\.csv is empty"):
            vatican.check(stream)
        assert not stream.closed
    with pytest.raises(InputError, match=r"empty\.csv cannot be read: .*closed"):
        vatican.check(stream)
    with pytest.raises(InputError, match="The file is empty"):
        vatican.check(io.BytesIO())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<c r="B3"', b'<c s="0" r="B3"'),
        (b'<c r="A4"', b"<c"),
        (b'<row r="4"', b"<row"),
        (b'<row r="4"', b'<!-- <row r="9"></row> --><row r="4"'),
        (b'<row r="3"', b'<row r="2" ht="9"/>\n  <row r="3"'),
        (b"<sheetData>", b"<sheetData >"),
    ],
)
def test_any_spelling_of_a_sheet_reads_as_openpyxl_reads_it(tmp_path, old, new):
    path = tmp_path / "book.xlsx"
    workbook(path, Sheet=[HEADER, [], [None, "<a> & b", None, 2.5], ["é", 1], [None] * 30 + [7]])
    edit_sheet(path, old, new)
    theirs = openpyxl.load_workbook(path).active.iter_rows(values_only=True)
    texts = ["|".join("" if x is None else str(x) for x in row).rstrip("|") for row in theirs]
    assert ["|".join(row) for row in read_sheets(path)["Sheet"]] == texts


def test_rows_are_whole_wherever_a_piece_of_the_sheet_ends(tmp_path, monkeypatch):
    rows = [[f"S{i}", "A" * (i % 7 + 1), str(i)] for i in range(200)]
    workbook(tmp_path / "book.xlsx", Sheet=rows)
    monkeypatch.setattr("vatican._readers.cells.workbooks._CHUNK", 997)
    monkeypatch.setattr("vatican._readers.cells.workbooks.parsed_rows", None)
    assert read_sheets(tmp_path / "book.xlsx") == {"Sheet": rows}


def test_a_sheet_that_is_cut_short_is_refused(tmp_path):
    workbook(tmp_path / "book.xlsx", Sheet=TABLE)
    edit_sheet(tmp_path / "book.xlsx", b"</sheetData>", b"")
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_sheets(tmp_path / "book.xlsx")
