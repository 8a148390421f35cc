"""A design with its results: each number reaches its own visit, and no cell is lost unsaid."""

import io

import openpyxl
import pandas as pd
import pytest

import vatican
from vatican._readers.designs import results_reader
from vatican._readers.options import ReadingOptions
from vatican._readers.questions import Question
from vatican._readers.tables.numbers import numbers

ORDERS = {"1": "TR", "2": "RT", "3": "RT", "4": "TR"}
EXPECTED = {
    (s, j + 1, x): [int(s) * 10 + j + 0.5] for s, o in ORDERS.items() for j, x in enumerate(o)
}


def by_visit(template):
    return "".join(
        template.format(s=s, j=j, x=x, y=y, o=ORDERS[s]) + "\n"
        for (s, j, x), (y,) in EXPECTED.items()
    )


def by_subject(template):
    text = ""
    for s, order in ORDERS.items():
        results = {x: EXPECTED[s, j, x][0] for j, x in enumerate(order, 1)}
        text += template.format(s=s, o=order, y=list(results.values()), **results) + "\n"
    return text


LONG = "subject,period,treatment,AUC\n" + by_visit("{s},{j},{x},{y}")


def read(source, response="AUC", decode=None, **options):
    source = io.StringIO(source) if isinstance(source, str) else source
    return results_reader(source)(
        ReadingOptions(**{"response": response, **options}, decode=decode)
    )


def results(found):
    reading, visits = found.reading, {}
    for i, j, value in zip(found.subject, found.period, found.values, strict=True):
        visit = reading.subjects[i], j + 1, reading.treatments[reading.rows[i, j]]
        visits.setdefault(visit, []).append(value)
    return visits


@pytest.mark.parametrize(
    ("text", "response"),
    [
        (LONG, "AUC"),
        (LONG, "auc"),
        (LONG, 4),
        (LONG.replace(",", ";").replace(".", ","), "AUC"),
        (LONG.replace("AUC", "time"), "time"),
        ("AUC\n\n" + LONG + "Mean,,,25\n", "AUC"),
        ("subject,sequence,period,AUC\n" + by_visit("{s},{o},{j},{y}"), "AUC"),
        ("subject,sequence,drug,AUC\n" + by_visit("{s},{o},{x},{y}"), "AUC"),
        ("id,P1,P2,AUC 1,AUC 2\n" + by_subject("{s},{o[0]},{o[1]},{y[0]},{y[1]}"), "AUC"),
        ("id,sequence,AUC_P2,AUC_P1\n" + by_subject("{s},{o},{y[1]},{y[0]}"), "AUC"),
        ("id,sequence,Period 1,Period 2\n" + by_subject("{s},{o},{y[0]},{y[1]}"), "Period"),
        ("id,sequence,am,pm\n" + by_subject("{s},{o},{y[0]},{y[1]}"), "P1=am,P2=pm"),
        ("id,sequence,am,pm\n" + by_subject("{s},{o},{y[0]},{y[1]}"), "Period 2=4, Period 1=3"),
        ("id,sequence,AUC_R,AUC_T\n" + by_subject("{s},{o},{R},{T}"), "AUC"),
        ("id,sequence,T,R\n" + by_subject("{s},{o},{T},{R}"), "T,R"),
    ],
)
def test_each_result_reaches_its_visit(text, response):
    found = read(text, response)
    assert (results(found), found.unread, found.reading.cautions) == (EXPECTED, (), ())


def test_a_frame_keeps_minus_one_and_has_nan_for_no_result():
    frame = pd.read_csv(io.StringIO(LONG))
    frame.loc[0, "AUC"], frame.loc[1, "AUC"] = -1, None
    found = results(read(frame))
    assert (found["1", 1, "T"], ("1", 2, "R") in found) == ([-1], False)


def test_a_visit_with_several_rows_has_several_results():
    assert results(read(LONG + "2,1,R,7\n"))["2", 1, "R"] == [20.5, 7]


def test_what_is_no_number_is_kept_with_its_place():
    found = read(LONG.replace("20.5", "<0.5").replace("31.5", "NA").replace("40.5", ""))
    assert [(u.text, u.subject, u.period, u.place, u.missing) for u in found.unread] == [
        ("<0.5", "2", "1", 'row 4, "AUC"', False),
        ("NA", "3", "2", 'row 7, "AUC"', True),
    ]
    assert (len(found.values), (found.reading.rows >= 0).all()) == (5, True)


def test_a_result_without_a_treatment_is_told():
    found = read(LONG.replace("2,2,T", "2,2,") + "1,0,,3.5\n")
    assert "results in 2 rows" in found.reading.cautions[0]
    assert "rows 5 and 10" in found.reading.cautions[0]
    assert results(found) == {k: v for k, v in EXPECTED.items() if k != ("2", 2, "T")}


def test_subjects_who_are_left_out_do_not_shift_the_rest():
    text = "id,site,P1,P2,y1,y2\n0,a,,,,\n9,b,T,R,1,2\n"
    text += by_subject("{s},a,{o[0]},{o[1]},{y[0]},{y[1]}")
    assert results(read(text, "y", where="site=a")) == EXPECTED


def test_codes_are_decoded():
    text = "subject,period,treatment,AUC\n" + by_visit("{s},{j},{s}{j}7,{y}")
    assert results(read(text, decode=lambda who, code: ORDERS[who][int(code[1]) - 1])) == EXPECTED


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2", "−0,25"], [1.5, 2, -0.25]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "12,345.5", "1e-3"], [1234, 12345.5, 0.001]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1.234", "７．５"], [1.234, 7.5]),
        (["1 234,5", "1'000"], [1234.5, 1000]),
        (["5%", "12.5 %"], [5, 12.5]),
        (["0.5", "5%", "inf", "1e999", "1,2,3", "1_0"], [0.5]),
    ],
)
def test_numbers_as_people_write_them(cells, values):
    found = numbers(cells, "file", None)
    assert [found[cell] for cell in cells if cell in found] == values


def test_a_comma_that_may_group_thousands_is_asked_about():
    text = LONG.replace(",", ";").replace(".5", ",500")
    with pytest.raises(Question, match="may be 10500 or about 10") as asked:
        read(text)
    firsts = [read(text, **way.keywords).values[0] for way in asked.value.answers]
    assert firsts == [10.5, 10500]


@pytest.mark.parametrize(
    ("text", "response", "cause"),
    [
        (LONG, "", "Which column"),
        (LONG, "Cmax", 'no column "Cmax"'),
        (LONG.replace(".5", " high"), "AUC", 'no number .* such as "10 high"'),
        ("id,sequence,AUC\n" + by_subject("{s},{o},{T}"), "AUC", "a column for each of 2 periods"),
        ("sequence,n,y1,y2\nTR,3,1,2\nRT,4,2,3\n", "y", "a row for each sequence"),
        ("id,sequence,T,R\n1,TRT,1,2\n2,RTR,2,3\n", "T,R", "has one twice"),
    ],
)
def test_a_response_that_cannot_be_placed_is_asked_for(text, response, cause):
    with pytest.raises(Question, match=cause) as asked:
        read(text, response)
    assert asked.value.options == ("response",)
    assert asked.value.preview.headings[0] == text.split(",")[0]


@pytest.mark.parametrize("sessions", [1, 2])
@pytest.mark.parametrize("title", ["Schedule", "Long"])
def test_results_typed_into_our_own_workbook(tmp_path, title, sessions):
    made = vatican.schedule("A,B,C", 6, seed=1, sessions=sessions)
    (path,) = vatican.export(made, tmp_path / "trial.xlsx")
    book, width = openpyxl.load_workbook(path), 3 * sessions
    sheet = book[title]
    edge = sheet.max_column + 1
    for j in range(1 if title == "Long" else width):
        sheet.cell(1, edge + j, "Score" if title == "Long" else f"Score {j + 1}")
    for i, j in ((i, j) for i in range(6) for j in range(width)):
        place = (2 + i * width + j, edge) if title == "Long" else (2 + i, edge + j)
        sheet.cell(*place, 10 * i + j)
    book.save(path)
    found = read(path, "score")
    assert found.reading.rows.tolist() == vatican.check(made).rows.tolist()
    assert (found.reading.sessions, len(found.values)) == (sessions, 6 * width)
    assert (found.values == 10 * found.subject + found.period).all()
