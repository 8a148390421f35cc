"""How long a schedule may be: one that would not fit in 2 GB is refused before it is built."""

from vatican._errors import InputError
from vatican._fronts import flag
from vatican._limits import require_buildable_size
from vatican._words import count

_BYTES = 1_850_000_000
"""What is left of 2 GB once Python and the libraries are loaded, with a margin."""

_FOR_A_SUBJECT, _FOR_A_CELL, _FOR_A_CODE = 320, 14, 240
"""The peak of making a schedule and writing it as CSV, as benchmarks/schedules.py measures it."""


def most_subjects(periods: int, blind: str | None) -> int:
    """To two significant figures, rounded down."""
    cell = _FOR_A_CELL + _FOR_A_CODE * (blind == "serving")
    most = _BYTES // (_FOR_A_SUBJECT + cell * periods)
    return most - most % int(10 ** (len(str(most)) - 2))


def require_listable(subjects: int, periods: int, blind: str | None) -> None:
    require_buildable_size(subjects, periods)
    if subjects > (most := most_subjects(periods, blind)):
        coded = blind == "serving"
        other = f", or give {flag('--codes', 'treatment')}" * coded
        raise InputError(
            f"A schedule of {count(periods, 'period')}{' with a code for each serving' * coded} "
            f"holds at most {most:,} subjects, not {subjects:,}: more would not fit in 2 GB of "
            f"memory. Make several, each with a seed of its own{other}."
        )
