"""What all commands share: how words reach them, and how text leaves them."""

import os
import shlex
import subprocess
import sys

import click
import pytest

from vatican._cli import COMMANDS, cli
from vatican._cli.common import command_of
from vatican._readers.questions import answer

SINGLE = [
    (name, option.opts[-1])
    for name in COMMANDS
    for option in cli.get_command(None, name).params
    if isinstance(option, click.Option) and not option.multiple and not option.is_flag
]


def test_no_option_drops_its_first_value(run):
    assert ("schedule", "--treatments") in SINGLE
    for name, flag in SINGLE:
        result = run(name, flag, "3", flag, "4")
        assert result.exit_code == 2
        assert f"{flag} is given more than once, as '3' and '4'" in result.stderr


def test_opposite_flags_are_refused(run):
    result = run("check", "design.csv", "--ignore-case", "--match-case")
    assert "Give --ignore-case or --match-case, not both" in result.stderr


def test_the_same_value_twice_loses_nothing(run):
    assert run("plan", 4, "--subjects", 8, "--subjects=8", "--json", "--json").exit_code == 0


def python(code, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONIOENCODING"}
    done = subprocess.run(
        [sys.executable, "-c", code], env=inherited | environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_windows_leaves_names_as_typed():
    printed = python(
        "import os, sys, types, click.core, vatican._cli\n"
        "click.core.os = types.SimpleNamespace(**vars(os) | {'name': 'nt'})\n"
        "sys.argv[1:] = ['schedule', '--treatments', '~/5 mg,$PRICE', '--subjects', '2']\n"
        "vatican._cli.main()",
        PRICE="changed",
    )
    assert b" ~/5 mg" in printed
    assert b"$PRICE" in printed


@pytest.mark.parametrize(
    ("environment", "letter"), [({}, "ℓ".encode()), ({"PYTHONIOENCODING": "cp1252"}, rb"\u2113")]
)
def test_redirected_output_is_utf_8_unless_the_user_chose(environment, letter):
    code = (
        "import sys, vatican._cli; sys.stdout.reconfigure(encoding='cp1252')\n"
        "sys.argv[1:] = ['plan', '4']; vatican._cli.main()"
    )
    assert letter in python(code, **environment)


def test_help_in_groups():
    @command_of("example", groups={"First": "force"})
    @click.option("--early")
    def command(early):
        pass

    words = command.get_help(click.Context(command)).split()
    assert [word for word in words if word.startswith("--") or word == "First:"] == [
        "First:",
        "--force",
        "--early",
        "--help",
    ]


@pytest.mark.parametrize("sheet", ["Data", "Week 1", "Ann's", "Ann's best!", 'The "$5" arm'])
def test_advice_can_be_pasted_into_a_shell(sheet):
    advice = str(answer("For it", sheet=sheet)).removeprefix("For it, give ").removesuffix(".")
    assert shlex.split(advice) == ["--sheet", sheet]
