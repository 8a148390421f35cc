"""What a broken code gives away, beyond what was asked for.

Whoever breaks a code reads these sentences, so they must not add to what they describe. Each
count is one that the staff's list and the protocol already fix, or else the worst case of the
whole list: none says where a block lies, how long it is, or who replaced whom.
"""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import overload

import attrs
import numpy as np

from vatican._text import count
from vatican._trials.records.trial import Trial
from vatican._types import Ints


@attrs.frozen(kw_only=True)
class Disclosure:
    """What else follows from seeing some of one subject's treatments.

    Attributes:
        own_periods: How many of the subject's other periods follow for whoever knows which
            sequences the list holds, as a protocol often says.
        subjects: How many other subjects have one of the codes that are then known.
        visits: At how many of their visits.
        everything: Every code in the list is then known.
        everything_by_sequences: That is so at least for whoever knows the sequences.
        replacements: How many others have this sequence because of drop-outs.
        block: The most other subjects whose treatment one break can fix, in any block.
        linked: The strata's sequences were chosen together.
    """

    own_periods: int = 0
    subjects: int = 0
    visits: int = 0
    everything: bool = False
    everything_by_sequences: bool = False
    replacements: int = 0
    block: int = 0
    linked: bool = False

    def __str__(self) -> str:
        if self.everything:
            return (
                "The codes are shared, and every one of them now follows. Whoever sees this and "
                f"the list of codes knows every treatment of {self._others}."
            )
        own = (
            "To anyone who knows the sequences, as from the protocol, this fixes "
            f"{count(self.own_periods, 'more period')} of the subject"
            f"{', and so every code in the list' * self.everything_by_sequences}."
        )
        sentences = [own] * bool(self.own_periods)
        if self.subjects:
            sentences.append(
                "The codes are shared: whoever sees this and the list of codes knows at least "
                f"{count(self.visits, 'visit')} of {self._others}."
            )
            return " ".join(sentences)
        sentences.append("No other subject has the same code.")
        sentences.append(
            "A replacement gets the sequence of the drop-out, so whoever knows who replaced whom "
            f"knows the same of {count(self.replacements, 'other subject')}."
            if self.replacements
            else "Anyone who later replaces this subject gets the same sequence."
        )
        linked = "The strata were balanced together, so it also hints at the others' sequences."
        return " ".join([*sentences, self._of_blocks, *[linked] * self.linked])

    @property
    def _others(self) -> str:
        return count(self.subjects, "other subject")

    @property
    def _of_blocks(self) -> str:
        if self.block:
            return (
                "Each block holds a fixed set of sequences, so whoever knows them may work out "
                f"the treatments of up to {count(self.block, 'other subject')}."
            )
        return (
            "Each block or stratum holds a fixed set of sequences, so the others in it become less "
            "likely to have the same. One break fixes none of them, but several can."
        )


@attrs.frozen(eq=False)
class Disclosures(Sequence[str]):
    """For each subject, what breaking the whole row gives away. Each is counted when asked for."""

    _trial: Trial
    _sharing: dict[frozenset[int], tuple[int, int]] = attrs.field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self._trial.subjects)

    @overload
    def __getitem__(self, row: int) -> str: ...
    @overload
    def __getitem__(self, row: slice) -> Sequence[str]: ...
    def __getitem__(self, row: int | slice) -> str | Sequence[str]:
        if isinstance(row, slice):
            return [self[i] for i in range(len(self))[row]]
        return str(self.of(range(len(self))[row], range(self._trial.rows.shape[1])))

    def of(self, row: int, cells: Sequence[int]) -> Disclosure:
        """What follows from seeing these cells of one subject's row."""
        known = self._own_cells(row, list(cells))
        own = len(known) - len(cells)
        if not self._shared:
            chain = self._chains[self._first_holder(self._trial.subjects[row])]
            return Disclosure(
                own_periods=own, replacements=chain, block=self._block, linked=self._linked
            )
        seen, following = (
            frozenset(self._codes[row, some].tolist()) for some in (list(cells), known)
        )
        everything = self._settle_the_rest(seen)
        if seen not in self._sharing:
            hits = np.isin(self._codes, list(seen)) | everything
            self._sharing[seen] = int(hits.any(axis=1).sum()), int(hits.sum())
        subjects, visits = self._sharing[seen]
        return Disclosure(
            own_periods=own,
            subjects=subjects - 1,
            visits=visits - int((np.isin(self._codes[row], list(seen)) | everything).sum()),
            everything=everything,
            everything_by_sequences=self._settle_the_rest(following),
        )

    def _own_cells(self, row: int, seen: list[int]) -> list[int]:
        """The cells seen, and those in which every sequence that fits them agrees."""
        rows = self._trial.rows
        if len(seen) == rows.shape[1]:
            return seen
        fitting = rows[(rows[:, seen] == rows[row, seen]).all(axis=1)]
        return np.flatnonzero((fitting == rows[row]).all(axis=0)).tolist()

    def _settle_the_rest(self, codes: frozenset[int]) -> bool:
        """With one code for each treatment, the last follows by elimination."""
        return len(codes) >= self._distinct - (self._distinct == len(self._trial.treatments))

    @functools.cached_property
    def _codes(self) -> Ints:
        assert self._trial.codes is not None
        return self._trial.codes

    @functools.cached_property
    def _distinct(self) -> int:
        return len(np.unique(self._codes))

    @property
    def _shared(self) -> bool:
        return self._distinct < self._codes.size

    @functools.cached_property
    def _linked(self) -> bool:
        return self._trial.linked

    @functools.cached_property
    def _replaced(self) -> dict[str, str]:
        return self._trial.replacements

    def _first_holder(self, subject: str) -> str:
        while subject in self._replaced:
            subject = self._replaced[subject]
        return subject

    @functools.cached_property
    def _chains(self) -> Counter[str]:
        """For each sequence's first holder, how many have taken it since."""
        return Counter(map(self._first_holder, self._replaced))

    @functools.cached_property
    def _block(self) -> int:
        """A period fixes the rest of a block if all of them, but at most one, agree in it."""
        trial, most = self._trial, 0
        for block in trial.blocks:
            first = [i for i in block if trial.subjects[i] not in self._replaced]
            if len(first) - 1 > most:
                column = np.sort(trial.rows[first], axis=0)
                if ((column[0] == column[-2]) | (column[1] == column[-1])).any():
                    most = len(first) - 1
        return most
