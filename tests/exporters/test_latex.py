import os
import re
import subprocess
from pathlib import Path

import pytest

import vatican
from vatican.exporters._latex import _spelling

NAMES = ["=1+1", "-5 °C", "007", "50% & up", r"\input{x}$#_^~", "[a]<b>|*", "é--ß"]


@pytest.fixture
def needs(program):
    """Skip unless this part of TeX is installed, as `program` does for a program."""

    def require(*files):
        for name in files:
            if subprocess.run([program("kpsewhich"), name], capture_output=True).returncode:
                (pytest.fail if os.environ.get("CI") else pytest.skip)(f"TeX has no {name}")

    require("article.cls", "geometry.sty", "longtable.sty")
    return require


@pytest.fixture
def pages(needs, program, folder):
    """Compile a file with the engine that it names, and give the text of its pages."""

    def compile_pages(name, engine=None):
        engine = engine or Path(name).read_text(encoding="utf-8").split()[4]
        subprocess.run(
            [program(engine), "-halt-on-error", "-interaction=batchmode", name], check=True
        )
        assert "Overfull \\hbox" not in Path(name).with_suffix(".log").read_text(errors="replace")
        command = [program("pdftotext"), "-layout", Path(name).with_suffix(".pdf"), "-"]
        return (
            subprocess.run(command, capture_output=True, check=True)
            .stdout.decode()
            .split("\f")[:-1]
        )

    return compile_pages


def test_names_print_as_they_are_and_the_table_breaks_across_pages(pages, needs):
    needs("lmodern.sty")  # the text of bitmap fonts cannot be read back in full
    made = vatican.schedule(NAMES, [f"[{i}" for i in range(70)], seed=1)
    vatican.export(made, "a.tex")
    printed = pages("a.tex", "pdflatex")
    assert sum("Period 1" in page for page in printed) >= 2
    assert all(made.list_id in page for page in printed)
    text = re.sub(r"\s+", "", "".join(printed))
    for subject, row in made.assignments.items():
        assert re.search(
            re.escape(subject) + r"\d+" + re.escape("".join(row).replace(" ", "")), text
        )


@pytest.mark.parametrize(
    ("name", "font"),
    [("茶", "Noto Serif CJK SC"), ("Чай", "DejaVu Serif"), ("Τσάι", "DejaVu Serif")],
)
def test_other_scripts_name_their_engine(pages, needs, program, name, font):
    needs("fontspec.sty", "lmroman10-regular.otf")
    if not subprocess.run([program("fc-list"), font], capture_output=True).stdout:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{font} is not installed")
    with pytest.warns(vatican.VaticanWarning, match="xelatex"):
        vatican.export(vatican.schedule([name, "50% & up"], 4), "a.tex")
    assert pages("a.tex")[0].partition("Balance")[0].count(name) == 4


def test_every_character_allowed_for_pdflatex_compiles(pages, needs, recwarn):
    needs("lmodern.sty")
    letters = [
        chr(c) for c in [*range(0x21, 0x7F), *range(0xA1, 0x17F)] if chr(c) not in "ĦħĸĿŀŉŦŧ"
    ]
    names = [f"{i}{''.join(letters[i::24])}" for i in range(24)] + [
        "–—‘’“”…€™",
        "ℓ−≤≥α β γ δ ρ τ σ μ",
    ]
    further = [c for c in map(chr, range(0x17F, 0x2300)) if c.isprintable() and _spelling(c)]
    names += [f"{i}: {' '.join(further[i::24])}" for i in range(24)]
    vatican.export(vatican.schedule(names, 50, periods=3), "a.tex")
    assert not [w for w in recwarn if "xelatex" in str(w.message)]
    assert "€" in "".join(pages("a.tex", "pdflatex"))


def test_a_wide_design_is_split_and_loses_no_period(pages):
    vatican.export(vatican.build(40, 1), "a.tex")
    assert set(re.findall(r"\bP(\d+)", "".join(pages("a.tex")))) == {str(j) for j in range(1, 41)}


def test_a_fragment_with_the_quotient_triangle(run, pages, needs):
    needs("lmodern.sty", "booktabs.sty")
    run(
        "build",
        6,
        1,
        "--using",
        "direct-tuples",
        "-o",
        "part.tex",
        "--option",
        "fragment",
        "--option",
        "triangle",
    )
    Path("a.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,longtable}"
        r"\begin{document}\input{part}\end{document}"
    )
    text = re.sub(r"[ \t]+", "", pages("a.tex", "pdflatex")[0])
    assert "a1045213\nT141352\nT25421\nT3234\nT415\nT53" in re.sub(r"\n+", "\n", text)


def test_romanian_and_decomposed_accents_need_no_other_engine(pages, needs, recwarn):
    needs("lmodern.sty")
    vatican.export(vatican.schedule(["Brașov Țuică", "cafe\u0301", "CO₂ Δ", "Wǔ"], 4), "a.tex")
    assert not [w for w in recwarn if "xelatex" in str(w.message)]
    assert pages("a.tex")[0].count("café") >= 4


def test_a_document_needs_only_the_base_of_latex(pages, program, folder, monkeypatch):
    """TeX is shown only the folders of the packages that every installation has."""
    found = subprocess.run([program("kpsewhich"), "article.cls"], capture_output=True, text=True)
    latex = Path(found.stdout.strip()).parents[1]
    base = [latex / name for name in ("base", "tools", "geometry", "graphics", "l3backend")]
    monkeypatch.setenv(
        "TEXINPUTS", os.pathsep.join(map(str, [folder, *base, f"{latex.parent}/generic//"]))
    )
    assert (
        subprocess.run(["kpsewhich", "lmodern.sty", "booktabs.sty"], capture_output=True).stdout
        == b""
    )
    vatican.export(vatican.schedule("Tea,Water", 4), "a.tex")
    assert len(re.findall(r"Tea +Water|Water +Tea", pages("a.tex")[0])) == 4


@pytest.mark.parametrize("treatments", ["A,B", "Alpha,Beta,Gamma,Delta,Epsilon,Zeta"])
@pytest.mark.parametrize(
    ("options", "body"),
    [
        ("twocolumn", r"Text.\input{part}\input{part}"),
        ("twocolumn,12pt", r"\input{part}"),
        ("", r"\begin{multicols}{2}Text.\input{part}\end{multicols}"),
        ("", r"\input{part}"),
    ],
    ids=["twice", "large", "multicols", "one column"],
)
def test_a_fragment_keeps_every_row_in_any_paper(pages, needs, treatments, options, body):
    needs("lmodern.sty", "booktabs.sty", "multicol.sty")
    made = vatican.schedule(treatments, 72, seed=1)
    vatican.export(made, "part.tex", options={"fragment": "yes"})
    Path("a.tex").write_text(
        rf"\documentclass[{options}]{{article}}\usepackage[T1]{{fontenc}}"
        r"\usepackage{lmodern,booktabs,longtable,multicol}\raggedright"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    text = "".join(pages("a.tex", "pdflatex"))
    for subject, row in made.assignments.items():
        assert re.search(rf"{subject} +\w+ +{' +'.join(row[:2])}", text)
