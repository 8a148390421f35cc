"""A verified design."""

import functools
import itertools
from typing import TYPE_CHECKING

import attrs
import numpy as np

from vatican._algebra.tuples import GroupTuple
from vatican._designs.balance import Balance, grade, roman_summary
from vatican._designs.verifier import verify_near_balance, verify_rows
from vatican._errors import VerificationError
from vatican._planning.sizes import exact_sizes
from vatican._types import Ints
from vatican._version import __version__
from vatican._words import count

if TYPE_CHECKING:
    from vatican._documents.document import Documents

_STEPS_AS_A_WHOLE = 100_000_000


@attrs.frozen
class Block:
    """`copies` copies of one design for `ell` × t subjects, made by `construction`.

    Attributes:
        relabelled: Whether some copies have their treatments permuted, to raise efficiency.
        source: The theorem or publication behind the construction.
    """

    construction: str
    ell: int
    copies: int
    k: int
    label: str
    relabelled: bool
    source: str = attrs.field(repr=False)

    def __str__(self) -> str:
        copies = "" if self.copies == 1 else f"{count(self.copies, 'copy', 'copies')} of "
        return f"{copies}{self.label}{', relabelled' if self.relabelled else ''}"


@attrs.frozen(eq=False)
class Design:
    """A design from `build` or `best_design`. Its balance was counted, not assumed.

    Attributes:
        k: The design is Roman-k. It is 0 for one that is not Roman, such as any with p < t.
        exact: Whether periods and lag-1 pairs (and meetings, if p < t) are exactly balanced.
        parts: The number of rows in each component. Those of an exact design are each exact.
        origin: Where the components come from, one sentence for each kind.
        blocks: The same as facts. It is empty where the rows come from a search.
        notes: What should be known about how it was chosen, such as a plugin passed over.
    """

    _balance: Balance = attrs.field(repr=False)
    k: int
    exact: bool
    parts: tuple[int, ...] = attrs.field(repr=False)
    origin: tuple[str, ...]
    blocks: tuple[Block, ...] = attrs.field(default=(), repr=False)
    notes: tuple[str, ...] = attrs.field(default=(), repr=False)
    _sources: tuple[GroupTuple | Ints, ...] = attrs.field(default=(), repr=False)

    @property
    def rows(self) -> Ints:
        """A read-only array with a row for each subject, of treatments 0 to t − 1."""
        return self._balance.rows

    @property
    def t(self) -> int:
        return self._balance.t

    @property
    def subjects(self) -> int:
        return len(self.rows)

    @property
    def periods(self) -> int:
        return int(self.rows.shape[1])

    @functools.cached_property
    def summary(self) -> str:
        """Its balance, in plain words."""
        if self.k:
            return roman_summary(self.k, self.t, self.subjects // self.t)
        return self._balance.summary

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """What `export` writes."""
        from vatican._documents.document import Document
        from vatican._documents.headline import Headline

        t, kind = self.t, "Balanced" if self.exact else "Near-balanced"
        kind = grade(self.k, t) if self.k else kind
        advice = "" if self.exact else exact_sizes(t, self.periods, self.subjects)
        notes = [
            ("Balance", self.summary),
            ("Exact sizes", advice),
            ("Made of", "; ".join(self.origin) + "."),
            ("Randomisation", "None. For a study, use the command: vatican schedule"),
            ("Software", f"vatican {__version__}"),
        ]
        document = Document(
            kind="design",
            title=f"{kind} design: {t:,} treatments, {count(self.subjects, 'subject')}",
            rows=self.rows,
            labels=[str(symbol) for symbol in range(t)],
            subjects=range(1, self.subjects + 1),
            notes=[(heading, text) for heading, text in notes if text],
            sources=self._sources if self.k else (),
            headline=Headline(k=self.k, summary=self.summary, advice=advice),
        )
        return document, None


def certify(
    counted: Balance,
    parts: tuple[int, ...],
    origin: tuple[str, ...],
    *,
    k: int = 0,
    blocks: tuple[Block, ...] = (),
    sources: tuple[GroupTuple | Ints, ...] = (),
) -> Design:
    """The only way to a `Design`: count what well-formed rows reach, which must be `k` or more.

    A very large stack is counted part by part, and then credited with its weakest part's k.
    """
    verify_near_balance(counted)
    rows, t = counted.rows, counted.t
    if rows.shape[1] < t:
        reached = counted.equal_lags
    elif k and len(parts) > 1 and rows.size * t > _STEPS_AS_A_WHOLE:
        edges = itertools.pairwise(itertools.accumulate(parts, initial=0))
        distinct = {rows[start:end].tobytes(): rows[start:end] for start, end in edges}
        reached = min(verify_rows(p, t, len(p) // t, k).roman_k or 0 for p in distinct.values())
    else:
        reached = counted.roman_k or 0
    if reached < k:
        raise VerificationError(f"the assembled design reaches k = {reached}, not {k}")
    k = reached if counted.uniform else 0
    return Design(counted, k, reached > 0, parts, origin, blocks, sources=sources)


def relabelled(design: Design, labels: Ints) -> Design:
    """The design with treatment x called `labels[x]`, which changes none of its balance."""
    if (labels == np.arange(design.t)).all():
        return design
    rows = labels.astype(design.rows.dtype)[design.rows]
    rows.flags.writeable = False
    return attrs.evolve(design, balance=Balance(rows, design.t), sources=())
