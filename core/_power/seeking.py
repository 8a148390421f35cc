"""The least number of subjects for a power, when each number has a design of its own.

A design is costly to make, and one more subject does not always give a better one. So the search
starts from the ceiling, below which no number can do, and jumps to where the last design points.
"""

import attrs

from vatican._errors import NoDesignError
from vatican._models.efficiency import model_ceiling
from vatican._planning.design import Design
from vatican._planning.planner import design_for
from vatican._power.sizes import Judge, Size, rounded_up
from vatican._spec.spec import DesignSpec
from vatican._stream import Stream
from vatican._trials import fairness
from vatican._types import Ints

MOST_CELLS = 2_000_000
"""Several designs are made for one answer, so they are kept well below the limit on one."""

DRAWS_TRIED = 60
"""Where the seed decides which sequences a list has, power is that of the worst of so many."""

_PATIENCE = 4  # Failures in a row, below a number that is enough, that end the search.
_MOST_BARREN = 8  # Sizes without a usable design, the later ones doubling, before giving up.


class NotEstimableError(NoDesignError):
    """The model cannot tell the treatments apart in this design."""


@attrs.frozen(eq=False)
class Designs:
    """The designs of one spec. Each size is built only once."""

    spec: DesignSpec
    _built: dict[int, Design] = attrs.field(factory=dict, init=False)

    def of(self, subjects: int) -> Design:
        if subjects not in self._built:
            self._built[subjects] = design_for(self.spec.sized(subjects))
        return self._built[subjects]


def least_favourable(
    judge: Judge, designs: Designs, subjects: int, completing: int | None = None
) -> tuple[Size | None, Ints]:
    """The power and the rows of the worst of some lists that `schedule` may draw."""
    spec = designs.spec
    design = designs.of(fairness.design_size(spec, subjects)).rows
    lists = [design]
    if not fairness.is_fixed_by_design(spec, subjects):
        draws = (Stream(seed, "last runs") for seed in range(DRAWS_TRIED))
        lists = [fairness.drawn_from(spec, [design], [subjects], draw)[0] for draw in draws]
    distinct = {rows.tobytes(): rows[:completing] for rows in lists}.values()
    return min(((judge.size(rows), rows) for rows in distinct), key=lambda pair: worth(pair[0]))


def worth(size: Size | None) -> float:
    return size.power if size else -1


@attrs.define(eq=False)
class Seeker:
    """Judges the design that `schedule` would make for each number. `stride` parts the numbers."""

    designs: Designs
    judge: Judge
    target: float
    stride: int
    _sizes: dict[int, Size | None] = attrs.field(factory=dict, init=False)
    _refusals: dict[int, NoDesignError] = attrs.field(factory=dict, init=False)

    def least(self) -> Size:
        floor, start = self._floor()
        low, best = self._rise(start)
        best = self._narrow(max(low, floor - self.stride), best)
        subjects, misses = best.subjects, 0
        while (subjects := subjects - self.stride) >= floor and misses < _PATIENCE:
            found = self.enough(subjects)
            best, misses = (found, 0) if found else (best, misses + 1)
        # A whole number of runs is often better than its neighbours.
        runs = (
            (best.subjects - 1) // self.designs.spec.family.block * self.designs.spec.family.block
        )
        return (self.enough(runs) if runs >= floor else None) or best

    def enough(self, subjects: int) -> Size | None:
        size = self.size(subjects)
        return size if size and size.power >= self.target else None

    def size(self, subjects: int) -> Size | None:
        if subjects not in self._sizes:
            if subjects * self.judge.width > MOST_CELLS:
                raise NoDesignError(
                    f"That power would need about {subjects:,} subjects or more, too many to "
                    "design. Check the effect and the variation, and that their units agree."
                )
            try:
                self._sizes[subjects] = least_favourable(self.judge, self.designs, subjects)[0]
            except NoDesignError as refusal:
                self._sizes[subjects], self._refusals[subjects] = None, refusal
        return self._sizes[subjects]

    def _floor(self) -> tuple[int, int]:
        """A number below which no design will do, and the number to try first."""
        t, p, model = self.designs.spec.family.t, self.judge.width, self.judge.model
        bounded = self.designs.spec.family.has_ceiling(model)
        if (ceiling := model_ceiling(t, p, model) if bounded else 1.0) is None:
            raise NotEstimableError
        df = t * max(1, p - 1) - (p - 1) - (t - 1)  # at most: carry-over may take some too
        ideal = Size(t, 0, df, 2 / (p * ceiling), (0, 1))
        start = max(2, self.judge.least_scaled(ideal, self.target, self.stride).subjects)
        return (start if bounded else 2), start

    def _rise(self, subjects: int) -> tuple[int, Size]:
        """The last number that was too few, and the first found to be enough."""
        low, barren, block = 0, 0, self.designs.spec.family.block
        while not (found := self.enough(subjects)):
            low, size = subjects, self.size(subjects)
            if size:
                hoped = min(self._pointed_to(size), max(4 * subjects, 4 * block))
                subjects = rounded_up(max(subjects + 1, hoped), self.stride)
            elif (barren := barren + 1) < _MOST_BARREN:
                subjects = rounded_up(
                    subjects + 1 if barren < _MOST_BARREN / 2 else 2 * subjects, block
                )
            else:
                raise self._refusals.get(subjects) or NotEstimableError
        return low, found

    def _narrow(self, low: int, best: Size) -> Size:
        """Close the gap between too few and enough, by the designs' own advice and by halving."""
        halving = False
        while best.subjects - low > _PATIENCE * self.stride:
            middle = (low + best.subjects) // 2 if halving else self._pointed_to(best)
            middle = min(rounded_up(max(low + 1, middle), self.stride), best.subjects - self.stride)
            if found := self.enough(middle):
                best = found
            elif middle == best.subjects - self.stride:
                break
            else:
                low = middle
            halving = not found
        return best

    def _pointed_to(self, size: Size) -> int:
        return self.judge.least_scaled(size, self.target, self.stride).subjects
