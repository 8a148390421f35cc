"""The blinding codes, as docs/records.md specifies. Stored schedules depend on every step."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from vatican._random_stream import Stream
from vatican._trials.records.procedure import batches
from vatican._trials.records.record import Record
from vatican._types import Ints


def blinding_codes(record: Record, rows: Ints) -> Ints | None:
    """The code of each serving."""
    request = record.request
    if request.blind is None:
        return None
    if request.blind == "treatment":
        return np.array([*_codes(record, [len(request.treatments)])])[rows]
    servings = [n * request.periods for n in batches(record)]
    return np.fromiter(_codes(record, servings), dtype=np.int64).reshape(rows.shape)


def _codes(record: Record, numbers: Sequence[int]) -> Iterator[int]:
    """So many codes for each batch. None that is drawn is a number in a treatment's name."""
    request, seed = record.request, int(record.seed)
    first = Stream(seed, "codes")
    later = (Stream(seed, s.code_stream) if s.code_stream else first for s in record.extensions)
    streams = [first, *later]
    if not request.own_codes:
        used = {int(x) for name in request.treatments for x in re.findall("[0-9]+", name)}
        for number, stream in zip(numbers, streams, strict=False):
            yield from _draw(number, request.code_digits, used, stream)
    elif request.blind == "treatment" and len(request.own_codes) == len(request.treatments):
        yield from request.own_codes
    else:
        unused: list[int] = []
        brought = [request.own_codes, *(step.own_codes for step in record.extensions)]
        for number, own, stream in zip(numbers, brought, streams, strict=False):
            unused = stream.shuffled([*unused, *own])
            yield from unused[:number]
            del unused[:number]


def _draw(number: int, digits: int, used: set[int], stream: Stream) -> list[int]:
    """Unused codes with no leading zero, of the fewest digits that leave enough of them."""
    low = 10 ** (digits - 1)
    while 9 * low - sum(low <= code < 10 * low for code in used) < number:
        low *= 10
    codes: list[int] = []
    while len(codes) < number:
        if (code := low + stream.below(9 * low)) not in used:
            used.add(code)
            codes.append(code)
    return codes
