"""Lanes of eight, and how they move to and from memory. An index that differs by lane is a Lanes too."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..._core.arrays import Floats, Matrix
from ..._core.jit import inlined
from ..._core.lanes import LaneArray, Lanes, VectorType, first_element, spreader

WIDTH, HALF = 8, 4
_LANES, _WORD, _SHORT = VectorType(WIDTH), ir.IntType(64), ir.IntType(32)


class Octets(LaneArray):
    width = WIDTH
    data: Matrix


def _intrinsic(result: Any) -> Callable[[Any], Any]:
    """Makes a kernel function of `emit(context, builder, types of the arguments, three arguments)`."""

    def define(emit: Any) -> Any:
        def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
            value = emit(context, builder, call.args, *values)
            return context.get_dummy_value() if result == types.void else value

        def typed(typing: Any, a: Any, b: Any, c: Any) -> Any:
            return result(*(types.intp if isinstance(x, types.Integer) else x for x in (a, b, c))), lower

        return intrinsic(typed)

    return define


def _whole_numbers(builder: Any, index: Any) -> list[Any]:
    numbers = builder.fptosi(index, ir.VectorType(_SHORT, WIDTH))
    return [builder.zext(builder.extract_element(numbers, _SHORT(lane)), _WORD) for lane in range(WIDTH)]


def _joined(builder: Any, addresses: list[Any]) -> Any:
    vector = _LANES.llvm(ir.Undefined)
    for lane, address in enumerate(addresses):
        vector = builder.insert_element(vector, builder.load(address), _SHORT(lane))
    return vector


def _in_rows(context: Any, builder: Any, kind: Any, array: Any, rows: Any, entry: Any) -> list[Any]:
    """Per lane, the address of an entry in its row. An array with one row serves all."""
    array = context.make_array(kind)(context, builder, array)
    length, *others = (builder.extract_value(array.shape, axis) for axis in range(kind.ndim))
    stride = builder.zext(builder.icmp_signed(">", length, _WORD(1)), _WORD)
    for other in others:
        stride = builder.mul(stride, other)
    starts = [builder.gep(array.data, [builder.mul(row, stride)]) for row in _whole_numbers(builder, rows)]
    return [builder.gep(start, [entry]) for start in starts]


def _as_lanes(builder: Any, address: Any, width: int = WIDTH) -> Any:
    return builder.bitcast(address, VectorType(width).llvm.as_pointer())


def _shuffled(builder: Any, x: Any, y: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(x, y, ir.VectorType(_SHORT, len(order))(order))


@_intrinsic(_LANES)
def gather(context: Any, builder: Any, kinds: Any, array: Any, rows: Any, entry: Any) -> Any:
    """gather(array, rows, entry) is array[rows[lane]].flat[entry]."""
    addresses = _in_rows(context, builder, kinds[0], array, rows, entry)
    length = builder.extract_value(context.make_array(kinds[0])(context, builder, array).shape, 0)
    result = cgutils.alloca_once(builder, _LANES.llvm)
    with builder.if_else(builder.icmp_signed(">", length, _WORD(1))) as (apart, shared):
        with apart:
            builder.store(_joined(builder, addresses), result)
        with shared:
            builder.store(_joined(builder, addresses[:1] * WIDTH), result)
    return builder.load(result)


def _in_lanes(builder: Any, data: Any, index: Any) -> list[Any]:
    """Per lane, the address of its own number in the element at its index."""
    floats = ir.DoubleType().as_pointer()
    elements = [builder.bitcast(builder.gep(data, [at]), floats) for at in _whole_numbers(builder, index)]
    return [builder.gep(element, [_WORD(lane)]) for lane, element in enumerate(elements)]


@_intrinsic(_LANES)
def pick(context: Any, builder: Any, kinds: Any, octets: Any, index: Any, offset: Any) -> Any:
    """pick(octets, index, offset) is octets[index[lane] + offset, lane]."""
    data = builder.gep(first_element(builder, octets, kinds[0]), [offset])
    return _joined(builder, _in_lanes(builder, data, index))


@_intrinsic(types.void)
def _store_transposed(context: Any, builder: Any, kinds: Any, place: Any, rows: Any, octets: Any) -> None:
    """With place = (matrix, at): matrix[rows[lane], at + k] = octets[at + k, lane], for four k."""
    matrix, at = builder.extract_value(place, 0), builder.extract_value(place, 1)
    data = builder.gep(first_element(builder, octets, kinds[2]), [at])
    a, b, c, d = (builder.load(builder.gep(data, [_WORD(k)]), align=8) for k in range(HALF))
    pairs = [
        [_shuffled(builder, x, y, [odd + k // 2 * 2 + k % 2 * WIDTH for k in range(WIDTH)]) for odd in (0, 1)]
        for x, y in ((a, b), (c, d))
    ]
    for lane, address in enumerate(_in_rows(context, builder, kinds[0][0], matrix, rows, at)):
        odd, even = lane % 2, lane // 2 * 2
        order = [even, even + 1, WIDTH + even, WIDTH + even + 1]
        row = _shuffled(builder, pairs[0][odd], pairs[1][odd], order)
        builder.store(row, _as_lanes(builder, address, HALF), align=8)


@inlined
def write_rows(matrix: Matrix, rows: Lanes, octets: Octets) -> None:
    """matrix[rows[lane], k] = octets[k, lane]"""
    count = matrix.shape[1]
    if count >= HALF:
        for block in range((count + HALF - 1) >> 2):  # the last may overlap the one before
            _store_transposed((matrix, min(HALF * block, count - HALF)), rows, octets)
    else:
        for k in range(WIDTH * count):
            matrix[int(rows[k & 7]), k >> 3] = octets[k >> 3, k & 7]


@_intrinsic(_LANES)
def take(context: Any, builder: Any, kinds: Any, array: Any, index: Any, at: Any) -> Any:
    """take(array, index, at) is array[index[at + lane]], for an Index."""
    data, index = (
        context.make_array(kind)(context, builder, x).data for kind, x in zip(kinds, (array, index))
    )
    places = [builder.load(builder.gep(index, [builder.add(at, _WORD(lane))])) for lane in range(WIDTH)]
    return _joined(builder, [builder.gep(data, [builder.zext(place, _WORD)]) for place in places])


def _loader(width: int) -> Callable[[Floats, int], Lanes]:
    """The kernel function load(array, index), which is array[index + lane] in that many lanes."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        data = context.make_array(call.args[0])(context, builder, values[0]).data
        return builder.load(_as_lanes(builder, builder.gep(data, [values[1]]), width), align=8)

    return intrinsic(lambda typing, array, index: (VectorType(width)(array, types.intp), emit))


@_intrinsic(types.void)
def store(context: Any, builder: Any, kinds: Any, array: Any, index: Any, values: Any) -> None:
    """store(array, index, values) sets array[index + lane]."""
    data = context.make_array(kinds[0])(context, builder, array).data
    builder.store(values, _as_lanes(builder, builder.gep(data, [index])), align=8)


load, spread = _loader(WIDTH), spreader(WIDTH)
load_half, spread_half = _loader(HALF), spreader(HALF)
