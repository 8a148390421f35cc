"""What happens to subjects: leaving, coming back, their dates and their codes."""

import csv
import datetime

import openpyxl
import pytest

import vatican

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")


def table(path):
    return [*csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())]


def days(made):
    return [[day.isoformat()[5:] for day in row] for row in made.documents()[0].dates]


def test_a_drop_outs_visits_still_count(run, folder):
    run("schedule", "--treatments", 4, "--subjects", 8, "-o", "a.csv")
    reasons = ["--reason", "ALT=3 × ULN", "--reason", "s03=moved, far"]
    run("extend", "a.csv", "--dropped", "S03,S07:2", *reasons, "-o", "b.csv", "-o", "b.long.csv")
    left = {r["Subject"]: (r["Periods done"], r["Reason"]) for r in table(folder / "b.csv")}
    assert (left["S03"], left["S07"]) == (("0", "moved, far"), ("2", "ALT=3 × ULN"))
    visits = [row["status"] for row in table(folder / "b.long.csv") if row["subject"] == "S07"]
    assert visits == ["", "", "dropped", "dropped"]
    same = vatican.extend(
        vatican.read_schedule("a.csv"),
        dropped={"S03": None, "S07": 2},
        reason={"S07": "ALT=3 × ULN", "S03": "moved, far"},
    )
    assert same.checksum == vatican.read_schedule("b.csv").checksum
    assert (vatican.check("b.csv").rows >= 0).sum() == 6 * 4 + 2


def test_an_id_may_hold_a_colon():
    made = vatican.schedule(3, ["a:1", "a:2", "a", "b", "c", "d"])
    dropouts = vatican.extend(made, dropped=["a:1", "a:2:1"]).documents()[0].dropouts
    assert {who: left.periods for who, left in dropouts.items()} == {"a:2": 1}


def test_a_drop_out_is_undone_or_corrected():
    made = vatican.schedule(4, 8, seed=1)
    gone = vatican.extend(made, dropped="S03:1", reason="a slip")
    back = vatican.extend(gone, reinstate="s03")
    assert (back.dropped, back.k, back.documents()[0].dropouts) == ((), 3, {})
    assert vatican.extend(back, add=4).record["extensions"][-1]["added"][0]["replaces"] is None
    corrected = vatican.extend(gone, reinstate="S03", dropped="S03:2")
    left = corrected.documents()[0].dropouts["S03"]
    assert (left.periods, left.reason) == (2, "a slip")
    assert vatican.extend(corrected, add=1).assignments["S09"] == made.assignments["S03"]


def test_a_subject_who_was_replaced_comes_back_beside_the_replacement():
    replaced = vatican.extend(vatican.schedule(sequences="TR,RT", subjects=4), dropped="S01", add=1)
    back = vatican.extend(replaced, reinstate="S01")
    assert back.assignments == replaced.assignments
    assert "both count" in back.notes[0]
    assert vatican.extend(back, add=1).k == 1
    again = vatican.extend(replaced, reinstate="S01", dropped="S01:1", add=1)
    assert again.record["extensions"][-1]["added"][0]["replaces"] is None
    assert not any("both count" in note for note in again.notes)


def test_own_first_days_and_unequal_gaps():
    starts = {"S01": "2027-03-01", "s02": datetime.date(2027, 3, 3)}
    made = vatican.schedule(3, 6, start_date=starts, period_days=[7, 14])
    assert days(made)[:3] == [["03-01", "03-08", "03-22"], ["03-03", "03-10", "03-24"], []]
    assert "4 subjects have no visit dates yet" in made.notes[0]
    later = vatican.extend(made, add=2, start_date=["2027-05-01", "S03=2027-04-01,S08=2027-06-01"])
    firsts = [row[0] if row else "" for row in days(later)]
    assert firsts == ["03-01", "03-03", "04-01", "", "", "", "05-01", "06-01"]
    assert days(vatican.schedule(3, 6, period_days=7)) == []
    listed = vatican.schedule(2, 2, start_date=["2027-03-01", "2027-03-05"], period_days=1)
    assert days(listed) == [["03-01", "03-02"], ["03-05", "03-06"]]
    assert days(vatican.schedule(2, 2, periods=1, start_date="2027-03-01")) == [["03-01"]] * 2


def test_a_spare_row_gets_its_dates_when_it_is_used():
    made = vatican.schedule(2, 2, spare=2, start_date="2027-03-01", period_days=1)
    used = vatican.extend(made, use_spare="S03", start_date="2027-04-01")
    assert days(used)[1:] == [["03-01", "03-02"], ["04-01", "04-02"], []]


def test_first_days_from_a_workbook(run, folder):
    book = openpyxl.Workbook()
    for row in [("ID", "Start"), ("P1", datetime.date(2027, 3, 1)), ("P2", "2027-03-05")]:
        book.active.append(row)
    book.save("ids.xlsx")
    options = ["--ids-file", "ids.xlsx", "--start-column", "Start", "--period-days", 10]
    run("schedule", "--treatments", 2, *options, "-o", "a.csv")
    assert [row["Date 2"] for row in table(folder / "a.csv")] == ["2027-03-11", "2027-03-15"]


@pytest.mark.parametrize("codes", ["Tea=417, coffee=862", "417,862", {"Coffee": 862, "Tea": "417"}])
def test_a_code_of_the_labs_own_for_each_treatment(codes):
    made = vatican.schedule("Tea,Coffee", 4, blind="treatment", own_codes=codes)
    assert made.codes.tolist() == [[[417, 862][x] for x in row] for row in made.rows.tolist()]


def test_the_labs_own_codes_for_servings(run, folder):
    (folder / "codes.txt").write_text("Code\n" + "".join(f"{n}\n" for n in range(501, 511)))
    blind = ["--blind", "--codes", "serving", "--codes-file", "codes.txt"]
    run("schedule", "--treatments", 2, "--subjects", 4, *blind, "-o", "a.csv")
    made = vatican.read_schedule("a.csv")
    assert len(set(made.codes.ravel()) & set(range(501, 511))) == 8
    assert (
        "Give 2 more with --own-codes" in run("extend", "a.csv", "--add", 2, "-o", "b.csv").stderr
    )
    longer = vatican.extend(made, add=2, own_codes=[701, 702])
    assert longer.codes[:4].tolist() == made.codes.tolist()
    assert sorted(longer.codes.ravel()) == [*range(501, 511), 701, 702]
    with pytest.raises(vatican.InputError, match="already has the code 505"):
        vatican.extend(made, add=2, own_codes=[701, 505])


def test_the_encoding_applies_to_the_schedule_too(run, folder):
    vatican.export(vatican.schedule("Чай,Кофе", 2), "a.csv")
    path = folder / "a.csv"
    path.write_bytes(path.read_text(encoding="utf-8-sig").encode("koi8-r"))
    assert run("extend", "a.csv", "--encoding", "koi8-r", "--add", 1, "-o", "b.csv").exit_code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dropped": "S01:3"}, "from 0 to 2"),
        ({"dropped": "S01:-1"}, "at least 0"),
        ({"dropped": "S01:rash"}, "--reason"),
        ({"dropped": "S01,S01:1"}, "twice"),
        ({"reason": "rash", "add": 1}, "Name one with --dropped"),
        ({"reason": "S02=rash", "dropped": "S01"}, "S02, who is not dropping out"),
        ({"reason": ["rash", "moved"], "dropped": "S01,S02"}, "S01=TEXT"),
        ({"reinstate": "S01"}, "did not drop out"),
        ({"use_spare": "S01"}, "not a spare row"),
        ({"start_date": "2027-04-01"}, "S06=2027-04-01"),
        ({"start_date": "S09=2027-04-01"}, "no subject 'S09'"),
        ({"start_date": "S01=9999-12-31"}, "9999"),
        ({"start_date": ["2027-04-01", "2027-04-02"], "add": 3}, "2 start dates"),
        ({"own_codes": [123], "add": 1}, "Leave out --own-codes"),
    ],
)
def test_bad_changes(options, message):
    made = vatican.schedule(3, 6, start_date="2027-03-01", period_days=7)
    with pytest.raises(vatican.InputError, match=message) as error:
        vatican.extend(made, **options)
    assert error.value.argument == next(iter(options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period_days": "7,7,7"}, "3 visits have 2 gaps, not 3"),
        ({"period_days": "7,0"}, "at least 1"),
        ({"start_date": 20270301, "period_days": 7}, "not a date"),
        ({"own_codes": "101,102,103"}, "Add --blind"),
        ({"own_codes": "101,102", "blind": "treatment"}, "Give 1 more"),
        ({"own_codes": "101,102,101", "blind": "treatment"}, "101 occurs twice"),
        ({"own_codes": "101,042,103", "blind": "treatment"}, "leading zero"),
        ({"own_codes": "A=101,B=102", "blind": "treatment"}, "each of A, B and C"),
        ({"own_codes": "A=101,B=102,D=103", "blind": "treatment"}, "'D' is not one"),
        ({"own_codes": "A=101,B=102,C=103", "blind": "serving"}, "belongs to no treatment"),
        ({"title": "two\nlines"}, "control character"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(vatican.InputError, match=message) as error:
        vatican.schedule(3, 6, **options)
    assert error.value.argument == next(iter(options))
