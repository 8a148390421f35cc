"""All that the staff put into a workbook is carried into the next one, or else is named."""

import datetime
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.packaging.custom import StringProperty
from openpyxl.styles import Font, Protection
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.workbook.protection import WorkbookProtection
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula

import vatican

SCHEDULE = "xl/worksheets/sheet1.xml"
METADATA = """<metadata xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"
xmlns:xda="http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray"><metadataTypes
count="1"><metadataType name="XLDAPR" minSupportedVersion="120000" cellMeta="1"/></metadataTypes>
<futureMetadata name="XLDAPR" count="1"><bk><extLst><ext
uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}"><xda:dynamicArrayProperties fDynamic="1"/></ext>
</extLst></bk></futureMetadata><cellMetadata count="1"><bk><rc t="1" v="0"/></bk></cellMetadata>
</metadata>"""
DROP_DOWN = """<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"
xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main"><x14:dataValidations
count="1" xmlns:xm="http://schemas.microsoft.com/office/excel/2006/main"><x14:dataValidation
type="list" allowBlank="1"><x14:formula1><xm:f>Lists!$A$1:$A$3</xm:f></x14:formula1>
<xm:sqref>G2:G9</xm:sqref></x14:dataValidation></x14:dataValidations></ext></extLst></worksheet>"""


@pytest.fixture(autouse=True)
def trial(folder):
    """Columns: Subject, Sequence and four periods (C to F). The subjects are in rows 2 to 9."""
    made = vatican.schedule(4, 8, seed=1)
    vatican.export(made, "a.xlsx")
    return made


@pytest.fixture
def extended(run):
    """Add four subjects in place, which is allowed only if nothing is lost."""

    def extend(**how):
        result = run("extend", "a.xlsx", "--add", 4, "-o", "a.xlsx", "--force")
        assert (result.exit_code, "Not carried" in result.stderr) == (0, False), result.stderr
        assert vatican.verify("a.xlsx").ok
        return openpyxl.load_workbook("a.xlsx", **how)

    return extend


def parts():
    with zipfile.ZipFile("a.xlsx") as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def patch(changes):
    """Edit the archive itself, and keep its comment: {part: text, or (old, new)}."""
    with zipfile.ZipFile("a.xlsx") as archive:
        comment = archive.comment
    held = parts()
    for name, change in changes.items():
        assert isinstance(change, str) or change[0] in held[name]
        held[name] = change if isinstance(change, str) else held[name].replace(*change)
    with zipfile.ZipFile("a.xlsx", "w") as archive:
        archive.comment = comment
        for name, text in held.items():
            archive.writestr(name, text)


def test_struck_out_and_raised_text(run, editing, extended):
    with editing("a.xlsx") as book:
        sheet = book["Schedule"]
        sheet["G1"] = "Dose"
        sheet["G2"] = CellRichText(TextBlock(InlineFont(strike=True), "50"), " 5 mg")
        sheet["G3"] = CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "6"))
    sheet = extended(rich_text=True)["Schedule"]
    assert (sheet["C1"].value, sheet["H1"].value) == ("Status", "Dose")
    assert (sheet["H2"].value[0].font.strike, str(sheet["H2"].value)) == (True, "50 5 mg")
    assert sheet["H3"].value[1].font.vertAlign == "superscript"
    assert "formats within texts" in run("export", "a.xlsx", "-o", "a.csv").stderr
    assert re.search(r"\[struck out: 50\] 5 mg.*10\^6", Path("a.csv").read_text(), re.S)


def test_a_bracket_in_a_string_leaves_a_formula_alive(run, editing, extended):
    with editing("a.xlsx") as book:
        book.create_sheet("Sums")["A1"] = '=COUNTA(Schedule!A2:A9)&" [""all""]"'
    assert extended()["Sums"]["A1"].value == '=COUNTA(Schedule!A2:A13)&" [""all""]"'
    with editing("a.xlsx") as book:
        book["Sums"]["A2"] = "=[1]Other!A1"
    assert "formulas in A2 of Sums" in run("export", "a.xlsx", "-o", "b.xlsx").stderr


def test_a_formula_that_spills_lists_every_subject(editing, extended, libreoffice, folder):
    with editing("a.xlsx") as book:
        book.create_sheet("List")["A1"] = ArrayFormula("A1:A8", "=Schedule!A2:A9")
    own = next(name for name, text in parts().items() if 'ref="A1:A8"' in text)
    patch({own: ('<c r="A1"', '<c r="A1" cm="1"'), "xl/metadata.xml": METADATA})
    formula = extended()["List"]["A1"].value
    assert (formula.ref, formula.text) == ("A1:A12", "=Schedule!A2:A13")
    held = parts()
    assert (held["xl/metadata.xml"], 'cm="1"' in held[own]) == (METADATA, True)
    assert "metadata.xml" in held["xl/_rels/workbook.xml.rels"]
    assert "metadata.xml" in held["[Content_Types].xml"]
    shown = openpyxl.load_workbook(libreoffice(folder / "a.xlsx", "xlsx"), data_only=True)
    assert [row[0] for row in shown["List"].values] == [f"S{i:02}" for i in range(1, 13)]


def test_a_count_is_worked_out_again_by_whoever_opens_it(editing, extended, libreoffice, folder):
    with editing("a.xlsx") as book:
        book.create_sheet("Sums")["A1"] = "=COUNTA(Schedule!A:A)-1"
    Path("a.xlsx").write_bytes(libreoffice(folder / "a.xlsx", "xlsx").read_bytes())
    extended()
    shown = openpyxl.load_workbook(libreoffice(folder / "a.xlsx", "xlsx"), data_only=True)
    assert shown["Sums"]["A1"].value == 12


def test_every_signature_is_kept(editing, extended):
    signatures = ["x" * len("Name,signatureanddate"), "The second signer", "The third"]
    for signature in signatures:
        with editing("a.xlsx") as book:
            book["About"].cell(book["About"].max_row, 2, signature)
        book = extended()
    kept = [s.cell(s.max_row, 2).value for s in book if s.title.startswith("About (earlier")]
    assert sorted(kept) == sorted(signatures)


def test_what_is_hidden_or_protected_stays_so(editing, extended):
    with editing("a.xlsx") as book:
        sheet, own = book["Schedule"], book.create_sheet("Notes", 0)
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True
        sheet.row_dimensions[30].hidden = sheet.column_dimensions["K"].hidden = True
        own.row_dimensions.group(2, 4, hidden=True)
        own.column_dimensions.group("C", "E", hidden=True)
        book["Long"].sheet_state, book["Record"].sheet_state = "hidden", "veryHidden"
        book.security = WorkbookProtection(workbookPassword="secret", lockStructure=True)
        book["About"].protection.password = "secret"
        sheet["C2"].protection, sheet["D2"].font = Protection(locked=False), Font(size=20)
        password = book.security.workbookPassword
    book = extended()
    sheet, own = book["Schedule"], book["Notes"]
    assert [n for n, row in sheet.row_dimensions.items() if row.hidden] == [3, 34]
    assert [c for c, column in sheet.column_dimensions.items() if column.hidden] == ["B", "K"]
    assert [(n, row.outlineLevel) for n, row in own.row_dimensions.items() if row.hidden] == [
        (2, 1), (3, 1), (4, 1),
    ]  # fmt: skip
    assert (own.column_dimensions["C"].max, own.column_dimensions["C"].hidden) == (5, True)
    assert (book["Long"].sheet_state, book["Record"].sheet_state) == ("hidden", "veryHidden")
    assert (book.security.lockStructure, book.security.workbookPassword) == (True, password)
    assert book["About"].protection.sheet
    assert (sheet["D2"].protection.locked, sheet["E2"].font.sz) == (False, 20)
    assert book.sheetnames[:2] == ["Notes", "Schedule"]


def test_their_headers_stay_beside_the_new_title_and_id(trial, editing, extended):
    with editing("a.xlsx") as book:
        book["Schedule"].oddHeader.center.text = "Ward 5"
        book["Long"].oddHeader.right.text = book["About"].oddFooter.center.text = "Confidential"
        book["Schedule"].page_setup.paperSize = 1
        book["Schedule"].print_area = "A1:F9"
    book, new_id = extended(), vatican.verify("a.xlsx").list_id
    header = str(book["Schedule"].oddHeader)
    assert all(text in header for text in ("Ward 5", "12 subjects", new_id))
    assert trial.list_id not in header
    assert book["Long"].oddHeader.right.text == book["About"].oddFooter.center.text
    assert new_id in str(book["Long"].oddFooter)
    assert book["Schedule"].page_setup.paperSize == 1
    assert book["Schedule"].print_area.endswith("$A$1:$F$13")


def test_sensitivity_labels(editing, extended):
    with editing("a.xlsx") as book:
        book.custom_doc_props.append(StringProperty("MSIP_Label_1_Name", "Confidential"))
    patch({"docMetadata/LabelInfo.xml": "<labelList/>"})
    assert extended().custom_doc_props["MSIP_Label_1_Name"].value == "Confidential"
    assert parts()["docMetadata/LabelInfo.xml"] == "<labelList/>"
    assert 'Target="docMetadata/LabelInfo.xml"' in parts()["_rels/.rels"]


def test_drop_downs_and_sheets_with_only_validation(editing, extended):
    with editing("a.xlsx") as book:
        book["Schedule"]["G1"] = "Outcome"
        book.create_sheet("Lists")["A1"] = "well"
        book.create_sheet("Form").add_data_validation(DataValidation("whole", sqref="B2"))
    patch({SCHEDULE: ("</worksheet>", DROP_DOWN)})
    book = extended()
    (rule,) = book["Schedule"].data_validations.dataValidation
    assert (rule.type, rule.formula1, str(rule.sqref)) == ("list", "Lists!$A$1:$A$3", "G2:G13")
    assert book["Schedule"]["G1"].value == "Outcome"
    assert book["Form"].data_validations.dataValidation[0].type == "whole"


def test_a_workbook_that_counts_days_from_1904(editing, extended):
    made = vatican.schedule(2, 4, start_date="2027-03-01", period_days=7)
    vatican.export(made, "a.xlsx", force=True)
    with editing("a.xlsx") as book:
        book.epoch = CALENDAR_MAC_1904
        book["Schedule"]["G2"] = datetime.date(2027, 4, 1)
        book["Schedule"].add_data_validation(DataValidation("date", "44985", sqref="G2"))
    book = extended()
    sheet = book["Schedule"]
    least = book.epoch + datetime.timedelta(int(sheet.data_validations.dataValidation[0].formula1))
    days = [str(day)[:10] for day in (least, sheet["E2"].value, sheet["G2"].value)]
    assert days == ["2027-03-01", "2027-03-01", "2027-04-01"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"xl/future/thing.xml": "<thing/>"}, "xl/future/thing.xml"),
        ({"customXml/item1.xml": "<item/>"}, "data stored by other programs"),
        ({SCHEDULE: ("</sheetData>", "</sheetData><scenarios/>")}, "scenarios"),
        (
            {
                SCHEDULE: (
                    "</worksheet>",
                    "<extLst><ext uri='x'><novel/></ext></extLst></worksheet>",
                )
            },
            "novel",
        ),
        ({"xl/workbook.xml": ("<sheets>", "<fileSharing/><sheets>")}, "fileSharing"),
        ({SCHEDULE: (">S03</t>", "></t><r><rPr><strike/></rPr><t>S03</t></r>")}, "within A4"),
        (
            {
                "xl/worksheets/sheet5.xml": (
                    "</row></sheetData>",
                    "<c><v>1</v></c></row></sheetData>",
                )
            },
            "written on the sheet Record",
        ),
    ],
)
def test_whatever_is_not_known_to_be_carried_is_named_and_the_source_stays(run, change, named):
    patch(change)
    before = Path("a.xlsx").read_bytes()
    refused = run("extend", "a.xlsx", "--add", 1, "-o", "a.xlsx", "--force")
    assert (refused.exit_code, Path("a.xlsx").read_bytes()) == (2, before)
    assert named in refused.stderr
    assert named in run("extend", "a.xlsx", "--add", 1, "-o", "b.xlsx").stderr


def test_a_plain_save_in_libreoffice_holds_nothing_unknown(extended, libreoffice, folder):
    Path("a.xlsx").write_bytes(libreoffice(folder / "a.xlsx", "xlsx").read_bytes())
    (additions,) = [d.additions for d in vatican.read_schedule("a.xlsx").documents() if d]
    assert additions.parts == ()
    book = extended()
    assert book.sheetnames == ["Schedule", "Long", "Carry-over", "About", "Record"]
    assert "12 subjects" in book["Schedule"].oddHeader.left.text
