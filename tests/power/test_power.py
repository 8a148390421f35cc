import io
import json
import shlex
import xml.etree.ElementTree as ET

import attrs
import numpy as np
import pytest

import vatican
from vatican import _option_wording
from vatican._notices import gathered, notice
from vatican._power import sample_size

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")

EFFECT = {"difference": 1, "sd": 1}
BIOEQUIVALENCE = {"sequences": "TR,RT", "test": "equivalence", "ratio": 0.95, "cv": 0.3}


@pytest.mark.parametrize(
    "design",
    [
        {"treatments": 2},
        {"treatments": 4},
        {"treatments": 3, "periods": 2, "depth": 0},
        {"treatments": 4, "k": 3},
        {"treatments": 2, "periods": 3},
        {"treatments": 3, "periods": 1},
        {"treatments": 3, "times": "A=2"},
        {"treatments": 4, "periods": 2, "sessions": 2},
        {"treatments": 3, "model": "proportional", "k": 1},
        {"factors": ["device=Mouse,Pen", "task=Easy,Hard"], "grouped_by": "device"},
    ],
    ids=str,
)
def test_the_least_number_is_least_and_is_what_schedule_makes(design):
    effect = {"difference": 1.4, "sd": 1}
    found = vatican.power(power=0.8, **effect, **design)
    model = vatican.Model(**found.to_json()["model"])
    made = vatican.schedule(**found.schedule_arguments, seed=1)
    assert len(made.rows) == found.subjects
    assert vatican.efficiency(made.rows, model=model).worst_variance == pytest.approx(
        found.variance
    )
    assert found.power >= 0.8
    for fewer in range(max(2, found.subjects - 2), found.subjects):
        try:
            other = vatican.power(subjects=fewer, **effect, **design)
        except vatican.NoDesignError:
            continue
        assert other.power < 0.8 or other.to_json()["depth"] < model.depth


def test_the_next_exact_size_and_williams():
    found = vatican.power(10, power=0.8, difference=0.8, sd=1, depth=2)
    assert (found.balanced.subjects, found.williams.subjects) == (30, 60)
    assert 25 < found.subjects <= 30
    assert vatican.best_design(10, 30).exact


def test_designs_that_were_only_tried_leave_no_notes(monkeypatch):
    make = sample_size.design_for

    def noisy(asked):
        with gathered() as notes:
            notice(f"About {asked.subjects}.")
        return attrs.evolve(make(asked), notes=tuple(notes))

    monkeypatch.setattr(sample_size, "design_for", noisy)
    with pytest.warns(vatican.VaticanWarning) as warned:
        found = vatican.power(4, power=0.8, difference=1.5, sd=1)
    assert found.balanced.subjects > found.subjects
    assert [str(w.message) for w in warned] == [*found.notes] == [f"About {found.subjects}."]


def test_balance_costs_nothing_without_carry_over():
    found = vatican.power(10, 20, **EFFECT)
    none, one, two = (
        (each["design"]["power"], each["williams"]["power"])
        for each in found.to_json()["carry_over"]
    )
    assert none[0] == pytest.approx(none[1])
    assert one[0] == pytest.approx(one[1])
    assert two[0] > two[1] + 0.2
    assert "costs nothing" in str(found)
    assert "costs nothing" not in str(
        vatican.power(sequences="ABCD,BCDA,CDAB", subjects=12, **EFFECT)
    )


def test_parallel_groups_agree_with_the_two_sample_t_test():
    """R: power.t.test(n = 64, delta = 0.5, strict = TRUE)."""
    found = vatican.power(2, 128, periods=1, difference=0.5, sd=1)
    assert (found.df, round(found.power, 6)) == (126, 0.801460)


def test_a_reference_leaves_out_the_other_pairs():
    asked = {"sequences": "RA,AR,RB,BR", "subjects": 24, "depth": 0, **EFFECT}
    every, against = vatican.power(**asked), vatican.power(reference="r", **asked)
    assert (every.variance, against.variance) == pytest.approx((4 / 12, 2 / 12))
    assert set(every.to_json()["pair"]) == {"A", "B"}
    assert against.to_json()["pair"][1] == "R"


def test_a_reference_may_be_randomised_to_any_place():
    asked = {"treatments": 6, "subjects": 7, **EFFECT}
    worst = vatican.power(**asked).variance
    assert vatican.power(reference="F", **asked).variance == pytest.approx(worst)


def test_drop_outs():
    found = vatican.power(power=0.8, dropout="15%", **BIOEQUIVALENCE)
    assert (found.subjects, found.enrol, found.schedule_arguments["subjects"]) == (40, 48, 48)
    back = vatican.power(subjects=48, dropout=0.15, **BIOEQUIVALENCE)
    assert (back.subjects, back.enrol, back.power) == (40, 48, pytest.approx(found.power))


def test_a_design_file_is_judged_as_it_stands(folder):
    text = "TR\n" * 22 + "RT\n" * 15
    (folder / "design.txt").write_text(text)
    asked = {"test": "equivalence", "ratio": 0.95, "cv": 0.3}
    for design in ("design.txt", io.BytesIO(text.encode())):
        found = vatican.power(design=design, **asked)
        assert (found.subjects, round(found.power, 6)) == (37, 0.769084)
        assert len(vatican.schedule(**found.schedule_arguments).rows) == 37


def test_the_default_depth_is_stated():
    assert vatican.power(4, 12, **EFFECT).to_json()["depth"] == 1
    for asked in ({"subjects": 12}, {"power": 0.8}):
        found = vatican.power(2, **asked, **EFFECT)
        assert "(depth 0)" in " ".join(str(found).split())
        assert any("washout" in note for note in found.notes)
        with pytest.raises(vatican.NoDesignError, match=r"not estimable.*--depth 0"):
            vatican.power(2, depth=1, **asked, **EFFECT)


@pytest.mark.parametrize(
    "margin", [None, 0.8, "1.25", "0,8", "0.8,1.25", "0,8; 1,25", "80% to 125%"]
)
def test_margins_as_they_are_typed(margin):
    asked = BIOEQUIVALENCE | {"cv": "30%", "ratio": "0,95", "margin": margin}
    assert round(vatican.power(power="80%", **asked).power, 6) == 0.815845


@pytest.mark.parametrize(
    ("change", "argument", "words"),
    [
        ({"cv": 30}, "cv", "give 0.3 or 30%"),
        ({"power": 80}, "power", "give 0.8 or 80%"),
        ({"power": None}, "power", "Give either"),
        ({"subjects": 12}, "power", "Give either"),
        ({"power": 1}, "power", "below 1"),
        ({"cv": None}, "cv", "too"),
        ({"sd": 1}, "difference", "Give either"),
        ({"ratio": 0}, "ratio", "above 0"),
        ({"ratio": 1.3}, "ratio", "not inside the limit of 1.25"),
        ({"ratio": float("nan")}, "ratio", "must be a number"),
        ({"ratio": "1,050"}, "ratio", "could be 1050 or 1.050"),
        ({"margin": 1}, "margin", "cannot be 1"),
        ({"margin": "1.1,1.25"}, "margin", "either side of 1"),
        ({"test": "superiority", "margin": 0.8}, "margin", "is for equivalence"),
        ({"test": "superiority", "ratio": 1}, "ratio", "No study can show"),
        ({"test": "other"}, "test", "The test is"),
        ({"alpha": 5}, "alpha", "0.05"),
        ({"reference": "X"}, "reference", "not one of the treatments"),
        ({"correction": "holm"}, "correction", "bonferroni"),
        ({"dropout": 1}, "dropout", "below 1"),
        ({"power": None, "groups": "3"}, "groups", "2 sequences and 1 group"),
    ],
)
def test_slips_are_named_beside_their_field(change, argument, words):
    with (
        _option_wording.worded_for("page"),
        pytest.raises(vatican.InputError, match=words) as error,
    ):
        vatican.power(**(BIOEQUIVALENCE | {"power": 0.8} | change))
    assert error.value.argument == argument
    assert "--" not in str(error.value)


@pytest.mark.parametrize("design", [{"treatments": 4}, {"sequences": "AB,BA"}])
def test_a_hopeless_effect_is_refused_at_once(design):
    with pytest.raises(vatican.NoDesignError, match="units"):
        vatican.power(power=0.8, difference=1e-5, sd=1, **design)


@pytest.mark.parametrize(
    "design",
    [
        ["--treatments", "Placebo; 2,5 mg; $5 dose", "--dropout", "0.1", "--power", "0.8"],
        ["--treatments", "A,B,C,D", "--placebo", "B", "--correlation", "0.3", "--subjects", "8"],
        ["--sequences", "T1-R,R-T1", "--groups", "6,4"],
        ["--sequences", "Low dose-Placebo,Placebo-Low dose", "--groups", "6,4"],
        ["--factor", "a=x,y", "--factor", "b=1,2", "--subjects", "8"],
    ],
)
def test_the_report_ends_with_a_command_that_runs(run, folder, design):
    words = ["power", *design, "--difference", "2", "--sd", "1"]
    found, last = json.loads(run(*words, "--json").stdout), run(*words).stdout.splitlines()[-1]
    assert last.strip() == found["command"]
    assert run(*shlex.split(last)[1:]).exit_code == 0
    made = vatican.read_schedule("schedule.xlsx")
    assert (sorted(made.treatments), len(made.rows)) == (
        sorted(found["treatments"]),
        found["enrol"],
    )
    if found["groups"]:
        assert sorted(np.unique(made.rows, axis=0, return_counts=True)[1]) == [4, 6]


def test_a_power_report_is_no_r_script(folder):
    with pytest.raises(vatican.InputError):
        vatican.export(vatican.power(power=0.8, **BIOEQUIVALENCE), "power.R")
    assert not [*folder.iterdir()]


def test_the_page_draws_both_curves(run, folder):
    asked = ["--treatments", "<b>,B,C,D,E,F", "--difference", 1, "--sd", 1, "--power", 0.8]
    assert run("power", *asked, "-o", "power.html").exit_code == 0
    page = (folder / "power.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    figure = ET.fromstring(page[page.index("<svg") : page.index("</svg>") + 6])
    assert not any({"style", "id"} & set(part.attrib) for part in figure.iter())
    curves = [part for part in figure if len(part.get("points", "").split()) > 10]
    assert len(curves) == 2
    heights = [float(point.split(",")[1]) for point in curves[0].get("points").split()]
    assert heights == sorted(heights, reverse=True)


@pytest.mark.parametrize(
    ("design", "depth", "asked"),
    [
        ({"treatments": 4, "subjects": 10}, 1, {"difference": 1, "sd": 1}),
        (
            {"sequences": "AB,BA", "subjects": 12},
            0,
            {"test": "equivalence", "ratio": 0.95, "cv": 0.25},
        ),
    ],
)
def test_by_simulation_through_analyse(design, depth, asked):
    planned = vatican.power(depth=depth, **design, **asked)
    made = vatican.schedule(**planned.schedule_arguments, seed=1)
    rows, chance, ratios = made.rows, np.random.default_rng(5), "ratio" in asked
    first, second = vatican.efficiency(rows, depth).worst_pair
    mean = (np.log(0.95) if ratios else 1) * (rows == second) + chance.normal(size=(len(rows), 1))
    mean[:, 1:] += depth * chance.normal(size=len(made.treatments))[rows[:, :-1]]
    successes, trials = 0, 150
    for _ in range(trials):
        y = mean + chance.normal(size=rows.shape) * (np.log1p(0.25**2) ** 0.5 if ratios else 1)
        visits = [
            {"subject": i, "period": j + 1, "treatment": "ABCD"[rows[i, j]], "y": float(y[i, j])}
            for i, j in np.ndindex(rows.shape)
        ]
        analysis = vatican.analyse(visits, "y", depth=depth, reference="ABCD"[first], level=0.9)
        (d,) = (d for d in analysis.differences if d.treatment == "ABCD"[second])
        successes += max(-d.lower, d.upper) < np.log(1.25) if ratios else d.p < 0.05
    error = (planned.power * (1 - planned.power) / trials) ** 0.5
    assert successes / trials == pytest.approx(planned.power, abs=3 * error)
