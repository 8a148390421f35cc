"""The family to which some rows would belong, judged by their shape alone."""

from vatican._families.base import Family
from vatican._families.choosing import family
from vatican._families.facts import servings
from vatican._types import Ints


def family_like(rows: Ints, t: int, sessions: int = 1) -> Family:
    """The family in which to count these rows' balance, and to look for an alternative.

    It has their periods and sittings. It has repeats if some subject repeats a treatment, and
    unequal times if all subjects with no missing visit get the same unequal numbers of each.
    """
    width = rows.shape[1]
    counts = servings(rows, t)
    whole = counts[(rows >= 0).all(axis=1)]
    if len(whole) and whole.min() > 0 and (whole == whole[0]).all():
        return family(t, times=whole[0].tolist(), sessions=sessions)
    repeats = sessions == 1 and width <= t and bool(counts.max() > 1)
    return family(t, periods=width // sessions, sessions=sessions, allow_repeats=repeats)
