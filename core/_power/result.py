"""What `power` returns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from vatican._command_line import command_line
from vatican._power import report
from vatican._power.finding import Finding
from vatican._power.sizes import Size

if TYPE_CHECKING:
    from vatican._documents.document import Documents


@attrs.frozen(eq=False)
class Power:
    """How many subjects, for what power. `str()` gives the report, and `to_json()` its figures.

    Attributes:
        subjects: How many complete the study.
        power: The chance of success for the least favourable difference.
        variance: That difference's variance, in units of the variance within a subject.
        df: The residual degrees of freedom.
        enrol: `subjects`, and those who are expected to drop out.
        balanced: The least exactly balanced size from `subjects` up that has the power asked for,
            with its own `subjects`, `power`, `variance` and `df`. None if none is near.
        williams: The same for the fewest whole copies of the Williams design that have the power.
        schedule_arguments: `schedule(**schedule_arguments)` makes the study.
        notes: What should be known about the answer.
    """

    subjects: int
    power: float
    variance: float
    df: int
    enrol: int = attrs.field(repr=False)
    balanced: Size | None = attrs.field(repr=False)
    williams: Size | None = attrs.field(repr=False)
    schedule_arguments: Mapping[str, Any] = attrs.field(repr=False)
    notes: tuple[str, ...] = attrs.field(repr=False)
    _answer: Finding = attrs.field(repr=False)

    @property
    def summary(self) -> str:
        """The answer, in plain words."""
        return " ".join(report.headline(self._answer))

    @property
    def command(self) -> str:
        """`schedule_arguments` as a command line."""
        return command_line(["schedule"], self.schedule_arguments, "schedule.xlsx")

    @property
    def curve(self) -> str:
        """Power against subjects, beside that of the Williams design, as an SVG element."""
        return report.curve(self._answer)

    def to_json(self) -> dict[str, Any]:
        return report.as_json(self._answer) | {"command": self.command, "notes": list(self.notes)}

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """What `export` writes."""
        return report.document(self._answer, self.command, self.notes), None

    def __str__(self) -> str:
        return report.text(self._answer, self.command)
