"""Vectors of small counters that numba treats as one value, so one instruction handles them all.

These are plain LLVM vectors: a processor with narrower registers gets the same answers.
Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from vatican._types import Ints

Vector: TypeAlias = Any  # A value of type `Lanes`, which exists only in compiled code
LINE = 64  # Bytes in a cache line, and in the widest vector
LANES = 32  # Of a vector of 16-bit words
_I32, _I64 = ir.IntType(32), ir.IntType(64)

# Compiled code calls an intrinsic without its first argument, which numba's own types miss.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


class Lanes(types.Type):
    def __init__(self, count: int, bits: int) -> None:
        self.count, self.bits = count, bits
        super().__init__(name=f"vatican.Lanes({count} x {bits} bits)")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.IntType(self.bits), self.count)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.vector)  # type: ignore[no-untyped-call]


def blank(rows: int, kind: type[np.integer[Any]] = np.uint8) -> Ints:
    """Zeroed storage for `load` and `store`, each row on a cache line of its own."""
    raw = np.zeros((rows + 1) * LINE, np.uint8)
    start = -raw.ctypes.data % LINE
    return raw[start : start + rows * LINE].reshape(rows, LINE).view(kind)


def _pure(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda _context, builder, _signature, arguments: emit(builder, *arguments)


def _memory(signature: Any, kind: Lanes, stride: int) -> Any:
    """Load from, or with a third argument store at, `stride` bytes times the second argument."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        start = builder.bitcast(data, ir.IntType(8).as_pointer())
        place = builder.gep(start, [builder.mul(arguments[1], _I64(stride))])
        place = builder.bitcast(place, kind.vector.as_pointer())
        if len(arguments) == 2:
            return builder.load(place, align=1)
        builder.store(arguments[2], place, align=1)
        return context.get_dummy_value()

    return signature, emit


def _native(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    declare: Any = cgutils.get_or_insert_function
    return builder.call(declare(builder.module, kind, name), arguments)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    suffix = f"v{arguments[0].type.count}i{arguments[0].type.element.width}"
    return _native(builder, f"llvm.{name}.{suffix}", result, *arguments)


def _sum(builder: Any, wide: Any) -> Any:
    return builder.sext(_call(builder, "vector.reduce.add", _I32, wide), _I64)


@intrinsic
def load(_: Any, table: Any, row: Any) -> Any:
    """A row of `blank` storage: 64 bytes or 32 words."""
    kind = Lanes(8 * LINE // table.dtype.bitwidth, table.dtype.bitwidth)
    return _memory(kind(table, types.int64), kind, LINE)


@intrinsic
def store(_: Any, table: Any, row: Any, value: Any) -> Any:
    return _memory(types.void(table, types.int64, value), value, LINE)


@intrinsic
def load_bytes(_: Any, array: Any, offset: Any) -> Any:
    """The 32 bytes from any offset in an array."""
    return _memory(Lanes(LANES, 8)(array, types.int64), Lanes(LANES, 8), 1)


@intrinsic
def store_bytes(_: Any, array: Any, offset: Any, value: Any) -> Any:
    return _memory(types.void(array, types.int64, value), value, 1)


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    return _pure(a(a, b), lambda builder, x, y: builder.add(x, y))


@intrinsic
def subtract(_: Any, a: Any, b: Any) -> Any:
    return _pure(a(a, b), lambda builder, x, y: builder.sub(x, y))


@intrinsic
def add_clamped(_: Any, a: Any, b: Any) -> Any:
    """Signed addition that sticks at the ends of the range."""
    return _pure(a(a, b), lambda builder, x, y: _call(builder, "sadd.sat", a.vector, x, y))


@intrinsic
def excess(_: Any, counts: Any, caps: Any) -> Any:
    """The sum over the lanes of how far the count passes the cap."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        over = _call(builder, "usub.sat", counts.vector, x, y)
        return _sum(builder, builder.zext(over, ir.VectorType(_I32, counts.count)))

    return _pure(types.int64(counts, caps), emit)


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        wide = ir.VectorType(_I32, a.count)
        return _sum(builder, builder.mul(builder.sext(x, wide), builder.sext(y, wide)))

    return _pure(types.int64(a, b), emit)


@intrinsic
def sum_where(_: Any, words: Any, bits: Any) -> Any:
    """The sum of the lanes whose bits are set."""

    def emit(builder: Any, x: Any, mask: Any) -> Any:
        chosen = builder.bitcast(builder.trunc(mask, _I32), ir.VectorType(ir.IntType(1), LANES))
        kept = builder.select(chosen, x, words.vector(None))
        return _sum(builder, builder.sext(kept, ir.VectorType(_I32, LANES)))

    return _pure(types.int64(words, types.int64), emit)


@intrinsic
def at_least(_: Any, words: Any, bound: Any) -> Any:
    """One bit for each lane that reaches `bound`, which must fit in a word."""

    def emit(builder: Any, x: Any, number: Any) -> Any:
        short = builder.trunc(number, words.vector.element)
        first = builder.insert_element(words.vector(None), short, _I32(0))
        everywhere = builder.shuffle_vector(first, first, ir.VectorType(_I32, LANES)(None))
        return builder.zext(builder.bitcast(builder.icmp_signed(">=", x, everywhere), _I32), _I64)

    return _pure(types.int64(words, types.int64), emit)


@intrinsic
def look_up(_: Any, words: Any, places: Any) -> Any:
    """`words[places]`, for places below 32, by the processor's own shuffle where it has one."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        table, indices = arguments
        features = context.codegen().magic_tuple()[2].split(",")
        if "+avx512bw" in features:
            wide = builder.zext(indices, table.type)
            return _native(builder, "llvm.x86.avx512.permvar.hi.512", table.type, table, wide)
        if "+avx2" in features:
            return _shuffle_bytes(builder, table, indices)
        result = table.type(ir.Undefined)
        for lane in map(_I32, range(LANES)):
            value = builder.extract_element(table, builder.extract_element(indices, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return words(words, places), emit


def _shuffle_bytes(builder: Any, table: Any, indices: Any) -> Any:
    """AVX2 shuffles 16 bytes at a time: look up low and high bytes, each in two halves."""
    short, eight = indices.type, table.type([8] * LANES)
    upper = builder.icmp_unsigned(">", indices, short([15] * LANES))
    planes = []
    for plane in (table, builder.lshr(table, eight)):
        narrow, halves = builder.trunc(plane, short), []
        for start in (16, 0):
            twice = ir.VectorType(_I32, LANES)([start + i % 16 for i in range(LANES)])
            half = builder.shuffle_vector(narrow, narrow, twice)
            halves.append(_native(builder, "llvm.x86.avx2.pshuf.b", short, half, indices))
        planes.append(builder.zext(builder.select(upper, *halves), table.type))
    return builder.or_(planes[0], builder.shl(planes[1], eight))


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""
    return _pure(types.int64(types.int64), lambda builder, x: builder.cttz(x, ir.IntType(1)(1)))
