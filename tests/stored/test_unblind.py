"""Breaking one code: what is shown, what is logged, and what is said to follow from it."""

import datetime
import itertools
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart

import vatican

NAMES = ["Zyloprax", "Quenzol", "Vorbitan", "Klaxium"]
WHY = ["--reason", "Serious adverse event"]


def blinded(path="a.xlsx", names=NAMES, subjects=8, key=None, blind="serving", **options):
    made = vatican.schedule(names, subjects, blind=blind, **options)
    vatican.export(made, path, key=key, force=True)
    return made


def log(path):
    breaks = vatican.read_schedule(path).documents()[1].code_breaks
    return [(entry.subject, entry.period, entry.reason) for entry in breaks]


def test_one_period_shows_one_name_and_nothing_else(run, folder):
    made = blinded()
    before = Path("a.xlsx").read_bytes()
    for more in ([], ["--json"]):
        result = run("unblind", "a.xlsx", "--subject", "s03", "--period", 2, *WHY, *more)
        assert [name for name in NAMES if name in result.output] == [made.assignments["S03"][1]]
        assert [s for s in made.subjects if s in result.output] == ["S03"]
        assert str(made.seed) not in result.output
    assert Path("a.xlsx").read_bytes() == before
    rows = list(openpyxl.load_workbook("a.key.xlsx")["Code breaks"].values)
    assert rows[1][2:5] == ("S03", "2", "Serious adverse event")
    age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(rows[1][1])
    assert datetime.timedelta(0) <= age < datetime.timedelta(hours=1)


@pytest.mark.parametrize("ending", ["xlsx", "json", "csv"])
def test_the_log_survives_extend_and_export(run, folder, ending):
    made = blinded(f"a.{ending}")
    broken = vatican.unblind(f"a.{ending}", "S02", reason="=1+1,\n 茶", by="Dr Roe")
    assert broken.treatments == made.assignments["S02"]
    assert os.name != "posix" or broken.key.stat().st_mode & 0o077 == 0
    assert vatican.verify(f"a.key.{ending}").checksum == made.checksum
    result = run("extend", f"a.{ending}", "--dropped", "S02", "--add", 1, "-o", f"b.{ending}")
    assert "was broken" in result.stderr
    vatican.unblind(f"b.key.{ending}", "S09", period=1, reason="Rash")
    assert log(f"b.{ending}") == [("S02", None, "=1+1, 茶"), ("S09", 1, "Rash")]
    run("export", f"b.{ending}", "--unblinded", "-o", "open.json", "-o", "open.xlsx")
    assert log("open.json") == log("open.xlsx") == log(f"b.{ending}")
    report = run("verify", f"b.{ending}").output
    assert "2 code breaks" in report
    assert "Rash" not in report
    assert (
        b"Rash" not in vatican.render(vatican.read_schedule("open.json"), "c.json").files["c.json"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--subject", "S01"], "--reason"),
        (["--subject", "S01", "--reason", " \t"], "Give the reason"),
        (["--subject", "S01,S02", *WHY], "Give one ID"),
        (["--subject", "S01", "--period", 5, *WHY], "no period 5"),
        (["--subject", "S01", "--period", 0, *WHY], "at least 1"),
        (["--subject", "S01", "--session", 2, *WHY], "no session 2"),
    ],
)
def test_a_bad_request_shows_and_logs_nothing(run, folder, arguments, message):
    blinded("a.json")
    result = run("unblind", "a.json", *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not any(name in result.output for name in NAMES)
    assert log("a.json") == []


def test_what_cannot_be_logged_is_not_shown(run, folder):
    blinded()
    Path("~$a.key.xlsx").touch()
    result = run("unblind", "a.xlsx", "--subject", "S01", *WHY)
    assert (result.exit_code, "Nothing was revealed" in result.stderr) == (2, True)
    assert not any(name in result.output for name in NAMES)


def test_another_trials_key_gives_no_answer(run, folder):
    blinded("a.json"), blinded("b.json")
    result = run("unblind", "a.json", "--key", "b.key.json", "--subject", "S01", *WHY)
    assert result.exit_code == 1
    assert not any(name in result.output for name in NAMES)
    assert log("b.json") == []


def test_an_edit_elsewhere_does_not_hold_up_an_emergency(folder, editing):
    made = blinded()
    with editing("a.xlsx") as book:
        book["Schedule"]["B2"] = 1
    broken = vatican.unblind("a.xlsx", "S02", reason="Rash")
    assert broken.treatments == made.assignments["S02"]
    assert "differs from its record in 1 place" in broken.notes[0]
    with pytest.raises(vatican.VerificationError, match="nothing was revealed"):
        vatican.unblind("a.xlsx", "S01", reason="Rash")


def test_nothing_in_the_key_is_lost(folder, editing):
    blinded()
    with editing("a.key.xlsx") as book:
        book["Key"]["E1"], book["Key"]["E2"] = "Lot", 9
        book["Key"].add_chart(BarChart(), "G2")
    before = Path("a.key.xlsx").read_bytes()
    assert "charts" in vatican.unblind("a.xlsx", "S02", reason="Rash").notes[0]
    assert Path("a.key.before-break-1.xlsx").read_bytes() == before
    assert openpyxl.load_workbook("a.key.xlsx")["Key"]["E2"].value == 9


def test_breaks_at_the_same_time_are_all_logged(folder):
    made = blinded("a.csv")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda s: vatican.unblind("a.csv", s, reason="Rash"), made.subjects))
    assert sorted(subject for subject, _, _ in log("a.csv")) == list(made.subjects)


def test_an_edited_log_is_caught(run, folder, editing):
    blinded(), blinded("b.json")
    for name in ("a.xlsx", "b.json"):
        vatican.unblind(name, "S02", reason="Rash")
    with editing("a.key.xlsx") as book:
        book["Code breaks"].delete_rows(2)
    assert not vatican.verify("a.key.xlsx").ok
    Path("b.key.json").write_text(Path("b.key.json").read_text().replace("Rash", "Test"))
    assert "log of code breaks" in run("verify", "b.json").stderr


def test_a_key_is_not_replaced_by_one_that_lacks_a_break(folder):
    blinded()
    stale = vatican.read_schedule("a.xlsx")
    vatican.unblind("a.xlsx", "S02", reason="Rash")
    with pytest.raises(vatican.InputError, match="1 code break"):
        vatican.export(vatican.extend(stale, add=1), "a.xlsx", force=True)
    vatican.export(vatican.extend(stale, add=1), "b.xlsx")
    assert "b.key.xlsx" in vatican.unblind("a.xlsx", "S03", reason="Rash").notes[0]


def test_a_key_of_the_first_release(folder):
    for name in ("blind.xlsx", "blind.key.xlsx"):
        Path(name).write_bytes(
            (Path(__file__).parents[1] / "data" / "record-1" / name).read_bytes()
        )
    made = vatican.read_schedule("blind.xlsx")
    broken = vatican.unblind("blind.xlsx", made.subjects[0], reason="Rash")
    assert (broken.treatments, broken.notes) == (made.assignments[made.subjects[0]], ())
    assert vatican.verify("blind.key.xlsx").checksum == made.checksum


def test_one_session(run, folder):
    made = blinded("a.json", sessions=2, periods=2)
    assert "--session" in run("unblind", "a.json", "--subject", "S01", "--period", 1, *WHY).stderr
    shown = run("unblind", "a.json", "--subject", "S01", "--session", 2, *WHY, "--json").stdout
    assert [v["treatment"] for v in json.loads(shown)["visits"]] == [*made.assignments["S01"][2:]]


def follows(subject="S01", period=None):
    return vatican.unblind("a.json", subject, period=period, reason="Rash").gives_away


def test_shared_codes_are_counted(folder):
    made = blinded("a.json", blind="treatment", subjects=12, periods=2)
    known = set(made.codes[0].tolist())
    others = [sum(code in known for code in row) for row in made.codes[1:].tolist()]
    found = follows()
    assert (found.visits, found.subjects) == (sum(others), sum(map(bool, others)))
    assert not found.everything
    blinded("a.json", blind="treatment")
    assert (follows(period=1).visits, follows().everything) == (7, True)
    blinded("a.json", names=NAMES[:2], blind="treatment")
    assert "every treatment of 7 other subjects" in str(follows(period=1))


def test_a_period_can_give_away_the_subjects_others(folder):
    blinded("a.json", subjects=24)  # every order of the four
    assert follows(period=1).own_periods == 0
    blinded("a.json", max_sequences=4, blind="treatment")
    assert "3 more periods of the subject, and so every code" in str(follows(period=1))
    blinded("a.json", names=NAMES[:2])
    assert follows(period=1).own_periods == 1
    blinded("a.json", names=None, subjects=6, sequences="TRR,RTR,RRT")
    made = vatican.read_schedule("a.json")
    for subject, order in made.assignments.items():
        assert follows(subject, 1).own_periods == (2 if order[0] == "T" else 0)


def test_replacements_are_counted_and_not_named(folder):
    made = vatican.schedule(NAMES, 8, blind="serving")
    for gone in ("S01", "S09"):
        made = vatican.extend(made, dropped=gone, add=1)
    vatican.export(made, "a.json")
    assert [follows(s).replacements for s in ("S01", "S02", "S09", "S10")] == [2, 0, 2, 2]
    assert "S09" not in str(follows())


@pytest.mark.parametrize(("sizes", "fixed"), [("2", 1), ("4", 0), ("2,4", 1)])
def test_what_is_said_of_blocks_is_true_and_the_same_for_everyone(folder, sizes, fixed):
    made = blinded("a.json", names=NAMES[:2], subjects=16, block_sizes=sizes, seed=10**30)
    said = {follows(subject) for subject in made.subjects[::3]}
    assert [found.block for found in said] == [fixed]
    # The most that one answer fixes, among all the ways to fill a block of each size.
    most = 0
    for size in map(int, sizes.split(",")):
        fillings = {p for p in itertools.permutations("AB" * (size // 2)) if p[0] == "A"}
        most = max(most, sum(len({p[i] for p in fillings}) == 1 for i in range(1, size)))
    assert most == fixed


def test_each_envelope_says_what_it_gives_away(folder):
    made = vatican.schedule(NAMES, 8, blind="treatment")
    page = vatican.render(made, "a.envelopes.html", key=False).key["a.envelopes.html"].decode()
    assert page.count("every treatment of 7 other subjects") == 8
