"""A campaign: independent tasks over many cells, keeping each find that adds something."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs

from vatican._limits import whole
from vatican._models.efficiency import ceiling
from vatican._planning.existence import impossibility
from vatican._search import best_known, workers
from vatican._search.cell_search import CellSearch
from vatican._search.finds import Find, make_folder
from vatican._search.search import checked_budget, checked_size
from vatican._search.task_loop import Progress, TaskLoop
from vatican._search.tasks import Task, method
from vatican._text import count

_POLISH_SECONDS = 20  # Nominal; after so long without a gain, a cell is taken to be polished
_NEAR = 1e-3  # Finds a second
Goal = tuple[int, int, int]  # t, ell, k


@attrs.frozen
class Campaign:
    """`kept` are the files that were added; `short`, the cells below their k, with the best k."""

    kept: dict[Path, Find]
    deleted: list[Path]
    short: list[Goal]
    ruled_out: list[str]
    tasks: int
    seconds: float

    def to_json(self) -> dict[str, Any]:
        return {
            "finds": [
                {"t": find.t, "ell": find.ell, "k": find.k, "path": str(path)}
                for path, find in sorted(self.kept.items())
            ],
            "deleted": [str(path) for path in self.deleted],
            "short": [{"t": t, "ell": ell, "best_k": k} for t, ell, k in self.short],
            "ruled_out": self.ruled_out,
            "tasks": self.tasks,
            "seconds": self.seconds,
        }


class _ManyCells:
    """For each cell: the k that is wanted, one more than the best k, and perhaps efficiency."""

    def __init__(
        self,
        cells: Sequence[tuple[int, int]],
        k: int | None,
        seed: int,
        polish: bool,
        folder: Path,
        announce: Callable[[Find, Path], None],
    ) -> None:
        self._cells, self._k, self._seed, self._polish = cells, k, seed, polish
        self._folder, self._announce = folder, announce
        most = max(ell for _, ell in cells)
        self._baselines = {
            t: best_known.BestKnown(t, most) for t in dict.fromkeys(t for t, _ in cells)
        }
        for find in best_known.finds_in(folder).values():
            if find.t in self._baselines and find.ell <= most:
                self._baselines[find.t].add(find)
        self.searches: dict[Goal, CellSearch] = {}
        self.kept: dict[Path, Find] = {}
        self._goals = {t: list(self._goals_for(t)) for t in self._baselines}
        self._polished_at: dict[Goal, float] = {}

    def _wanted(self, t: int) -> int:
        return min(self._k or t, t - 1)

    def _goals_for(self, t: int) -> Iterable[tuple[Goal, bool]]:
        """Each goal, and whether it is only to find a more efficient design."""
        known, wanted = self._baselines[t], self._wanted(t)
        for ell in (ell for other, ell in self._cells if other == t):
            best = min(known.best_k(ell), wanted)
            for k in sorted({best + 1, wanted}) if best < wanted else ():
                if not impossibility(t, t, ell * t, k):
                    yield (t, ell, k), False
            worth = (ceiling(t, 2) or 0) - best_known.MARGIN
            if self._polish and best and known.efficiency(ell, best) < worth:
                yield (t, ell, best), True

    def _queue(self) -> list[Goal]:
        """The goals that are still open: untried ones first, then by time spent over promise."""
        lateness = {}
        for goal, polishing in itertools.chain(*self._goals.values()):
            cell = self.searches.get(goal)
            if cell is None:
                lateness[goal] = 0.0
            elif cell.over:
                continue
            elif not polishing:
                lateness[goal] = cell.spent / self._share(cell)
            else:
                idle = cell.spent - self._polished_at.setdefault(goal, cell.spent)
                if idle < _POLISH_SECONDS:
                    lateness[goal] = 5 * idle
        return sorted(lateness, key=lambda goal: (lateness[goal], goal[1], goal))

    def _share(self, cell: CellSearch) -> float:
        """By the square root of its promise; and little for a lower k while the wanted is near."""
        share = 0.2 if cell.rate is None else min(1.0, max(0.002, (10 * cell.rate) ** 0.5))
        wanted = self.searches.get((cell.t, cell.ell, self._wanted(cell.t)))
        if wanted and wanted is not cell and (wanted.rate or 0) > _NEAR:
            return share / 50
        return share

    @property
    def done(self) -> bool:
        return not self._queue()

    def next_task(self) -> tuple[CellSearch, Task] | None:
        for goal in self._queue():
            if goal not in self.searches:
                self.searches[goal] = CellSearch(*goal, self._seed)
                self.searches[goal].resume()
            if task := self.searches[goal].next_task():
                return self.searches[goal], task
        return None

    def keep(self, find: Find) -> None:
        known = self._baselines[find.t]
        if known.gains_by(find):
            path = find.save(self._folder)
            self.kept[path] = find
            known.add(find)
            self._goals[find.t] = list(self._goals_for(find.t))
            self._polished_at.pop((find.t, find.ell, find.found["k"]), None)
            self._announce(find, path)

    def short(self) -> list[Goal]:
        best = ((t, ell, self._baselines[t].best_k(ell)) for t, ell in self._cells)
        return [
            (t, ell, k)
            for t, ell, k in best
            if k < self._wanted(t) and not impossibility(t, t, ell * t, k + 1)
        ]

    def status(self) -> str:
        return f"{count(len(self.kept), 'find')} kept, {count(len(self._queue()), 'goal')} open"


def campaign(
    treatments: Iterable[int],
    sizes: Iterable[int],
    *,
    k: int | None = None,
    seconds: float = 600,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    polish: bool = False,
    into: Path | None = None,
    prune: bool = False,
    progress: Progress | None = None,
    announce: Callable[[Find, Path], None] = lambda find, path: None,
) -> Campaign:
    """Raise the best k in every cell towards `k`, saving each gain in the folder `into`.

    A find of this run that a later one makes needless is deleted again. With `prune`, so is any
    needless find that the folder held for these cells.
    """
    cells = sorted(set(itertools.product(treatments, sizes)))
    for cell in cells:
        checked_size(*cell)
    checked_budget(seconds, seed)
    k = None if k is None else whole(k, "k", 1)
    method("beam")  # To say at once if numba is missing
    folder = make_folder(Find.user_folder() if into is None else into)
    agenda = _ManyCells(cells, k, seed, polish, folder, announce)
    driver = TaskLoop(agenda, workers.start(jobs, scheduler, processes=True), progress)
    driver.run(seconds)
    spent, finds = driver.seconds, best_known.finds_in(folder)
    deletable = [
        path
        for path, find in finds.items()
        if path in agenda.kept or (prune and (find.t, find.ell) in cells)
    ]
    deleted = best_known.prune(finds, deletable)
    return Campaign(
        kept={path: find for path, find in agenda.kept.items() if path not in deleted},
        deleted=[path for path in deleted if path not in agenda.kept],
        short=agenda.short(),
        ruled_out=[words for cell in agenda.searches.values() for words in cell.ruled_out],
        tasks=driver.tasks,
        seconds=spent,
    )
