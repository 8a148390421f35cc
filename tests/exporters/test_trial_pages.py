"""A whole trial, with all that may happen to it, in each format that people read."""

import collections
import html
import io
import re

import openpyxl
import pytest

import vatican

pytestmark = pytest.mark.filterwarnings("ignore::vatican.VaticanWarning")
NAMES = ["Placebo", "Zolpex <5 mg>", "Comparator"]
TITLE = 'ASPEN "2" </style> & co'


@pytest.fixture(scope="module")
def trial():
    made = vatican.schedule(
        NAMES,
        strata="site=Leeds:6,York:6",
        seed=2**70,
        blind="serving",
        spare=2,
        title=TITLE,
        start_date="2027-03-01",
        period_days="7,14",
    )
    return vatican.extend(made, dropped="S02:1,S03", reason={"S02": "moved away"})


def rendered(source, name, **how):
    files = vatican.render(source, name, **how)
    return {**files.files, **files.key}[name]


def page(source, name, **how):
    return rendered(source, name, **how).decode()


def cells(markup):
    """The rows in the bodies of tables."""
    rows = re.findall("<tr>(.*?)</tr>", "".join(re.findall("(?s)<tbody>.*?</tbody>", markup)))
    texts = (re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row) for row in rows)
    return [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in texts]


def test_an_envelope_names_its_own_treatments_and_only_inside(trial):
    files = vatican.render(trial, ["a.xlsx", "a.envelopes.html"])
    assert "a.envelopes.html" not in files.files
    head, *envelopes = files.key["a.envelopes.html"].decode().split('<section class="envelope">')
    disclosures = trial.documents()[1].disclosures
    for i, (subject, envelope) in enumerate(zip(trial.subjects, envelopes, strict=True)):
        outside, inside = envelope.split('<div class="inside">')
        assert f"Subject {subject}" in outside
        assert not re.search("Placebo|Zolpex|Comparator", head + outside)
        given = zip(trial.codes[i].tolist(), trial.assignments[subject], strict=True)
        assert [row[-2:] for row in cells(inside)] == [[str(code), name] for code, name in given]
        assert disclosures[i] in html.unescape(inside)


def test_the_packing_list_has_each_serving_that_is_needed_once(trial):
    totals, *pages = page(trial, "a.packing.html").split('<section class="treatment">')
    needed = [
        (name, str(trial.codes[i, j]), subject, str(j + 1))
        for i, (subject, row) in enumerate(trial.assignments.items())
        for j, name in enumerate(row)
        if (subject, j > 0) != ("S02", True) and subject != "S03"
    ]
    for name, listed in zip(NAMES, pages, strict=True):
        lines = [tuple(row[:4]) for row in cells(listed)[:-2]]
        assert lines == [serving for serving in needed if serving[0] == name]
    counts = collections.Counter(name for name, *_ in needed)
    assert cells(totals) == [[name, str(counts[name]), "2"] for name in NAMES]


def test_the_study_is_named_on_every_sheet_and_about_has_lines_to_sign(trial):
    book = openpyxl.load_workbook(io.BytesIO(rendered(trial, "a.xlsx", unblinded=True)))
    assert all(TITLE in sheet.oddHeader.left.text.replace("&&", "&") for sheet in book)
    about = {row[0]: row[1] for row in book["About"].values}
    assert {"Prepared by", "Approved by", "Methods", "Methods for the protocol"} <= set(about)
    assert about["Chain of checksums"].startswith("First list: ")
    struck = {row[0].value: [bool(c.font.strike) for c in row[-6:-3]] for row in book["Schedule"]}
    assert (struck["S02"], struck["S03"]) == ([False, True, True], [True] * 3)


@pytest.mark.parametrize("name", ["a.html", "a.cards.html", "a.envelopes.html", "a.packing.html"])
def test_the_title_stays_text_even_in_the_style_sheet(trial, name):
    text = page(trial, name)
    assert text.count("</style>") == 1
    assert TITLE in html.unescape(text.split("<body>")[1])


@pytest.mark.parametrize("name", ["a.html", "a.tex", "a.json"])
def test_the_chain_the_reasons_and_both_methods_are_shown(trial, name):
    text = page(trial, name, unblinded=True).replace(r"\allowbreak{}", "")
    first, second = trial.documents()[1].checksums
    assert all(part in text for part in [first, second, "moved away", "Methods for the protocol"])


def test_sheets_and_cards_go_by_session():
    made = vatican.schedule(6, 6, sessions=2, periods=3, seed=1)
    book = openpyxl.load_workbook(io.BytesIO(rendered(made, "a.xlsx")))
    cards = page(made, "a.cards.html").split('<section class="card">')[1:]
    for s in (1, 2):
        expected = {subject: row[3 * s - 3 : 3 * s] for subject, row in made.assignments.items()}
        assert {row[0]: row[-3:] for row in list(book[f"Session {s}"].values)[1:]} == expected
        for (subject, row), card in zip(expected.items(), cards[6 * s - 6 :], strict=False):
            assert f"Subject {subject}, session {s}" in card
            assert [line[:2] for line in cells(card)] == [[str(j + 1), row[j]] for j in range(3)]


@pytest.mark.parametrize("blind", [None, "serving"])
@pytest.mark.parametrize(
    "design",
    [
        {"treatments": "Drug,Placebo", "periods": 1},
        {"sequences": "TRTR,RTRT"},
        {"treatments": 3, "periods": 30},
        {"treatments": 4, "sessions": 2, "periods": 4},
        {"factors": {"device": ["Mouse", "Pen"], "task": ["Easy", "Hard"]}},
    ],
    ids=lambda design: "-".join(design),
)
def test_every_format_takes_every_family(design, blind):
    made = vatican.schedule(subjects=4, seed=1, blind=blind, **design)
    endings = "xlsx csv long.csv json html cards.html tex redcap.csv psychopy.csv"
    names = [f"a.{ending}" for ending in [*endings.split(), "envelopes.html", "packing.html"]]
    files = vatican.render(made, names)
    assert set(names) <= {*files.files, *files.key}
    listed = cells(files.files["a.cards.html"].decode())
    given = made.codes.ravel() if blind else [x for row in made.assignments.values() for x in row]
    assert sorted(row[-2] for row in listed) == sorted(map(str, given))
