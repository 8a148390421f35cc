"""From a submission to a call of the API, with the command that does the same."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import attrs

import vatican
from vatican._command_line import command_line
from vatican._fronts import about
from vatican._notices import gathered
from vatican._spec.names import treatment_names
from vatican._web.submission import Submission


@attrs.frozen
class Call:
    """`value` is what the API gave, and `stem` names its downloads."""

    value: Any
    command: str
    stem: str
    notes: tuple[str, ...] = ()


def call(given: Submission) -> Call:
    task = given.variant if given.form == "file" else given.form
    if given.form == "file" and "file" not in given.files:
        with about("file"):
            raise vatican.InputError("Choose a file, or drop one here.")
    with gathered() as notes:
        made = _TASKS[task](given)
    return attrs.evolve(made, notes=tuple(dict.fromkeys([*notes, *made.value.notes])))


def _command(task: str, given: Submission, output: str | None, **settled: Any) -> str:
    """`settled` are further arguments, which have no field or were drawn."""
    arguments = given.arguments()
    arguments |= {name: file.name for name, file in given.files.items() if name in arguments}
    if not arguments.get("treatments", "0").isdecimal():  # one a line, where a command has a list
        arguments["treatments"] = treatment_names(arguments["treatments"])
    words = [task, *filter(None, [arguments.pop("file", None)])]
    return command_line(words, arguments | settled, output)


def _schedule(given: Submission) -> Call:
    arguments = given.arguments()
    arguments.setdefault("seed", given.draw)
    column = arguments.pop("ids_column", None)
    if file := arguments.pop("ids_file", None):
        with about("ids_file"):
            arguments["subjects"], arguments["strata"] = vatican.read_subjects(
                file,
                strata=arguments.get("strata", ()),
                column=column,
                number=arguments.get("subjects"),
            )
    made = vatican.schedule(**arguments)
    return Call(made, _command("schedule", given, "schedule.xlsx", seed=made.seed), "schedule")


def _power(given: Submission) -> Call:
    if given.values.get("subjects", "").strip():
        given = given.with_values({"power": ""})
    found = vatican.power(**given.arguments(), test=given.variant)
    return Call(found, _command("power", given, None, test=given.variant), "power")


def _opened(given: Submission) -> tuple[Any, dict[str, Any], str]:
    """The file, the other arguments, and the file's name without its endings."""
    arguments = given.arguments()
    file = arguments.pop("file")
    stem = PurePath(PurePath(file.name).stem)
    known = stem.suffix.lower() in (".key", ".long", ".record")
    return file, arguments, (stem.stem if known else stem.name) or "study"


def _check(given: Submission) -> Call:
    file, arguments, stem = _opened(given)
    return Call(vatican.check(file, **arguments), _command("check", given, None), f"{stem}-check")


def _verify(given: Submission) -> Call:
    file, arguments, stem = _opened(given)
    return Call(vatican.verify(file, **arguments), _command("verify", given, None), stem)


def _extend(given: Submission) -> Call:
    file, arguments, stem = _opened(given)
    opening = {name: arguments.pop(name, None) for name in ("key", "encoding")}
    made = vatican.extend(vatican.read_schedule(file, **opening), **arguments)
    return Call(made, _command("extend", given, f"{stem}-2.xlsx"), f"{stem}-2")


def _analyse(given: Submission) -> Call:
    file, arguments, stem = _opened(given)
    found = vatican.analyse(file, arguments.pop("response", ""), **arguments)
    return Call(found, _command("analyse", given, None), f"{stem}-analysis")


_TASKS: dict[str, Callable[[Submission], Call]] = {
    "schedule": _schedule,
    "power": _power,
    "check": _check,
    "verify": _verify,
    "extend": _extend,
    "analyse": _analyse,
}
