"""The family to which some rows would belong, judged by their shape alone."""

import numpy as np

from vatican._families.base import Counted, Family
from vatican._families.choosing import MAX_SEARCHED, family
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


def counted_in_groups(rows: Ints, t: int) -> Counted | None:
    """The balance by groups, if every subject gets each treatment once, in the same groups.

    The groups are the longest stretches of the first row that stay together in all the others.
    """
    if rows.shape[1] != t or t > MAX_SEARCHED or (np.sort(rows) != np.arange(t)).any():
        return None
    places = np.argsort(rows[0])[rows]
    for size in (size for size in range(t // 2, 1, -1) if t % size == 0):
        groups = (places // size).reshape(len(rows), -1, size)
        if (groups == groups[:, :, :1]).all() and groups[:, 0].any():
            return family(t, factors=(t // size, size), grouped_by=0).count(places)
    return None
