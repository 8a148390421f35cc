"""Small values that a document lists."""

from collections.abc import Sequence

import attrs

DROPPED = "dropped"
SPARE = "spare"


@attrs.frozen
class Dropout:
    """How a subject left: after the first `periods` cells of the row, and why."""

    periods: int = 0
    reason: str = ""


@attrs.frozen(eq=False, kw_only=True)
class Results:
    """The data of an analysis, and how it was made.

    Attributes:
        visits: Each one's subject, session, period, treatment and response.
    """

    response: str
    visits: Sequence[tuple[str, int, int, str, float | None]]
    reference: str
    depth: int
    log: bool
    level: float


@attrs.frozen
class Section:
    """One part of a report. All of it is plain text, but for the SVG of the figures.

    Attributes:
        paragraphs: What comes first.
        table: A header, then rows, each led by its own heading.
        figures: (caption, `<svg>` element) pairs, with any user's text in them escaped.
    """

    heading: str
    paragraphs: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()
    figures: Sequence[tuple[str, str]] = ()
