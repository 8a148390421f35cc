"""Lists of treatments and of subjects."""

from contextlib import nullcontext

import openpyxl
import pytest

from vatican import InputError, VaticanWarning
from vatican._readers.lists import read_id_table, read_list

NAMES = ["007", "=1+1", "-5 °C", "50% & up", "2,5 mg", "茶", "NA"]
ABC = ["Placebo", "Low dose", "High"]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "list.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "list.txt"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(NAMES),
        "\r\n".join(["Treatment", *NAMES, ""]).encode("utf-16"),
        ";".join(NAMES),
        "\t".join(NAMES),
        ", ".join(NAMES),
        ",".join(f'"{name}"' for name in NAMES),
        "No;Name\n" + "\n".join(f"{i};{name}" for i, name in enumerate(NAMES, 1)),
    ],
)
def test_names_stay_as_they_are(file, text):
    assert read_list(file(text), what="treatment") == NAMES


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff Placebo \n\nLow\xa0 dose\n\nHigh\n\n",
        "Placebo,Low dose,High\n",
        "Treatments,Placebo,Low dose,High",
        "TREATMENTS\nPlacebo\nLow dose\nHigh",
        "Products to taste:\nPlacebo\nLow dose\nHigh",
        "# for the pilot\nPlacebo\nLow dose\nHigh",
        "Pilot\n\nProduct\nPlacebo\nLow dose\nHigh",
        "Placebo,,\nLow dose,,\nHigh,,\n,,",
        "1,Placebo\n2,Low dose\n3,High",
        '"","x"\n"1","Placebo"\n"2","Low dose"\n"3","High"',
        '"x"\n"Placebo"\n"Low dose"\n"High"',
        ",0\n0,Placebo\n1,Low dose\n2,High",
        "Nr;Wein\n1;Placebo\n2;Low dose\n3;High",
        "Pilot,,\nTreatment code,Treatment name,mg\nP,Placebo,0\nL,Low dose,5\nH,High,9",
        "```\nCode,Label\nP,Placebo\nL,Low dose\nH,High\n```",
    ],
)
@pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")
def test_an_ordinary_list_reads_like_a_clean_one(file, text):
    assert read_list(file(text), what="treatment") == ABC


@pytest.mark.parametrize(
    "names",
    [
        ["2,5 mg", "7,5 mg"],
        ["Treatment", "Control"],
        ["Placebo", "Drug", "Diet"],
        ["Salt, coarse", "Sugar", "Water"],
        ["1", "2", "3"],
        ["Standard of care", "Drug", "Diet"],
        ["Task", "Rest"],
    ],
)
def test_a_name_is_not_taken_for_a_heading_or_a_table(file, names):
    for gap in ("\n", "\n\n"):
        assert read_list(file(gap.join(names)), what="treatment") == names


def test_a_heading_that_could_be_a_treatment_is_told(file):
    with pytest.warns(VaticanWarning, match='"Drug" in row 1'):
        assert read_list(file("Drug\nPlacebo\nDiet"), what="treatment") == ["Placebo", "Diet"]


@pytest.mark.parametrize(
    ("text", "what", "column", "expected"),
    [
        ("Wine,Year\nRioja,2019\nSoave,2021", "treatment", "wine", ["Rioja", "Soave"]),
        ("Placebo,0\nDrug,5\nDiet,9", "treatment", 1, ["Placebo", "Drug", "Diet"]),
        ("Drug,Diet\nA,X\nB,Y", "treatment", "Diet", ["X", "Y"]),
        ("1,5 mg\n2,10 mg", "treatment", 2, ["5 mg", "10 mg"]),
        ("Wines\n\nRioja\nSoave", "treatment", "Wines", ["Rioja", "Soave"]),
        ("Kennung\nK1\nK2", "subject", "Kennung", ["K1", "K2"]),
        ("Pilot\nK1\nK2", "subject", "1", ["Pilot", "K1", "K2"]),
    ],
)
def test_column_settles_what_is_ambiguous(file, text, what, column, expected):
    with pytest.raises(InputError, match=r"--(ids-)?column"):
        read_list(file(text), what=what)
    with (
        pytest.warns(VaticanWarning, match="no header")
        if isinstance(column, int)
        else nullcontext()
    ):
        assert read_list(file(text), what=what, column=column) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "holds no treatments"),
        ("Treatment,Dose,Added\n", "holds no treatments"),
        ("A\nB\nA\n", r'"A" twice \(rows 1 and 3\)'),
        ("Treatment,mg\nA,1\n,2\n", "row 3 .* has no treatment"),
        ("Placebo,2,5 mg,5 mg", "decimal comma"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_list(file(text), what="treatment")


def test_subjects_come_with_their_strata(file):
    path = file("Site;Name;Subject ID;Sex\nBern;Ann;007;F\nKöln;Bo;008;M\n")
    assert read_id_table(path, strata=["site", "Sex"]) == (
        ["007", "008"],
        {"site": ["Bern", "Köln"], "Sex": ["F", "M"]},
    )
    assert read_id_table(file("id site\n1 X\n2 Y"), strata=["site"])[1] == {"site": ["X", "Y"]}
    with pytest.raises(InputError, match='one column "age"'):
        read_id_table(path, strata=["age"])
    with pytest.raises(InputError, match="only by case"):
        read_id_table(file("ID,Site\n1,Bern\n2,bern\n"), strata=["Site"])


def test_a_workbook_gives_the_sheet_that_holds_the_list(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Arms")
    for name in ["# exported in May", "Treatment", *NAMES, 10.0]:
        sheet.append([name])
    book.save(tmp_path / "list.xlsx")
    with pytest.warns(VaticanWarning, match='sheet "Arms"'):
        assert read_list(tmp_path / "list.xlsx", what="treatment") == [*NAMES, "10"]
