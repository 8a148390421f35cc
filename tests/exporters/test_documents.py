"""The tables and counts of a document, on rows small enough to follow by eye."""

import datetime

import attrs
import numpy as np

import vatican
from vatican._documents.parts import Dropout


def document(rows, **fields):
    usual = {"kind": "schedule", "title": "", "labels": "ABC"}
    usual["subjects"] = [f"S{i + 1}" for i in range(len(rows))]
    cells = np.array([["ABC".index(letter) for letter in row] for row in rows], dtype=np.int16)
    return vatican.Document(rows=cells, **usual | fields)


def lines(table):
    return [",".join(row) for row in [table.header, *table.rows()]]


def test_nothing_carries_over_between_sessions():
    days = [datetime.date(2027, 3, day) for day in (1, 1, 8, 8)]
    made = document(["ABCA"], sessions=2, dates=[days])
    assert lines(made.long_table()) == [
        "subject,session,period,treatment,previous_1,date",
        "S1,1,1,A,,2027-03-01",
        "S1,1,2,B,A,2027-03-01",
        "S1,2,1,C,,2027-03-08",
        "S1,2,2,A,C,2027-03-08",
    ]
    assert made.table().header[3:] == [
        *("Session 2 Period 1", "Session 2 Period 2", "Date 1", "Date 2")
    ]
    assert made.pair_counts(1).tolist() == [[0, 1, 0], [0, 0, 0], [1, 0, 0]]
    assert len(made.lags) == 1
    key = attrs.evolve(made, kind="key", codes=np.array([[14, 13, 12, 11]]))
    assert lines(key.key_table())[:3] == [
        *("Code,Treatment,Subject,Session,Period", "11,A,S1,2,2", "12,C,S1,2,1")
    ]


def test_visits_made_count_and_spare_rows_do_not():
    made = document(
        ["ABC", "BAC", "CBA", "CAB"],
        status=["", "dropped", "dropped", "spare"],
        dropouts={"S2": Dropout(2, "moved")},
    )
    assert made.pair_counts(1).tolist() == [[0, 1, 0], [1, 0, 1], [0, 0, 0]]
    assert lines(made.table()) == [
        "Subject,Status,Periods done,Reason,Period 1,Period 2,Period 3",
        "S1,,,,A,B,C",
        "S2,dropped,2,moved,B,A,C",
        "S3,dropped,0,,C,B,A",
        "S4,spare,,,C,A,B",
    ]
    visits = [",".join(row[:4]) for row in made.long_table().rows()]
    assert visits[3:7] == ["S2,,,1", "S2,,,2", "S2,dropped,moved,3", "S3,dropped,,1"]
    assert visits[-1] == "S4,spare,,3"


def test_factors_and_sequence_labels_have_columns():
    made = document(
        ["AC"], factors={"size": ["s", "m", "l"]}, sequences=[1], sequence_labels=["AC"]
    )
    assert lines(made.long_table()) == [
        *("subject,sequence,period,treatment,size,previous_1", "S1,AC,1,A,s,", "S1,AC,2,C,l,A")
    ]


def test_parallel_groups_have_no_sequence_or_carry_over():
    made = document(["A", "B"], sequences=[1, 2])
    assert lines(made.table()) == ["Subject,Treatment", "S1,A", "S2,B"]
    assert (made.lags, made.models) == ((), ())
