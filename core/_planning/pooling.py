"""Exchanging the designs of small strata for others that make a better whole."""

import contextlib
import itertools
from collections.abc import Sequence

import numpy as np

from vatican._designs.counts import pair_counts, period_counts
from vatican._errors import NoDesignError, VerificationError
from vatican._families import Draft
from vatican._models.comparison import MAX_COMPARED
from vatican._models.terms import is_symmetric
from vatican._planning.building import design_for
from vatican._planning.design import Design, certified, relabelled
from vatican._planning.planner import Planner
from vatican._planning.request import Request
from vatican._planning.variance import WORTH_EXACTNESS, mean_variance
from vatican._stream import Stream
from vatican._types import Ints

_MOST_CELLS = 200_000  # past this the strata are many or large, and their faults average out
_RELABELLINGS = 24
_ORIGIN = "a deterministic search for balance in the strata together"


def pooled(asked: Request, designs: Sequence[Design]) -> list[Design]:
    """The same designs, unless others that are each as good are better together.

    Exact strata add up to an exact whole, so only the others are changed.
    """
    places = [place for place, design in enumerate(designs) if not design.exact]
    own = [designs[place] for place in places]
    if asked.using or sum(design.rows.size for design in own) > _MOST_CELLS:
        return list(designs)
    found = _searched(asked, own) if asked.family.ordinary else _cut_or_matched(asked, own)
    changed = dict(zip(places, found, strict=True))
    return [changed.get(place, design) for place, design in enumerate(designs)]


def _searched(asked: Request, own: list[Design]) -> list[Design]:
    from vatican._near_balance import together

    planner = Planner(asked.sized(sum(design.subjects for design in own)))
    found = together(asked.t, [design.rows for design in own], planner.exact_rows, asked.model)
    return [d if d.rows is rows else _of(asked, rows) for d, rows in zip(own, found, strict=True)]


def _cut_or_matched(asked: Request, own: list[Design]) -> list[Design]:
    best = own
    for way in (_cut, _matched) if asked.t <= MAX_COMPARED else ():
        if not _exact(asked, best):
            with contextlib.suppress(NoDesignError, VerificationError):  # A cut may be uneven.
                best = found if _better(asked, found := way(asked, own), best) else best
    return best


def _of(asked: Request, rows: Ints) -> Design:
    return certified(asked.family, Draft(rows, (len(rows),), (_ORIGIN,)))


def _matched(asked: Request, own: list[Design]) -> list[Design]:
    """Each under the one of a few relabellings that best evens the periods and pairs so far."""
    t, family, stream = asked.t, asked.family, Stream(asked.t, "strata together")
    if asked.model and not is_symmetric(asked.model):
        return own
    periods, pairs, result = period_counts(own[0].rows, t), _pairs(asked, own[0].rows), own[:1]
    for design in own[1:]:
        by_period, by_pair = period_counts(design.rows, t), _pairs(asked, design.rows)
        tried = [np.arange(t), *(family.relabelling(stream) for _ in range(_RELABELLINGS))]
        overlaps = [
            ((periods[x] * by_period).sum(), (pairs[np.ix_(x, x)] * by_pair).sum()) for x in tried
        ]
        labels = tried[overlaps.index(min(overlaps))]
        periods[labels] += by_period
        pairs[np.ix_(labels, labels)] += by_pair
        result.append(relabelled(family, design, labels))
    return result


def _cut(asked: Request, own: list[Design]) -> list[Design]:
    """The best design for them all, cut into strata, if no stratum is the worse for it."""
    edges = [*itertools.accumulate(design.subjects for design in own)]
    pieces = np.split(design_for(asked.sized(edges[-1])).rows, edges[:-1])
    found = [_of(asked, rows) for rows in pieces]
    return found if all(_as_good(asked, *pair) for pair in zip(found, own, strict=True)) else own


def _as_good(asked: Request, design: Design, own: Design) -> bool:
    """Its neighbours are as even, and its comparisons as precise."""
    uneven, allowed = (np.square(_pairs(asked, each.rows)).sum() for each in (design, own))
    most = _variance(asked, [own]) * (1 + WORTH_EXACTNESS)
    return bool(asked.model or uneven <= allowed) and _variance(asked, [design]) <= most


def _better(asked: Request, found: list[Design], best: list[Design]) -> bool:
    if asked.model is None and _exact(asked, found):
        return True
    return _variance(asked, found) < _variance(asked, best) * (1 - WORTH_EXACTNESS)


def _pairs(asked: Request, rows: Ints) -> Ints:
    return pair_counts(rows.reshape(-1, asked.family.periods), asked.t, 1)


def _exact(asked: Request, strata: list[Design]) -> bool:
    return asked.family.count(np.concatenate([design.rows for design in strata])).exact


def _variance(asked: Request, strata: list[Design]) -> float:
    rows = np.concatenate([design.rows for design in strata])
    return mean_variance(rows, asked.t, asked.judged_by(1))
