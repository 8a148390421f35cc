"""From the options that choose a design to its treatments and rows, for `schedule` and `power`."""

from collections.abc import Iterable
from typing import Any

import attrs

from vatican._planning.building import best_design
from vatican._planning.design import Design
from vatican._planning.request import request
from vatican._trials import names


@attrs.frozen(eq=False)
class Study:
    """What the design options ask for, before the number of subjects is known."""

    treatments: tuple[str, ...]
    periods: int
    k: int | None
    sequences: tuple[tuple[int, ...], ...] = ()

    def design(self, subjects: int) -> Design:
        """The verified design that `schedule` would randomise."""
        return best_design(len(self.treatments), subjects, periods=self.periods, k=self.k)


def study(treatments: int | str | Iterable[str], **options: Any) -> Study:
    labels = names.treatment_names(treatments)
    asked = request(len(labels), subjects=1, periods=options.get("periods"), k=options.get("k"))
    return Study(labels, asked.periods, asked.k)
