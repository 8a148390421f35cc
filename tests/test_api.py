"""The public names, and the one-way flow between the three folders."""

import ast
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import vatican

ROOT = Path(__file__).parents[1]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_manual_the_types_and_the_package_have_the_same_names():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    table = "".join(re.findall(r"^\|.*?\|", page, re.M))
    typed = {name.rpartition(".")[2] for name in imports(ROOT / "core" / "__init__.pyi")}
    assert set(re.findall(r"`(\w+)", table)) == typed - {"__version__"} == set(vatican.__all__)
    assert all(getattr(vatican, name).__doc__ for name in vatican.__all__)


def test_core_imports_no_plugin_and_plugins_use_only_public_names():
    for path in (ROOT / "core").rglob("*.py"):
        assert not [
            name for name in imports(path) if re.match(r"vatican\.(constructions|exporters)", name)
        ]
    for path in [*(ROOT / "constructions").glob("*.py"), *(ROOT / "exporters").glob("*.py")]:
        assert not re.search(
            r"vatican\._|document\._|target\._", path.read_text(encoding="utf-8")
        ), path


@pytest.mark.parametrize(
    "command", ["plan 15 6", "--help", "schedule --treatments 6 --subjects 20"]
)
def test_heavy_packages_are_imported_only_when_needed(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "vatican", *command.split()]
    imported = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    assert "vatican._cli" in imported
    assert not re.search(r"\| +(numba|openpyxl|dask|distributed)\b", imported)


def test_version(run):
    assert run("--version").stdout == f"vatican, version {version('vatican')}\n"


def test_an_unforeseen_fault_shows_no_traceback(run, monkeypatch):
    monkeypatch.delenv("VATICAN_DEBUG")
    monkeypatch.setattr("vatican._cli.plan.plan_for", None)
    result = run("plan", 4, 1)
    assert result.exit_code == 1
    assert result.stderr.startswith("Error: a fault in vatican (TypeError")
