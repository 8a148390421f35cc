"""Asking what exists. A plan is a value: `build` makes the design."""

from collections.abc import Iterable
from typing import Any

import attrs

from vatican._models.model import Model
from vatican._notices import gathered
from vatican._planning.blocks import Block
from vatican._planning.knowledge import Status
from vatican._planning.outlook import Outlook, outlook
from vatican._planning.reports import plan_json, plan_text
from vatican._spec.spec import DesignInput, DesignSpec, Sequences, spec_of
from vatican._spec.typed import FactorsInput, TimesInput


@attrs.frozen(eq=False)
class Plan:
    """What exists for one size. `str(plan)` explains it, and `to_json()` gives every detail.

    Attributes:
        periods: Those of one sitting.
        ell: Subjects for each treatment, or None if that is not a whole number.
        k: The balance asked for; None where that is just exact balance.
        status: "buildable", "impossible", "known" (published, but not built here) or "open".
        reason: The composition, proof or citation behind the status.
        blocks: The chosen composition; empty unless it is stacked from constructions.
        notes: What should be known about how it was chosen, such as a plugin passed over.
    """

    t: int
    periods: int
    subjects: int
    ell: int | None
    k: int | None
    status: Status
    reason: str
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = attrs.field(repr=False)
    _outlook: Outlook = attrs.field(repr=False)

    @property
    def best_k(self) -> int:
        """The highest k on offer at this size: 0 if nothing there is Roman."""
        return self._outlook.best_k

    @property
    def nearest(self) -> tuple[int, ...]:
        """The nearest other numbers of subjects, below and above, that are buildable."""
        return self._outlook.nearest

    @property
    def exact_sizes(self) -> tuple[int, ...]:
        """The nearest other numbers of subjects that are exactly balanced, at any k."""
        return self._outlook.exact_sizes

    def to_json(self) -> dict[str, Any]:
        """Its key "schedule" has the balance and efficiency of what `schedule` would give."""
        return {**plan_json(self._outlook), "notes": list(self.notes)}

    def __str__(self) -> str:
        return plan_text(self._outlook)


def plan(
    t: int,
    ell: int | None = None,
    *,
    subjects: int | None = None,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
    sessions: int | None = None,
    factors: FactorsInput = (),
    grouped_by: int | str | None = None,
    times: TimesInput | None = None,
    allow_repeats: bool = False,
    sequences: Sequences | None = None,
    max_sequences: int | None = None,
    design: "DesignInput | None" = None,
    depth: int | None = None,
    model: str | Model | None = None,
) -> Plan:
    """Whether a design exists for t treatments and ℓt (or `subjects`) subjects, and how.

    It means Vatican unless `k` asks for less. With fewer `periods` than treatments it means
    exactly balanced. Among compositions that reach k it takes the most efficient at depth 2.
    `using` and `without` name constructions. With any of the further options of `best_design`,
    it means exactly balanced, and describes the design that `best_design` gives.

    >>> plan(15, 6).status, plan(3, 3, k=1).status
    ('buildable', 'impossible')
    """
    return plan_for(spec_of(locals(), t, named=False).sized(subjects, ell))


def plan_for(spec: DesignSpec) -> Plan:
    with gathered() as notes:
        made = outlook(spec)
    return Plan(
        t=spec.t,
        periods=spec.family.periods,
        subjects=spec.subjects,
        ell=spec.ell,
        k=made.k,
        status=made.status,
        reason=made.reason,
        blocks=made.blocks,
        notes=tuple(notes),
        outlook=made,
    )
