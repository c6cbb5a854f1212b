"""Lanes: one number for each of several members, which kernels use as they would a float.

Every operation acts on each lane alone and in the same way. So a member's result cannot depend on
its lane or on its neighbours. LLVM maps the type to whatever vector registers the machine has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from .arrays import Matrix
from .pack import Pack, PackType

Lanes = Any  #: in annotations: a float per lane
Mask = Any  #: in annotations: a bool per lane


class VectorType(types.Type):
    """numba's view of a Lanes or a Mask."""

    def __init__(self, width: int, is_mask: bool = False) -> None:
        self.width, self.is_mask = width, is_mask
        self.llvm = ir.VectorType(ir.IntType(1) if is_mask else ir.DoubleType(), width)
        super().__init__(name=f"{'Mask' if is_mask else 'Lanes'}{width}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


_ELEMENT_OF: dict[Any, VectorType] = {}


class LaneArray(Pack):
    """An array of Lanes. In a kernel, `array[i]` is a Lanes and `array[i, lane]` a float.

    A subclass sets `width`, and declares `data` again.
    """

    width = 0
    data: Matrix

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _ELEMENT_OF[cls._numba_type_] = VectorType(cls.width)

    @classmethod
    def zeros(cls, count: int) -> Self:
        """No element straddles two cache lines."""
        room = np.zeros((count + 1) * cls.width)
        first = -room.ctypes.data % (8 * cls.width) // 8
        return cls(data=room[first : first + count * cls.width].reshape(count, cls.width))

    def __getitem__(self, index: Any) -> Any:
        return self.data[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.data[index] = value


def _spread(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(VectorType(width).llvm(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def _lowering(emit: Any) -> Any:
    """Calls `emit` on vectors. A plain number beside a Lanes stands for itself in every lane."""

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        width = call.return_type.width
        return emit(builder, *(_spread(context, builder, *pair, width) for pair in zip(values, call.args)))

    return lower


def _width_of(*kinds: Any) -> int:
    return max((kind.width for kind in kinds if isinstance(kind, VectorType)), default=0)


def _declare(function: Any, result_of: Callable[..., Any]) -> None:
    """Tell numba the type that a function returns. `result_of` gives None for arguments that are not ours."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            result = result_of(*arguments)
            return None if result is None else signature(result, *arguments)

    infer_global(function)(Template)


def _define(function: Any, arity: int, emit: Any, on_masks: bool = False, compares: bool = False) -> None:
    forms = [(VectorType,) * arity]
    if arity == 2:
        forms += [(VectorType, types.Number), (types.Number, VectorType)]

    def result_of(*kinds: Any) -> Any:
        width = _width_of(*kinds)
        if not width or len(kinds) != arity:
            return None
        operand = VectorType(width, on_masks)
        fits = all(kind == operand or (not on_masks and isinstance(kind, types.Number)) for kind in kinds)
        return VectorType(width, on_masks or compares) if fits else None

    _declare(function, result_of)
    for form in forms:
        lower_builtin(function, *form)(_lowering(emit))


def _instruction(name: str, *first: str) -> Any:
    return lambda builder, *values: getattr(builder, name)(*first, *values)


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        kind, full_name = ir.FunctionType(x.type, [x.type]), f"{name}.v{x.type.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return emit


for _name, _llvm in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, 2, _instruction(_llvm))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), 2, _instruction("fcmp_ordered", _sign), compares=True)
for _name in ("and", "or"):
    for _function in (getattr(operator, f"{_name}_"), getattr(operator, f"i{_name}")):
        _define(_function, 2, _instruction(f"{_name}_"), on_masks=True)
_define(operator.invert, 1, lambda builder, x: builder.xor(x, x.type([1] * x.type.count)), on_masks=True)
_define(operator.neg, 1, _instruction("fneg"))
_define(abs, 1, _llvm_function("llvm.fabs"))
_define(math.sqrt, 1, _llvm_function("llvm.sqrt"))


def spreader(width: int) -> Callable[[float], Lanes]:
    """The kernel function that puts one number in each of that many lanes."""
    return intrinsic(lambda typing, number: (VectorType(width)(number), _lowering(lambda builder, x: x)))


def _pick(builder: Any, sign: str, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, y, x), y, x)


@intrinsic
def _select(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    return VectorType(mask.width)(mask, yes, no), _lowering(_instruction("select"))


def _extreme(sign: str) -> Any:
    @intrinsic
    def extreme(typing: Any, x: Any, y: Any) -> Any:
        return VectorType(_width_of(x, y))(x, y), _lowering(
            lambda builder, *pair: _pick(builder, sign, *pair)
        )

    return extreme


@intrinsic
def _clamp(typing: Any, x: Any, low: Any, high: Any) -> Any:
    def emit(builder: Any, x: Any, low: Any, high: Any) -> Any:
        return _pick(builder, "<", _pick(builder, ">", x, low), high)

    return VectorType(_width_of(x, low, high))(x, low, high), _lowering(emit)


@intrinsic
def _any_lane(typing: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), lower


where: Callable[[Mask, Lanes, Lanes], Lanes] = _select
larger: Callable[[Lanes, Lanes], Lanes] = _extreme(">")  #: the first, if either is NaN
smaller: Callable[[Lanes, Lanes], Lanes] = _extreme("<")
clamp: Callable[[Lanes, Lanes, Lanes], Lanes] = _clamp  #: the first, kept between the other two
any_lane: Callable[[Mask], bool] = _any_lane


def _element(kind: Any, index: Any) -> Any:
    if isinstance(kind, VectorType):
        return types.boolean if kind.is_mask else types.float64
    if kind in _ELEMENT_OF:
        return _ELEMENT_OF[kind] if isinstance(index, types.Integer) else types.float64
    return None


_declare(operator.getitem, _element)
_declare(operator.setitem, lambda kind, index, value: types.none if kind in _ELEMENT_OF else None)


def first_element(builder: Any, array: Any, kind: Any) -> Any:
    """The address of a LaneArray's data, which is the first word of its Pack."""
    word = builder.load(array)
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return builder.inttoptr(word, _ELEMENT_OF[kind].llvm.as_pointer())


def _address(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Of an element, or of one lane of it."""
    data, index, kind = first_element(builder, values[0], call.args[0]), values[1], call.args[1]
    if isinstance(kind, types.Integer):
        return builder.gep(data, [context.cast(builder, index, kind, types.int64)])
    row, lane = (
        context.cast(builder, *pair, types.int64) for pair in zip(cgutils.unpack_tuple(builder, index), kind)
    )
    return builder.gep(builder.bitcast(builder.gep(data, [row]), ir.DoubleType().as_pointer()), [lane])


@lower_builtin(operator.getitem, PackType, types.Integer)
@lower_builtin(operator.getitem, PackType, types.BaseTuple)
def _read(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, call, values), align=8)


@lower_builtin(operator.setitem, PackType, types.Integer, types.Any)
@lower_builtin(operator.setitem, PackType, types.BaseTuple, types.Any)
def _write(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array, index, kind = call.args
    if isinstance(index, types.Integer):
        value = _spread(context, builder, values[2], kind, _ELEMENT_OF[array].width)
    else:
        value = context.cast(builder, values[2], kind, types.float64)
    builder.store(value, _address(context, builder, call, values), align=8)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, VectorType, types.Integer)
def _read_lane(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.extract_element(*values)
