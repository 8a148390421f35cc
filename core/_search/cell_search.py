"""The search of one cell: which task comes next, what is ruled out, and a journal to resume from.

Time is counted in steps, as nominal seconds, so that one worker always takes the same course.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from vatican._errors import InputError
from vatican._files import Transaction
from vatican._notices import notice
from vatican._search.finds import Find, make_folder
from vatican._search.symmetry_ranking import ANY, Scope
from vatican._search.tasks import METHODS, Approach, Result, Task, method

_JOURNAL = {"format": "vatican-search", "version": 1}
_GROUP_METHODS = ("beam", "anneal", "backtrack")
_SHORTEST, _LONGEST = 1 / 16, 4  # Nominal seconds for a task
_OVERHEAD = 0.005


@attrs.define
class _Progress:
    issued: int = 0
    spent: float = 0.0
    promise: float | None = None
    open_parts: dict[int, int] = attrs.Factory(dict)  # Issued but not exhausted, with their steps


@attrs.define(eq=False)
class _Arm:
    method: str
    approach: Approach
    progress: _Progress = attrs.Factory(_Progress)
    running: dict[int, float] = attrs.Factory(dict)  # The nominal seconds of each seed that is out
    key: str = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.key = _digest(self.method, self.approach.settings, self.approach.parts).hex()[:16]

    @property
    def exhausted(self) -> bool:
        return 0 < self.approach.parts <= self.progress.issued and not self.progress.open_parts

    @property
    def ready(self) -> bool:
        unissued = not 0 < self.approach.parts <= self.progress.issued
        return unissued or len(self.progress.open_parts) > len(self.running)

    @property
    def length(self) -> float:
        if self.approach.parts and self.progress.spent:
            return self.progress.spent / max(1, self.progress.issued)
        return min(_LONGEST, _SHORTEST * (1 << min(self.progress.issued, 16)))

    @property
    def rate(self) -> float | None:
        """Finds a second, as the method foretells; marked down as foretold finds fail to come."""
        promise = self.progress.promise
        return promise and promise / self.progress.spent / (1 + promise / 3) ** 2


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).digest()


class CellSearch:
    """Shares out tasks for a Roman-k design among all the approaches that the methods offer."""

    def __init__(
        self, t: int, ell: int, k: int, seed: int, methods: Sequence[str] = (), scope: Scope = ANY
    ) -> None:
        self.t, self.ell, self.k, self.seed = t, ell, k, seed
        self._arms: list[_Arm] = []
        for name in dict.fromkeys(methods or METHODS):
            module: Any = method(name)
            if scope == ANY:
                self._arms += [_Arm(name, a) for a in module.approaches(t, ell, k)]
            elif name in _GROUP_METHODS:
                self._arms += [_Arm(name, a) for a in module.approaches(t, ell, k, scope)]
        self._live = list(self._arms)
        self._elsewhere: dict[str, Any] = {}  # Journal entries of approaches not in use today
        self.changed = False

    @property
    def ruled_out(self) -> list[str]:
        return [arm.approach.covers for arm in self._arms if arm.exhausted]

    @property
    def over(self) -> bool:
        """Whether nothing is left to try."""
        return not self._live

    @property
    def parts_left(self) -> int:
        """Of the exhaustive approaches that are under way."""
        begun = [arm for arm in self._live if arm.approach.parts and arm.progress.issued]
        return sum(a.approach.parts - a.progress.issued + len(a.progress.open_parts) for a in begun)

    @property
    def spent(self) -> float:
        return sum(arm.progress.spent + sum(arm.running.values()) for arm in self._arms)

    @property
    def rate(self) -> float | None:
        return max((arm.rate for arm in self._live if arm.rate is not None), default=None)

    def next_task(self) -> Task | None:
        """A task from the approach that is furthest behind its share, if any has one to give."""
        best = self.rate

        def lateness(arm: _Arm) -> float:
            weight = arm.approach.weight
            if best and arm.rate is not None:
                weight = max(0.003, (arm.rate / best) ** 0.7)
            return (arm.progress.spent + sum(arm.running.values()) + arm.length) / weight

        arm = min((arm for arm in self._live if arm.ready), key=lateness, default=None)
        if arm is None:
            return None
        progress, length = arm.progress, arm.length
        if arm.approach.parts:
            seed = min(progress.open_parts.keys() - arm.running.keys(), default=progress.issued)
            steps = progress.open_parts.setdefault(seed, _LONGEST * arm.approach.steps)
            progress.issued = max(progress.issued, seed + 1)
        else:
            seed = int.from_bytes(_digest(self.seed, arm.key, progress.issued)[:5])
            steps = max(1, int(length * arm.approach.steps))
            progress.issued += 1
        arm.running[seed] = length
        return Task(self.t, self.ell, self.k, arm.method, arm.approach.settings, seed, steps)

    def record(self, task: Task, result: Result | None) -> None:
        """Take in a task's result, or None if it was lost. A part stays open until it is done."""
        arm = next(arm for arm in self._arms if arm.approach.settings is task.settings)
        progress, self.changed = arm.progress, True
        if arm.running.pop(task.seed, None) is None or result is None:
            return
        progress.spent += result.steps / arm.approach.steps + _OVERHEAD
        if result.promise is not None:
            progress.promise = (progress.promise or 0.0) + result.promise
        if arm.approach.parts and result.find:  # The class is not empty, so it is never exhausted.
            self._live = [other for other in self._live if other is not arm]
        elif arm.approach.parts and result.exhausted:
            del progress.open_parts[task.seed]
            self._retire(arm)
        elif arm.approach.parts and result.steps >= task.steps:
            progress.open_parts[task.seed] = 4 * task.steps

    def _retire(self, arm: _Arm) -> None:
        """Once a symmetry is ruled out, no method need try it."""
        if arm.exhausted:
            symmetry = arm.approach.settings.get("symmetry", arm)
            self._live = [
                other
                for other in self._live
                if other.approach.settings.get("symmetry", other) != symmetry
            ]

    @property
    def journal(self) -> Path:
        name = f"t{self.t}-ell{self.ell}-k{self.k}-seed{self.seed}.json"
        return Find.user_folder() / "searches" / name

    def resume(self) -> None:
        """Go on from the journal, if there is one."""
        try:
            data = json.loads(self.journal.read_bytes())
            if {key: data[key] for key in _JOURNAL} != _JOURNAL:
                raise ValueError("it has another format")
            known = {key: _read_progress(entry) for key, entry in data["approaches"].items()}
        except (FileNotFoundError, NotADirectoryError):
            return
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            notice(f"The search starts afresh: {self.journal} cannot be used ({error}).")
            return
        for arm in self._arms:
            arm.progress = known.pop(arm.key, arm.progress)
            self._retire(arm)
        self._elsewhere = {key: attrs.asdict(progress) for key, progress in known.items()}

    def save(self) -> None:
        entries = {arm.key: attrs.asdict(arm.progress) for arm in self._arms if arm.progress.issued}
        text = json.dumps({**_JOURNAL, "approaches": self._elsewhere | entries})
        self.changed = False
        try:
            make_folder(self.journal.parent)
            with Transaction(force=True) as files:
                files.open(self.journal).write(text.encode())
        except InputError as error:
            notice(f"This search cannot be resumed. {error}")


def _read_progress(entry: dict[str, Any]) -> _Progress:
    parts = {int(part): int(steps) for part, steps in entry["open_parts"].items()}
    promise = None if entry["promise"] is None else abs(float(entry["promise"]))
    issued, spent = int(entry["issued"]), float(entry["spent"])
    if issued < 0 or not 0 <= spent < 1e18 or not all(0 <= part < issued for part in parts):
        raise ValueError("its numbers make no sense")
    return _Progress(issued, max(spent, _OVERHEAD), promise, parts)
