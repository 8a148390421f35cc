"""The families with repeats, sessions or groups: exact components, and a near-balanced rest."""

import abc
import functools
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from vatican._designs.counts import pair_counts, period_counts
from vatican._families import count_ranges
from vatican._families.base import DesignRows, DesignSources, Draft, Family, shuffled_among_equals
from vatican._optimise import local_search
from vatican._optimise.dealing import dealt
from vatican._optimise.even_counts import Mask, RunningCosts, SearchGoal, costs, most_helpful
from vatican._optimise.family_bases import other_translates
from vatican._optimise.near_balance import near_balanced
from vatican._optimise.tie_breaker import TieBreaker
from vatican._random_stream import Stream
from vatican._types import Floats, Ints

OrdinaryRows = Callable[[int, int], Ints]
"""For t and n, the rows of a design in which each subject gets each treatment once."""


@attrs.frozen
class SearchedFamily(Family):
    """A family in which a run holds each treatment its share of times in every column.

    A subclass gives the goal and some first guesses. `building` does the rest.
    """

    @property
    def shares(self) -> Ints:
        return np.ones(self.t, dtype=np.int64)

    @property
    def block(self) -> int:
        return int(self.shares.sum())

    @property
    def alike(self) -> bool:
        return self.block == self.t

    def _verify_near_balance(self, rows: Ints) -> None:
        count_ranges.require_periods(rows, self.shares)

    def relabelling(self, stream: Stream) -> Ints:
        """Treatments are permuted among those that are given as often, the rarest first."""
        return shuffled_among_equals(self.shares[:, None], stream)

    @abc.abstractmethod
    def goal(self, *, cyclic: bool = False) -> SearchGoal:
        """What a search is to make even; with `cyclic`, in base rows."""

    @abc.abstractmethod
    def guesses(self, subjects: int, plain: OrdinaryRows) -> Iterator[Ints]:
        """Legal designs in runs, with so many rows or with their last run completed."""

    @property
    @abc.abstractmethod
    def pairs_due(self) -> Floats:
        """`[x, y]` is in proportion to how often y should directly follow x."""

    def allows(self, rows: Ints) -> Mask:
        """Which of these rows a subject may be given."""
        return self._legal(rows.astype(np.intp))

    @functools.cached_property
    def _legal(self) -> Callable[[Ints], Mask]:
        return self.goal().legal

    def rest_of_run(self, existing: Ints, lacking: Ints) -> Ints:
        """Rows to follow `existing` that hold x in column j `lacking[x, j]` times."""
        pairs = pair_counts(existing.reshape(-1, self.periods), self.t, 1)
        return dealt(lacking, self.periods, pairs, self.pairs_due, TieBreaker())

    def dealt_runs(self, subjects: int) -> Ints:
        """Whole runs, enough for the subjects, each dealt to suit those before it."""
        rows, run = np.empty((0, self.width), np.intp), np.tile(self.shares[:, None], self.width)
        while len(rows) < subjects:
            rows = np.concatenate([rows, self.rest_of_run(rows, run)])
        return rows

    def offered(self, subjects: int, sources: DesignSources) -> DesignRows | None:
        """An exact design from the plugins, if they can offer this family any."""
        return None

    def rivals(self, subjects: int, sources: DesignSources) -> Iterator[Ints]:
        """Legal designs that are not balanced in this family's sense, but may be more precise."""
        return iter(())

    def design(self, subjects: int, sources: DesignSources) -> DesignRows:
        return _design(self, subjects, sources)

    def exact_units(self, sources: DesignSources) -> tuple[int, ...]:
        return tuple(len(unit.rows) for unit in _exact_units(self, 3, sources))

    def continuation(
        self, existing: Ints, number: int, stream: Stream, labels: Ints | None = None
    ) -> Ints:
        labels = np.arange(self.t) if labels is None else labels
        return _continuation(self, existing, number, stream, labels)


_SEARCH = "a deterministic search"
_MOST_SEARCHED = 200_000
"""Cells. A larger design is made of relabelled copies of one this large."""

_MOST_WALKED = 400
"""Cells. In a larger design, a walk changes only the last run, since it would not get round."""

_MOST_ORDERED = 200
"""Runs, or rows of a run. Ordering more than so many costs much, and evens little."""

_MOST_COPIES = 24
"""After so many different copies of a component, they repeat."""

_RELABELLINGS = 12
"""How many copies of some fresh rows are tried, for the one that best suits those before it."""


def _design(family: SearchedFamily, subjects: int, sources: DesignSources) -> DesignRows:
    """The most balanced design that is found, or under a model the most precise."""
    draft = family.offered(subjects, sources) or _balanced(family, subjects, sources)
    if sources.model is None:
        return draft
    from vatican._optimise.a_optimal import a_optimal_design

    shape = family.t, family.width, subjects
    starts = [draft.rows, *family.rivals(subjects, sources)]
    rows = a_optimal_design(*shape, sources.model, starts, allows=family.allows, run=family.block)
    if np.array_equal(rows, draft.rows):
        return draft
    return Draft(rows, (subjects,), (f"{_SEARCH} for the least variance",))


def _balanced(family: SearchedFamily, subjects: int, sources: DesignSources) -> Draft:
    head = [*_components(family, subjects, sources)]
    rows = [part.rows for part in head]
    origin = [sentence for part in head for sentence in part.origin]
    if not (left := subjects - sum(map(len, rows))):
        parts = tuple(size for part in head for size in part.parts)
        return Draft(np.concatenate(rows), parts, tuple(dict.fromkeys(origin)))
    rows.append(_fresh(family, left, _plain(sources)))
    origin = [sentence for sentence in origin if sentence != _SEARCH]
    return Draft(np.concatenate(rows), (subjects,), (*dict.fromkeys(origin), _SEARCH))


def _exact_units(family: SearchedFamily, steps: int, sources: DesignSources) -> list[DesignRows]:
    """An exact design of one step, or failing that of two and of three, as far as `steps` need."""
    if one := _component(family, family.step, sources):
        return [one]
    two = _component(family, 2 * family.step, sources) if steps > 1 else None
    needed = steps > 2 and (steps % 2 or not two)
    three = _component(family, 3 * family.step, sources) if needed else None
    return [unit for unit in (two, three) if unit]


def _components(
    family: SearchedFamily, subjects: int, sources: DesignSources
) -> Iterator[DesignRows]:
    """Exact designs for as many of the subjects as can be."""
    left = subjects - subjects % family.step
    if left and (offered := family.offered(left, sources)):
        yield offered
    elif left and (found := _exact_units(family, left // family.step, sources)):
        smallest, *larger = found
        yield from larger
        if copies := (left - sum(len(unit.rows) for unit in larger)) // len(smallest.rows):
            yield _copies(family, smallest, copies)


def _component(family: SearchedFamily, size: int, sources: DesignSources) -> DesignRows | None:
    if size * family.width > _MOST_SEARCHED:
        return None
    if offered := family.offered(size, sources):
        return offered
    rows = _fresh(family, size, _plain(sources))
    return Draft(rows, (size,), (_SEARCH,)) if family.count(rows).exact else None


def _copies(family: SearchedFamily, unit: DesignRows, number: int) -> Draft:
    """Copies under different labels, so that what one leaves uneven does not pile up."""
    rows = unit.rows.astype(np.int16)
    if number > 1:
        stream, most = Stream(family.t, "copies"), min(number, _MOST_COPIES)
        spare = _RELABELLINGS if rows.size * most <= _MOST_SEARCHED else 0
        pool = np.array([family.relabelling(stream)[rows] for _ in range(most - 1 + spare)])
        others = most_helpful(family.goal(), rows, pool, most - 1) if spare else np.vstack([*pool])
        rows = np.resize(np.concatenate([rows, others]), (number * len(rows), family.width))
    return Draft(rows, unit.parts * number, unit.origin)


def _plain(sources: DesignSources | None) -> OrdinaryRows:
    """Ordinary designs, in which each run of t rows has each treatment once in each period."""

    def plain(t: int, subjects: int) -> Ints:
        if sources is not None:
            rows = sources.ordinary(t, t, subjects).rows
            runs = rows[: subjects - subjects % t].reshape(-1, t, t)
            if (np.sort(runs, axis=1) == np.arange(t)[:, None]).all():
                return rows
        return near_balanced(t, t, subjects, lambda ell: None)

    return plain


def _fresh(family: SearchedFamily, subjects: int, plain: OrdinaryRows) -> Ints:
    """A design with no rows before it."""
    most = max(1, _MOST_SEARCHED // (family.block * family.width)) * family.block
    if subjects > most:
        unit = Draft(_fresh(family, most, plain), (), ())
        return _copies(family, unit, -(-subjects // most)).rows[:subjects]
    guesses = tuple(rows.astype(np.int16).tobytes() for rows in family.guesses(subjects, plain))
    return _best_from(family, subjects, guesses)


@functools.lru_cache(maxsize=16)
def _best_from(family: SearchedFamily, subjects: int, guesses: tuple[bytes, ...]) -> Ints:
    """Kept, since a plan, its nearest sizes and each stratum ask for the same components."""
    goal, none = family.goal(), np.empty((0, family.width), dtype=np.int16)
    options = [
        _cut(family, np.frombuffer(guess, np.int16).reshape(-1, family.width), subjects)
        for guess in guesses
    ]
    guess = min(options, key=lambda rows: costs(goal, none, rows))
    rows = _polished(family, none, guess)
    if subjects % family.block and other_translates(guess, _lacking(family, guess)) is not None:
        # Translates can be completed evenly when subjects are added, which is worth a small loss.
        rows = min(guess, rows, key=lambda rows: RunningCosts(goal, none, rows).unevenness)
    whole = subjects - subjects % family.block
    if 1 < whole // family.block <= _MOST_ORDERED:
        runs = rows[:whole].reshape(-1, family.block, family.width)
        rows = np.concatenate([most_helpful(goal, none, runs, len(runs)), rows[whole:]])
    rows = rows.astype(np.int16)
    rows.flags.writeable = False
    return rows


def _cut(family: SearchedFamily, rows: Ints, subjects: int) -> Ints:
    """Keep the rows of the last run that help most."""
    whole = subjects - subjects % family.block
    if len(rows) == subjects:
        return rows
    return np.concatenate(
        [rows[:whole], _chosen(family, rows[:whole], rows[whole:], subjects - whole)]
    )


def _chosen(family: SearchedFamily, before: Ints, pool: Ints, number: int) -> Ints:
    if len(pool) > _MOST_ORDERED:
        return pool[:number]
    return most_helpful(family.goal(), before, pool[:, None], number)


def _polished(family: SearchedFamily, fixed: Ints, rows: Ints) -> Ints:
    """Walk from the rows that follow `fixed`: from all of them if they are few."""
    goal, end = family.goal(), len(fixed) + len(rows)
    kept = max(0, (end - 1) // family.block * family.block - len(fixed))
    if rows.size <= _MOST_WALKED:
        kept = 0
    elif not RunningCosts(goal, fixed, rows).unevenness:
        return rows
    before = np.concatenate([fixed, rows[:kept]])
    last = local_search.local_search(goal, before, rows[kept:], trades=True)
    return np.concatenate([rows[:kept], last])


def _continuation(
    family: SearchedFamily, existing: Ints, number: int, stream: Stream, labels: Ints
) -> Ints:
    """Complete the run that was begun, and go on with a fresh design under the best labels."""
    goal, existing, rows = family.goal(), labels[existing], existing[:0]
    if number and (pool := _rest_of_run(family, existing)) is not None:
        rows = _chosen(family, existing, pool, min(number, len(pool)))
        rows = _polished(family, existing, rows)
    if number > len(rows):
        before = np.concatenate([existing, rows])
        fresh = _fresh(family, number - len(rows), _plain(None))
        copies = (labels[family.relabelling(stream)][fresh] for _ in range(_RELABELLINGS))
        rows = np.concatenate([rows, min(copies, key=lambda copy: costs(goal, before, copy))])
        if len(existing) and not family.count(existing).exact:
            rows = _polished(family, existing, rows)
    return np.argsort(labels).astype(np.int16)[rows]


def _rest_of_run(family: SearchedFamily, existing: Ints) -> Ints | None:
    """The rows that would complete the last run, if one was begun and legal rows can."""
    lacking = _lacking(family, existing)
    if lacking.min() < 0 or not lacking.any():
        return None
    pool = other_translates(existing, lacking)
    pool = family.rest_of_run(existing, lacking) if pool is None else pool
    return pool if len(pool) and family.allows(pool).all() else None


def _lacking(family: SearchedFamily, rows: Ints) -> Ints:
    """`[x, j]` is how often column j lacks x for its last run to be whole."""
    runs = -(-len(rows) // family.block)
    return runs * family.shares[:, None] - period_counts(rows, family.t)
