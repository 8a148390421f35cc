"""The designs of several strata, chosen to be well balanced together too."""

from collections.abc import Iterator, Sequence

import numpy as np

from vatican._designs.counts import period_counts
from vatican._errors import NoDesignError
from vatican._planning.building import design_for
from vatican._planning.design import Design, relabelled
from vatican._planning.request import Request
from vatican._stream import Stream
from vatican._types import Ints

_MOST_MATCHED = 200  # treatments: matching takes t³ steps


def strata_designs(asked: Request, sizes: Sequence[int], names: Sequence[str] = ()) -> list[Design]:
    """A design for each stratum, of these sizes. A refusal says which of `names` it is for."""
    by_size: dict[int, Design] = {}
    for place, size in enumerate(sizes):
        if size not in by_size:
            try:
                by_size[size] = design_for(asked.sized(size))
            except NoDesignError as refusal:
                where = f"Stratum {names[place]}: " if names and names[place] else ""
                raise NoDesignError(f"{where}{refusal}") from None
    designs = [by_size[size] for size in sizes]
    return [relabelled(d, labels) for d, labels in zip(designs, _labellings(designs), strict=True)]


def _labellings(designs: Sequence[Design]) -> Iterator[Ints]:
    """A relabelling for each design, which does not depend on the seed.

    Copies that differ are more efficient together than identical ones. A stratum with uneven
    periods has its surplus placed where those before it fall short, as far as relabelling can.
    """
    t = designs[0].t
    stream, pooled = Stream(t, "strata"), period_counts(designs[0].rows, t)
    yield np.arange(t)
    for design in designs[1:]:
        labels = np.array(stream.shuffled(range(t)))
        if design.subjects % t and t <= _MOST_MATCHED:
            from vatican._near_balance.assignment import assign

            overlap = period_counts(labels[design.rows], t).astype(np.int64) @ pooled.T
            labels = assign(overlap)[0][labels]
            pooled += period_counts(labels[design.rows], t)
        yield labels
