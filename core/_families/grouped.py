"""The conditions at each level of one factor are kept together."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from vatican._designs.counts import pair_counts
from vatican._designs.verifier import verify_no_repeat
from vatican._errors import VerificationError
from vatican._families import count_ranges
from vatican._families.count_ranges import Facts
from vatican._families.searched import OrdinaryRows, SearchedFamily
from vatican._families.sessions import Sessions
from vatican._optimise.dealing import dealt
from vatican._optimise.even_counts import EvenCounts, Mask, SearchGoal, Tables, evenly_served
from vatican._optimise.family_bases import cyclic_rows
from vatican._optimise.tie_breaker import TieBreaker
from vatican._random_stream import Stream
from vatican._types import Floats, Ints


@attrs.frozen
class Grouped(SearchedFamily):
    """Each subject gets each condition once, a group at a time. A session holds whole groups.

    Exact balance: each condition is equally often in each period; within sessions, each group
    directly follows each other equally often; and so does each condition within its group.
    """

    kind = "grouped"
    sessions: int
    factors: tuple[int, ...]
    by: int

    @functools.cached_property
    def members(self) -> Ints:
        """`[g]` lists the conditions of group g."""
        grid = np.moveaxis(np.arange(self.t).reshape(self.factors), self.by, 0)
        return grid.reshape(self.factors[self.by], -1)

    @functools.cached_property
    def group_of(self) -> Ints:
        """Each condition's group, and −1 last for a missing visit."""
        return np.append(np.argsort(self.members.ravel()) // self.members.shape[1], -1)

    @property
    def step(self) -> int:
        """Three things follow one another evenly only with as many orders forwards as backwards."""
        groups, size = self.members.shape
        in_turn = groups * (groups - 1) // math.gcd(groups - 1, groups - self.sessions)
        return math.lcm(self.t, in_turn, 1 + (size == 3 or (groups, self.sessions) == (3, 1)))

    def arguments(self, treatments: Sequence[str], factors: Sequence[str]) -> dict[str, Any]:
        return super().arguments(treatments, factors) | {"grouped_by": factors[self.by]}

    def count(self, rows: Ints) -> Facts:
        groups, size = self.members.shape
        counts = [
            count_ranges.per_period(rows, self.t, "each condition is given {} in each period")
        ]
        if groups > self.sessions:
            order = self.group_of[rows].reshape(-1, groups // self.sessions, size).max(axis=2)
            counts.append(
                count_ranges.required_even(
                    "group_order",
                    pair_counts(order, groups, 1),
                    "each group directly follows each other {}",
                    "group {1} follows group {0} {often}",
                    ~np.eye(groups, dtype=bool),
                )
            )
        counts.append(
            count_ranges.neighbours(
                pair_counts(rows.reshape(-1, size), self.t, 1),
                "within its group each condition directly follows each other {}",
                self.pairs_due.astype(np.int64),
            )
        )
        return Facts(rows, self.t, tuple(counts), "Exactly balanced, in groups")

    def _verify_each_row(self, rows: Ints) -> None:
        verify_no_repeat(rows)
        groups = self.group_of[rows].reshape(len(rows), *self.members.shape)
        if (mixed := groups != groups[:, :, :1]).any():
            row, place, within = np.argwhere(mixed)[0]
            first = place * self.members.shape[1]
            raise VerificationError(
                f"row {row + 1} holds treatments {rows[row, first]} and "
                f"{rows[row, first + within]}, of different groups, in columns {first + 1} and "
                f"{first + within + 1}"
            )

    def relabelling(self, stream: Stream) -> Ints:
        """The groups are permuted, and then the conditions of each in turn."""
        labels = np.empty(self.t, dtype=np.int16)
        labels[self.members] = [*map(stream.shuffled, stream.shuffled(self.members.tolist()))]
        return labels

    @property
    def pairs_due(self) -> Floats:
        due: Floats = np.equal.outer(self.group_of[:-1], self.group_of[:-1]) - np.eye(self.t)
        return due

    def goal(self, *, cyclic: bool = False) -> SearchGoal:
        (groups, size), group_of = self.members.shape, self.group_of[:-1]
        make = Tables(self.t, self.periods, self.sessions)
        within, inside = self.pairs_due, make.followed(1, size)
        balance, later = [make.pairs(within, inside, 1)], []
        if len(joins := np.setdiff1d(make.followed(1), inside)):
            order = EvenCounts(
                lambda rows: group_of[rows[..., joins]] * groups + group_of[rows[..., joins + 1]],
                (1 - np.eye(groups)).ravel() * len(joins) / (groups * (groups - 1)),
            )
            balance.append(order)
            later.append(make.pairs(1 - within - np.eye(self.t), joins, 1))
        if size > 2:
            later.append(make.pairs(within, make.followed(2, size), 2))
        once = evenly_served(self.shares, self.t)

        def legal(rows: Ints) -> Mask:
            held = group_of[rows].reshape(len(rows), groups, size)
            result: Mask = once(rows) & (held == held[:, :, :1]).all(axis=(1, 2))
            return result

        (columns,), _ = make.singles(self.shares)
        firsts = np.arange(groups) * size
        places = EvenCounts(
            lambda rows: group_of[rows[..., firsts]] + np.arange(groups) * groups,
            np.full(groups * groups, 1 / groups),
        )
        tiers = ((columns,), (places,), tuple(balance), tuple(later))
        return SearchGoal(self.t, size, self.t, tiers, 3, legal)

    def guesses(self, subjects: int, plain: OrdinaryRows) -> Iterator[Ints]:
        """One ordinary design orders the groups, and another the conditions within each.

        In a short last run, the conditions come from one small exact design, over and over.
        """
        size, n = self.members.shape[1], -(-subjects // self.t) * self.t
        inner = plain(size, n)
        yield self._nested(self._group_orders(n, plain), inner)
        if extra := subjects % self.t:
            last = np.resize(plain(size, size * (1 + size % 2)), (extra, size))
            orders = self._group_orders(subjects, plain)[:subjects]
            yield self._nested(orders, np.concatenate([inner[: subjects - extra], last]))

    def _nested(self, orders: Ints, inner: Ints) -> Ints:
        """In each run, those who have a group in the same place get consecutive rows of `inner`."""
        rows = np.empty((*orders.shape, inner.shape[1]), dtype=np.intp)
        each = np.arange(len(orders))
        for group, conditions in enumerate(self.members):
            places = (orders == group).argmax(axis=1)
            # Turn the subjects of each place, so that one group's order does not tell another's.
            turned = (each // len(self.members) + group * (places + 1)) % inner.shape[1]
            queue = np.lexsort([turned, places, each // self.t])
            rows[queue, places[queue]] = conditions[inner]
        return rows.reshape(len(orders), self.t)

    def _group_orders(self, subjects: int, plain: OrdinaryRows) -> Ints:
        groups = len(self.members)
        if self.sessions in (1, groups):
            return plain(groups, subjects)
        return cyclic_rows(Sessions(groups, groups // self.sessions, self.sessions, None), subjects)

    def rest_of_run(self, existing: Ints, lacking: Ints) -> Ints:
        """Deal the groups first, and then the conditions of each group in each place."""
        (groups, size), ties = self.members.shape, TieBreaker()
        cells = lacking[self.members].reshape(groups, size, groups, size)
        per_session, unlike = groups // self.sessions, 1 - np.eye(max(groups, size))
        before = pair_counts(self.group_of[existing[:, ::size]].reshape(-1, per_session), groups, 1)
        orders = dealt(cells[..., 0].sum(axis=1), groups, before, unlike[:groups, :groups], ties)
        rows = np.empty((len(orders), groups, size), dtype=np.intp)
        pairs = pair_counts(existing.reshape(-1, size), self.t, 1)
        for group, conditions in enumerate(self.members):
            own = pairs[np.ix_(conditions, conditions)]
            for place in np.flatnonzero(cells[group].any(axis=(0, 2))):
                inner = dealt(cells[group, :, place], size, own, unlike[:size, :size], ties)
                rows[orders[:, place] == group, place] = conditions[inner]
                own += pair_counts(inner, size, 1)
        return rows.reshape(-1, self.t)
