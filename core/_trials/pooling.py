"""Relabelling the strata's designs so that they are also well balanced together."""

from collections.abc import Sequence

import numpy as np

from vatican._designs.counts import period_counts
from vatican._planning.design import Design
from vatican._stream import Stream
from vatican._types import Ints

_MOST_TREATMENTS = 200  # matching takes t³ steps


def complementary(designs: Sequence[Design]) -> list[Ints]:
    """Each design's rows, under a relabelling that does not depend on the seed.

    Copies that differ are more efficient together than identical ones. A stratum with uneven
    periods has its surplus placed where those before it fall short, as far as relabelling can.
    """
    t = designs[0].t
    stream, pooled, result = (
        Stream(t, "strata"),
        period_counts(designs[0].rows, t),
        [designs[0].rows],
    )
    for design in designs[1:]:
        rows: Ints = np.array(stream.shuffled(range(t)))[design.rows]
        if design.subjects % t and t <= _MOST_TREATMENTS:
            from vatican._near_balance.assignment import assign

            overlap = period_counts(rows, t).astype(np.int64) @ pooled.T
            rows = assign(overlap)[0][rows]
            pooled += period_counts(rows, t)
        result.append(rows)
    return result
