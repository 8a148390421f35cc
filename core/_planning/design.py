"""A verified design."""

import functools
import itertools
from typing import TYPE_CHECKING

import attrs

from vatican._algebra.tuples import GroupTuple
from vatican._designs.balance import Balance, roman_summary
from vatican._designs.verifier import verify_near_balance, verify_rows
from vatican._errors import VerificationError
from vatican._types import Ints

if TYPE_CHECKING:
    from vatican._documents.document import Documents

_STEPS_AS_A_WHOLE = 100_000_000


@attrs.frozen(eq=False)
class Design:
    """A design from `build` or `best_design`. Its balance was counted, not assumed.

    Attributes:
        k: The design is Roman-k. It is 0 for one that is not Roman, such as any with p < t.
        exact: Whether periods and lag-1 pairs (and meetings, if p < t) are exactly balanced.
        parts: The number of rows in each component. Those of an exact design are each exact.
        origin: Where the components come from, one sentence for each kind.
    """

    _balance: Balance = attrs.field(repr=False)
    k: int
    exact: bool
    parts: tuple[int, ...] = attrs.field(repr=False)
    origin: tuple[str, ...]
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
        from vatican._planning.document import design_document

        return design_document(self, self._sources), None


def certify(
    counted: Balance,
    parts: tuple[int, ...],
    origin: tuple[str, ...],
    *,
    k: int = 0,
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
    return Design(counted, reached if counted.uniform else 0, reached > 0, parts, origin, sources)
