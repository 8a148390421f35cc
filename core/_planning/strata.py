"""The designs of several strata, chosen to be well balanced together too."""

from collections.abc import Iterator, Sequence

import numpy as np

from vatican._designs.counts import period_counts
from vatican._errors import NoDesignError
from vatican._limits import require_buildable_size
from vatican._models.terms import is_symmetric
from vatican._planning.design import Design, relabelled, sequences_in
from vatican._planning.few import faults, sharing_sequences, too_few
from vatican._planning.planner import answering, design_for, planner_for
from vatican._planning.pooling import pooled
from vatican._spec.spec import DesignSpec
from vatican._stream import Stream

_MOST_MATCHED = 200  # treatments: matching takes t³ steps


def strata_designs(
    spec: DesignSpec, sizes: Sequence[int], names: Sequence[str] = ()
) -> list[Design]:
    """A design for each stratum, of these sizes. A refusal says which of `names` it is for.

    A limit on the sequences holds for all strata together.
    """
    require_buildable_size(sum(sizes), spec.width)
    by_size: dict[int, Design] = {}
    for place, size in enumerate(sizes):
        if size not in by_size:
            try:
                by_size[size] = design_for(spec.sized(size))
            except NoDesignError as refusal:
                where = f"Stratum {names[place]}: " if names and names[place] else ""
                raise NoDesignError(f"{where}{refusal}") from None
    own = [by_size[size] for size in sizes]
    if len(own) == 1:
        return own
    designs = list(_relabelled(spec, own))
    if sum(not design.exact for design in designs) > 1:
        designs = pooled(spec, designs)
    most = spec.max_sequences
    if most and sequences_in(*(design.rows for design in designs), most=most) > most:
        designs = _sharing(spec, most, own)
    return [
        answering(design, spec.sized(alone.subjects), alone.notes)
        for design, alone in zip(designs, own, strict=True)
    ]


def _relabelled(spec: DesignSpec, designs: Sequence[Design]) -> Iterator[Design]:
    """Each design under a relabelling that does not depend on the seed.

    Copies that differ are more efficient together than identical ones. A stratum with uneven
    periods has its surplus placed where those before it fall short, as far as relabelling can.
    """
    t, family = spec.t, spec.family
    if spec.model and not is_symmetric(spec.model):
        yield from designs
        return
    stream, uneven = Stream(t, "strata"), any(d.subjects % family.block for d in designs[1:])
    matching = uneven and t <= _MOST_MATCHED
    so_far = period_counts(designs[0].rows, t) if matching else np.zeros(0, dtype=np.int32)
    yield designs[0]
    for design in designs[1:]:
        labels = family.relabelling(stream)
        if matching and design.subjects % family.block:
            overlap = period_counts(labels[design.rows], t).astype(np.int64) @ so_far.T
            labels = family.least_overlap(overlap, stream)[labels]
            so_far += period_counts(labels[design.rows], t)
        yield relabelled(family, design, labels)


def _sharing(spec: DesignSpec, most: int, own: list[Design]) -> list[Design]:
    options = [own] if sequences_in(*(design.rows for design in own), most=most) <= most else []
    sizes = [design.subjects for design in own]
    if shared := sharing_sequences(spec, most, sizes, planner_for(spec).unlimited):
        options.append(shared)
    if not options:
        raise too_few(spec)
    return min(options, key=lambda designs: faults(spec, designs))
