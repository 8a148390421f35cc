"""What comes with a schedule that was read from files, beyond its record."""

from pathlib import Path

import attrs

from vatican._documents.additions import Additions
from vatican._documents.code_breaks import CodeBreak
from vatican._documents.document import Documents


@attrs.frozen(kw_only=True, eq=False)
class Origin:
    """A schedule keeps this through `extend`, so that its next files lose nothing."""

    files: tuple[Path, ...] = ()
    additions: Additions | None = None
    code_breaks: tuple[CodeBreak, ...] = ()

    def onto(self, documents: Documents) -> Documents:
        """The documents, each with what may go into it."""
        return documents
