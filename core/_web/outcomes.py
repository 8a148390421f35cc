"""What a worker hands back. These are plain values, so the server imports no mathematics."""

from collections.abc import Mapping, Sequence
from typing import Literal

import attrs


@attrs.frozen
class Format:
    """A download on offer. A `secret` one breaks the blind."""

    name: str
    title: str
    suffix: str
    options: Mapping[str, str] = attrs.field(factory=dict)
    secret: bool = False


@attrs.frozen(kw_only=True)
class ResultPage:
    """A result's page.

    Attributes:
        report: HTML from the exporter, with the users' text already escaped.
        table: A header and rows, for a result that has no report.
        next_values: What to fill the form of a schedule with, to go on from here.
    """

    title: str
    lead: str = ""
    tone: Literal["plain", "good", "bad"] = "plain"
    notes: Sequence[str] = ()
    report: str = ""
    table: Sequence[Sequence[str]] = ()
    facts: Sequence[tuple[str, str]] = ()
    formats: Sequence[Format] = ()
    command: str = ""
    checksum: str | None = None
    next_values: Mapping[str, str] | None = None


@attrs.frozen(kw_only=True)
class Refusal:
    """Why there is no result. The rest is there if the reader has a question.

    Attributes:
        field: The one at fault, if it is known.
        answers: Each as its label, the way the file then reads, and the values that it sets.
        roles: What the user may say that a column is.
    """

    message: str
    field: str | None = None
    status: int = 422
    answers: Sequence[tuple[str, str, Mapping[str, str]]] = ()
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    roles: Sequence[str] = ()
    asks: Sequence[str] = ()


@attrs.frozen(kw_only=True)
class Hints:
    """What is shown as the user types. `efficiency` is (periods, this design, Williams)."""

    treatments: Sequence[str]
    sizes: Sequence[int]
    subjects: int | None = None
    exact: bool | None = None
    efficiency: Sequence[tuple[int, float | None, float | None]] = ()


@attrs.frozen
class Download:
    name: str
    content: bytes = attrs.field(repr=False)
    notes: Sequence[str]


Outcome = ResultPage | Refusal | Hints | Download
