"""Is this file the schedule that its record describes?"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from vatican._documents.identifiers import list_id, record_beside
from vatican._option_wording import flag, in_terminal
from vatican._readers.cells.files import File
from vatican._stored import nearby_files
from vatican._stored.comparing import MADE_FROM_THE_RECORD, MOST_DIFFERENCES, Edit, FileComparison
from vatican._stored.keys import CandidateRecord, best_match
from vatican._stored.opening import open_stored
from vatican._text import count, listing

_MOST_SHOWN = 50
_MOST_KEPT_SHOWN = 10


@attrs.frozen(eq=False)
class Verification:
    """The outcome of `verify`. `str()` puts it in words, and it is true only if `ok`.

    Attributes:
        differences: Each edit, with `sheet`, `cell`, `subject`, `column`, `expected`, `found` and
            `kind`. The kinds "date" and "order" are everyday use; "allocation" fails.
        checksums: The first list's, which you filed when the study began, then one for each
            extension.
        notes: What else was seen, and what was compared.
    """

    differences: tuple[Edit, ...]
    checksums: tuple[str, ...]
    notes: tuple[str, ...] = attrs.field(repr=False)
    _file: str = attrs.field(repr=False)

    @property
    def ok(self) -> bool:
        """Whether everyone still gets what the record gives them."""
        return all(difference.kind != "allocation" for difference in self.differences)

    @property
    def checksum(self) -> str:
        """The record's, as it now stands."""
        return self.checksums[-1]

    @property
    def list_id(self) -> str:
        return list_id(self.checksum)

    def __bool__(self) -> bool:
        return self.ok

    def to_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "list_id": self.list_id,
            "checksum": self.checksum,
            "checksums": list(self.checksums),
            "differences": [attrs.asdict(difference) for difference in self.differences],
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        faults = [d for d in self.differences if d.kind == "allocation"]
        lines = [f"{self._file} is the schedule that its record describes."]
        if faults:
            number = "at least " * (len(faults) >= MOST_DIFFERENCES) + count(len(faults), "place")
            lines = [f"{self._file} differs from its record in {number}:"]
        lines += _shown(faults, _MOST_SHOWN)
        lines += edits_in_use(self.differences)
        return "\n".join([*lines, *self.notes, f"List ID: {self.list_id}", *self._chain()])

    def _chain(self) -> list[str]:
        if len(self.checksums) == 1:
            return [f"Checksum: {self.checksum}"]
        names = ["first list", *(f"extension {i}" for i in range(1, len(self.checksums)))]
        chain = zip(names, self.checksums, strict=True)
        return [
            "Checksums, from the one filed with the protocol:",
            *(f"  {name:{len(names[-1])}}  {checksum}" for name, checksum in chain),
            f"Checksum: {self.checksum}",
        ]


def edits_in_use(differences: Sequence[Edit]) -> list[str]:
    """The lines on moved visits and sorted rows, if there are any."""
    kept = [difference for difference in differences if difference.kind != "allocation"]
    heading = f"{count(len(kept), 'edit leaves', 'edits leave')} the allocation as it is:"
    return [heading, *_shown(kept, _MOST_KEPT_SHOWN)] if kept else []


def _shown(differences: Sequence[Edit], most: int) -> list[str]:
    lines = [f"  {difference}" for difference in differences[:most]]
    if len(differences) > most:
        where = in_terminal(", which `vatican verify --json` lists")
        lines.append(f"  ... and {len(differences) - most:,} more{where}.")
    return lines


def verify(path: File, *, key: File | None = None, encoding: str | None = None) -> Verification:
    """Derive a stored schedule again from its record, and name every cell that differs.

    A record that was itself edited raises `VerificationError`, and so does a key that is neither
    the list's own nor from a later extension of it. For the staff's copy of a blinded schedule,
    the outcome holds no treatment's name.

    Args:
        path: A workbook, JSON, CSV or long CSV: its path, or the file opened in binary.
        key: A blinded file's key, or a CSV's NAME.record.json. By default they are looked for
            beside the file.
        encoding: That of a CSV which is not in UTF-8.
    """
    return outcome_of(*best_match(open_stored(path, encoding), key))


def outcome_of(candidate: CandidateRecord, comparison: FileComparison) -> Verification:
    notes = [*_on_the_record(candidate, comparison), *on_the_additions(comparison)]
    names = listing(comparison.tables)
    compared = f"every cell of {names}" if names else "the record with its checksums"
    notes.append(f"Compared: {compared}, and nothing else in the file.")
    return Verification(
        tuple(comparison.differences),
        candidate.trial.checksums,
        tuple(notes),
        comparison.stored.name,
    )


def _on_the_record(candidate: CandidateRecord, comparison: FileComparison) -> Iterator[str]:
    stored, source, trial = comparison.stored, candidate.source, candidate.trial
    if source is not stored:
        yield f"The record is in {source.name}."
        other_subjects = any(d.expected is None or d.found is None for d in comparison.differences)
        if comparison.faults > trial.rows.size // 2 and not stored.list_ids():
            yield f"So much differs that {source.name} may belong to another schedule."
        elif other_subjects and not stored.list_ids():
            yield (
                "If the schedule was extended, each list goes with the key or record that was "
                f"written with it: give that with {flag('--key')}."
            )
    if candidate.for_staff and stored.path and (beside := record_beside(stored.path)).exists():
        yield f"{beside.name} lies beside this file, and may break the blind. Move or delete it."
    others = nearby_files.relatives_near(stored, candidate)
    if later := nearby_files.later_than(trial.list_ids, others):
        yield f"This list has been extended since: see {nearby_files.with_their_ids(later)}."
    yield from nearby_files.cautions_on_keys(stored, candidate, others)
    yield from trial.caveats
    if log := candidate.log:
        broken = listing(f"{entry.subject} at {entry.time}" for entry in log)
        yield f"The key logs {count(len(log), 'code break')}: {broken}."


def on_the_additions(comparison: FileComparison) -> Iterator[str]:
    for name, table in comparison.tables.items():
        if respelt := table.respelt:
            yield (
                f"{count(len(respelt), 'date is', 'dates are')} spelt another way in {name}, such "
                f"as {respelt[0].found!r} for {respelt[0].expected}."
            )
        rows = (f"row {number}" for number in table.match.their_rows())
        if added := [*table.match.their_columns().values(), *rows]:
            yield f"Added to {name}, and not checked: {listing(added)}."
    if own := [name for name in comparison.others if name not in MADE_FROM_THE_RECORD]:
        yield f"Added sheets, not checked: {listing(own)}."
