"""The protocol's own sequences."""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.counts import pair_counts, period_counts
from vatican._errors import VerificationError
from vatican._families import count_ranges
from vatican._families.base import CountedBalance, DesignSources, Draft, Family
from vatican._families.count_ranges import Fact, Facts
from vatican._random_stream import Stream
from vatican._text import count, span
from vatican._types import Floats, Ints

_MOST_COMPARED = 200
"""Past so many sequences to choose from, the next is chosen among that many."""

_MOST_FOLLOWED = 300
"""Ways of drawing. There are more only where many sequences are equally good at each step."""


@attrs.frozen
class Given(Family):
    """Exact balance is equal groups: each sequence has as many subjects as each other.

    A sequence that is listed twice counts as two. What else holds is said, and not required.
    """

    kind = "given"
    sessions: int
    sequences: tuple[tuple[int, ...], ...] = attrs.field(repr=False)

    @functools.cached_property
    def _shares(self) -> dict[tuple[int, ...], int]:
        listed = Counter(self.sequences)
        common = math.gcd(*listed.values())
        return {row: number // common for row, number in listed.items()}

    @property
    def block(self) -> int:
        return sum(self._shares.values())

    @property
    def alike(self) -> bool:
        portions = np.sort(count_ranges.servings(np.array(self.sequences), self.t), axis=0)
        return bool((portions == portions[:, :1]).all())

    @property
    def aim(self) -> str:
        return "equal allocation" if self.block == len(self._shares) else "the allocation ratio"

    def arguments(self, treatments: Sequence[str], factors: Sequence[str]) -> dict[str, Any]:
        rows = [[treatments[x] for x in row] for row in self.sequences]
        return super().arguments(treatments, factors) | {"periods": None, "sequences": rows}

    def _groups(self, rows: Ints) -> Ints:
        held = Counter(map(tuple, rows.tolist()))
        return np.array([held[row] for row in self._shares])

    def count(self, rows: Ints) -> CountedBalance:
        groups, shares = self._groups(rows), np.array([*self._shares.values()])
        equal = np.array_equal(groups * self.block, shares * len(rows))
        if equal and self.sessions == 1 and (plain := Balance(rows, self.t)).roman_k:
            return plain
        low, high = int(groups.min()), int(groups.max())
        each = f"each of the {len(groups)} sequences" if len(groups) > 1 else "the sequence"
        clause = f"{each} has {span(low, high)} subject{'s' * (high != 1)}"
        fault = "" if equal else f"its groups have {span(low, high)} rows"
        counts = [
            Fact("per_sequence", low, high, clause, fault),
            count_ranges.described(
                "per_period",
                period_counts(rows, self.t),
                "each treatment is given {} in each period",
            ),
        ]
        if self.periods > 1:
            pairs = pair_counts(rows.reshape(-1, self.periods), self.t, 1)
            counts += count_ranges.described_pairs(pairs)[: 1 + bool(pairs.trace())]
        state = "equal groups" if shares.max() == 1 else "groups of the given proportions"
        return Facts(rows, self.t, tuple(counts), f"In {state}", f"Not in {state}")

    def _verify_each_row(self, rows: Ints) -> None:
        for number, row in enumerate(map(tuple, rows.tolist()), 1):
            if row not in self._shares:
                raise VerificationError(
                    f"row {number} is {', '.join(map(str, row))}, which is not a given sequence"
                )

    def _verify_near_balance(self, rows: Ints) -> None:
        whole, begun = divmod(len(rows), self.block)
        for (row, share), size in zip(self._shares.items(), self._groups(rows), strict=True):
            low, high = whole * share, (whole + bool(begun)) * share
            if not low <= size <= high:
                raise VerificationError(
                    f"the sequence {', '.join(map(str, row))} is in {count(int(size), 'row')}, "
                    f"not {span(low, high)}"
                )

    def relabelling(self, stream: Stream) -> Ints:
        """The user's labels are kept."""
        return np.arange(self.t, dtype=np.int16)

    def design(self, subjects: int, sources: DesignSources) -> Draft:
        """This fixes which sequences get one subject more. To draw that, use `continuation`."""
        empty = np.empty((0, self.width), dtype=np.int16)
        rows = self.continuation(empty, subjects, Stream(0, "given sequences"))
        parts = (subjects,) if subjects % self.block else (self.block,) * (subjects // self.block)
        return Draft(rows, parts, ("the given sequences",))

    def continuation(
        self, existing: Ints, number: int, stream: Stream, labels: Ints | None = None
    ) -> Ints:
        """Whole runs hold each sequence its share of times, and a part of one evens the periods."""
        table = np.array([*self._shares], dtype=np.int16)
        shares, groups = np.array([*self._shares.values()]), self._groups(existing)
        runs = (-(-groups // shares)).max()
        lacking = np.repeat(table, runs * shares - groups, axis=0)
        whole_run = np.repeat(table, shares, axis=0)
        copies, extra = divmod(max(0, number - len(lacking)), self.block)
        parts = (
            self._drawn(existing, lacking, min(number, len(lacking)), stream),
            np.tile(whole_run, (copies, 1)),
            self._drawn(existing[:0], whole_run, extra, stream),
        )
        return np.concatenate(parts)

    def _drawn(self, before: Ints, pool: Ints, number: int, stream: Stream) -> Ints:
        """Some of the rows of `pool`, at random among those that do most for the periods.

        Where that would favour some treatment in some period, any of them may be drawn.
        """
        waiting = stream.shuffled(range(len(pool)))
        if not number or not self._evening_is_fair:
            return pool[waiting[:number]]
        held, drawn = period_counts(before, self.t), []
        for _ in range(number):
            drawn.append(waiting.pop(self._costs(held, pool[waiting[:_MOST_COMPARED]]).argmin()))
            held[pool[drawn[-1]], np.arange(self.width)] += 1
        return pool[drawn]

    @functools.cached_property
    def _due(self) -> Floats:
        """`[x, j]` is the share of subjects who are due treatment x in column j."""
        return period_counts(np.array(self.sequences), self.t) / len(self.sequences)

    def _costs(self, held: Ints, rows: Ints) -> Floats:
        """For each row, how far its cells would already be above their due, in whole numbers."""
        listed = len(self.sequences)
        surplus = held * listed - np.rint(self._due * listed) * (held[:, 0].sum() + 1)
        costs: Floats = surplus[rows, np.arange(self.width)].sum(axis=1)
        return costs

    @functools.cached_property
    def _evening_is_fair(self) -> bool:
        """Whether, in a run that is drawn so as to even the periods, each place gets its due.

        Every way of drawing is followed, for as long as there are at most `_MOST_FOLLOWED`.
        """
        if np.ptp(self._due, axis=1).any():
            return False
        run = np.repeat([*self._shares], [*self._shares.values()], axis=0)
        chances: dict[frozenset[int], float] = {frozenset(): 1}
        for _ in range(len(run) * (len(run) <= _MOST_COMPARED)):
            if len(chances) > _MOST_FOLLOWED:
                break
            following: dict[frozenset[int], float] = defaultdict(float)
            next_row = np.zeros(len(run))
            for taken, chance in chances.items():
                costs = self._costs(period_counts(run[[*taken]], self.t), run)
                costs[[*taken]] = np.inf
                best = np.flatnonzero(costs == costs.min())
                next_row[best] += chance / len(best)
                for row in best.tolist():
                    following[taken | {row}] += chance / len(best)
            shares = [np.bincount(column, next_row, self.t) for column in run.T]
            if not np.allclose(np.transpose(shares), self._due):
                return False
            chances = following
        return True
