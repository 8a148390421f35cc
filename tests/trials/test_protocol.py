"""The protocol's own design, every family, and what is said of them."""

import csv
import io
import json
import re
from collections import Counter

import pytest
from naive import naive_k

import vatican

pytestmark = [
    pytest.mark.filterwarnings("ignore::vatican.VaticanWarning"),
    pytest.mark.usefixtures("designs_once"),
]

STRONG = 918273645546372819


def table(path):
    return [*csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())]


def test_given_sequences_keep_their_labels(run, folder):
    result = run("schedule", "--sequences", "TRR,RTR,RRT", "--subjects", 12, "-o", "a.csv")
    assert "2 treatments: T and R; 3 sequences: TRR, RTR and RRT; 12 subjects" in result.stderr
    rows = table(folder / "a.csv")
    assert Counter(row["Sequence"] for row in rows) == {"TRR": 4, "RTR": 4, "RRT": 4}
    assert all(row["Sequence"] == "".join(row[f"Period {j}"] for j in "123") for row in rows)
    longer = vatican.extend(vatican.read_schedule("a.csv"), dropped="S01", add=7)
    assert Counter(longer.sequences[1:]) == {"TRR": 6, "RTR": 6, "RRT": 6}


def test_left_over_subjects_go_to_any_sequence():
    made = (vatican.schedule(sequences="TRR,RTR,RRT", subjects=4, seed=s) for s in range(30))
    assert {one.sequences[-1] for one in made} == {"TRR", "RTR", "RRT"}


def test_a_design_from_a_file(run, folder):
    text = "Sequence,Period 1,Period 2,Period 3\n1,Test,Ref,Ref\n2,Ref,Test,Test\n"
    (folder / "d.csv").write_text(text)
    result = run("schedule", "--design", "d.csv", "--subjects", 6, "--seed", 1, "--json")
    made = vatican.schedule(design=io.BytesIO(text.encode()), subjects=6, seed=1)
    assert json.loads(result.stdout) == made.to_json()
    assert Counter(made.assignments.values()) == {
        ("Test", "Ref", "Ref"): 3,
        ("Ref", "Test", "Test"): 3,
    }


@pytest.mark.parametrize(
    "options",
    [
        {"subjects": 24},
        {"strata": "site=A:12,B:8,C:4"},
        {"strata": "site=A:16,B:8", "block_sizes": "4,8", "spare": 4},
    ],
)
def test_four_sequences_stay_four(options):
    made = vatican.schedule(4, max_sequences=4, **options)
    assert sorted(Counter(made.sequences[:24]).values()) == [6] * 4
    assert "Williams design" in made.methods
    longer = vatican.extend(vatican.extend(made, add=3), add=21)
    assert len(set(longer.sequences)) == 4
    assert "block_sizes" in options or naive_k(longer.rows) == 3  # else a block may be half done


def test_a_construction_is_used_and_the_schedule_grows_by_any_number():
    made = vatican.schedule(5, 10, using="williams", seed=1)
    assert "with a Williams design" in made.methods
    assert naive_k(vatican.extend(vatican.extend(made, add=3), add=7).rows)


@pytest.mark.parametrize(
    ("treatments", "labels", "letters"),
    [
        ("T,R", {"TR", "RT"}, None),
        ("T1,R", {"T1-R", "R-T1"}, None),
        ("N,A", {"N-A", "A-N"}, None),
        ("Test,Reference", {"TR", "RT"}, "T = Test, R = Reference"),
        ("5 mg,10 mg", {"AB", "BA"}, "A = 5 mg, B = 10 mg"),
        ("5 mg,A", {"AB", "BA"}, "B = 5 mg"),
    ],
)
def test_labels(treatments, labels, letters):
    made = vatican.schedule(treatments, 4, block_sizes=4).to_json()
    assert set(made["sequence_labels"]) == labels
    assert made["notes"].get("Sequences") == letters
    assert (letters or "") in made["notes"]["Methods"]


def test_a_command_of_the_first_release_keeps_its_sequence_numbers(run, folder):
    run("schedule", "--treatments", "T,R", "--subjects", 4, "-o", "a.csv")
    run("extend", "a.csv", "--add", 1, "-o", "b.csv")
    assert {row["Sequence"] for row in table(folder / "b.csv")} == {"1", "2"}


FAMILIES = [
    {"treatments": "Zylo,Quen", "periods": 3},
    {"treatments": "Zylo,Quen", "allow_repeats": True},
    {"treatments": "Zylo,Quen,Vorb", "times": "Quen=2"},
    {"treatments": "Zylo,Quen,Vorb,Klax", "sessions": 2, "periods": 2},
    {"factors": {"drug": ["Zylo", "Quen"], "dose": ["Vorb", "Klax"]}, "grouped_by": "drug"},
    {"treatments": "Zylo,Quen,Vorb", "periods": 1},
    {"sequences": [["Zylo", "Quen", "Quen"], ["Quen", "Zylo", "Zylo"]]},
]


@pytest.mark.parametrize("options", FAMILIES, ids=lambda options: "-".join(options))
def test_every_family_is_blinded_extended_and_verified(options, folder):
    made = vatican.schedule(
        subjects=12, blind="serving", block_sizes="varied", spare=1, seed=STRONG, **options
    )
    longer = vatican.extend(made, dropped="S02", reason="Zylo rash", add=3)
    assert made.assignments.items() < longer.assignments.items()
    vatican.export(longer, ["a.json", "a.long.csv"])
    assert vatican.read_schedule("a.json").record == longer.record
    assert vatican.verify("a.long.csv").ok
    staff = (folder / "a.json").read_text() + (folder / "a.long.csv").read_text()
    assert not re.search("Zylo|Quen|Vorb|Klax|drug|dose|block|replaces|returns", staff)
    assert json.loads((folder / "a.json").read_text())["sequence_labels"] == []


def test_the_randomisation_keeps_what_the_family_fixes():
    for seed in range(8):
        twice = vatican.schedule("T1,T2,R", 8, times={"R": 2}, seed=seed)
        assert {tuple(sorted(row)) for row in twice.assignments.values()} == {
            ("R", "R", "T1", "T2")
        }
        factors = {"device": ["Mouse", "Pen"], "task": ["Easy", "Hard"]}
        grouped = vatican.schedule(subjects=4, factors=factors, grouped_by="task", seed=seed)
        assert all(a[-4:] == b[-4:] for a, b, _, _ in grouped.assignments.values())


def test_the_model_is_stored_and_a_placebo_stays_one():
    made = [vatican.schedule("X,Placebo,Y", 6, model="placebo", seed=s) for s in range(8)]
    symbols = {tuple(one.record["strata"][0]["symbols"]) for one in made}
    assert symbols == {(0, 1, 2), (2, 1, 0)}
    assert "chosen for carry-over from all treatments but Placebo" in made[0].methods
    assert vatican.schedule(4, 8, depth=2).record["request"]["model"]["depth"] == 2


def test_sessions_and_factors_reach_the_long_file(run, folder):
    factors = ["--factor", "device=Mouse,Pen", "--factor", "task=Easy,Hard"]
    dates = ["--start-date", "2027-03-01", "--period-days", 7]
    run(
        "schedule",
        *factors,
        "--sessions",
        2,
        "--periods",
        2,
        "--subjects",
        4,
        *dates,
        "-o",
        "a.long.csv",
    )
    rows = table(folder / "a.long.csv")
    assert all(row["treatment"] == f"{row['device']} + {row['task']}" for row in rows)
    assert [(row["session"], row["period"], row["date"][-2:]) for row in rows[:4]] == [
        ("1", "1", "01"),
        ("1", "2", "01"),
        ("2", "1", "08"),
        ("2", "2", "08"),
    ]


def test_the_two_methods_texts():
    made = vatican.schedule("T,R", 30, block_sizes="4,6", seed=987654)
    for text in (made.methods, made.protocol_methods):
        assert "2×2 crossover" in text
        assert "2 sequences (TR and RT), with 15 subjects each" in text
        assert not re.search("orthogonal|estimable|enrolled|Vatican", text)
    assert "blocks of 4 or 6" in made.methods
    assert "seed 987654" in made.methods
    assert not re.search(r" [46]\b|987654|%", made.protocol_methods)
    later = vatican.extend(made, dropped="S01", add=3)
    assert later.protocol_methods == made.protocol_methods
    assert "1 dropped out (not counted above), 1 took the sequence of a drop-out" in later.methods
    assert made.to_json()["notes"]["Methods for the protocol"] == made.protocol_methods


def test_the_protocol_has_no_size_of_a_block_or_of_a_set():
    made = vatican.schedule(5, 40, seed=1)
    assert re.search("blocks of 5.*sets of", made.methods)
    assert not re.search(r"blocks? of \d|sets of|copies", made.protocol_methods)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"sequences": "TRTR,RTRT"}, "four-period full replicate design"),
        ({"sequences": "TT,RR,TR,RT"}, "Balaam design"),
        ({"treatments": 3, "periods": 1}, "A parallel-group study"),
        ({"treatments": 3}, "Williams design"),
    ],
)
def test_designs_have_the_names_of_the_field(options, name):
    assert name in vatican.schedule(subjects=12, **options).methods


def test_what_was_understood_goes_to_the_terminal_alone(run, folder):
    names = ["--treatments", 'Zylo,"2,5 mg"', "--strata", "site=Leeds:4,York:2"]
    first = run("schedule", *names, "--blind", "-o", "a.csv", "--json")
    assert (
        'Understood: 2 treatments: Zylo and "2,5 mg"; 6 subjects; 2 periods; 2 strata: site '
        "(Leeds: 4 and York: 2)."
    ) in first.stderr
    assert "one emergency unblinds everyone" in first.stderr
    later = run("extend", "a.csv", "--dropped", "S01", "--add", 1, "-o", "b.csv", "--json")
    assert "S01 dropped out; S07 joined" in later.stderr
    assert not re.search(r"Zylo|blocks? of \d", first.stdout + later.output)
    assert "predictability" not in json.loads(later.stdout)


def test_notes_belong_to_each_result():
    for _ in range(3):
        made = vatican.schedule(5, 10, blind="serving", seed=7)
        assert sum("short seed" in note for note in made.notes) == 1
        assert not any("emergency" in note for note in made.notes)
    assert "can tell" in vatican.schedule("T,R", 6, times="R=2", blind="treatment").notes[0]
    assert "names Zylo" in vatican.schedule("Zylo,B", 2, blind="serving", title="zylo II").notes[0]


def test_json_is_the_staffs_unless_unblinded():
    made = vatican.schedule("Zylo,Quen", 4, blind="treatment", title="Study 7")
    assert "Zylo" not in json.dumps(made.to_json())
    assert made.to_json()["study"] == "Study 7"
    assert made.to_json(unblinded=True)["record"]["checksum"] == made.checksum


def test_the_staffs_sequence_numbers_come_from_the_codes_alone():
    for blind in ("treatment", "serving"):
        for seed in range(6):
            made = vatican.schedule(3, 12, blind=blind, seed=STRONG + seed)
            codes = [tuple(row) for row in made.codes.tolist()]
            expected = [sorted(set(codes)).index(row) + 1 for row in codes]
            assert list(made.documents()[0].sequences) == expected


def test_the_staffs_balance_does_not_tell_whether_two_drop_outs_were_alike():
    made = vatican.schedule("T,R", 8, blind="serving")
    after = (vatican.extend(made, dropped=["S01", other]) for other in made.subjects[1:4])
    assert len({one.documents()[0].notes[0] for one in after}) == 1


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--sequences TR,RT --design a.csv", 2, "not both"),
        ("--sequences TR,RT --max-sequences 2", 2, "Leave out --max-sequences"),
        ("--sequences TR,RT --using williams", 2, "Leave out --using"),
        ("--sequences TRT,RTR -k 1", 2, "-k"),
        ("--sequences ABC,BCA,CAB -k 1", 1, "not Roman-1"),
        ("--treatments P,Q --factor a=x,y", 2, "Leave out --treatments"),
        ("--treatments 2 --grouped-by a", 2, "--factor"),
        ("--factor a=x,y --factor b=u,v --strata a=L,M", 2, "own columns"),
        ("--treatments 4 --sessions 2 --strata session=L,M", 2, "own columns"),
    ],
)
def test_options_that_do_not_go_together(run, arguments, status, message):
    result = run("schedule", "--subjects", 6, *arguments.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"subjects": 24_000_000}, "5,300,000"),
        ({"strata": "site=A:3000000,B:3000000"}, "5,300,000"),
        ({"subjects": 2, "spare": 6_000_000}, "5,300,000"),
        ({"subjects": 3_000_000, "blind": "serving"}, "2,200,000"),
    ],
)
def test_what_would_not_fit_in_memory_is_refused(options, most):
    with pytest.raises(vatican.InputError, match=f"at most {most} subjects"):
        vatican.schedule(2, **options)


def test_help_leads_with_three_options(run):
    first = run("schedule", "--help").stdout.partition("first use needs:")[2].partition("\n\n")[0]
    assert re.findall(r"--\w+", first) == ["--treatments", "--subjects", "--output"]
