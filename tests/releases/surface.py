"""What programs rely on: public names, arguments, flags, JSON keys and seeded schedules.

`python tests/releases/surface.py FOLDER`, run with a release installed, pins that release.
"""

import inspect
import json
import os
import shlex
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import click
from click.testing import CliRunner

import vatican
from vatican._cli import cli

JSON_COMMANDS = [
    "plan 5",
    "plan 15 6",
    "plan 5 --subjects 13",
    "plan 5 1",
    "coverage --max-t 4 --max-ell 2",
    "roots 13",
    "plugins",
    "build 4 1",
    "build 4 1 -o design.csv",
    "schedule --treatments 4 --subjects 8 --seed 1",
    "schedule --treatments 4 --strata site=A:4,B:4 --seed 1 -o trial.xlsx -o trial.csv",
    "extend trial.xlsx --dropped S01 --add 2 -o more.xlsx",
    "export more.xlsx",
    "verify trial.xlsx",
    "verify edited.csv --key trial.record.json",
    "check cyclic.txt",
]

SCHEDULES = [
    {"treatments": "T,R", "subjects": 24},
    {"treatments": 3, "subjects": 12, "randomisation": "complete"},
    {"treatments": "Placebo,5 mg,10 mg,20 mg,Comparator", "subjects": 20},
    {"treatments": 4, "subjects": 24, "blind": "treatment"},
    {"treatments": 4, "subjects": 8, "blind": "serving", "code_digits": 4},
    {"treatments": 6, "strata": "site=Leeds:12,York:6", "id_pattern": "{site}-##"},
    {"treatments": 2, "strata": "site=A:5,B:5,C:5"},
    {"treatments": 7, "subjects": 42, "periods": 3},
    {"treatments": 15, "subjects": 30},
    {"treatments": 4, "subjects": 10},
    {"treatments": 6, "subjects": 20},
    {"treatments": 8, "subjects": 20, "periods": 4},
]
SEEDS = [1, 7, 2**100 + 3]


def parameters(function):
    """Each parameter as [name, kind, default], with "required" for no default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [[p.name, p.kind.name, _default(p)] for p in found]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    return "a function" if callable(parameter.default) else repr(parameter.default)


def members(kind):
    """The public attributes of a class, with the parameters of those that are methods."""
    found = {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}
    return {k: parameters(v) if inspect.isfunction(v) else None for k, v in found.items()}


def names():
    built_by_users = {"Construction", "Document", "Exporter", "Field", "GroupTuple", "Offer"}
    found = {}
    for name in vatican.__all__:
        value = getattr(vatican, name)
        called = inspect.isfunction(inspect.unwrap(value)) or name in built_by_users
        found[name] = {"parameters": parameters(value) if called else []}
        if inspect.isclass(value):
            found[name]["members"] = members(value)
            found[name]["bases"] = [base.__name__ for base in value.__mro__[1:]]
    return found


def flags():
    """Each command's options, and whether each takes a value; and its arguments in order."""
    context = click.Context(cli)
    found = {}
    for name in cli.list_commands(context):
        given = cli.get_command(context, name).params
        options = [p for p in given if isinstance(p, click.Option)]
        found[name] = {
            "arguments": [p.name for p in given if p not in options],
            "options": {
                flag: {"value": not p.is_flag, "choices": [*getattr(p.type, "choices", ())]}
                for p in options
                for flag in p.opts + p.secondary_opts
            },
        }
    return found


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix + "[]")}
    if not isinstance(value, dict):
        return set()
    own = {f"{prefix}.{key}": item for key, item in value.items()}
    return {*own, *(path for key, item in own.items() for path in key_paths(item, key))}


def json_keys(commands):
    """The paths of the keys that each command prints. The commands share an empty folder."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("cyclic.txt").write_text("ABCD\nBCDA\nCDAB\nDABC\n")
        for line in commands:
            if "edited.csv" in line:
                Path("edited.csv").write_bytes(Path("trial.csv").read_bytes().replace(b",C", b",D"))
            printed = CliRunner().invoke(cli, [*shlex.split(line), "--json"]).stdout
            found[line] = sorted(key_paths(json.loads(printed)))
    return found


def seeded(request, seed):
    """A schedule's design, and its allocation before and after two extensions."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        made = vatican.schedule(**request, seed=seed)
        replaced = vatican.extend(made, dropped=[made.subjects[1]], add=1)
        longer = vatican.extend(replaced, add=len(made.treatments) + 1)
    return {
        "design": [" ".join(stratum["rows"]) for stratum in made.record["strata"]],
        "subjects": " ".join(made.subjects),
        "rows": _text(made.rows),
        "codes": _text(made.codes),
        "exact": all(stratum["exact"] for stratum in made.record["strata"]),
        "added": _text(longer.rows[len(made.rows) :]),
    }


def _text(rows):
    return None if rows is None else " ".join(",".join(map(str, row)) for row in rows.tolist())


if __name__ == "__main__":
    os.environ["VATICAN_PLUGINS"] = ""
    schedules = [
        {"request": request, "seed": str(seed), **seeded(request, seed)}
        for request in SCHEDULES
        for seed in SEEDS
    ]
    pins = {"names": names(), "flags": flags(), "keys": json_keys(JSON_COMMANDS)}
    for name, pinned in (pins | {"schedules": schedules}).items():
        entries = (
            [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in pinned.items()]
            if isinstance(pinned, dict)
            else map(json.dumps, pinned)
        )
        ends = "{}" if isinstance(pinned, dict) else "[]"
        Path(sys.argv[1], f"{name}.json").write_text(",\n".join(entries).join(ends) + "\n")
