"""How many assignments are certain to someone who has seen all the earlier ones.

That person knows the length of the list, the block sizes that are allowed and what a block is
balanced for, but neither the seed nor where blocks of varied size begin. An assignment is certain
if every way of cutting the list into blocks that fits what was seen leaves it only one sequence.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from vatican._trials import procedure
from vatican._trials.record import Record
from vatican._types import Ints


@attrs.frozen
class Predictability:
    """So many of the first list's assignments are certain.

    Attributes:
        exact: False if some are counted that are certain only to someone who knows more: which
            sequences the design gives to a block that is not balanced in itself.
    """

    certain: int
    subjects: int
    exact: bool

    @property
    def share(self) -> float:
        return self.certain / self.subjects


def predictability(record: Record, rows: Ints, *, apart: bool) -> Predictability:
    """`apart` says that left-over sequences were drawn at random, as they are from given ones."""
    run, together = procedure.run_of(record), not (apart or record.request.block_sizes)
    order = np.argsort(record.subject_strata, kind="stable")
    places = procedure.cut(len(stratum.rows) for stratum in record.strata)
    certain, exact, uneven = 0, True, 0
    for number, place in enumerate(places):
        own = rows[order[place.start : place.stop]]
        found, is_exact = _in_stratum(record, number, own)
        if left_over := len(own) % run:
            follows = together and uneven > 0
            free = apart or (left_over == 1 and not follows and _hides_labels(record, number))
            settled, known = _left_over(record, own, free=free)
            found[-settled or len(found) :] = True
            is_exact &= known or (follows and run == 2 and _in_plain_blocks(record))
            uneven += 1
        certain, exact = certain + int(found.sum()), exact and is_exact
    return Predictability(certain, len(order), exact)


def _in_plain_blocks(record: Record) -> bool:
    return record.request.randomisation == "blocks" and not record.request.block_sizes


def _hides_labels(record: Record, number: int) -> bool:
    """Whether the whole runs are alike and hold the last row, and so say nothing of which it is."""
    run, design = procedure.run_of(record), record.strata[number].rows
    return run == 2 or (len(design) > run and len(set(design)) == len(set(design[:run])))


def _left_over(record: Record, rows: Ints, *, free: bool) -> tuple[int, bool]:
    """How many last rows are certain only because the run is short, and whether that is exact."""
    complete = record.request.randomisation == "complete"
    if free and not complete:
        return 0, True
    block = rows if complete else rows[-(len(rows) % procedure.run_of(record)) :]
    return int(_alike_to_the_end(procedure.row_numbers(block), [range(len(block))]).sum()), False


def _in_stratum(record: Record, number: int, rows: Ints) -> tuple[Ints, bool]:
    """Which assignments the blocks make certain, and whether that is exact."""
    run, sizes = procedure.run_of(record), record.request.block_sizes
    sequences = procedure.row_numbers(rows)
    if sizes and (content := _content(record, number, rows, sequences)):
        return _whatever_the_blocks(*content, run, sizes), True
    blocks = procedure.first_blocks(record, number)
    found = _alike_to_the_end(sequences, blocks)
    if len(rows) % run:
        found[blocks[-1].start :] &= bool(sizes)
    return found, not sizes


def _alike_to_the_end(sequences: Ints, blocks: Sequence[range]) -> Ints:
    """Whether each is followed in its block only by the same sequence."""
    stops = np.array([block.stop for block in blocks])
    changes = np.cumsum(np.diff(sequences, prepend=sequences[0]) != 0)
    found: Ints = changes == np.repeat(changes[stops - 1], np.diff(stops, prepend=0))
    return found


def _content(record: Record, number: int, rows: Ints, sequences: Ints) -> tuple[Ints, Ints] | None:
    """Columns of symbols, and how often each run of the design has each symbol in each column.

    If all runs have the same sequences, those are the symbols; else the periods' treatments are.
    """
    stratum, run = record.strata[number], procedure.run_of(record)
    whole = len(rows) // run * run
    if not whole:
        return None
    design = procedure.labelled_design(record, stratum)
    for seen, planned in [
        (sequences[:, None], procedure.row_numbers(design)[:, None]),
        (rows, design),
    ]:
        by_run = np.sort(planned[:whole].reshape(-1, run, seen.shape[1]), axis=1)
        counts = np.array([np.bincount(c, minlength=seen.max() + 1) for c in by_run[0].T])
        if (by_run == by_run[0]).all() and counts[np.arange(seen.shape[1]), seen].all():
            return seen, counts
    return None


def _whatever_the_blocks(symbols: Ints, counts: Ints, run: int, sizes: Sequence[int]) -> Ints:
    """Follow every block that could begin at a place where an earlier one could have ended."""
    total, lengths = -(-len(symbols) // run), [size // run for size in sizes]
    possible = procedure.sums_of(lengths, total)
    covered = total - possible[::-1].index(True)
    tried = {
        length: _try_block(symbols, counts * length, run, length * run)
        for length in {*lengths, total - covered} - {0}
    }
    doubtful = np.zeros(total * run, dtype=bool)
    begins = {0}
    for start in filter(begins.__contains__, range(total)):
        left = covered - start
        for length in [x for x in lengths if x <= left and possible[left - x]] or [total - start]:
            fits, doubts = tried[length]
            doubtful[start * run : (start + length) * run] |= doubts[start]
            if fits[start]:
                begins.add(start + length)
    found: Ints = ~doubtful[: len(symbols)]
    return found


def _try_block(symbols: Ints, counts: Ints, run: int, size: int) -> tuple[Ints, Ints]:
    """For a block of this size at the start of each run: does it fit, and where is it in doubt?"""
    starts = np.arange(0, len(symbols), run)
    left = np.tile(counts.astype(np.int32), (len(starts), 1, 1))
    each = np.arange(len(starts))[:, None], np.arange(len(counts))
    fits = np.ones(len(starts), dtype=bool)
    doubts = np.zeros((len(starts), size), dtype=bool)
    for place in range(size):
        cells = (*each, symbols[np.minimum(starts + place, len(symbols) - 1)])
        doubts[:, place] = fits & (left[cells] != size - place).any(axis=1)
        left[cells] -= 1
        fits &= (left[cells] >= 0).all(axis=1)
    return fits, doubts
