"""Whatever is written can be read: every family, in every stored format, with no disk."""

import io
import json
import os
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vatican
from vatican._stored import opening

ENDINGS = ["xlsx", "csv", "json", "long.csv"]
FAMILIES = [
    {"treatments": 3},
    {"treatments": 4, "periods": 2},
    {"treatments": 2, "periods": 3},
    {"treatments": 3, "periods": 1},
    {"treatments": 4, "periods": 2, "sessions": 2},
    {"treatments": "T,R", "times": "R=2"},
    {"sequences": "TRTR,RTRT", "block_sizes": "2,4"},
    {"factors": ["device=Mouse,Pen", "task=Easy,Hard"]},
]
WORDS = st.text("aZé茶 ,;\"'<&=+-_|0", min_size=1, max_size=6).map(lambda word: f"x{word}y")


def upload(name, data):
    stream = io.BytesIO(data)
    stream.name = name
    return stream


def read_back(made, ending):
    """Through bytes, as the page does it."""
    name = f"t.{ending}"
    rendered = vatican.render(made, name)
    files = rendered.files | rendered.key
    records = [n for n in files if n.endswith("record.json")] or list(rendered.key)
    key = upload(records[0], files[records[0]]) if records else None
    outcome = vatican.verify(upload(name, files[name]), key=key)
    assert (outcome.differences, outcome.checksum) == ((), made.checksum)
    again = vatican.read_schedule(upload(name, files[name]), key=key)
    assert again.notes == ()
    return again


@pytest.mark.parametrize("design", FAMILIES, ids=lambda design: "-".join(design))
@pytest.mark.parametrize("blind", [None, "serving"])
def test_every_family(folder, design, blind):
    days = {"start_date": "2027-03-01", "period_days": 7} if design.get("periods") != 1 else {}
    first = vatican.schedule(subjects=6, spare=2, blind=blind, title="T", **design, **days)
    made = vatican.extend(first, dropped="S02:1" if days else "S02", reason="Moved", add=1)
    for ending in ENDINGS:
        assert read_back(made, ending).record == made.record
    if blind:
        staff = vatican.render(made, ["t.xlsx", "t.csv"]).files
        copy = vatican.read_staff_list(upload("t.xlsx", staff["t.xlsx"]))
        assert vatican.render(copy, "t.csv").files["t.csv"] == staff["t.csv"]
    assert list(folder.iterdir()) == []


@settings(max_examples=12)
@given(
    names=st.lists(WORDS, min_size=2, max_size=3, unique_by=lambda w: "".join(w.lower().split())),
    site=WORDS,
    subjects=st.integers(2, 7),
    blind=st.sampled_from([None, "treatment", "serving"]),
    steps=st.lists(st.integers(1, 2), max_size=2),
    ending=st.sampled_from(ENDINGS),
    seed=st.integers(0, 2**70),
)
def test_any_words_and_any_extensions(names, site, subjects, blind, steps, ending, seed):
    made = vatican.schedule(
        names, subjects, strata={"site": [site] * subjects}, blind=blind, seed=seed
    )
    chain = [made.checksum]
    for i, more in enumerate(steps):
        made = vatican.extend(read_back(made, ending), dropped=[made.subjects[i]], add=more)
        chain.append(made.checksum)
    again = read_back(made, ending)
    assert (again.assignments, again.record) == (made.assignments, made.record)
    record = upload("t.record.json", json.dumps(made.record).encode())
    assert vatican.verify(record).to_json()["checksums"] == chain


def test_bytes_are_what_export_writes(folder):
    made = vatican.schedule(3, 6, blind="serving")
    names = ["t.csv", "t.psychopy.csv", "t.packing.html"]
    rendered = vatican.render(made, names)
    assert sorted(rendered.key) == ["t.key.csv", "t.key.record.json", "t.packing.html"]
    assert any("PsychoPy" in note for note in rendered.notes)
    written = {path.as_posix(): path.read_bytes() for path in vatican.export(made, names)}
    assert written == rendered.files | rendered.key


def test_an_upload_never_leads_to_a_file_on_disk(folder):
    vatican.export(vatican.schedule(3, 6, blind="serving"), "t.csv")
    with pytest.raises(vatican.InputError, match="none was given"):
        vatican.verify(upload("t.csv", Path("t.csv").read_bytes()))
    with Path("t.csv").open("rb") as opened:
        assert vatican.verify(opened).ok


def test_the_chain_of_checksums_is_printed(run, folder):
    first = vatican.schedule(3, 6)
    vatican.export(second := vatican.extend(first, add=1), "t.json")
    lines = [line.split() for line in run("verify", "t.json").stdout.splitlines()]
    assert ["first", "list", first.checksum] in lines
    assert ["extension", "1", second.checksum] in lines


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_large_file_is_streamed(folder, monkeypatch, ending):
    monkeypatch.setattr(opening, "_BYTES_AT_ONCE", 10)
    vatican.export(vatican.schedule("Café,Tea,Milk", 9), f"t.{ending}")
    assert vatican.verify(f"t.{ending}").ok
    if ending != "xlsx":
        start, _, end = Path(f"t.{ending}").read_bytes().rpartition(b"Tea")
        Path(f"t.{ending}").write_bytes(start + b"Rum" + end)
        assert [d.found for d in vatican.verify(f"t.{ending}").differences] == ["Rum"]


def test_a_table_that_goes_on_to_further_sheets(folder, monkeypatch):
    monkeypatch.setattr("vatican.exporters._sheets.MAX_ROWS", 5)
    vatican.export(vatican.schedule(3, 9), "t.xlsx")
    outcome = vatican.verify("t.xlsx")
    assert (outcome.ok, "Added" in str(outcome)) == (True, False)


def test_a_legacy_encoding(run, folder):
    vatican.export(vatican.schedule("Чай,Кофе", 4), "t.csv")
    text = unicodedata.normalize("NFC", Path("t.csv").read_text(encoding="utf-8-sig"))
    Path("t.csv").write_text(text, encoding="cp1251")
    assert "--encoding" in run("verify", "t.csv").stderr
    for command in (["verify"], ["export", "-o", "u.csv"], ["extend", "--add", 2, "-o", "v.csv"]):
        assert run(*command, "t.csv", "--encoding", "cp1251").exit_code == 0


def test_a_check_never_replaces_its_data(folder):
    Path("data.csv").write_text("id,period,treatment,y\n1,1,A,3\n1,2,B,4\n2,1,B,5\n2,2,A,6\n")
    before, found = Path("data.csv").read_bytes(), vatican.check("data.csv")
    os.link("data.csv", "alias.csv")
    for name in ("data.csv", folder / "data.csv", "alias.csv"):
        with pytest.raises(vatican.InputError, match="the file being"):
            vatican.export(found, name, force=True)
    assert Path("data.csv").read_bytes() == before


def test_an_input_keeps_its_record(run, folder):
    vatican.export(vatican.schedule(3, 6), "t.csv")
    assert run("export", "t.csv", "-o", "t.html").exit_code == 0
    assert run("export", "t.csv", "-o", "t.csv", "--format", "html", "--force").exit_code == 2
    assert run("extend", "t.csv", "--add", 1, "-o", "t.html", "--force").exit_code == 2
    assert run("extend", "t.csv", "--add", 1, "-o", "t.csv", "--force").exit_code == 0
    assert len(vatican.read_schedule("t.csv").subjects) == 7


def test_an_input_is_guarded_from_another_working_folder(folder, monkeypatch):
    Path("data.csv").write_text("A,B\nB,A\n")
    vatican.export(vatican.schedule(3, 6), "t.xlsx")
    sources = {"data.csv": vatican.check("data.csv"), "t.xlsx": vatican.read_schedule("t.xlsx")}
    monkeypatch.chdir(folder.parent)
    for name, source in sources.items():
        with pytest.raises(vatican.InputError, match="the file being"):
            vatican.export(source, folder / name, format="html", force=True)


@pytest.mark.parametrize(
    "given", [["--treatments", 2, "--ids-file"], ["--subjects", 4, "--design"]]
)
def test_a_list_that_was_read_is_not_replaced(run, folder, given):
    text = "id,age\nP1,40\nP2,51\n" if "--ids-file" in given else "A,B\nB,A\n"
    Path("list.csv").write_text(text)
    result = run("schedule", *given, "list.csv", "-o", "list.csv", "--force")
    assert (result.exit_code, f"read for {given[-1]}" in result.stderr) == (2, True)
    assert Path("list.csv").read_text() == text
