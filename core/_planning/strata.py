"""The designs of several strata, chosen to be well balanced together too."""

from collections.abc import Iterator, Sequence

import numpy as np

from vatican._designs.counts import period_counts
from vatican._errors import NoDesignError
from vatican._limits import require_buildable_size
from vatican._models.terms import is_symmetric
from vatican._planning.building import design_for
from vatican._planning.design import Design, answering, relabelled, sequences_in
from vatican._planning.planner import Planner
from vatican._planning.request import Request
from vatican._stream import Stream
from vatican._types import Ints

_MOST_MATCHED = 200  # treatments: matching takes t³ steps
_RELABELLINGS_TRIED = 24  # where the family allows only some, so that matching cannot serve


def strata_designs(asked: Request, sizes: Sequence[int], names: Sequence[str] = ()) -> list[Design]:
    """A design for each stratum, of these sizes. A refusal says which of `names` it is for.

    A limit on the sequences holds for all strata together.
    """
    require_buildable_size(sum(sizes), asked.periods)
    by_size: dict[int, Design] = {}
    for place, size in enumerate(sizes):
        if size not in by_size:
            try:
                by_size[size] = design_for(asked.sized(size))
            except NoDesignError as refusal:
                where = f"Stratum {names[place]}: " if names and names[place] else ""
                raise NoDesignError(f"{where}{refusal}") from None
    own = [by_size[size] for size in sizes]
    if len(own) == 1:
        return own
    designs = list(_relabelled(asked, own))
    if sum(not design.exact for design in designs) > 1:
        from vatican._planning.pooling import pooled

        designs = pooled(asked, designs)
    most = asked.max_sequences
    if most and sequences_in(*(design.rows for design in designs), most=most) > most:
        designs = _sharing(asked, most, own)
    return [
        answering(design, asked.sized(alone.subjects), alone.notes)
        for design, alone in zip(designs, own, strict=True)
    ]


def _relabelled(asked: Request, designs: Sequence[Design]) -> Iterator[Design]:
    """Each design under a relabelling that does not depend on the seed.

    Copies that differ are more efficient together than identical ones. A stratum with uneven
    periods has its surplus placed where those before it fall short, as far as relabelling can.
    """
    t, family = asked.t, asked.family
    if asked.model and not is_symmetric(asked.model):
        yield from designs
        return
    stream, uneven = Stream(t, "strata"), any(d.subjects % family.block for d in designs[1:])
    matching = uneven and t <= _MOST_MATCHED
    pooled = period_counts(designs[0].rows, t) if matching else np.zeros(0, dtype=np.int32)
    yield designs[0]
    for design in designs[1:]:
        labels = family.relabelling(stream)
        if matching and design.subjects % family.block:
            overlap = period_counts(labels[design.rows], t).astype(np.int64) @ pooled.T
            labels = _least_overlap(asked, overlap, stream)[labels]
            pooled += period_counts(labels[design.rows], t)
        yield relabelled(family, design, labels)


def _least_overlap(asked: Request, overlap: Ints, stream: Stream) -> Ints:
    """A relabelling x ↦ y that the family allows, with a low sum of `overlap[x, y]`."""
    if asked.family.ordinary:
        from vatican._near_balance.assignment import assign

        return assign(overlap)[0]
    tried = (asked.family.relabelling(stream) for _ in range(_RELABELLINGS_TRIED))
    return min(tried, key=lambda labels: overlap[np.arange(asked.t), labels].sum())


def _sharing(asked: Request, most: int, own: list[Design]) -> list[Design]:
    from vatican._planning.few import faults, sharing_sequences, too_few

    options = [own] if sequences_in(*(design.rows for design in own), most=most) <= most else []
    sizes = [design.subjects for design in own]
    if shared := sharing_sequences(asked, most, sizes, Planner(asked).unlimited):
        options.append(shared)
    if not options:
        raise too_few(asked)
    return min(options, key=lambda designs: faults(asked, designs))
