"""What programs rely on: public names, arguments, flags, JSON keys, seeds and stored files.

`python tests/releases/surface.py FOLDER`, run with a release installed, pins that release.
"""

import inspect
import json
import os
import shlex
import sys
import tempfile
import typing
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
    "check cyclic.txt --depth 2",
    "plan 3 --periods 4 --subjects 6",
    "plan --sequences TRTR,RTRT --subjects 8",
    "power --treatments 4 --difference 1 --sd 1 --power 0.8 --dropout 0.1",
    "power --sequences TR,RT --test equivalence --ratio 0.95 --cv 0.3 --subjects 24",
    "analyse results.csv --response y",
    "analyse results.csv --response y --log --all-pairs",
    "schedule --factor a=x,y --factor b=u,v --sessions 2 --subjects 4 --spare 1 --seed 1",
    "schedule --treatments 3 --subjects 6 --blind --codes serving --seed 1 -o blind.xlsx",
    "unblind blind.xlsx --subject S01 --reason rash",
    "extend blind.xlsx --dropped S01:1 --reason rash --add 1 -o blind2.xlsx",
    "export blind2.xlsx --unblinded",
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
FACTORS = {"device": ["Mouse", "Pen"], "task": ["Easy", "Hard"]}
SHAPES = {
    "complete": {"treatments": 3},
    "incomplete": {"treatments": 4, "periods": 2},
    "repeats": {"treatments": 2, "periods": 4},
    "series": {"treatments": 2, "periods": 7},
    "balaam": {"treatments": 2, "allow_repeats": True},
    "times": {"treatments": 3, "times": "A=2"},
    "replicates": {"treatments": 3, "sessions": 2},
    "split": {"treatments": 4, "sessions": 2, "periods": 2},
    "times-sessions": {"treatments": 3, "times": "C=2", "sessions": 2},
    "factors": {"factors": FACTORS},
    "grouped": {"factors": FACTORS, "grouped_by": "device"},
    "parallel": {"treatments": 3, "periods": 1},
    "given": {"sequences": "TRR,RTR,RRT"},
    "few": {"treatments": 4, "max_sequences": 4},
    "deep": {"treatments": 5, "depth": 2},
    "placebo": {"treatments": "Placebo,Low,High", "model": "placebo"},
}
LISTS = [
    {"subjects": 12},
    {"subjects": 7, "blind": "serving"},
    {"subjects": 24, "block_sizes": "varied"},
    {"subjects": 12, "spare": 2, "blind": "treatment"},
    {"strata": "site=A:5,B:7", "randomisation": "complete"},
]
SCHEDULES += [shape | more for shape in SHAPES.values() for more in LISTS]
SEEDS = [1, 7, 2**100 + 3]


def parameters(function):
    """Each parameter as [name, kind, default], with "required" for no default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [entry for p in found for entry in _entries(p)]


def _entries(parameter):
    """The keywords behind `**options: Unpack[...]` count as the function's own."""
    if typing.get_origin(parameter.annotation) is typing.Unpack:
        (keywords,) = typing.get_args(parameter.annotation)
        return [[name, "KEYWORD_ONLY", "optional"] for name in keywords.__annotations__]
    return [[parameter.name, parameter.kind.name, _default(parameter)]]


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
    built_by_users.add("Model")
    found = {}
    for name in vatican.__all__:
        value = getattr(vatican, name)
        called = inspect.isfunction(inspect.unwrap(value)) or name in built_by_users
        found[name] = {"parameters": parameters(value) if called else []}
        if inspect.isclass(value):
            found[name]["members"] = members(value)
            found[name]["bases"] = [base.__name__ for base in value.__mro__[1:]]
    return found


def results():
    """The attributes of results whose classes have no public name."""
    power = vatican.power(4, 8, difference=1, sd=1)
    check = vatican.check(["ABCD", "BCDA", "CDAB", "DABC"])
    with tempfile.TemporaryDirectory() as folder, chdir(folder), _quietly():
        _write_results()
        analysis = vatican.analyse("results.csv", "y")
        blinded = vatican.schedule(2, 4, blind="serving")
        vatican.export(blinded, "blind.csv")
        broken = vatican.unblind("blind.csv", "S01", reason="rash")
        Path("blind.csv").write_text(Path("blind.csv").read_text().replace("S02", "S09"))
        found = {
            "Power.balanced": power.balanced,
            "Check.lags": check.lags[0],
            "Check.models": check.models[0],
            "Check.alternative": check.alternative,
            "Check.leak": check.leak,
            "Analysis.differences": analysis.differences[0],
            "Analysis.means": analysis.means[0],
            "Analysis.tests": analysis.tests[0],
            "Verification.differences": vatican.verify("blind.csv").differences[0],
            "Plan.blocks": vatican.plan(4, 1).blocks[0],
            "menu": vatican.menu(3)[0],
            "render": vatican.render(blinded, "blind.csv"),
            "unblind": broken,
            "unblind.gives_away": broken.gives_away,
        }
    return {name: [*members(type(value))] for name, value in found.items()}


def _quietly():
    return warnings.catch_warnings(action="ignore")


def _write_results():
    orders = ["ABC", "BCA", "CAB", "ACB", "BAC", "CBA"]
    visits = [(i, j, x) for i, order in enumerate(orders, 1) for j, x in enumerate(order, 1)]
    lines = (f"{i},{j},{x},{10 + (7 * i * j + ord(x)) % 5}\n" for i, j, x in visits)
    Path("results.csv").write_text("subject,period,treatment,y\n" + "".join(lines))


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
        _write_results()
        for line in commands:
            if "edited.csv" in line:
                Path("edited.csv").write_bytes(Path("trial.csv").read_bytes().replace(b",C", b",D"))
            printed = CliRunner().invoke(cli, [*shlex.split(line), "--json"]).stdout
            found[line] = sorted(key_paths(json.loads(printed)))
    return found


def seeded(request, seed):
    """A schedule's design, and its allocation before and after two extensions."""
    with _quietly():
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


def stored_files(folder):
    """Write a blinded study of each shape, extended and with a code break; say what each holds."""
    folder.mkdir()
    with chdir(folder), _quietly():
        for number, (name, shape) in enumerate(SHAPES.items()):
            first = vatican.schedule(
                **shape,
                strata="site=A:6,B:5",
                spare=1,
                seed=number,
                title=name,
                blind=["serving", "treatment"][number % 2],
                block_sizes=[None, "varied", None][number % 3] if name != "few" else None,
                start_date="2027-03-01",
                period_days=7,
            )
            later = vatican.extend(first, dropped="S02", reason="moved away", add=4)
            path = name + [".xlsx", ".json", ".csv"][number % 3]
            vatican.export(later, path)
            vatican.unblind(path, "S03", reason="rash", by="the duty doctor")
        vatican.export(vatican.schedule(4, 10, seed=1, spare=2), ["open.xlsx", "open.long.csv"])
        # Two people extended one list, each in a different way.
        root = vatican.schedule("Drug,Placebo,Other", 6, blind="serving", seed=1)
        vatican.export(root, "root.xlsx")
        vatican.export(vatican.extend(root, add=2), "branch-a.xlsx")
        vatican.export(vatican.extend(vatican.extend(root, add=1), add=1), "branch-b.xlsx")
        files = sorted(p.name for p in Path().iterdir() if not p.name.endswith(".record.json"))
        return {name: _held(name) for name in files}


def _held(name):
    schedule = vatican.read_schedule(name)
    return {
        "checksum": schedule.checksum,
        "assignments": {s: ",".join(row) for s, row in schedule.assignments.items()},
        "dropped": list(schedule.dropped),
        "codes": None if schedule.codes is None else schedule.codes.tolist(),
        "breaks": [entry.subject for entry in schedule.documents(unblinded=True)[0].code_breaks],
    }


if __name__ == "__main__":
    os.environ["VATICAN_PLUGINS"] = ""
    schedules = [
        {"request": request, "seed": str(seed), **seeded(request, seed)}
        for request in SCHEDULES
        for seed in SEEDS
    ]
    pins = {"names": names(), "flags": flags(), "keys": json_keys(JSON_COMMANDS)}
    pins |= {"results": results(), "stored": stored_files(Path(sys.argv[1], "files").absolute())}
    for name, pinned in (pins | {"schedules": schedules}).items():
        entries = (
            [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in pinned.items()]
            if isinstance(pinned, dict)
            else map(json.dumps, pinned)
        )
        ends = "{}" if isinstance(pinned, dict) else "[]"
        Path(sys.argv[1], f"{name}.json").write_text(",\n".join(entries).join(ends) + "\n")
