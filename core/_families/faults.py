"""The checks from which the families' verifiers are made. Each names the first cells at fault.

They count in the array itself, and share nothing with the searches. Rows and columns are numbered
from 1, and treatments are given as they are in the array.
"""

import numpy as np

from vatican._designs.counts import chunks, period_counts
from vatican._errors import VerificationError
from vatican._families.facts import servings
from vatican._types import Ints
from vatican._words import listing, span, times


def require_servings(rows: Ints, columns: range, shares: Ints) -> None:
    """In these columns, each row holds each treatment its share of times, rounded down or up."""
    low, high = rounded(shares * len(columns), int(shares.sum()))
    done = 0
    for chunk in chunks(rows[:, columns.start : columns.stop], len(shares)):
        counts = servings(chunk, len(shares))
        for wrong in (counts > high, counts < low):
            if wrong.any():
                row, x = np.argwhere(wrong)[0]
                held = np.flatnonzero(chunk[row] == x) + columns.start + 1
                where = f" (column{'s' * (len(held) > 1)} {listing(held)})" * bool(len(held))
                among = f" in columns {span(columns.start + 1, columns.stop)}"
                raise VerificationError(
                    f"row {done + row + 1} holds treatment {x} {times(len(held), len(held))}{where}"
                    f"{among * (len(columns) < rows.shape[1])}, not {times(low[x], high[x])}"
                )
        done += len(chunk)


def require_periods(rows: Ints, shares: Ints) -> None:
    """Each column holds each treatment as often as whole runs, and part of one more, allow."""
    low, high = (runs * shares for runs in rounded(np.array(len(rows)), int(shares.sum())))
    counts = period_counts(rows, len(shares))
    if (wrong := (counts < low[:, None]) | (counts > high[:, None])).any():
        x, column = np.argwhere(wrong)[0]
        raise VerificationError(
            f"column {column + 1} holds treatment {x} {times(*counts[x, [column] * 2])}, "
            f"not {times(low[x], high[x])}"
        )


def rounded(numerators: Ints, denominator: int) -> tuple[Ints, Ints]:
    """The fractions rounded down, and up."""
    return numerators // denominator, -(-numerators // denominator)
