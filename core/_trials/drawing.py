"""The strata of a first list: each one's design, and how treatments stand for its symbols."""

from collections.abc import Mapping

import numpy as np

from vatican._errors import NoDesignError
from vatican._families import Family
from vatican._fronts import flag
from vatican._models.terms import is_symmetric
from vatican._notices import notice
from vatican._planning.design import Design
from vatican._planning.strata import strata_designs
from vatican._stream import Stream
from vatican._trials.record import Stratum, pack
from vatican._trials.strata import Levels
from vatican._trials.study import Study
from vatican._types import Ints
from vatican._words import count


def draw_strata(
    study: Study, sizes: Mapping[Levels, int], seed: int, *, apart: bool
) -> tuple[tuple[Stratum, ...], int]:
    """The strata, and the Roman-k that each of their designs reaches.

    They are chosen together, for the balance of the whole. With `apart` or given sequences each is
    drawn by itself, so that no stratum says anything of another.
    """
    if study.sequences:
        return _from_sequences(study, study.family, sizes, seed), 0
    if not apart:
        labels = ["/".join(levels) for levels in sizes]
        designs = strata_designs(study.request(1), [*sizes.values()], labels)
        usual = study.family.ordinary and (study.model is None or is_symmetric(study.model))
        symbols = [None if usual else study.relabelling(Stream(seed, "treatments"))] * len(sizes)
    elif study.max_sequences:
        design = study.design(sum(sizes.values()))
        pool = study.keeping_to(study.relabelling(Stream(seed, "treatments"))[design.rows])
        return _from_sequences(study, pool, sizes, seed, design.origin), 0
    else:
        designs = [study.design(size) for size in sizes.values()]
        symbols = [study.relabelling(Stream(seed, f"treatments/{i}")) for i in range(len(sizes))]
    strata = (_stratum(study, *each) for each in zip(sizes, designs, symbols, strict=True))
    return tuple(strata), min(design.k for design in designs)


def _stratum(study: Study, levels: Levels, design: Design, symbols: Ints | None) -> Stratum:
    return Stratum(
        levels=levels,
        exact=design.exact,
        parts=design.parts,
        origin=design.origin,
        rows=pack(design.rows),
        run=None if study.family.block == study.family.t else study.family.block,
        symbols=() if symbols is None else tuple(symbols.tolist()),
    )


def _from_sequences(
    study: Study,
    pool: Family,
    sizes: Mapping[Levels, int],
    seed: int,
    origin: tuple[str, ...] = ("the given sequences",),
) -> tuple[Stratum, ...]:
    """Whole runs of the sequences, and then left-over ones that are drawn at random."""
    if min(sizes.values()) < pool.block:
        notice(
            f"It takes {count(pool.block, 'subject')} to use all the sequences in their shares, "
            f"and {'a stratum' if len(sizes) > 1 else 'the list'} has only {min(sizes.values())}."
        )
    strata = []
    for number, (levels, size) in enumerate(sizes.items()):
        stream = Stream(seed, f"sequences/{number}")
        rows = pool.continuation(np.empty((0, pool.width), dtype=np.int16), size, stream)
        counted = pool.verify(rows, size)
        if study.k and (study.family.count(counted.rows).roman_k or 0) < study.k:
            raise NoDesignError(
                f"With {count(size, 'subject')}, these sequences are not Roman-{study.k}. Leave "
                f"out {flag('-k')}, or change the number."
            )
        strata.append(
            Stratum(
                levels=levels,
                exact=counted.exact,
                parts=(size,),
                origin=origin,
                rows=pack(rows),
                run=pool.block,
                symbols=tuple(range(pool.t)),
            )
        )
    return tuple(strata)
