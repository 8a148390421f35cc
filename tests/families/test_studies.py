"""A study of each family, from the plan to the files and back, as a user runs it."""

import csv
import json
import shlex
from collections import Counter
from pathlib import Path

import attrs
import pytest


@attrs.frozen
class Study:
    """`options` make an exact design for `subjects`, with these sessions and periods."""

    options: str
    plan: str
    subjects: int
    sessions: int
    periods: int


FACTORS = "--factor device=Mouse,Pen --factor task=Easy,Hard"
STUDIES = {
    "repeats": Study("--treatments Ash,Beech,Cedar --periods 4", "3 --periods 4", 6, 1, 4),
    "balaam": Study("--treatments Ash,Beech --allow-repeats", "2 --allow-repeats", 8, 1, 2),
    "series": Study("--treatments Ash,Beech,Cedar --periods 19", "3 --periods 19", 6, 1, 19),
    "times": Study("--treatments Ash,Beech,Cedar --times Ash=2", "3 --times Ash=2", 8, 1, 4),
    "sessions": Study(
        "--treatments Ash,Beech,Cedar,Elm --sessions 2 --periods 2",
        "4 --sessions 2 --periods 2",
        12,
        2,
        2,
    ),
    "replicates": Study("--treatments Ash,Beech,Cedar --sessions 2", "3 --sessions 2", 6, 2, 3),
    "factors": Study(FACTORS, f"4 {FACTORS}", 8, 1, 4),
    "grouped": Study(f"{FACTORS} --grouped-by task", f"4 {FACTORS} --grouped-by task", 8, 1, 4),
    "parallel": Study("--treatments Ash,Beech,Cedar --periods 1", "3 --periods 1", 6, 1, 1),
    "given": Study("--sequences Ash-Beech-Ash,Beech-Ash-Beech", "", 6, 1, 3),
}
ENDINGS = ["xlsx", "csv", "long.csv", "json", "html", "cards.html", "tex", "psychopy.csv"]
NAMES = ["Ash", "Beech", "Cedar", "Elm", "Mouse", "Easy"]

pytestmark = pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)


@pytest.fixture
def vatican(run, folder):
    def succeed(command):
        result = run(*shlex.split(command))
        assert result.exit_code == 0, result.output
        return result.stdout

    return succeed


def table(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def served(name, column="treatment"):
    """Each subject's treatments in a long file, by session and period."""
    subjects = {}
    for row in table(name):
        if row.get("status") != "dropped":
            place = int(row.get("session", 1)), int(row.get("period", 1))
            subjects.setdefault(row["subject"], {})[place] = row[column]
    return subjects


def in_order(subjects):
    return {name: [own[place] for place in sorted(own)] for name, own in subjects.items()}


def assert_columns_alike(rows):
    columns = [Counter(column) for column in zip(*rows, strict=True)]
    assert all(column == columns[0] for column in columns)


def test_every_file_holds_the_same_schedule(vatican, study):
    outputs = " ".join(f"-o s.{ending}" for ending in [*ENDINGS, "redcap.csv"])
    vatican(f"schedule {study.options} --subjects {study.subjects} --seed 3 {outputs}")
    made = json.loads(Path("s.json").read_text())
    rows = dict(zip(made["subjects"], made["rows"], strict=True))
    assert_columns_alike(rows.values())
    places = [(s + 1, j + 1) for s in range(study.sessions) for j in range(study.periods)]
    assert all(sorted(own) == places for own in served("s.long.csv").values())
    assert in_order(served("s.long.csv")) == rows
    assert {row["Subject"]: [*row.values()][-len(places) :] for row in table("s.csv")} == rows
    for row in table("s.long.csv") if study.periods > 1 else ():
        sitting, j = int(row.get("session", 1)), int(row["period"])
        assert row["previous_1"] == served("s.long.csv")[row["subject"]].get((sitting, j - 1), "")
    first = table("s_conditions/S01.csv")
    assert [row["treatment"] for row in first] == rows["S01"]
    if FACTORS in study.options:
        for row in [*first, *table("s.long.csv")]:
            assert row["treatment"] == f"{row['device']} + {row['task']}"
    groups = [row["redcap_randomization_group"] for row in table("s.redcap.csv")]
    sequences = [*map(tuple, rows.values())]
    assert len({*zip(groups, sequences, strict=True)}) == len({*groups}) == len({*sequences})
    for name in ("s.html", "s.cards.html", "s.tex"):
        text = Path(name).read_text("utf-8")
        assert ("session 2" in text.lower()) == (study.sessions > 1)
        assert ("Vatican design" in " ".join(text.split())) <= (study is STUDIES["factors"])
    for name in ("s.xlsx", "s.csv", "s.long.csv", "s.json"):
        vatican(f"verify {name}")


def test_the_plan_and_the_check_agree_with_the_schedule(vatican, study):
    vatican(
        f"schedule {study.options} --subjects {study.subjects} -o s.xlsx -o s.csv -o s.long.csv"
    )
    if study.plan:
        plan = json.loads(vatican(f"plan {study.plan} --subjects {study.subjects} --json"))
        assert plan["status"] == "buildable"
    reports = [" ".join(vatican(f"check s.{end}").split()) for end in ("xlsx", "csv", "long.csv")]
    sittings = f"{study.sessions} sessions of " * (study.sessions > 1)
    for report in reports:
        assert report.startswith(f"{study.subjects} subjects, {sittings}{study.periods} period")
        assert "Not exactly" not in report
        assert "Not uniform" not in report
    assert len({report.partition("How it was read")[0] for report in reports}) == 1


def test_extending_changes_nobody_and_restores_the_balance(vatican, study):
    n = study.subjects
    vatican(f"schedule {study.options} --subjects {n - 1} --seed 5 -o a.xlsx -o a.long.csv")
    vatican("extend a.xlsx --dropped S02 --add 2 -o b.xlsx")
    vatican(f"extend b.xlsx --add {n} -o c.xlsx -o c.long.csv")
    vatican("verify c.xlsx")
    before, after = in_order(served("a.long.csv")), in_order(served("c.long.csv"))
    assert after[f"S{n:02}"] == before.pop("S02")
    assert before.items() <= after.items()
    assert len(after) == 2 * n
    assert_columns_alike(after.values())


def test_a_changed_allocation_fails_verification(vatican, run, study):
    vatican(f"schedule {study.options} --subjects {study.subjects} -o s.csv")
    lines = Path("s.csv").read_text().splitlines()
    start, _, last = lines[1].rpartition(",")
    other = next(line.rpartition(",")[2] for line in lines[2:] if not line.endswith(last))
    Path("s.csv").write_text("\n".join([lines[0], f"{start},{other}", *lines[2:]]))
    result = run("verify", "s.csv")
    assert result.exit_code == 1
    assert "S01" in result.output


def test_the_staff_see_no_name_and_the_key_decodes_every_serving(vatican, study):
    outputs = " ".join(f"-o staff/s.{ending}" for ending in ENDINGS)
    Path("staff").mkdir()
    options = f"{study.options} --subjects {study.subjects} --blind --codes serving"
    vatican(f"schedule {options} {outputs} --key key.xlsx")
    for file in Path("staff").rglob("*.*"):
        if file.suffix != ".xlsx":
            assert not any(name in file.read_text("utf-8") for name in NAMES), file
    vatican("export key.xlsx --unblinded -o open.long.csv")
    assert served("staff/s.long.csv") == served("open.long.csv", "code")
    assert_columns_alike(in_order(served("open.long.csv")).values())
    broken = vatican("unblind staff/s.xlsx --key key.xlsx --subject S03 --reason Rash")
    assert all(name in broken for name in served("open.long.csv")["S03"].values())
