"""Reaching Packs, compiled entries and memory from a kernel by their addresses.

An entry that is called this way runs the very machine code that Python calls. So it is not compiled a second
time into its caller, and its results are the same to the last bit.
"""

import inspect
from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from .pack import Pack


def address_of_pack(pack: Pack) -> int:
    """Whoever keeps the address must keep the Pack too."""
    return int(vars(pack)["_address"])


def address_of_entry(function: Any, *arguments: Any) -> int:
    """Of an `@entry`, `@direct` or not, as compiled for arguments like these. Only where `IS_TUNED`."""
    if not is_jitted(function):
        function = inspect.getclosurevars(function).nonlocals["compiled"]
    signature = tuple(map(typeof, arguments))
    function.compile(signature)
    compiled = function.overloads[signature]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _pack_at(typing: Any, address: Any, like: Any) -> Any:
    """`pack_at(address, like)`: the Pack at an address, which is of the same class as `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(like))

    return like(types.int64, like), generate


def _call_entry(typing: Any, address: Any, arguments: Any) -> Any:
    """`call_entry(address, (a, b))`: the entry's integer result, which means nothing if it returns None.

    Nothing checks that the arguments have the types that `address_of_entry` saw. A Pack's address may stand
    in for the Pack.
    """
    kinds = [types.unliteral(each) for each in arguments]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(types.int64, kinds).as_pointer())
        passed = [builder.extract_value(values[1], i) for i in range(len(kinds))]
        return convention.call_function(builder, function, types.int64, kinds, passed)[1]

    return types.int64(types.int64, arguments), generate


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, i)`: start to load entry i of a contiguous array, flattened, into the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(each) for each in (0, 3, 1)]  # to be read, at every level, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *hints]
        )
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


prefetch: Any = intrinsic(_prefetch)
pack_at: Any = intrinsic(_pack_at)
call_entry: Any = intrinsic(_call_entry)
