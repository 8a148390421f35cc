"""Results as data frames, and as they show themselves in a notebook."""

import html
import re
import subprocess
import sys

import pytest

import vatican

pd = pytest.importorskip("pandas")

NAMES = ["<b>Drug</b>", "$5 & $10", "007"]


def words(page):
    return html.unescape(re.sub("<[^>]*>", " ", page))


def results():
    visits = vatican.schedule(NAMES, 12, seed=1).to_frame()
    visits["y"] = [(7 * i) % 11 + i % 3 for i in range(len(visits))]
    return visits


def test_a_schedule_has_a_row_for_each_visit():
    trial = vatican.schedule(NAMES, 6, sessions=2, start_date="2027-01-04", period_days=7, seed=1)
    visits = trial.to_frame()
    assert visits.groupby("subject").treatment.agg(tuple).to_dict() == trial.assignments
    assert visits.period.tolist() == [1, 2, 3] * 12
    assert visits.date.max() == pd.Timestamp("2027-01-11")
    assert visits.previous_1.isna().sum() == 12


def test_a_blinded_schedule_shows_codes_unless_asked():
    trial = vatican.schedule(["Aspirin", "Placebo"], 4, blind="treatment")
    for shown in (trial._repr_html_(), trial.to_frame().to_csv()):
        assert str(trial.codes[0, 0]) in shown
        assert not re.search(f"Aspirin|Placebo|{trial.seed}", shown)
    assert set(trial.to_frame(unblinded=True).treatment) == {"Aspirin", "Placebo"}


@pytest.mark.parametrize("options", [{}, {"periods": 3}, {"sessions": 2}, {"periods": 1}])
def test_a_designs_frame_has_its_rows(options):
    design = vatican.best_design(4, 12, **options)
    assert design.to_frame().set_index("Subject").to_numpy().tolist() == design.rows.tolist()


def test_frames_are_read_back():
    assert vatican.check(vatican.build(6, 1).to_frame()).roman_k == 5
    assert vatican.check(vatican.schedule(6, 6).to_frame()).roman_k == 5


def test_the_frames_of_reports_hold_their_figures():
    williams = vatican.check(["ABDC", "BCAD", "CDBA", "DACB"]).to_frame().set_index("lag")
    assert williams.loc[1].tolist() == pytest.approx([1, 1, 0.55, 10 / 11])
    assert williams.loc[2, ["min", "max"]].tolist() == [0, 1]
    found = vatican.power(4, difference=1, sd=1, power=0.8)
    assert found.to_frame().iloc[0].tolist()[:3] == ["this", found.subjects, found.power]
    analysis = vatican.analyse(results(), "y")
    assert analysis.to_frame().estimate.tolist() == [d.estimate for d in analysis.differences]


def test_names_stay_text():
    trial = vatican.schedule(NAMES, 6, title="<i>")
    for each in (trial, vatican.analyse(results(), "y")):
        assert "<b>Drug" not in each._repr_html_()
        assert all(name in words(each._repr_html_()) for name in NAMES)
    assert "<i>" not in trial._repr_html_()


def test_a_long_schedule_is_cut_short():
    assert "970 more rows" in vatican.schedule(4, 1000)._repr_html_()


def test_without_pandas_only_frames_are_missing():
    program = (
        "import sys; sys.modules['pandas'] = None; import vatican; design = vatican.build(4, 1); "
        "print(design._repr_html_()); design.to_frame()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert b"Vatican design" in done.stdout
    assert b"pip install pandas" in done.stderr


def test_a_real_kernel_shows_each_result_as_html():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    cells = {
        "import vatican; vatican.plan(15, 6)": "buildable",
        "vatican.build(6, 1)": "Vatican design",
        "trial = vatican.schedule('Tea,Coffee', 8, seed=1); trial": "Coffee",
        "vatican.check(trial)": "Design check",
        "vatican.power(4, difference=1, sd=1, power=0.8)": "subjects",
        "visits = trial.to_frame(); visits['y'] = visits.index**2 % 7; visits": "Coffee",
        "vatican.analyse(visits, 'y', depth=0)": "Tea − Coffee",
    }
    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    nbclient.NotebookClient(book, kernel_name="python3").execute()
    for cell, expected in zip(book.cells, cells.values(), strict=True):
        assert expected in words(cell.outputs[-1].data["text/html"])
