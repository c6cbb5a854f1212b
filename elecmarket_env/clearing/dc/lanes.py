"""Vector loops without a remainder, for arrays that are padded to whole lanes.

On a dozen entries, a loop that LLVM vectorises spends more on its overlap checks and its remainder
than on arithmetic. These read and write `whole_lanes(n)` entries.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..._core.arrays import Floats
from ..._core.jit import inlined, short_loops

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANES = types.UniTuple(types.float64, LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _to_vector(builder: Any, values: Any) -> Any:
    vector = _VECTOR(None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, builder.extract_value(values, lane), ir.IntType(32)(lane))
    return vector


def _to_tuple(context: Any, builder: Any, vector: Any) -> Any:
    values = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(LANES)]
    return context.make_tuple(builder, _LANES, values)


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _to_tuple(context, builder, builder.load(_address(context, builder, array, *args), align=8))

    return _LANES(array, types.intp), emit


@intrinsic
def _store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(_to_vector(builder, args[2]), _address(context, builder, array, *args[:2]), align=8)

    return types.void(array, types.intp, _LANES), emit


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c = (_to_vector(builder, values) for values in args)
        product = builder.fmul(a, b, flags=["contract"])
        return _to_tuple(context, builder, builder.fadd(product, c, flags=["contract"]))

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def _clip(_: Any, value: Any, low: Any, high: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, low, high = (_to_vector(builder, values) for values in args)
        value = builder.select(builder.fcmp_ordered(">", value, low), value, low)
        value = builder.select(builder.fcmp_ordered("<", value, high), value, high)
        return _to_tuple(context, builder, value)

    return _LANES(_LANES, _LANES, _LANES), emit


@inlined
def _all(value: float) -> tuple[float, float, float, float]:
    return value, value, value, value


@inlined
def whole_lanes(n: int) -> int:
    return (n + LANES - 1) & -LANES


@inlined
@short_loops
def lanes_add_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x += factor y"""
    for j in range((n + LANES - 1) >> 2):
        at = LANES * j
        _store(x, at, _multiply_add(_all(factor), _load(y, at), _load(x, at)))


@inlined
@short_loops
def lanes_multiply(x: Floats, y: Floats, z: Floats, n: int) -> None:
    """x = y z"""
    for j in range((n + LANES - 1) >> 2):
        at = LANES * j
        _store(x, at, _multiply_add(_load(y, at), _load(z, at), _all(-0.0)))


@inlined
@short_loops
def lanes_dot(x: Floats, y: Floats, n: int) -> float:
    """x . y, padding included"""
    total = _all(0.0)
    for j in range((n + LANES - 1) >> 2):
        total = _multiply_add(_load(x, LANES * j), _load(y, LANES * j), total)
    return (total[0] + total[2]) + (total[1] + total[3])


@inlined
@short_loops
def lanes_set_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x = factor y"""
    for j in range((n + LANES - 1) >> 2):
        at = LANES * j
        _store(x, at, _multiply_add(_all(factor), _load(y, at), _all(-0.0)))


@inlined
@short_loops
def lanes_sum_ramps(
    x: Floats, y: Floats, n: int, foot: Floats, rate: Floats, top: Floats, ramps: int
) -> None:
    """x = sum over ramps of clip(rate (y - foot), 0, top)"""
    for k in range((n + LANES - 1) >> 2):
        points, total = _load(y, LANES * k), _all(0.0)
        for j in range(ramps):
            past = _multiply_add(points, _all(1.0), _all(-foot[j]))
            height = _clip(_multiply_add(past, _all(rate[j]), _all(-0.0)), _all(0.0), _all(top[j]))
            total = _multiply_add(height, _all(1.0), total)
        _store(x, LANES * k, total)
