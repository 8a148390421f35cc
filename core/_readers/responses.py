"""Reading a design together with its results."""

from collections.abc import Callable
from typing import Any

from attrs import asdict, evolve, frozen

from vatican._readers.designs import read_design, read_rows
from vatican._readers.files import is_file
from vatican._readers.labels import Reading
from vatican._readers.measurements import Measurements
from vatican._readers.measurements import Unread as Unread
from vatican._readers.options import Options


@frozen(eq=False)
class Responses(Measurements):
    """A response, and the design whose `rows` its `subject` and `period` point into."""

    reading: Reading


def read_responses(
    source: Any,
    response: str | int,
    options: Options,
    decode: Callable[[str, str], str] | None = None,
) -> Responses:
    """Read a file, a data frame or records. `decode` names a subject's code, in a blinded trial.

    `response` is a heading; the stem of a heading for each period or treatment, as "AUC" is of
    "AUC 1" or "AUC_T"; or columns as --columns takes them.
    """
    options = evolve(options, response=response or "", decode=decode)
    if is_file(source):
        reading = read_design(source, options)
    else:
        reading = read_rows(source, options, "The table")
    assert reading.measurements is not None
    return Responses(**asdict(reading.measurements, recurse=False), reading=reading)
