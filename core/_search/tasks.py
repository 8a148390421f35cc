"""The unit of search: a task that any worker can run, and run again with the same result.

A method is a module named in `METHODS`, with two functions:

    approaches(t, ell, k) -> Iterable[Approach]   the ways in which it would try this cell
    run(task, halt) -> Result                     do the task

`run` depends on nothing but the task: no clock, and nothing that varies with the machine or a
library's version. Its kernels release the GIL, and return soon after another thread sets `halt[0]`.
A method whose finds are shipped never changes its path from a seed; a new one takes a new name.
"""

import importlib
import time
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, cast

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._search.finds import Find, counted
from vatican._types import Ints

MAX_T = 64  # A row's symbols are the bits of one word
MAX_ELL = 100  # Counts are bytes

METHODS = {
    "beam": "vatican._search.beam",
    "anneal": "vatican._search.anneal",
    "backtrack": "vatican._search.backtrack",
    "latin": "vatican._search.latin",
    "square-census": "vatican._search.squares.census",
    "square-paths": "vatican._search.squares.paths",
}
_OWN = "as above"  # In a find's record, for the group and permutations that the find itself holds


@attrs.frozen
class Task:
    """Look for a Roman-k design of ell·t rows, for at most `steps` of the method's own steps."""

    t: int
    ell: int
    k: int
    method: str
    settings: Mapping[str, Any]
    seed: int
    steps: int


@attrs.frozen
class Approach:
    """One way to try a cell: JSON-able `settings`, and the `steps` that take about a second.

    Approaches share the time in proportion to `weight`; a method's best has about 1.
    An exhaustive approach is cut into `parts`, which are its seeds 0, 1, ...; when all of them
    are exhausted, there is no design in the class that `covers` names ("Roman square of order 7").
    """

    settings: Mapping[str, Any]
    steps: int
    weight: float = 1.0
    parts: int = 0
    covers: str = ""


@attrs.frozen
class Result:
    """The `steps` that were used, and a `find`, or `exhausted` (this part has none), or neither.

    `lowest` is the fewest pairs in excess that a local search reached. `promise` is the number of
    finds that the method, from how near it came, would expect of so many steps.
    """

    steps: int
    find: Find | None = None
    exhausted: bool = False
    lowest: int | None = None
    promise: float | None = None
    seconds: float = attrs.field(default=0.0, eq=False)


class Method(Protocol):
    def approaches(self, t: int, ell: int, k: int) -> Iterable[Approach]: ...

    def run(self, task: Task, halt: Ints) -> Result: ...


def method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no search method {name!r}. Choose from {', '.join(METHODS)}.")
    try:
        return cast(Method, importlib.import_module(METHODS[name]))
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("numba", "llvmlite"):
            raise
        raise InputError(
            "Searching needs numba, which comes with the extra `search`. In a clone of vatican, "
            'run: pip install ".[search]"'
        ) from error


def run_task(task: Task, halt: Ints | None = None) -> Result:
    """Run a task. Its find is verified, and gets the k that was counted and the task's record."""
    started = time.thread_time()
    result = method(task.method).run(task, np.zeros(1, np.int64) if halt is None else halt)
    find = result.find
    if find is not None:
        k = counted(attrs.evolve(find, t=task.t, ell=task.ell, k=task.k)).roman_k or task.k
        record = {
            "method": task.method,
            "settings": {
                key: _OWN if key == "symmetry" else value for key, value in task.settings.items()
            },
            "k": task.k,
            "seed": task.seed,
            "steps": result.steps,
        }
        find = attrs.evolve(find, k=k, found=record)
    return attrs.evolve(result, find=find, seconds=time.thread_time() - started)


def recorded_task(find: Find) -> Task:
    """The task that finds `find` again."""
    record = find.found
    numbers = [record.get(key) for key in ("k", "seed", "steps")]
    if not (
        isinstance(record.get("method"), str)
        and isinstance(record.get("settings"), dict)
        and all(type(number) is int and 0 <= number < 2**63 for number in numbers)
        and 1 <= record["k"] < find.t
    ):
        raise InputError("This find does not record the method, settings, k, seed and steps.")
    settings = dict(record["settings"])
    if "symmetry" in settings:
        keys = ("group", "generators", "symmetries")
        settings["symmetry"] = {key: getattr(find, key) for key in keys}
    return Task(
        find.t, find.ell, record["k"], record["method"], settings, record["seed"], record["steps"]
    )
