"""Pack: named arrays and numbers that a kernel receives as one pointer.

numba passes a tuple of arrays by value and inspects every member on each call from Python, which
costs more than clearing a small market. A Pack lays its fields out once in a block of words, and
compiled code reads `pack.field` straight from that block.
"""

import ctypes
import struct
from typing import Any, ClassVar, Self, get_args

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)
_POINTER = _WORD.as_pointer()


class PackType(types.Type):
    """numba's view of a Pack class: the type and first word of each field."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.offsets: dict[str, int] = {}
        self.words = 0
        for field, kind in fields.items():
            self.offsets[field] = self.words
            self.words += 1 + getattr(kind, "ndim", 0)  # an array is its address, then its shape
        super().__init__(name=f"Pack[{name}]")

    @property
    def key(self) -> tuple[Any, ...]:
        return (self.name, *self.fields.items())


class Pack:
    """Subclasses declare their fields by annotation: int, float, another Pack, or an array type.

    Kernels may write to the arrays and assign the numbers. Python may also replace an array
    between calls. An array of the declared type and in C order is shared, any other is copied.
    """

    _numba_type_: ClassVar[PackType]
    _fields: ClassVar[dict[str, "_Number | _Reference"]]

    def __init_subclass__(cls) -> None:
        fields = {name: _numba_type(hint) for name, hint in cls.__annotations__.items()}
        cls._numba_type_ = PackType(cls.__name__, fields)
        offsets = cls._numba_type_.offsets
        cls._fields = {name: _field_of(name, kind, offsets[name]) for name, kind in fields.items()}
        for name, field in cls._fields.items():
            setattr(cls, name, field)

    def __init__(self, **values: Any) -> None:
        self._words: Any = np.zeros(self._numba_type_.words, np.int64)
        self._address = _address_of(self._words)
        for name, field in self._fields.items():
            field.__set__(self, values[name])

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._numba_type_.fields}

    def __setstate__(self, values: dict[str, Any]) -> None:
        Pack.__init__(self, **values)

    def replace(self, **changes: Any) -> Self:
        """A Pack that shares every array but those named."""
        return type(self)(**(self.__getstate__() | changes))


def _address_of(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # several times as fast as the other way
    except (TypeError, ValueError):  # read-only or empty
        return array.ctypes.data if array.size else 0


class _Number:
    """A number lives in the block, where kernels can change it."""

    def __init__(self, offset: int, dtype: type) -> None:
        self.offset, self.dtype = offset, dtype

    def __get__(self, pack: Pack, owner: type) -> Any:
        return self if pack is None else pack._words.view(self.dtype)[self.offset].item()

    def __set__(self, pack: Pack, value: float) -> None:
        pack._words.view(self.dtype)[self.offset] = value


class _Reference:
    """An array or Pack is held as an ordinary attribute, and its address is put in the block."""

    def __init__(self, name: str, offset: int, kind: Any) -> None:
        self.name, self.offset, self.kind = name, offset, kind
        self.write = struct.Struct(f"{1 + getattr(kind, 'ndim', 0)}q").pack_into
        self.dtype = np.dtype(kind.dtype.name) if isinstance(kind, types.Array) else None

    def __set__(self, pack: Pack, value: Any) -> None:
        if self.dtype is None:
            assert value._numba_type_ is self.kind, self.name
            pack._words[self.offset] = value._address
        else:
            # Not even a view is made of an array that fits, or pickle would no longer see that it is shared.
            if not (type(value) is np.ndarray and value.dtype == self.dtype and value.flags.c_contiguous):
                value = np.ascontiguousarray(value, self.dtype)
            assert value.ndim == self.kind.ndim, self.name
            self.write(pack._words, 8 * self.offset, _address_of(value), *value.shape)
        pack.__dict__[self.name] = value


def _numba_type(hint: Any) -> Any:
    if hint in (int, float):
        return types.int64 if hint is int else types.float64
    if isinstance(hint, type) and issubclass(hint, Pack):
        return hint._numba_type_
    _, dtype, ndim = get_args(hint)
    return types.Array(from_dtype(np.dtype(dtype)), ndim, "C")


def _field_of(name: str, kind: Any, offset: int) -> _Number | _Reference:
    if isinstance(kind, types.Number):
        return _Number(offset, np.int64 if kind == types.int64 else np.float64)
    return _Reference(name, offset, kind)


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PackType) -> None:
        super().__init__(manager, kind, _POINTER)


@infer_getattr
class _PackAttributes(AttributeTemplate):
    key = PackType

    def generic_resolve(self, pack: PackType, name: str) -> Any:
        return pack.fields.get(name)


@unbox(PackType)
def _unbox(kind: PackType, pack: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(pack, "_address")
    address = c.pyapi.long_as_longlong(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.inttoptr(address, _POINTER))


def _constant_word(builder: Any, block: Any, offset: int) -> Any:
    """Load a word that no kernel changes, and say so, which lets the load move out of loops."""
    word = builder.load(builder.gep(block, [_WORD(offset)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _number_slot(context: Any, builder: Any, pack: PackType, block: Any, name: str) -> Any:
    slot = builder.gep(block, [_WORD(pack.offsets[name])])
    return builder.bitcast(slot, context.get_value_type(pack.fields[name]).as_pointer())


@lower_getattr_generic(PackType)
def _get_field(context: Any, builder: Any, pack: PackType, block: Any, name: str) -> Any:
    kind, offset = pack.fields[name], pack.offsets[name]
    if isinstance(kind, types.Number):
        return builder.load(_number_slot(context, builder, pack, block, name))
    address = _constant_word(builder, block, offset)
    if isinstance(kind, PackType):
        return builder.inttoptr(address, _POINTER)
    shape = [_constant_word(builder, block, offset + 1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(kind.dtype.bitwidth // 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(address, array.data.type),
        shape=cgutils.pack_array(builder, shape),
        strides=cgutils.pack_array(builder, strides),
        itemsize=strides[-1],
        meminfo=None,
    )
    return array._getvalue()


@lower_setattr_generic(PackType)
def _set_number(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    pack, given = signature.args
    value = context.cast(builder, args[1], given, pack.fields[name])
    builder.store(value, _number_slot(context, builder, pack, args[0], name))
