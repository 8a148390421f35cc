"""What people added to a schedule's file while they used it, tied to its subjects and visits."""

import datetime
from collections.abc import Mapping

import attrs


@attrs.frozen(kw_only=True)
class Additions:
    """What a stored file holds beyond its record.

    Attributes:
        dates: Each visit that was moved, by subject and period from 1.
        lost: Whatever was seen and cannot be carried to another file, in words.
    """

    dates: Mapping[tuple[str, int], datetime.date] = attrs.field(factory=dict)
    lost: tuple[str, ...] = ()
