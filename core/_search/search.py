"""Searching for one design, and finding it again from its record."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import attrs

from vatican._designs.balance import grade
from vatican._errors import InputError, NoDesignError, VerificationError
from vatican._limits import whole
from vatican._option_wording import flag
from vatican._planning.design import Design, certify
from vatican._planning.existence import impossibility
from vatican._search import workers
from vatican._search.cell_search import CellSearch
from vatican._search.finds import Find, counted, make_folder
from vatican._search.symmetry_ranking import Scope
from vatican._search.task_loop import Progress, TaskLoop
from vatican._search.tasks import MAX_ELL, MAX_T, Result, Task, recorded_task
from vatican._spec.spec import design_spec
from vatican._text import count, paragraph

Outcome = Literal["found", "out of time", "exhausted"]


@attrs.frozen
class Search:
    """How a search ended. `str` says it in words.

    Attributes:
        outcome: "found"; "out of time", which proves nothing; or "exhausted", when every class
            that the search was to try is ruled out. Designs outside those classes may exist.
        find: What was found, as saved at `path`.
        ruled_out: The classes in which an exhaustive search has shown that there is no design.
    """

    t: int
    ell: int
    k: int
    outcome: Outcome
    find: Find | None
    path: Path | None
    ruled_out: tuple[str, ...]
    seconds: float

    @property
    def design(self) -> Design:
        """The design that was found, verified and ready for `export`."""
        if self.find is None:
            raise NoDesignError(str(self))
        return design_of(self.find)

    def to_json(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False) | {
            "find": self.find and json.loads(self.find.to_json()),
            "path": self.path and str(self.path),
            "ruled_out": list(self.ruled_out),
        }

    def __str__(self) -> str:
        size = f"design for {self.t} treatments and {count(self.t * self.ell, 'subject')}"
        if self.find:
            how = self.find.found
            return (
                f"Found a {grade(self.find.k, self.t)} {size} in {self.seconds:.1f} s.\n"
                f"Group: {self.find.group}. Method: {how['method']}, seed {how['seed']}.\n"
                f"Saved as {self.path}, where `vatican plan` sees it."
            )
        wanted = f"{grade(self.k, self.t)} {size}"
        if self.outcome == "exhausted":
            opening = f"The search for a {wanted} is exhausted, with nothing found."
        else:
            opening = (
                f"Out of time: no {wanted} was found in {self.seconds:.1f} s. That does not show "
                "that there is none. Repeat the search to go on, or ask for less with "
                f"{flag('-k')}."
            )
        lines = [paragraph(opening)]
        if self.ruled_out:
            lines += ["Ruled out by exhaustive search:", *(f"  no {c}" for c in self.ruled_out)]
            lines.append("Nothing is claimed about designs of any other form.")
        return "\n".join(lines)


def design_of(find: Find) -> Design:
    origin = f"a design found by computer search ({find.group})"
    return certify(counted(find), (find.t * find.ell,), (origin,), k=find.k)


class _OneCell:
    def __init__(self, cell: CellSearch) -> None:
        self._cell = cell
        self.find: Find | None = None
        self.path: Path | None = None

    @property
    def done(self) -> bool:
        return self.find is not None or self._cell.over

    def next_task(self) -> tuple[CellSearch, Task] | None:
        task = self._cell.next_task()
        return (self._cell, task) if task else None

    def keep(self, find: Find) -> None:
        if self.find is None or find.k > self.find.k:
            self.path, self.find = find.save(), find

    def status(self) -> str:
        words = ["nothing yet"]
        if self._cell.ruled_out:
            words.append(f"{count(len(self._cell.ruled_out), 'class', 'classes')} ruled out")
        if left := self._cell.parts_left:
            words.append(f"{count(left, 'part')} of exhaustive search to go")
        return ", ".join(words)


def checked_size(t: int, ell: int) -> None:
    whole(t, "The number of treatments in a search", 2, MAX_T)
    whole(ell, "ℓ in a search", 1, MAX_ELL)


def checked_budget(seconds: float, seed: int) -> None:
    whole(seed, "The seed", 0, 2**63 - 1)
    if not isinstance(seconds, int | float) or not seconds > 0:
        raise InputError(f"The time budget must be a positive number of seconds, not {seconds!r}.")


def search(
    t: int,
    ell: int,
    *,
    k: int | None = None,
    seconds: float = 60,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    methods: Iterable[str] = (),
    group: str | None = None,
    fold: int | None = None,
    resume: bool = True,
    progress: Progress | None = None,
) -> Search:
    """Search for a design for t treatments and ℓt subjects: Vatican, unless `k` asks for less.

    A find is saved in `Find.user_folder()`, so that `plan` and `build` have it at once. A search
    that runs out of `seconds` or is interrupted goes on from there when it is called again.
    It uses `jobs` threads (by default every core), or the Dask cluster at `scheduler`.
    `methods`, `group` and `fold` (the order of the group of automorphisms) narrow it.
    `progress` is called with a line of text now and then. It needs the extra `search`.
    """
    checked_size(t, ell)
    checked_budget(seconds, seed)
    t, ell, seed = int(t), int(ell), int(seed)
    k = design_spec(t, k=k).sized(None, ell).k or t - 1
    if fold is not None and ell % whole(fold, "The order of the automorphisms", 1):
        raise InputError(f"The order of the automorphisms must divide ℓ = {ell}; {fold} does not.")
    names = [methods] if isinstance(methods, str) else list(methods)
    if not (names or group or fold) and (proof := impossibility(t, t, ell * t, k)):
        raise NoDesignError(f"There is no such {grade(k, t)} design to search for. {proof}")
    cell = CellSearch(t, ell, k, seed, names, Scope(group, fold))
    if cell.over:
        raise InputError(
            "No search is on offer with that choice of method, group and fold: there may be no "
            "such automorphisms, or too much to exhaust. Leave out some of the three."
        )
    make_folder(Find.user_folder())
    if resume:
        cell.resume()
    agenda = _OneCell(cell)
    driver = TaskLoop(agenda, workers.start(jobs, scheduler, processes=False), progress)
    try:
        driver.run(seconds)
    finally:
        if agenda.find:  # So that the same request takes the same course next time
            with contextlib.suppress(OSError):
                cell.journal.unlink()
    outcome: Outcome = "found" if agenda.find else "exhausted" if cell.over else "out of time"
    return Search(t, ell, k, outcome, agenda.find, agenda.path, (*cell.ruled_out,), driver.seconds)


def replay(find: Find) -> Design:
    """Run the task that a find records, and raise unless it finds the very same design."""
    checked_size(find.t, find.ell)
    if _interruptibly(recorded_task(find)).find != find:
        raise VerificationError("The recorded seed and settings do not lead to this find.")
    return design_of(find)


def _interruptibly(task: Task) -> Result:
    pool = workers.Threads(1)
    try:
        return pool.submit(task).result()
    finally:
        pool.halt()
        pool.close()
