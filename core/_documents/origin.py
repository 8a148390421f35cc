"""What comes with a source that was read from files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from vatican._documents.code_breaks import CodeBreak, with_log

if TYPE_CHECKING:
    from vatican._documents.additions import Additions
    from vatican._documents.document import Document, Documents
    from vatican._files import Stamp


@attrs.frozen(kw_only=True, eq=False)
class Origin:
    """A schedule keeps this through `extend`, so that its next files lose nothing.

    Attributes:
        files: Every file on disk that was read.
        stamps: How they stood then, to tell whether they have been saved since.
        staff_file: Which of them is a blinded trial's list of codes.
        key_file: Which of them gave a blinded trial's names.
        checksum: That of the record that was read.
        additions: From a file that everyone may see.
        key_additions: From one that shows a blinded trial's names. They never reach the staff.
    """

    files: tuple[Path, ...] = ()
    stamps: frozenset[Stamp] = frozenset()
    staff_file: Path | None = None
    key_file: Path | None = None
    checksum: str | None = None
    additions: Additions | None = None
    key_additions: Additions | None = None
    code_breaks: tuple[CodeBreak, ...] = ()

    def onto(self, documents: Documents) -> Documents:
        """The documents, each with what may go into it."""
        first, key = documents
        if key:
            return self._onto(first, self.additions), self._onto(key, self.key_additions)
        return self._onto(first, self.additions or self.key_additions), None

    def _onto(self, document: Document, additions: Additions | None) -> Document:
        document = attrs.evolve(document, origin=self, additions=additions)
        if additions and additions.dates:
            dates = additions.moved(document.subjects, document.dates)
            document = attrs.evolve(document, dates=dates)
        if document.record and self.code_breaks:
            record = with_log(document.record, self.code_breaks)
            document = attrs.evolve(document, record=record, code_breaks=self.code_breaks)
        return document
