"""What an exporter is given."""

import datetime
import functools
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol

import attrs
import numpy as np

from vatican._algebra.tuples import GroupTuple, recognise
from vatican._designs.balance import Balance
from vatican._designs.counts import pair_counts
from vatican._designs.lags import Lag
from vatican._documents.tables import Role, Strip, Table, column
from vatican._models.comparison import Comparison, compare, comparison_rows
from vatican._types import Ints

DROPPED = "dropped"
_PREVIOUS = 3


@attrs.frozen(kw_only=True, eq=False)
class Document:
    """A design, a schedule or a check, ready to be written in any format.

    A blinded trial makes two documents. The "staff" one is built from the codes alone, so no
    exporter can give a treatment away; the "key" holds the names, the codes and the record.

    Attributes:
        rows: A row for each subject, of indices into `labels`; −1 is a missing visit.
        labels: The treatments' names, or for the staff the codes in numerical order.
        subjects: The subjects' IDs.
        notes: (heading, text) pairs on how it was made or what was found.
        strata: Each stratum field's level for each subject.
        sequences: Each subject's sequence number, shared by subjects with the same row.
        status: For an extended schedule, each subject's: "dropped", "added" and so on.
        dates: Each subject's visit dates, or none for a subject without them.
        codes: In a key or an unblinded copy, the code of each serving, in the shape of `rows`.
        record: What `verify` needs, ready for JSON.
    """

    kind: Literal["design", "schedule", "staff", "key", "check"]
    title: str
    rows: Ints = attrs.field(repr=False)
    labels: Sequence[str] = attrs.field(repr=False)
    subjects: Sequence[str] | range = attrs.field(repr=False)
    notes: Sequence[tuple[str, str]] = ()
    strata: Mapping[str, Sequence[str]] = attrs.field(factory=dict, repr=False)
    sequences: Sequence[int] = attrs.field(default=(), repr=False)
    status: Sequence[str] = attrs.field(default=(), repr=False)
    dates: Sequence[Sequence[datetime.date]] = attrs.field(default=(), repr=False)
    codes: Ints | None = attrs.field(default=None, repr=False)
    record: Mapping[str, Any] | None = attrs.field(default=None, repr=False)
    _sources: Sequence[GroupTuple | Ints] = attrs.field(default=(), repr=False)

    @functools.cached_property
    def _balance(self) -> Balance:
        kept = [status != DROPPED for status in self.status]
        return Balance(self.rows[kept] if kept else self.rows, len(self.labels))

    @property
    def lags(self) -> tuple[Lag, ...]:
        """`lag`, `min` and `max` of the pair counts, without drop-outs. Empty for the staff."""
        return () if self.kind == "staff" else self._balance.lags

    def pair_counts(self, lag: int) -> Ints:
        """`[x, y]` is how often y comes `lag` periods after x, without drop-outs."""
        return pair_counts(self._balance.rows, len(self.labels), lag)

    @functools.cached_property
    def models(self) -> tuple[Comparison, ...]:
        """`depth`, `efficiency`, `williams` and `ceiling`. Empty for the staff, or if t > 100."""
        return () if self.kind == "staff" else compare(self._balance.rows, len(self.labels))

    @functools.cached_property
    def tuples(self) -> list[GroupTuple]:
        """In a design, the ℓ-tuple of each kind of block that comes from a group."""
        found = (s if isinstance(s, GroupTuple) else recognise(s) for s in self._sources)
        return [made for made in found if made]

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """Itself, so that a document can be exported as its source can."""
        return self, None

    def efficiency_rows(self) -> list[list[str]]:
        """`models` as a header and rows of text."""
        return comparison_rows(self.models, len(self.labels), self.rows.shape[1])

    def table(self) -> Table:
        """One row for each subject."""
        periods = range(1, self.rows.shape[1] + 1)
        strips = [column(name, role, values) for name, role, values in self._subject_columns()]
        strips.append(Strip([f"Period {j}" for j in periods], self._role, self.labels, self.rows))
        if self.dates:
            strips.append(Strip([f"Date {j}" for j in periods], "date", *self._dates()))
        return Table(strips)

    def long_table(self) -> Table:
        """One row for each visit, with the treatments of up to three earlier periods."""
        n, p = self.rows.shape
        subject = np.repeat(np.arange(n, dtype=np.int32), p)
        strips = [
            column(name if name in self.strata else name.lower(), role, values, subject)
            for name, role, values in self._subject_columns()
        ]
        period = np.tile(np.arange(p, dtype=np.int16), n)
        strips.append(column("period", "number", range(1, p + 1), period))
        lags = range(1 if self.kind == "staff" else min(_PREVIOUS, p - 1) + 1)
        padded = np.pad(self.rows, [(0, 0), (lags[-1], 0)], constant_values=-1)
        given = np.stack([padded[:, lags[-1] - lag :][:, :p].ravel() for lag in lags], axis=1)
        names = [f"previous_{lag}" if lag else "treatment" for lag in lags]
        strips.append(Strip(names, self._role, self.labels, given))
        if self.codes is not None:
            codes, index = np.unique(self.codes.ravel(), return_inverse=True)
            strips.append(column("code", "code", codes.tolist(), index))
        if self.dates:
            dates, visits = self._dates()
            strips.append(column("date", "date", dates, visits.ravel()))
        return Table(strips)

    def key_table(self) -> Table | None:
        """In a key: each code in numerical order, with its treatment."""
        if self.codes is None or self.kind != "key":
            return None
        codes, first = np.unique(self.codes, return_index=True)
        strips = [
            column("Code", "code", codes.tolist()),
            column("Treatment", "treatment", self.labels, self.rows.ravel()[first]),
        ]
        if len(codes) == self.codes.size:
            subject, period = np.divmod(first, self.rows.shape[1])
            strips.append(column("Subject", "text", self.subjects, subject))
            strips.append(column("Period", "number", range(1, self.rows.shape[1] + 1), period))
        return Table(strips)

    @property
    def _role(self) -> Role:
        return "code" if self.kind in ("staff", "design") else "treatment"

    def _subject_columns(self) -> list[tuple[str, Role, Sequence[object]]]:
        columns: list[tuple[str, Role, Sequence[object]]] = [
            ("Subject", "number" if isinstance(self.subjects, range) else "text", self.subjects),
            *((field, "text", levels) for field, levels in self.strata.items()),
            ("Sequence", "number", () if self.kind == "staff" else self.sequences),
            ("Status", "text", self.status),
        ]
        return [(name, role, values) for name, role, values in columns if values]

    def _dates(self) -> tuple[list[datetime.date], Ints]:
        distinct = sorted({date for visits in self.dates for date in visits})
        place = {date: i for i, date in enumerate(distinct)}
        blank = [-1] * self.rows.shape[1]
        return distinct, np.array([[place[date] for date in row] or blank for row in self.dates])


Documents = tuple[Document, Document | None]
"""What everyone may see, and the key if there is one."""


class Source(Protocol):
    """Whatever can be exported."""

    def documents(self, *, unblinded: bool = False) -> Documents: ...
