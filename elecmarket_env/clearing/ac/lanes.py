"""Lanes: one number for each of eight members, which kernels use as they would a float.

Every operation acts on each lane alone and in the same way. So a member's result cannot depend on
its lane or on its neighbours. LLVM maps the type to whatever vector registers the machine has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from ..._core.arrays import Matrix
from ..._core.jit import inlined
from ..._core.pack import Pack

WIDTH = 8
Lanes = Any  #: in annotations: a float per lane
Mask = Any  #: in annotations: a bool per lane


class _VectorType(types.Type):
    def __init__(self, name: str, element: Any, llvm_element: Any) -> None:
        self.element, self.llvm = element, ir.VectorType(llvm_element, WIDTH)
        super().__init__(name=name)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


_LANES = _VectorType("Lanes", types.float64, ir.DoubleType())
_MASK = _VectorType("Mask", types.boolean, ir.IntType(1))


class Rows(Pack):
    """An array of Lanes. In a kernel, `rows[i]` is a Lanes and `rows[i, lane]` a float."""

    data: Matrix

    def __getitem__(self, index: Any) -> Any:
        return self.data[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.data[index] = value


def new_rows(count: int) -> Rows:
    """Zeros, with each row on a cache line of its own."""
    room = np.zeros((count + 1) * WIDTH)
    first = -room.ctypes.data % (8 * WIDTH) // 8
    return Rows(data=room[first : first + count * WIDTH].reshape(count, WIDTH))


_ROWS = Rows._numba_type_


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_LANES.llvm(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _declare(function: Any, result_of: Callable[..., Any]) -> None:
    """Tell numba the type that a function returns. `result_of` gives None for arguments that are not ours."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            result = result_of(*arguments)
            return None if result is None else signature(result, *arguments)

    infer_global(function)(Template)


def _define(function: Any, arity: int, operand: _VectorType, result: _VectorType, emit: Any) -> None:
    """An operation on vectors. A plain number beside a Lanes stands for itself in every lane."""
    forms = [(_VectorType,) * arity]
    if arity == 2:
        forms += [(_VectorType, types.Number), (types.Number, _VectorType)]

    def result_of(*kinds: Any) -> Any:
        fits = all(
            kind == operand or (operand == _LANES and isinstance(kind, types.Number)) for kind in kinds
        )
        return result if len(kinds) == arity and operand in kinds and fits else None

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(values, call.args)))

    _declare(function, result_of)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _instruction(name: str, *first: str) -> Any:
    return lambda builder, *values: getattr(builder, name)(*first, *values)


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_LANES.llvm, [_LANES.llvm])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{WIDTH}f64"), [x])

    return emit


for _name, _llvm in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, 2, _LANES, _LANES, _instruction(_llvm))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), 2, _LANES, _MASK, _instruction("fcmp_ordered", _sign))
for _function, _llvm in {operator.and_: "and_", operator.iand: "and_", operator.or_: "or_"}.items():
    _define(_function, 2, _MASK, _MASK, _instruction(_llvm))
_define(operator.invert, 1, _MASK, _MASK, lambda builder, x: builder.xor(x, _MASK.llvm([1] * WIDTH)))
_define(operator.neg, 1, _LANES, _LANES, _instruction("fneg"))
_define(abs, 1, _LANES, _LANES, _llvm_function("llvm.fabs"))
_define(math.sqrt, 1, _LANES, _LANES, _llvm_function("llvm.sqrt"))


@intrinsic
def _spread_number(typing: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, call, values: _spread(context, builder, values[0], number)


@intrinsic
def _select(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.select(*(_spread(context, builder, *pair) for pair in zip(values, call.args)))

    return _LANES(mask, yes, no), lower


def _extreme(sign: str) -> Any:
    @intrinsic
    def extreme(typing: Any, x: Any, y: Any) -> Any:
        def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
            a, b = (_spread(context, builder, *pair) for pair in zip(values, call.args))
            return builder.select(builder.fcmp_ordered(sign, b, a), b, a)

        return _LANES(x, y), lower

    return extreme


@intrinsic
def _any_lane(typing: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.icmp_unsigned(
            "!=", builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(WIDTH)(0)
        )

    return types.boolean(mask), lower


spread: Callable[[float], Lanes] = _spread_number  #: the same number in every lane
where: Callable[[Mask, Lanes, Lanes], Lanes] = _select
larger: Callable[[Lanes, Lanes], Lanes] = _extreme(">")  #: the first, if either is NaN
smaller: Callable[[Lanes, Lanes], Lanes] = _extreme("<")
any_lane: Callable[[Mask], bool] = _any_lane


def _element(kind: Any, index: Any) -> Any:
    if kind == _ROWS:
        return _LANES if isinstance(index, types.Integer) else types.float64
    return kind.element if isinstance(kind, _VectorType) else None


_declare(operator.getitem, _element)
_declare(operator.setitem, lambda kind, index, value: types.none if kind == _ROWS else None)


def _address(context: Any, builder: Any, rows: Any, index: Any, kind: Any) -> Any:
    """Of a row, or of one lane of it. The first word of a Rows is the address of its data."""
    word = builder.load(rows)
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    data = builder.inttoptr(word, _LANES.llvm.as_pointer())
    if isinstance(kind, types.Integer):
        return builder.gep(data, [context.cast(builder, index, kind, types.int64)])
    row, lane = (
        context.cast(builder, *pair, types.int64) for pair in zip(cgutils.unpack_tuple(builder, index), kind)
    )
    return builder.gep(builder.bitcast(builder.gep(data, [row]), ir.DoubleType().as_pointer()), [lane])


@lower_builtin(operator.getitem, _ROWS, types.Integer)
@lower_builtin(operator.getitem, _ROWS, types.BaseTuple)
def _read(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, values[0], values[1], call.args[1]), align=8)


@lower_builtin(operator.setitem, _ROWS, types.Integer, types.Any)
@lower_builtin(operator.setitem, _ROWS, types.BaseTuple, types.Any)
def _write(context: Any, builder: Any, call: Any, values: Any) -> Any:
    (rows, index, value), (_, index_kind, kind) = values, call.args
    if isinstance(index_kind, types.Integer):
        value = _spread(context, builder, value, kind)
    else:
        value = context.cast(builder, value, kind, types.float64)
    builder.store(value, _address(context, builder, rows, index, index_kind), align=8)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, _VectorType, types.Integer)
def _read_lane(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.extract_element(*values)


@inlined
def clear(rows: Rows) -> None:
    for i in range(len(rows.data)):
        rows[i] = 0.0


_ROUNDER = 1.5 * 2.0**52  #: adding this and taking it off again rounds to a whole number
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


@inlined
def sine_and_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor series of half the angle, after taking off whole turns. Good to a few units of rounding."""
    turns = (angle * (0.5 / math.pi) + _ROUNDER) - _ROUNDER
    half = 0.5 * angle - math.pi * turns
    square, sine, cosine = half * half, spread(_SINE[0]), spread(_COSINE[0])
    for k in range(1, len(_SINE)):
        sine, cosine = sine * square + _SINE[k], cosine * square + _COSINE[k]
    sine *= half
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
