"""The facts of an answer, before any is worded."""

import attrs

from vatican._models.model import Model
from vatican._power.sizes import Judge, Size
from vatican._types import Ints


@attrs.frozen
class Scenario:
    """The same subjects, if another model holds and is fitted. None is not estimable."""

    model: Model
    own: Size | None
    williams: Size | None


@attrs.frozen(eq=False, kw_only=True)
class Finding:
    """Sizes count the subjects who complete the study, and `enrol` those who start it.

    Attributes:
        rows: The distinct sequences if they were given, and else a row for each subject.
        groups: How many subjects follow each of the given sequences.
        exact: Whether the design that was made for `size` is exactly balanced.
        drawn: Whether `rows` are the least favourable of several that a seed may give.
        named: Whether the treatments keep their places in `rows` when a schedule is randomised.
        comparisons: How many differences count.
        target: The power that was asked for, if subjects were sought.
        enrol_balanced: The least exactly balanced number from `enrol` up.
        williams_judge: None if the Williams design is not compared.
        williams_in_turn: The fewest subjects who have the power if they take its rows in turn.
    """

    judge: Judge
    labels: tuple[str, ...]
    rows: Ints
    groups: tuple[int, ...]
    exact: bool
    drawn: bool
    named: bool
    reference: int | None
    comparisons: int
    target: float | None
    dropout: float
    size: Size
    enrol: int
    balanced: Size | None
    enrol_balanced: int | None
    williams_judge: Judge | None
    williams: Size | None
    williams_in_turn: int | None
    scenarios: tuple[Scenario, ...]
