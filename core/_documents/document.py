"""What an exporter is given."""

import datetime
import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol

import attrs
import numpy as np

from vatican._algebra.tuples import GroupTuple, recognise
from vatican._designs.balance import Balance
from vatican._designs.counts import pair_counts
from vatican._designs.lags import Lag
from vatican._documents import json_form, layouts
from vatican._documents.code_breaks import CodeBreak, log_table
from vatican._documents.entries import Dropout, Results, Section
from vatican._documents.tables import Table
from vatican._limits import whole
from vatican._models.comparison import Comparison, compare, comparison_rows
from vatican._models.model import Model
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._documents.additions import Additions
    from vatican._documents.headline import Headline
    from vatican._documents.origin import Origin

Kind = Literal["design", "schedule", "staff", "key", "check", "report", "analysis"]


@attrs.frozen(kw_only=True, eq=False)
class Document:
    """A design, a schedule, a check or a report, ready to be written in any format.

    A blinded trial makes two documents. The "staff" one is built from the codes alone, so no
    exporter can give a treatment away; the "key" holds the names, the codes and the record.

    Attributes:
        rows: A row for each subject, of indices into `labels`; −1 is a missing visit.
        labels: The treatments' names, or for the staff the codes in numerical order.
        subjects: The subjects' IDs.
        notes: (heading, text) pairs on how it was made or what was found.
        strata: Each stratum field's level for each subject.
        sequences: Each subject's sequence number, shared by subjects with the same row.
        status: Each subject's, if any has one: "dropped", "spare", "added" and so on.
        dates: For each subject, the date of each cell of the row, or no dates.
        codes: In a key or an unblinded copy, the code of each serving, in the shape of `rows`.
        record: What `verify` needs, ready for JSON.
        study: The study's name, for every sheet and page.
        sessions: The number of sittings, which lie side by side in each row.
        factors: Each factor's level for each of `labels`.
        sequence_labels: Each subject's sequence in words, such as "TR".
        dropouts: By ID, the `periods` that a drop-out did and the `reason`, where one is known.
        checksums: The first list's, then one for each extension.
        list_id: A schedule's short ID, for every file and page. It gives nothing away.
        earlier_lists: The IDs of the lists that this one extends, from the first.
        code_breaks: In a key, the `time`, `subject`, `period`, `reason` and `by` of each.
        disclosures: In a key, what breaking each subject's code gives away, in words.
        batches: How many rows the first list had, and how many each extension added.
        model: The model of carry-over that the user chose, which `models` then follows.
        sections: In a report or an analysis, which has no rows: each one's `heading`,
            `paragraphs`, `table` and `figures`.

    `additions`, `headline`, `origin`, `results` and `confidential` serve `export` and the built-in
    formats. They may change in any release.
    """

    kind: Kind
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
    study: str = ""
    sessions: int = attrs.field(default=1, repr=False)
    factors: Mapping[str, Sequence[str]] = attrs.field(factory=dict, repr=False)
    sequence_labels: Sequence[str] = attrs.field(default=(), repr=False)
    dropouts: Mapping[str, Dropout] = attrs.field(factory=dict, repr=False)
    checksums: Sequence[str] = attrs.field(default=(), repr=False)
    list_id: str = ""
    earlier_lists: Sequence[str] = attrs.field(default=(), repr=False)
    code_breaks: Sequence[CodeBreak] = attrs.field(default=(), repr=False)
    batches: Sequence[int] = attrs.field(default=(), repr=False)
    model: Model | None = attrs.field(default=None, repr=False)
    sections: Sequence[Section] = attrs.field(default=(), repr=False)
    disclosures: Sequence[str] = attrs.field(default=(), repr=False)
    additions: "Additions | None" = attrs.field(default=None, repr=False)
    headline: "Headline | None" = attrs.field(default=None, repr=False)
    origin: "Origin | None" = attrs.field(default=None, repr=False)
    results: Results | None = attrs.field(default=None, repr=False)
    confidential: bool = attrs.field(default=False, repr=False)
    _sources: Sequence[GroupTuple | Ints] = attrs.field(default=(), repr=False)

    @functools.cached_property
    def _visits(self) -> Ints:
        """The rows, without the visits that do not count."""
        if not self.status:
            return self.rows
        made = np.arange(self.rows.shape[1]) < layouts.periods_done(self)[:, None]
        kept: Ints = np.where(made, self.rows, -1)[made[:, 0]]
        return kept

    @functools.cached_property
    def _balance(self) -> Balance:
        """The counts, with a row for each sitting."""
        sittings = self._visits.reshape(-1, self.rows.shape[1] // self.sessions)
        return Balance(sittings, len(self.labels))

    @property
    def _counted(self) -> bool:
        return self.kind != "staff" and self.rows.shape[1] > self.sessions

    @property
    def lags(self) -> tuple[Lag, ...]:
        """`lag`, `min` and `max` of the pair counts. Empty for the staff."""
        return self._balance.lags if self._counted else ()

    def pair_counts(self, lag: int) -> Ints:
        """`[x, y]` is how often y comes `lag` periods after x in one sitting.

        Spare rows do not count, nor do the visits that a drop-out missed.
        """
        return pair_counts(self._balance.rows, len(self.labels), lag)

    @functools.cached_property
    def models(self) -> tuple[Comparison, ...]:
        """`depth`, `efficiency`, `williams` and `ceiling`. Empty for the staff, or if t > 100."""
        if not self._counted:
            return ()
        model = attrs.evolve(self.model or Model(), sessions=self.sessions)
        return compare(self._visits, len(self.labels), model.labelled(self.labels))

    @functools.cached_property
    def tuples(self) -> list[GroupTuple]:
        """In a design, the ℓ-tuple of each kind of block that comes from a group."""
        found = (s if isinstance(s, GroupTuple) else recognise(s) for s in self._sources)
        return [made for made in found if made]

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """Itself, so that a document can be exported as its source can."""
        return self, None

    def to_json(self, *, rows: bool = True) -> dict[str, Any]:
        """What the JSON format holds. A caller who streams the `rows` can leave them out."""
        content = json_form.all_but_the_rows(self)
        if rows:
            names = [*self.labels, None]
            content["rows"] = [[names[x] for x in row] for row in self.rows.tolist()]
        return content

    def efficiency_rows(self) -> list[list[str]]:
        """`models` as a header and rows of text."""
        return comparison_rows(self.models, len(self.labels), self.rows.shape[1])

    def table(self, session: int | None = None) -> Table:
        """One row for each subject: the whole of it, or one sitting, counted from 1."""
        if session is not None:
            session = whole(session, "The session", 1, self.sessions)
        return layouts.wide_table(self, session)

    def long_table(self) -> Table:
        """One row for each visit, with up to three earlier treatments of its sitting."""
        return layouts.long_table(self)

    def key_table(self) -> Table | None:
        """In a key: each code in numerical order, with its treatment."""
        if self.codes is None or self.kind != "key":
            return None
        return layouts.key_table(self, self.codes)

    def identified(self, table: Table) -> Table:
        """One of its tables for a CSV file, which has no other room for the list's ID.

        In the staff's list and in the key, which must be matched, the ID is the last column.
        """
        wanted = self.list_id and self.kind in ("staff", "key")
        return layouts.with_list_id(table, self.list_id) if wanted else table

    def code_break_table(self) -> Table | None:
        """In a key: the log of broken codes, if there are any."""
        return log_table(self.code_breaks) if self.code_breaks else None


def report_document(
    title: str, sections: Sequence[Section], notes: Sequence[tuple[str, str]] = ()
) -> Document:
    """Results that are not a design. Its notes come first on the page."""
    nothing = np.empty((0, 0), dtype=np.int16)
    return Document(
        kind="report",
        title=title,
        rows=nothing,
        labels=(),
        subjects=(),
        notes=notes,
        sections=sections,
    )


Documents = tuple[Document, Document | None]
"""What everyone may see, and the key if there is one."""


class Source(Protocol):
    """Whatever can be exported."""

    def documents(self, *, unblinded: bool = False) -> Documents: ...
