"""The loop that feeds workers with tasks until the work is done, time is up, or Ctrl-C."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol, TypeAlias

import attrs

from vatican._errors import VaticanError
from vatican._option_wording import flag
from vatican._search.cell_search import CellSearch
from vatican._search.finds import Find
from vatican._search.tasks import Result, Task, run_task
from vatican._search.workers import Workers

Progress: TypeAlias = Callable[[str], None]
"""Is given a line on how things stand, a few times a second."""

_TICK = 0.25
_JOURNAL_EVERY = 5.0
_GRACE = 10.0  # For running tasks to hand in what they have
_MOST_LOSSES = 5  # In a row, for each slot
_compiled: set[str] = set()


class Agenda(Protocol):
    """What is being looked for: one design, or a campaign's many."""

    @property
    def done(self) -> bool: ...

    def next_task(self) -> tuple[CellSearch, Task] | None: ...

    def keep(self, find: Find) -> None:
        """Save a find. It may be offered twice."""

    def status(self) -> str: ...


class TaskLoop:
    def __init__(self, agenda: Agenda, workers: Workers, progress: Progress | None) -> None:
        self._agenda, self._workers = agenda, workers
        self._progress = progress or (lambda line: None)
        self._running: dict[Future[Result], tuple[CellSearch, Task]] = {}
        self._searches: set[CellSearch] = set()
        self._start = time.monotonic()
        self._losses = 0
        self.tasks = 0

    @property
    def seconds(self) -> float:
        """Spent so far, less the time to compile."""
        return time.monotonic() - self._start

    def run(self, budget: float) -> None:
        """However this ends, every find that a worker handed in is kept, and journals are saved."""
        saved = shown = 0.0
        try:
            while not self._agenda.done and self.seconds < budget:
                self._fill(budget)
                self._collect(min(_TICK, max(0.0, budget - self.seconds)), FIRST_COMPLETED)
                if self.seconds > saved + _JOURNAL_EVERY:
                    saved = self.seconds
                    self._save()
                if self.seconds > shown + _TICK:
                    shown = self.seconds
                    self._progress(f"{shown:,.0f} s, {self.tasks:,} tasks: {self._agenda.status()}")
        finally:
            try:
                self._workers.halt()
                self._collect(_GRACE, "ALL_COMPLETED")
            finally:
                self._save()
                self._workers.close()

    def _fill(self, budget: float) -> None:
        for _ in range(self._workers.slots() - len(self._running)):
            if self.seconds >= budget or (job := self._agenda.next_task()) is None:
                return
            cell, task = job
            self._searches.add(cell)
            self._compile(task)
            self._running[self._workers.submit(task)] = job

    def _compile(self, task: Task) -> None:
        """Load or compile a method's kernels here, once, where Ctrl-C works and the clock waits."""
        if task.method not in _compiled:
            started = time.monotonic()
            self._progress(f"Loading {task.method}; the first time, it is compiled")
            run_task(attrs.evolve(task, steps=1))
            _compiled.add(task.method)
            self._start += time.monotonic() - started

    def _collect(self, timeout: float, until: str) -> None:
        finished = wait(self._running, timeout, until).done
        results: dict[Future[Result], Result | None] = {}
        fault: BaseException | None = None
        for future in [future for future in self._running if future in finished]:
            error = None if future.cancelled() else future.exception()
            results[future] = result = None if error or future.cancelled() else future.result()
            if error and not isinstance(error, self._workers.losses):
                fault = error
            if result and result.find:
                self._agenda.keep(result.find)
        for future, result in results.items():  # Only now, so that Ctrl-C cannot drop a find
            cell, task = self._running.pop(future)
            cell.record(task, result)
            self.tasks += result is not None
            self._losses = 0 if result else self._losses + 1
        if fault:
            raise fault
        if results and self._losses > _MOST_LOSSES * (len(results) + len(self._running)):
            raise VaticanError(
                "The workers keep dying before they finish a task. They may be short of memory: "
                f"try fewer {flag('--jobs')}. What was found is saved."
            )

    def _save(self) -> None:
        for cell in self._searches:
            if cell.changed:
                cell.save()
