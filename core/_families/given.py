"""The protocol's own sequences."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.counts import period_counts
from vatican._errors import VerificationError
from vatican._families import facts
from vatican._families.base import Counted, Draft, Family, Sources
from vatican._families.facts import Fact, Facts
from vatican._stream import Stream
from vatican._types import Ints
from vatican._words import count, span

_MOST_COMPARED = 200
"""Past so many sequences to choose from, the next is chosen among that many."""


@attrs.frozen
class Given(Family):
    """Exact balance is equal groups: each sequence has as many subjects as each other.

    A sequence that is listed twice counts as two. What else holds is said, and not required.
    """

    kind = "given"
    sittings: int
    sequences: tuple[tuple[int, ...], ...] = attrs.field(repr=False)

    @functools.cached_property
    def _shares(self) -> dict[tuple[int, ...], int]:
        listed = Counter(self.sequences)
        common = math.gcd(*listed.values())
        return {row: number // common for row, number in listed.items()}

    @property
    def sessions(self) -> int:
        return self.sittings

    @property
    def block(self) -> int:
        return sum(self._shares.values())

    @property
    def alike(self) -> bool:
        portions = np.sort(facts.servings(np.array(self.sequences), self.t), axis=0)
        return bool((portions == portions[:, :1]).all())

    def _groups(self, rows: Ints) -> Ints:
        held = Counter(map(tuple, rows.tolist()))
        return np.array([held[row] for row in self._shares])

    def count(self, rows: Ints) -> Counted:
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
            attrs.evolve(
                facts.per_period(rows, self.t, "each treatment is given {} in each period"),
                fault="",
            ),
        ]
        if self.periods > 1:
            counts += facts.described_pairs(rows.reshape(-1, self.periods), self.t)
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

    def design(self, subjects: int, sources: Sources) -> Draft:
        """This fixes which sequences get one subject more. To draw that, use `continuation`."""
        empty = np.empty((0, self.width), dtype=np.int16)
        rows = self.continuation(empty, subjects, Stream(0, "given sequences"))
        parts = (subjects,) if subjects % self.block else (self.block,) * (subjects // self.block)
        return Draft(rows, parts, ("the given sequences",))

    def continuation(self, existing: Ints, number: int, stream: Stream) -> Ints:
        """Whole runs hold each sequence its share of times, and a part of one evens the periods."""
        table = np.array([*self._shares], dtype=np.int16)
        shares, groups = np.array([*self._shares.values()]), self._groups(existing)
        runs = int((-(-groups // shares)).max())
        lacking = np.repeat(np.arange(len(table)), runs * shares - groups)
        whole_run = np.repeat(np.arange(len(table)), shares)
        copies, extra = divmod(max(0, number - len(lacking)), self.block)
        order = [
            *itertools.islice(self._evenly(existing, table, lacking, stream), number),
            *np.tile(whole_run, copies),
            *itertools.islice(self._evenly(existing[:0], table, whole_run, stream), extra),
        ]
        return table[order]

    def _evenly(self, before: Ints, table: Ints, pool: Ints, stream: Stream) -> Iterator[int]:
        """The sequences of `pool` in a random order in which each does most for the periods."""
        waiting = stream.shuffled(pool.tolist())
        columns = np.arange(self.width)
        shares = np.array([*self._shares.values()])
        due = np.zeros((self.t, self.width), dtype=np.int64)
        np.add.at(due, (table, columns), shares[:, None])
        surplus = period_counts(before, self.t) * self.block - due * len(before)
        while waiting:
            surplus -= due
            first = table[waiting[:_MOST_COMPARED]]
            gain = surplus[first, columns].sum(axis=1)
            if shares.max() > 1 or np.ptp(due[first, columns].sum(axis=1)):
                gain[:] = 0  # Evening the periods would favour some sequences.
            chosen = waiting.pop(int(gain.argmin()))
            surplus[table[chosen], columns] += self.block
            yield chosen
