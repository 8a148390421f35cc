"""Sequences, times and factors, as people type them."""

import pytest

import vatican
from vatican._spec.sequences import sequence_rows
from vatican._spec.spec import design_spec


def read(typed, treatments=None):
    labels, rows = sequence_rows(typed, treatments)
    return " ; ".join("|".join(labels[x] for x in row) for row in rows.tolist())


@pytest.mark.parametrize(
    "typed",
    [
        "TRT,RTR",
        " TRT , RTR, ",
        "TRT/RTR",
        "TRT|RTR",
        "TRT RTR",
        "TRT;RTR",
        "T-R-T,R-T-R",
        "T R T, R T R",
        "T,R,T;R,T,R",
        "T/R/T,R/T/R",
        "T → R → T / R → T → R",
        "T\tR\tT\r\nR\tT\tR\r\n",
        "TRT\nRTR",
        ["TRT", "RTR"],
        [["T", "R", "T"], ("R", "T", "R")],
    ],
)
def test_every_spelling_of_two_sequences(typed):
    assert read(typed) == "T|R|T ; R|T|R"


@pytest.mark.parametrize(
    ("typed", "treatments", "rows"),
    [
        ("T1T2R,RT1T2,T2RT1", None, "T1|T2|R ; R|T1|T2 ; T2|R|T1"),
        ("123,231", None, "1|2|3 ; 2|3|1"),
        ("abb,baa", 2, "A|B|B ; B|A|A"),
        ("trr,rtt", 2, "t|r|r ; r|t|t"),
        ("TestRef,RefTest", None, "Test|Ref ; Ref|Test"),
        ("Drug A-Drug B,Drug B-Drug A", None, "Drug A|Drug B ; Drug B|Drug A"),
        ("Low-dose > None; None > Low-dose", None, "Low-dose|None ; None|Low-dose"),
        ("2,5 mg > 5 mg; 5 mg > 2,5 mg", None, "2,5 mg|5 mg ; 5 mg|2,5 mg"),
        ("Low-dose-None,None-Low-dose", "None,Low-dose", "Low-dose|None ; None|Low-dose"),
        ("2,5 mg-P,P-2,5 mg", "P;2,5 mg", "2,5 mg|P ; P|2,5 mg"),
        ('"Low-dose, am"-P,P-"Low-dose, am"', None, "Low-dose, am|P ; P|Low-dose, am"),
        ("tr,rt", "R,T", "T|R ; R|T"),
    ],
)
def test_sequences_keep_their_labels(typed, treatments, rows):
    assert read(typed, treatments) == rows


def test_treatments_give_the_order_and_may_be_abbreviated():
    with pytest.warns(vatican.VaticanWarning, match="T is Test and R is Reference"):
        labels, rows = sequence_rows("TR,RT", "Reference,Test")
    assert (labels, rows.tolist()) == (("Reference", "Test"), [[1, 0], [0, 1]])


@pytest.mark.parametrize(
    ("typed", "treatments", "message"),
    [
        ("TRTR,RTR", None, "has 3 periods"),
        ("TRTR", None, "at least two"),
        ("TR,TR", None, "at least two"),
        ("T,R", None, "parallel groups"),
        ("Placebo,Drug", None, "parallel groups"),
        ("test,ctrl", None, "Few of its treatments recur"),
        ("TR,,RT", None, "empty"),
        ("", None, "empty"),
        ("T-R,r-T", None, "only by case"),
        ("Low-dose-None,None-Low-dose", None, "one treatment"),
        ("Drug A Drug B,Drug B Drug A", None, "one treatment"),
        ("TR,RT", 3, "hold 2 treatments"),
        ("AB,BA", "Placebo,Drug", "but the treatments are"),
        ([["A", None], ["B", "A"]], None, "missing"),
        (["AB", 12], None, "each sequence as text"),
    ],
)
def test_doubtful_sequences_are_asked_about(typed, treatments, message):
    with pytest.raises(vatican.InputError, match=message) as asked:
        sequence_rows(typed, treatments)
    assert asked.value.argument == "sequences"


LABELS = ["Reference", "2,5 mg", "1:10"]


@pytest.mark.parametrize(
    ("typed", "counts"),
    [
        ("reference = 2", (2, 1, 1)),
        ("Reference:2,2,5 mg=3", (2, 3, 1)),
        (['"2,5 mg"=2', "1:10=4"], (1, 2, 4)),
        ({"Reference": 3}, (3, 1, 1)),
    ],
)
def test_times(typed, counts):
    assert design_spec(LABELS, times=typed).family.times == counts


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("Ref=2", "no treatment 'Ref'"),
        ("2", "as in Reference=2"),
        ("Reference=2,5", "as in Reference=2"),
        ("Reference=1.5", "whole number"),
        ("Reference=0", "at least 1"),
        (["Reference=2", "Reference=3"], "twice"),
    ],
)
def test_bad_times(typed, message):
    with pytest.raises(vatican.InputError, match=message):
        design_spec(LABELS, times=typed)


@pytest.mark.parametrize(
    "typed",
    [
        ["device=Mouse,Pen", "size=1,2,3"],
        "device=Mouse,Pen,size=1,2,3",
        "device = Mouse; Pen\nsize = 1, 2, 3",
        {"device": "Mouse,Pen", "size": [1, 2, 3]},
    ],
)
def test_factors(typed):
    spec = design_spec(factors=typed, grouped_by="Size")
    assert spec.treatments[:4] == ("Mouse + 1", "Mouse + 2", "Mouse + 3", "Pen + 1")
    assert spec.factors == (("device", ("Mouse", "Pen")), ("size", ("1", "2", "3")))
    assert (spec.family.factors, spec.family.by) == ((2, 3), 1)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("Mouse,Pen", "a name and its levels"),
        ("device=3", "at least two levels"),
        ("device=Mouse,mouse", "only by case"),
        (["a=1,2", "A=3,4"], "only by case"),
        ("session=1,2", "own columns"),
        ("dose=2,5 mg,5 mg", "one name or several"),
        ([f"f{i}=a,b" for i in range(40)], "at most 10,000"),
    ],
)
def test_bad_factors(typed, message):
    with pytest.raises(vatican.InputError, match=message):
        vatican.schedule(factors=typed, subjects=4)
