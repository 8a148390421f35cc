"""Examples in the docs run as written.

A `console` block is a transcript: each "$ " line runs in bash and must exit 0 (or N, if it ends
in "# exit N"), and each output line shown must be printed. A `pycon` block is a doctest. The
blocks of one page share an empty folder. `sh` blocks, such as installs, are left to .ci/run.
"""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import vatican
from vatican._cli import COMMANDS

pytestmark = pytest.mark.usefixtures("in_python")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_transcript(text):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
        result = subprocess.run(
            ["bash", "-c", command],
            env={**os.environ, "PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        status = re.search(r"# exit (\d+)$", command)
        assert result.returncode == (int(status[1]) if status else 0), (command, result.stdout)
        printed = " ".join(result.stdout.split())
        for line in shown.splitlines():
            assert line.strip() == "..." or " ".join(line.split()) in printed, (command, printed)


RUNNABLE = [page for page in PAGES if {"console", "pycon"} & set(dict(blocks(page)))]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run(page, folder):
    names = {}
    for language, text in blocks(page):
        if language == "console":
            run_transcript(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


def test_examples_in_docstrings(folder):
    homes = {getattr(vatican, name).__module__ for name in vatican.__all__}
    modules = [importlib.import_module(home) for home in homes if home.startswith("vatican.")]
    results = [doctest.testmod(module, optionflags=FLAGS) for module in modules]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def test_the_tutorial_shows_the_example_as_it_is():
    shown = [text for _, text in blocks(ROOT / "docs" / "plugins.md")]
    for name in ("pyproject.toml", "vatican_half_field.py", "test_half_field.py"):
        assert (ROOT / "examples" / "half-field" / name).read_text(encoding="utf-8") in shown


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    assert f"  vatican {command}" in run(command, "--help").stdout
