"""A symmetry that a design is assumed to have, and what is then left to find.

A group G of order t permutes the symbols regularly, and a group H of its automorphisms, some
perhaps with reversal of the row, acts too. Then ell/|H| base rows make the design, and ordered
pairs fall into classes: at each lag the base rows may hold a class `cap` times at most.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._limits import whole
from vatican._search.finds import Find, Row, SymmetryMap, closure
from vatican._search.tasks import MAX_ELL, MAX_T, Task
from vatican._types import Ints


@attrs.frozen(slots=False)
class Symmetry:
    """`generators` generate G and `symmetries` generate H. `group` and `maps` are for people."""

    t: int
    group: str
    generators: tuple[Row, ...]
    symmetries: tuple[SymmetryMap, ...] = ()
    maps: str = attrs.field(default="", eq=False)

    def settings(self, **others: object) -> Mapping[str, Any]:
        """A task's settings, which hold the permutations and so outlive any numbering."""
        symmetry = {"group": self.group, "generators": self.generators}
        return {"symmetry": {**symmetry, "symmetries": self.symmetries}, **others}

    @functools.cached_property
    def shifts(self) -> Ints:
        """The permutations in G: `shifts[g]` takes 0 to g, so this is the Cayley table."""
        elements = closure([(g, False) for g in self.generators], self.t, self.t)
        return np.array(sorted(g for g, _ in elements))

    @functools.cached_property
    def images(self) -> list[SymmetryMap]:
        return closure(self.symmetries, self.t, self.t**2)

    @property
    def order(self) -> int:
        return len(self.images)

    @functools.cached_property
    def quotients(self) -> Ints:
        """`quotients[x, y]` is x⁻¹y."""
        return np.argsort(self.shifts, axis=1)

    @functools.cached_property
    def classes(self) -> Ints:
        """The class of each ordered pair (x, y), numbered from 0; -1 where x = y."""
        quotient = self.quotients
        moved = [quotient[h, h[0]] if back else quotient[h[0], h] for h, back in self.images]
        _, orbit = np.unique(np.min(moved, axis=0), return_inverse=True)
        return np.asarray(orbit[quotient] - 1)

    @functools.cached_property
    def padded(self) -> Ints:
        """For t ≤ 32, flat bytes: 32 rows of the classes of (x, ·), then 32 of those of (·, x)."""
        square = np.zeros((32, 32), np.uint8)
        square[: self.t, : self.t] = np.maximum(self.classes, 0)
        return np.vstack([square, square.T]).ravel()

    @functools.cached_property
    def sizes(self) -> Ints:
        """How many elements of G lie in each class."""
        return np.bincount(self.classes[0, 1:])

    @property
    def reversible(self) -> bool:
        """Whether (x, y) and (y, x) always share a class."""
        return bool((self.classes == self.classes.T).all())

    def caps(self, ell: int) -> Ints:
        return self.sizes * (ell // self.order)

    def log_chance(self, ell: int, k: int) -> float:
        """ln of the chance that random base rows are Roman-k, were quotients independent."""
        return _log_chance(tuple(sorted(self.sizes.tolist())), ell // self.order, k)

    def log_choices(self, ell: int) -> float:
        """ln of the number of choices of base rows that start with 0."""
        return ell // self.order * math.lgamma(self.t)

    def find(self, task: Task, rows: Ints) -> Find:
        """The find with these base rows, each shifted to start with 0."""
        return Find(
            t=self.t,
            ell=task.ell,
            k=task.k,
            group=self.group,
            generators=self.generators,
            symmetries=self.symmetries,
            rows=self.quotients[rows[:, :1], rows].tolist(),
        )


def symmetry_of(task: Task) -> Symmetry:
    """The symmetry in a task's settings. It may come from a file, and kernels check no bounds."""
    given = task.settings.get("symmetry")
    if not isinstance(given, Mapping) or {"group", "generators", "symmetries"} - given.keys():
        raise InputError(f'The settings of the method {task.method} need a "symmetry".')
    whole(task.t, "The number of treatments in a search", 2, MAX_T)
    whole(task.ell, "ℓ in a search", 1, MAX_ELL)
    whole(task.k, "k", 1, task.t - 1)
    symmetries = tuple((tuple(images), bool(back)) for images, back in given["symmetries"])
    setting = _checked(task.t, given["group"], tuple(map(tuple, given["generators"])), symmetries)
    if task.ell % setting.order:
        raise InputError(f"The order of the symmetries must divide ℓ = {task.ell}.")
    return setting


@functools.lru_cache(maxsize=256)
def _checked(
    t: int, group: str, generators: tuple[Row, ...], symmetries: tuple[SymmetryMap, ...]
) -> Symmetry:
    setting = Symmetry(t, group, generators, symmetries)
    table = setting.shifts
    if table[:, 0].tolist() != list(range(t)) or any(
        (np.array(h)[table] != table[np.ix_(h, h)]).any() for h, _ in symmetries
    ):
        raise InputError(f"The permutations of {group} are not a group and its automorphisms.")
    return setting


def log_fit(sizes: Sequence[int], rows: int, n: int) -> float:
    """ln of the chance that n random quotients keep within the caps for so many base rows.

    A multinomial is independent Poisson counts, given their sum.
    """
    within = np.ones(1)
    for size, classes in Counter(sizes).items():
        mean = n * size / sum(sizes)
        poisson = np.cumprod([math.exp(-mean), *(mean / np.arange(1, rows * size + 1))])
        for _ in range(classes):
            within = np.convolve(within, poisson)
    return math.log(within[n]) - (n * math.log(n) - n - math.lgamma(n + 1)) if n else 0.0


@functools.cache
def _log_chance(sizes: tuple[int, ...], rows: int, k: int) -> float:
    return sum(log_fit(sizes, rows, rows * (sum(sizes) + 1 - lag)) for lag in range(1, k + 1))
