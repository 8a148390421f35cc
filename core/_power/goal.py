"""What is sought, and the request to `schedule` that meets it."""

import math
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._fronts import about, flag
from vatican._limits import whole
from vatican._models.inference import fraction
from vatican._models.model import Model
from vatican._power.hypothesis import Hypothesis, Number
from vatican._power.sizes import MOST_SUBJECTS
from vatican._trials.study import DesignOptions, Study
from vatican._words import count


@attrs.frozen
class Goal:
    """Either a `target` power, or the subjects `enrolled`, perhaps in given `groups`."""

    dropout: float
    target: float | None = None
    enrolled: int = 0
    groups: tuple[int, ...] = ()

    def completing(self, enrolled: int) -> int:
        return math.floor(round(enrolled * (1 - self.dropout), 9))


def goal_of(
    wanted: Study,
    asked: Hypothesis,
    subjects: int | None,
    target: Number | None,
    groups: str | Iterable[int] | None,
    dropout: Number,
    design: DesignOptions,
) -> Goal:
    with about("dropout"):
        if (lost := fraction(dropout or 0, "The share who drop out", -1)) < 0:
            raise InputError(f"The share who drop out must be 0 or more, not {lost:g}.")
    given = sum(x is not None for x in (subjects, target, groups))
    if not given and design.get("design") is not None:
        return Goal(lost, enrolled=len(wanted.sequences))
    if given != 1:
        with about("power"):
            raise InputError(
                f"Give either {flag('--power', 0.8)} to find the subjects, or "
                f"{flag('--subjects' if groups is None else '--groups')} to find the power."
            )
    if groups is not None:
        with about("groups"):
            sizes = _groups(groups, len(wanted.sequences))
        return Goal(lost, enrolled=sum(sizes), groups=sizes)
    if subjects is not None:
        with about("subjects"):
            return Goal(lost, enrolled=whole(subjects, "The number of subjects", 2, MOST_SUBJECTS))
    assert target is not None
    with about("power"):
        share = fraction(target, "The power", asked.alpha, 1)
        if share > 1 - 1e-9:
            raise InputError("No study is so certain. Ask for a power such as 0.8 or 0.9.")
    _require_reachable(asked)
    return Goal(lost, target=share)


def _groups(groups: str | Iterable[int], sequences: int) -> tuple[int, ...]:
    if not sequences:
        raise InputError(f"{flag('--groups')} is for given sequences. Add {flag('--sequences')}.")
    parts: list[Any] = str(groups).split(",") if isinstance(groups, str | int) else list(groups)
    if len(parts) != sequences:
        raise InputError(
            f"There are {sequences} sequences and {count(len(parts), 'group')}. Give the subjects "
            "of each sequence in order, with commas between."
        )
    numbers = (int(x) if isinstance(x, str) and x.strip().isdecimal() else x for x in parts)
    return tuple(whole(x, "The size of a group", 1, MOST_SUBJECTS // sequences) for x in numbers)


def _require_reachable(asked: Hypothesis) -> None:
    if asked.reachable:
        return
    name = "ratio" if asked.ratios else "difference"
    with about(name):
        if asked.test == "superiority":
            raise InputError(
                f"No study can show an effect if the true {name} is {asked.shown(0):g}. Give the "
                f"least that matters. To show that there is none, {flag('--test', 'equivalence')}."
            )
        limit = asked.lower if asked.effect <= asked.lower else asked.upper
        raise InputError(
            f"The true {name}, {asked.shown(asked.effect):g}, is not inside the limit of "
            f"{asked.shown(limit):g}, so no number of subjects will show {asked.test}."
        )


def schedule_arguments(
    wanted: Study, design: dict[str, Any], goal: Goal, enrol: int
) -> dict[str, Any]:
    """The caller's own design options. Sequences are listed in the proportions of their groups."""
    given = {name: x for name, x in design.items() if x is not None and x is not False}
    arguments = {name: x for name, x in given.items() if np.isscalar(x) or x not in ((), [], {})}
    if not str(arguments.get("treatments", 0)).strip().isdecimal():
        arguments["treatments"] = wanted.treatments
    if isinstance(model := arguments.get("model"), Model) and model.placebos:
        named = [x if isinstance(x, str) else wanted.treatments[x] for x in model.placebos]
        arguments["model"] = attrs.evolve(model, placebos=named)
    streamed = hasattr(arguments.get("design"), "read")
    if streamed or len(set(goal.groups)) > 1:
        groups = goal.groups or (1,) * len(wanted.sequences)
        arguments.pop("design", None)
        arguments |= {} if wanted.factors else {"treatments": wanted.treatments}
        arguments |= {"sessions": wanted.family.sessions} if wanted.family.sessions > 1 else {}
        arguments["sequences"] = [
            [wanted.treatments[x] for x in row]
            for row, group in zip(wanted.sequences, groups, strict=True)
            for _ in range(group // math.gcd(*groups))
        ]
    return arguments | {"subjects": enrol}
