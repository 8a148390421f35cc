"""Kinds of file that people have published, and the advice that is given for them."""

import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vatican
from vatican import InputError
from vatican._option_wording import worded_for
from vatican._readers.designs import read_rows
from vatican._readers.lists import read_id_table, read_list
from vatican._readers.options import ReadingOptions
from vatican._readers.questions import Question

CASES = Path(__file__).parent / "cases"
SQUARE = ["ABDC", "BCAD", "CDBA", "DACB"]


def visits(template, rows=SQUARE):
    cells = [(i, j, x) for i, row in enumerate(rows, 1) for j, x in enumerate(row, 1)]
    return "".join(template.format(i=i, j=j, x=x, k=5 - j) + "\n" for i, j, x in cells)


LONG = "subject,period,treatment\n" + visits("{i},{j},{x}")


def orders(found):
    return ["".join(found.labels[x] if x >= 0 else "." for x in row) for row in found.rows]


def shape(found):
    return found.subjects, found.periods, found.treatments, found.roman_k


def asked(check, source, **options):
    with pytest.raises(Question) as raised:
        check(source, **options)
    return raised.value


@pytest.mark.parametrize(
    ("name", "expected", "labels"),
    [
        ("t1-t2-sequences.txt", (6, 3, 3, 2), "R T1 T2"),
        ("reference-twice.txt", (4, 4, 3, None), "X1 X2 Z"),
        ("order-is-group.csv", (12, 3, 3, 2), "X Y Z"),
        ("stacked-groups.xlsx", (8, 2, 2, 1), "R T"),
        ("one-line.txt", (3, 3, 3, 0), "K L M"),
    ],
)
def test_what_needs_no_option(quick, name, expected, labels):
    found = quick(CASES / name)
    assert (shape(found), found.labels, found.cautions) == (expected, tuple(labels.split()), ())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two-order-columns.csv", [(8, 4, 3), (8, 4, 3)]),
        ("row-order.csv", [(8, 4, 3)]),
        ("row-order-with-numbers.csv", [(8, 4, 3)]),
        ("status-rejected.csv", [(8, 4, 3)]),
        ("periods-as-rows.csv", [(3, 5, None)]),
    ],
)
@pytest.mark.usefixtures("quick")
def test_all_advice_works_as_it_is_printed(run, name, expected):
    said = run("check", CASES / name, "--json").stderr
    reports = [
        json.loads(run("check", CASES / name, "--json", *shlex.split(flags)).stdout)
        for flags in re.findall(r"give (--.*?)\. That reads", said)
    ]
    assert [(r["subjects"], r["periods"], r["roman_k"]) for r in reports] == expected
    assert not any(report["cautions"] for report in reports)


def test_sessions_and_ranks(quick):
    found = quick(CASES / "session-and-rank.csv")
    assert (shape(found), found.sessions, found.sittings) == ((4, 4, 4, 3), 2, 8)
    assert "the 8 sessions are a Vatican design" in str(found)
    assert "not of liking" in found.cautions[0]


@settings(max_examples=200)
@given(st.data())
def test_labels_with_numbers_are_split_whatever_their_order(data):
    names = st.sampled_from(["T1", "T2", "T3", "T10", "R", "R1", "R2", "P", "Ref", "T₁"])
    labels = data.draw(st.lists(names, min_size=2, max_size=5, unique=True))
    first = data.draw(st.permutations(labels + labels[: data.draw(st.integers(0, 1))]))
    rows = [first[i:] + first[:i] for i in range(len(first))]
    found = read_rows(["".join(row) for row in rows], ReadingOptions(layout="wide"))
    assert [[found.treatments[x] for x in row] for row in found.rows] == rows


@pytest.mark.parametrize(
    "text",
    [
        "ABDC/BCAD/CDBA/DACB",
        "ABDC, BCAD, CDBA, DACB\n",
        "Sequences: ABDC BCAD CDBA DACB",
        json.dumps(SQUARE),
        "subject,periods,period,treatment\n" + visits("{i},4,{j},{x}"),
        "subject,periods,period,treatment\n" + visits("{i},{k},{j},{x}"),
        "subjects,subject,period no,period,treatments,treatment\n" + visits("4,{i},{k},{j},4,{x}"),
        "id,run order,drug\n" + visits("{i},{j},{x}"),
        "id,maze order\n" + "".join(f"{i},{' then '.join(x)}\n" for i, x in enumerate(SQUARE)),
        "id,Sequence,Period 1,Period 2,Period 3,Period 4\n"
        + "".join(f"{i},{x},{i + 1},{i + 3},7,{9 - i}\n" for i, x in enumerate(SQUARE)),
        "| ID | P1 | P2 | P3 | P4 |\n"
        + "".join(f"| S{i} | **{'** | **'.join(x)}** |\n" for i, x in enumerate(SQUARE))
        + "| ... | ... | ... | ... | ... |\n",
    ],
)
def test_more_ordinary_files_read_like_a_clean_one(quick, text):
    assert orders(quick(text)) == SQUARE


@pytest.mark.parametrize(
    ("first", "second", "ids"),
    [
        ("Group A (n=3)", "Group B (n = 2)", "1 2 3 4 5"),
        ("P1, P3, P5", "P2, P4", "P1 P3 P5 P2 P4"),
        ("A (P1, P3, P5)", "B (P2, P4)", "P1 P3 P5 P2 P4"),
        ("P08–P10", "P11–P12", "P08 P09 P10 P11 P12"),
    ],
)
def test_a_row_that_stands_for_several_subjects(quick, first, second, ids):
    found = quick(f"Group;Session 1;Session 2\n{first};A;B\n{second};B;A\n")
    assert (orders(found), found.ids) == (["AB"] * 3 + ["BA"] * 2, tuple(ids.split()))


def test_headings_that_are_treatments_above_their_periods(quick):
    places = "".join(
        f"S{i},{','.join(str(row.index(x) + 1) for x in 'ABCD')}\n" for i, row in enumerate(SQUARE)
    )
    text = "Subject,A,B,C,D\n" + places
    assert orders(quick(text, **asked(quick, text).answers[1].keywords)) == SQUARE
    with pytest.raises(InputError, match='row 2: "1" under "B" is not a period'):
        quick(text.replace("S0,1,2", "S0,1,1"), layout="positions")


def test_row_order_counts_a_run_of_trials_once_and_doubts_a_sorted_file(quick):
    trials = quick("id,condition\n" + visits("{i},{x}\n{i},{x}\n{i},{x}"), row_order=True)
    assert (orders(trials), "taken as one visit" in trials.cautions[0]) == (SQUARE, True)
    repeats = ["AABB", "BBAA", "ABBA", "BAAB"]
    assert orders(quick("id,drug\n" + visits("{i},{x}", repeats), row_order=True)) == repeats
    ordered = "id,drug\n" + visits("{i},{x}", ["ABCD"] * 4)
    assert asked(quick, ordered).answers == ()
    assert "sorted by treatment" in quick(ordered, row_order=True).cautions[0]


STATUS = "id,site,status,P1,P2\n1,York,done,A,B\n2,York,Rejected,B,A\n3,Leeds,done,B,A\n"
STATUS += "4,Bern,,A,B\n5,Leeds,done,A,B\n"


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("status=done", "135"),
        ("Status = DONE", "135"),
        ("status!=rejected", "1345"),
        (["site=York", "site=Bern"], "124"),
        ("site=York,Bern", "124"),
        (["site=Leeds,York", "status=done"], "135"),
        ({"site": ["York", "Bern"], "id": [1.0, 4]}, "14"),
        ("status!=", "1235"),
        ("2=Leeds", "35"),
    ],
)
def test_where_picks_rows(quick, where, ids):
    assert quick(STATUS, where=where).ids == tuple(ids)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("status", "takes a column and a value"),
        ("state=done", 'no column "state"'),
        ("site=Yrok", '"Yrok" in "site", which holds "York", "Leeds" and "Bern"'),
        (["site=York", "site!=York"], "No row"),
    ],
)
def test_a_slip_in_where_is_named(quick, where, cause):
    with pytest.raises(InputError, match=cause) as raised:
        quick(STATUS, where=where)
    assert raised.value.argument == "where"


def test_unfinished_subjects_are_counted_with_a_caution(quick):
    assert "give --where 'status!=Rejected'. That reads 4 subjects" in quick(STATUS).cautions[0]
    flagged = "id,excluded,P1,P2\n1,no,A,B\n2,yes,B,A\n3,no,B,A\n"
    assert "--where excluded=no" in quick(flagged).cautions[0]


def test_a_question_carries_what_a_form_needs(quick):
    question = asked(quick, CASES / "row-order.csv")
    assert question.preview.headings == ("Panelist", "Product")
    assert (question.preview.rows[0], question.preview.numbers[0]) == (("C1", "plum"), 2)
    assert {"columns", "row_order"} <= set(question.options)
    assert question.answers[0].outcome.startswith("8 subjects, 4 periods, 4 treatments (fig")
    assert "--" not in question.cause


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_no_flag_is_named_on_a_page(quick, path):
    with worded_for("page"):
        try:
            said = str(quick(io.BytesIO(path.read_bytes())))
        except Question as question:
            said = str(question)
    assert not re.search(r"--[a-z]|`vatican", said)


def test_two_questions_get_one_answer(quick):
    text = "heifer,lactation,ration\n" + visits("h{i},{j},{x}").replace("h1,1,A", "h1,1,a")
    text += visits("g{i},{j},{x}") + visits("k{i},{j},{x}")
    ways = [quick(text, **way.keywords) for way in asked(quick, text).answers]
    assert orders(ways[0]) == SQUARE * 3


def test_conflict_is_not_advised_where_it_would_discard_half_of_a_study(quick):
    text = "id,run,period,drug\n" + visits("{i},1,{j},{x}") + visits("{i},2,{j},{x}", SQUARE[::-1])
    answers = asked(quick, text).answers
    assert [way.keywords for way in answers] == [
        {"session_column": "run"},
        {"columns": "run+id,period,drug"},
    ]
    assert [quick(text, **way.keywords).sessions for way in answers] == [2, 1]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (("Доза", "Плацебо"), "cp1251"),
        (("Café", "Thé"), "mac_roman"),
        (("安慰剂", "低剂量"), "gbk"),
    ],
)
def test_the_encodings_that_are_offered_show_what_they_read(quick, names, encoding):
    data = "P1,P2\n{0},{1}\n{1},{0}\n".format(*names).encode(encoding)
    ways = {way.keywords["encoding"]: way for way in asked(quick, io.BytesIO(data)).answers}
    assert names[0] in ways[encoding].label
    assert len(ways) < 3


def test_nothing_in_python_is_a_missing_visit(quick):
    for nothing in (None, float("nan"), np.float32("nan"), pd.NA, pd.NaT):
        rows = [["A", "B"], ["B", nothing], nothing, ["B", "A"]]
        assert orders(quick(rows)) == ["AB", "B.", "BA"]
        assert orders(quick(pd.DataFrame(rows[:2] + rows[3:], columns=["P1", "P2"])))[1] == "B."
        assert orders(quick(pd.Series(["AB", nothing, "BA"]))) == ["AB", "BA"]
    frame = pd.read_csv(io.StringIO(LONG))
    assert orders(quick(frame.set_index(["subject", "period"]))) == SQUARE
    frame.loc[4, "subject"] = None
    with pytest.raises(InputError, match="has no subject"):
        quick(frame)
    with pytest.raises(InputError, match="BytesIO"):
        quick(LONG.encode())


def test_a_list_keeps_its_notes_and_a_stray_stop_makes_no_stratum():
    with pytest.warns(vatican.VaticanWarning):
        names = read_list(io.BytesIO(b"Drug\nPlacebo\nDiet\n"))
    assert (names, "taken as the heading" in names.notes[0]) == (["Placebo", "Diet"], True)
    assert read_list(io.BytesIO(b"Codes\n417\n862\n"), what="code") == ["417", "862"]
    with pytest.raises(InputError, match=r'"Leeds\." differs from "Leeds" only by spaces, stops'):
        read_id_table(io.BytesIO(b"ID,site\n1,Leeds\n2,Leeds.\n"), strata=["site"])
