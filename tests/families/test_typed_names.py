"""Lists of names and strata, as people type and paste them."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vatican
from vatican._spec.names import numbered_ids, treatment_names
from vatican._spec.strata import subject_levels
from vatican._spec.typed_lists import split_list


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("Placebo, 2,5 mg, 10 mg", "Placebo|2,5 mg|10 mg"),
        ("Placebo; 2,5 mg; 5 mg", "Placebo|2,5 mg|5 mg"),
        ("Placebo;2,5 mg;5 mg;", "Placebo|2,5 mg|5 mg"),
        ("Placebo,1,000 mg", "Placebo|1,000 mg"),
        ("Placebo,Drug 1,000 mg,Drug 2,000 mg", "Placebo|Drug 1,000 mg|Drug 2,000 mg"),
        ("Placebo, 1,500 mg, 1,000,000 IU", "Placebo|1,500 mg|1,000,000 IU"),
        ("500, 1,000", "500|1,000"),
        ("0,5, 1,0, 1,5", "0,5|1,0|1,5"),
        ("0,5;1;1,5", "0,5|1|1,5"),
        ("5,10,20", "5|10|20"),
        ("5, 10, 20 mg", "5|10|20 mg"),
        ("0,2.5,5", "0|2.5|5"),
        ("-5,0,5", "-5|0|5"),
        ("Placebo,5,10", "Placebo|5|10"),
        ("001,002,003", "001|002|003"),
        ("007,50% up", "007|50% up"),
        ("A,1,000,000 IU", "A|1,000,000 IU"),
        ("318,045,729", "318|045|729"),
        ("Placebo,5 mg,10 mg", "Placebo|5 mg|10 mg"),
        ("2.5,5 mg", "2.5|5 mg"),
        ("T1,T2, R", "T1|T2|R"),
        ("Dose 1,Dose 2", "Dose 1|Dose 2"),
        ("1:10,1:100", "1:10|1:100"),
        ("A, B, and C", "A|B|C"),
        ("A,B,C;", "A|B|C"),
        ('Placebo,"2,5 mg","a ""b""; c"', 'Placebo|2,5 mg|a "b"; c'),
        ("Placebo, “Tea, green”", "Placebo|Tea, green"),
        ('5" screen,7" screen', '5" screen|7" screen'),
        ("Drug (5 mg, oral), Placebo", "Drug (5 mg, oral)|Placebo"),
        ("(5),(6)", "(5)|(6)"),
        ("['A', 'B, b']", "A|B, b"),
        ('c("A", "B")', "A|B"),
        ("'A,B,C'", "A|B|C"),
        ("茶，水、奶", "茶|水|奶"),
        ("Placebo\r\n2,5 mg\r\n\r\n1,000 mg\r\n", "Placebo|2,5 mg|1,000 mg"),
        ("Placebo\t2,5 mg\t\n", "Placebo|2,5 mg"),
        ("A\t\nB\t\n", "A|B"),
        ("A,\nB,\nC", "A|B|C"),
        ("A, B,\nC, D", "A|B|C|D"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_names_are_read_as_they_were_meant(typed, names):
    assert treatment_names(typed) == tuple(names.split("|"))


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("Tea, green\nWater", "Tea, green|Water"),
        ("Tea, green; Tea, black", "Tea, green|Tea, black"),
        ("Plain, Salt and vinegar", "Plain|Salt and vinegar"),
    ],
)
def test_a_name_that_might_be_two_is_pointed_out(typed, names):
    with pytest.warns(vatican.VaticanWarning, match="was read as one name"):
        assert treatment_names(typed) == tuple(names.split("|"))


@pytest.mark.parametrize(
    ("typed", "doubt", "as_one", "as_several"),
    [
        ("Placebo,2,5 mg,10 mg", "2,5 mg", 3, "Placebo,2, 5 mg,10 mg"),
        ("Placebo,1,500 mg", "1,500 mg", 2, "Placebo,1, 500 mg"),
        ("Placebo,Drug 0,5%", "Drug 0,5%", 2, "Placebo,Drug 0, 5%"),
        ("pH 6,5,Water", "pH 6,5", 2, "pH 6, 5,Water"),
        ("2,4-D,Water", "2,4-D", 2, "2, 4-D,Water"),
        ("500,1,000", "1,000", 2, "500, 1, 000"),
        ("5,10, 20", "5,10", 2, "5, 10, 20"),
        ("Placebo, 5,10,20", "5,10,20", 2, "Placebo, 5, 10, 20"),
        ("A,B;C", "A,B", 2, "A;B;C"),
        ("Placebo, Low; High", "Placebo, Low", 2, "Placebo; Low; High"),
        ("A,B\nC", "A,B", 2, "A\nB\nC"),
    ],
)
def test_a_doubt_is_asked_about_and_both_answers_work(typed, doubt, as_one, as_several):
    with pytest.raises(vatican.InputError, match="one name or several") as asked:
        treatment_names(typed)
    assert f'"{doubt}"' in str(asked.value)
    quoted = treatment_names(typed.replace(doubt, f'"{doubt}"'))
    assert doubt in quoted
    assert len(quoted) == as_one < len(treatment_names(as_several))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("A\t1\nB\t2", "table of 2 rows and 2 columns"),
        ('A,"B,C', "never closes"),
        ("A,,B", "empty"),
        (["A", None], "missing"),
        (["A", float("nan")], "missing"),
        (np.array([1.0, np.nan]), "missing"),
        ([["A", "B"], ["C", "D"]], "flat list"),
        (b"AB", "bytes"),
        ([b"A", b"B"], "Decode"),
        ({"name": ["A", "B"], "dose": [1, 2]}, "table with the columns name and dose"),
    ],
)
def test_what_is_no_list_of_names_is_refused(given, message):
    with pytest.raises(vatican.InputError, match=message):
        treatment_names(given)


NAMES = st.lists(
    st.text("ab12,;:=()'\" é", min_size=1, max_size=6).map(str.strip).filter(bool),
    min_size=2,
    max_size=5,
    unique=True,
)


@given(NAMES, st.sampled_from([",", ", ", ";", "\n", "\t"]))
def test_any_names_survive_double_quotes(names, separator):
    typed = separator.join('"' + name.replace('"', '""') + '"' for name in names)
    assert treatment_names(typed) == tuple(names)


def test_ids_are_split_at_every_separator():
    assert split_list("3,7:2; S09\nS10") == ["3", "7:2", "S09", "S10"]


def test_a_set_gives_the_same_order_in_every_process():
    assert treatment_names({"b", "c", "a"}) == ("a", "b", "c")


CROSSED = {"Leeds/F": 6, "Leeds/M": 6, "York/F": 6, "York/M": 6}


@pytest.mark.parametrize(
    ("typed", "fields", "sizes"),
    [
        ("site=Leeds:12;York:12", "site", {"Leeds": 12, "York": 12}),
        ("site=Leeds:16\nYork:8\n", "site", {"Leeds": 16, "York": 8}),
        ("site=Leeds=16,York=8", "site", {"Leeds": 16, "York": 8}),
        ("site=Leeds:16,site=York:8", "site", {"Leeds": 16, "York": 8}),
        ("site=1:16,2:4, 3:4", "site", {"1": 16, "2": 4, "3": 4}),
        ("site=1:16,2:8", "site", {"1": 16, "2": 8}),
        ("Leeds=16;York=8", "Stratum", {"Leeds": 16, "York": 8}),
        ("site=Leeds,York,sex=F,M", "site/sex", CROSSED),
        ("site=Leeds,York;sex=F,M", "site/sex", CROSSED),
        ("site = Leeds; York; sex = F; M", "site/sex", CROSSED),
        ("site=Leeds:12,York:12\nsex=F,M", "site/sex", CROSSED),
        ("site=1,2,sex=0,1", "site/sex", {"1/0": 6, "1/1": 6, "2/0": 6, "2/1": 6}),
        ("site=A:24,sex=0,1", "site/sex", {"A/0": 12, "A/1": 12}),
        ("dose=2,5 mg:16; 5 mg:8", "dose", {"2,5 mg": 16, "5 mg": 8}),
        ("age=<65,65+", "age", {"<65": 12, "65+": 12}),
        ("age=18-40,41-65", "age", {"18-40": 12, "41-65": 12}),
        ("age=(18,40],(40,65]", "age", {"(18,40]": 12, "(40,65]": 12}),
        ("age>=65,age<65", "Stratum", {"age>=65": 12, "age<65": 12}),
        ("slot=09:00:16,10:30:8", "slot", {"09:00": 16, "10:30": 8}),
        ('arm="a=1":16,"b:c":8', "arm", {"a=1": 16, "b:c": 8}),
        ("blood=A+,A-,A", "blood", {"A+": 8, "A-": 8, "A": 8}),
        ("dose=1.5,15,1-5", "dose", {"1.5": 8, "15": 8, "1-5": 8}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_strata_are_read_as_they_were_meant(typed, fields, sizes):
    named, levels = subject_levels(typed, 24, 2)
    assert ("/".join(named), Counter(map("/".join, levels))) == (fields, sizes)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("site=Leeds:12 York:12", "one stratum"),
        ("site=Leeds:12/York:12", "one stratum"),
        ("site:Leeds,York", "one stratum"),
        ("sex=F|M", "one stratum"),
        ("site=Leeds,York sex=F,M", "semicolon between two fields"),
        ("site=Leeds:12,York:12 sex=F,M", "semicolon between two fields"),
        ("site=Leeds (16),York (8)", "write Leeds:16,York:8"),
        ("site=Leeds 16, York 8", "write Leeds:16,York:8"),
        ("dose=2,5 mg,5 mg", "one name or several"),
        (["A", "B"] * 12, "need a name each"),
        ([None], "map each field"),
        ({"site": ["A", None] * 12}, "site, that of subject 2, is missing"),
        ({"site": ["A", float("nan")] * 12}, "missing"),
    ],
)
def test_doubtful_strata_are_asked_about(typed, message):
    with pytest.raises(vatican.InputError, match=message) as asked:
        subject_levels(typed, 24, 2)
    assert asked.value.argument == "strata"


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("Leeds", "Leeds."),
        ("Leeds", "leeds"),
        ("Leeds", "Leeds\u200b"),
        ("Leeds", "Lееds"),
        ("St James", "St. James"),
        ("St Mary's", "St Marys"),
        ("New York", "New-York"),
        ("New York", "New  York"),
        ("Site 1", "Site01"),
        ("1", "1.0"),
        ("7", "007"),
    ],
)
def test_levels_that_look_alike_are_refused(usual, odd):
    with pytest.raises(vatican.InputError, match="would make two strata"):
        vatican.schedule(2, strata={"site": [usual] * 7 + [odd]})


@pytest.mark.parametrize(
    ("usual", "odd"), [("Leeds", "Leds"), ("Zürich", "Zurich"), ("Female", "F"), ("Leeds", "NA")]
)
def test_a_rare_level_that_may_be_a_slip_is_pointed_out(usual, odd):
    with pytest.warns(vatican.VaticanWarning, match=f"'{odd}'.* is a stratum of its own"):
        subject_levels({"site": [usual] * 7 + [odd]}, None, 2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("usual", "rare"), [("Site A", "Site B"), ("male", "female"), ("S1", "S11")]
)
def test_a_rare_level_that_is_its_own_passes(usual, rare):
    assert subject_levels({"x": [usual] * 7 + [rare]}, None, 2)[1][-1] == (rare,)


def test_a_look_alike_in_a_file_of_ids_is_refused(run, folder):
    (folder / "ids.csv").write_text("ID,site\nP1,Leeds\nP2,Leeds\nP3,Leeds.\nP4,Leeds\n")
    result = run("schedule", "--treatments", 2, "--ids-file", "ids.csv", "--strata", "site")
    assert result.exit_code == 2
    assert "would make two strata" in result.stderr


def test_data_frames():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"id": ["a", "b", "c", "d"], "site": ["L", "Y", "L", "Y"]})
    with pytest.raises(vatican.InputError, match=r"table\['id'\]"):
        vatican.schedule(2, frame)
    for strata in (frame[["site"]], frame["site"]):
        made = vatican.schedule(2, frame[["id"]], strata=strata)
        assert (made.subjects, made.strata) == (tuple("abcd"), {"site": tuple("LYLY")})
    for missing in (None, pd.NA, pd.NaT, np.nan):
        with pytest.raises(vatican.InputError, match="missing"):
            vatican.schedule(2, pd.Series(["a", missing], dtype=object))


def test_ids_never_clash():
    levels = [("A",)] * 11 + [("A1",)]
    assert numbered_ids("{s}#", ["s"], levels, taken=["a2"])[-3:] == ("A11", "A12", "A13")
