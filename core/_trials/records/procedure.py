"""The randomisation procedure of docs/records.md. Stored schedules depend on it: never change it.

Only `Stream` is used for chance, because numpy does not promise the same numbers in each version.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from vatican._random_stream import Stream
from vatican._trials.records.record import Record, Stratum, unpack
from vatican._types import Ints


def cut(sizes: Iterable[int]) -> Iterator[range]:
    """Consecutive ranges of these lengths, from 0."""
    return itertools.starmap(range, itertools.pairwise(itertools.accumulate(sizes, initial=0)))


def runs(start: int, end: int, run: int) -> list[range]:
    return [range(first, min(first + run, end)) for first in range(start, end, run)]


def shuffled_within(blocks: Iterable[range], stream: Stream) -> list[int]:
    return [place for block in blocks for place in stream.shuffled(block)]


def block_order(parts: Sequence[int], run: int, exact: bool, stream: Stream) -> list[int]:
    """Shuffle the components, the runs within each, and the rows within each run.

    A near-balanced design keeps its runs in order, since its least balanced rows come last.
    """
    order: list[int] = []
    for part in stream.shuffled(cut(parts)):
        own = runs(part.start, part.stop, run)
        order += shuffled_within(stream.shuffled(own) if exact else own, stream)
    return order


def sums_of(lengths: Sequence[int], most: int) -> list[bool]:
    """For each number up to `most`, whether blocks of these lengths can add up to it."""
    possible = [True]
    for total in range(1, most + 1):
        possible.append(any(possible[total - length] for length in lengths if length <= total))
    return possible


def varied_blocks(subjects: int, run: int, sizes: Sequence[int], stream: Stream) -> list[range]:
    """Each size is drawn among those that let the list end with a whole block.

    The runs that no sizes can cover make a short last block, and a short run shortens the last.
    """
    lengths, total = [size // run for size in sizes], -(-subjects // run)
    possible = sums_of(lengths, total)
    left = covered = total - possible[::-1].index(True)
    drawn = []
    while left:
        fitting = [length for length in lengths if length <= left and possible[left - length]]
        drawn.append(fitting[stream.below(len(fitting))])
        left -= drawn[-1]
    blocks = cut(length * run for length in [*drawn, total - covered] if length)
    return [range(block.start, min(block.stop, subjects)) for block in blocks]


def run_of(record: Record) -> int:
    """The rows in a run, which is the same in every stratum."""
    return record.strata[0].run or len(record.request.treatments)


def first_blocks(record: Record, number: int) -> list[range]:
    """The blocks of a stratum's first list, as places in that stratum."""
    n, sizes = len(record.strata[number].rows), record.request.block_sizes
    if sizes:
        return varied_blocks(n, run_of(record), sizes, Stream(int(record.seed), f"blocks/{number}"))
    return runs(0, n, n if record.request.randomisation == "complete" else run_of(record))


def later_blocks(record: Record, levels: Sequence[str], first: int, end: int) -> list[range]:
    """The blocks that follow a stratum's `first` places, until place `end` is covered.

    The first of them also completes a run that was begun.
    """
    run = run_of(record)
    sizes = record.request.block_sizes or (run,)
    stream = Stream(int(record.seed), f"later blocks/{'/'.join(levels)}")
    blocks: list[range] = []
    while first < end:
        blocks.append(range(first, first - first % run + sizes[stream.below(len(sizes))]))
        first = blocks[-1].stop
    return blocks


def all_blocks(record: Record, levels: Sequence[str], places: int) -> list[range]:
    """The blocks of a stratum that has grown to so many places. The last may reach beyond them."""
    if record.request.randomisation == "complete":
        return [range(places)]
    numbers = [i for i, stratum in enumerate(record.strata) if stratum.levels == levels]
    blocks = first_blocks(record, numbers[0]) if numbers else []
    later = later_blocks(record, levels, blocks[-1].stop if blocks else 0, places)
    if later and later[0].start % run_of(record):
        blocks[-1] = range(blocks[-1].start, later.pop(0).stop)
    return [*blocks, *later]


def allocate(record: Record) -> Ints:
    """Each subject's treatments; spare and added rows come last. Periods are never shuffled."""
    request = record.request
    dealt = [_dealt(record, number, stratum) for number, stratum in enumerate(record.strata)]
    enrolled = np.argsort(record.subject_strata, kind="stable")
    added = unpack(tuple(addition.row for addition in record.additions), request.periods)
    return np.concatenate([np.concatenate(dealt)[np.argsort(enrolled)], added])


def labelled_design(record: Record, stratum: Stratum) -> Ints:
    """A stratum's design, with treatments in place of its symbols."""
    symbols = stratum.symbols or _common_symbols(record.seed, len(record.request.treatments))
    return np.array(symbols, dtype=np.int16)[unpack(stratum.rows, record.request.periods)]


def _common_symbols(seed: str, t: int) -> list[int]:
    return Stream(int(seed), "treatments").shuffled(range(t))


def _dealt(record: Record, number: int, stratum: Stratum) -> Ints:
    design = labelled_design(record, stratum)
    stream = Stream(int(record.seed), f"subjects/{number}")
    if record.request.randomisation == "complete":
        return design[stream.shuffled(range(len(design)))]
    design = design[block_order(stratum.parts, run_of(record), stratum.exact, stream)]
    if record.request.block_sizes:
        return design[shuffled_within(first_blocks(record, number), stream)]
    return design


def batches(record: Record) -> list[int]:
    """How many rows came at first, spare ones included, and with each extension."""
    first = len(record.subjects) + len(record.spare)
    return [first, *(len(step.added) for step in record.extensions)]


def row_numbers(rows: Ints) -> Ints:
    """Each row's place, from 0, among the distinct rows in sorted order."""
    keys = np.ascontiguousarray(rows, dtype=f">u{rows.itemsize}")
    return np.unique(keys.view(f"V{keys.shape[1] * keys.itemsize}").ravel(), return_inverse=True)[1]


def sequence_numbers(rows: Ints, sizes: Iterable[int]) -> tuple[int, ...]:
    """Number the distinct rows in sorted order, batch by batch, so that no number ever changes."""
    places = row_numbers(rows)
    numbers = np.zeros(len(rows), dtype=np.int64)
    for batch in cut(sizes):
        held = np.bincount(places[batch.start : batch.stop], minlength=len(rows)) > 0
        fresh = np.flatnonzero(held & (numbers == 0))
        numbers[fresh] = numbers.max() + 1 + np.arange(len(fresh))
    return tuple(numbers[places].tolist())
