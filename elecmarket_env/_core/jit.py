"""How kernels are compiled: serial, free of the GIL, without allocation, and cached on disk.

`@entry` marks a function that Python calls, and `@kernel` one that only compiled code calls.
Neither may allocate, so neither pays for reference counting. Work arrays arrive in a Pack.
"""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, typeof
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Every option is spelled out, because a function inherits from its first caller those that are not.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": False,
    "fastmath": {"contract"},
}
_FOUNDATIONS = {Path(__file__).with_name(name) for name in ("jit.py", "pack.py")}
_announced = False


def _inner(function: Function, **options: Any) -> Function:
    return cast(
        Function, njit(function, no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **_OPTIONS | options)
    )


def kernel(function: Function) -> Function:
    """Compile a function for other kernels to call."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers, because a call would cost more than its body."""
    return _inner(function, forceinline=True)


def summing(function: Function) -> Function:
    """An inlined kernel whose sums may be taken in any order, so that they vectorise."""
    return _inner(function, forceinline=True, fastmath={"contract", "reassoc", "nsz"})


def short_loops(function: Function) -> Function:
    """Goes under `@kernel` or `@inlined`: the function's own loops are too short to vectorise."""
    cast(Any, function).short_loops = True
    return function


def entry(function: Function) -> Function:
    """Compile a function for Python to call."""
    compiled = njit(function, nogil=True, **_OPTIONS)
    if isinstance(compiled, Dispatcher):
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile in each process
            cast(Any, compiled)._cache = _CallGraphCache(function)
    return cast(Function, compiled)


def direct(compiled: Function) -> Function:
    """An entry, called without numba's look at the argument types, which costs 0.3 µs for each Pack.

    Nothing checks that later calls pass the types of the first, so keep it for code that always does.
    """
    machine_code = None

    def call(*arguments: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            is_compiled, types = isinstance(compiled, Dispatcher), tuple(map(typeof, arguments))
            machine_code = cast(Any, compiled).compile(types) if is_compiled else compiled
        return machine_code(*arguments)

    return cast(Function, call)


class _InnerLibrary(JITCodeLibrary):
    """LLVM code that is optimised and made into machine code only as part of an entry.

    Left alone, numba does both for every function, callees included. Each level of calls then
    vectorises and unrolls the loops below it again, which multiplies the time to compile.
    """

    short_loops = False

    def add_ir_module(self, module: Any) -> None:
        _keep_loops_plain(module, 1 if self.short_loops else 0)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)


def _keep_loops_plain(module: Any, lanes: int) -> None:
    """Ask LLVM not to unroll loops of unknown length, which only pays on long ones. 0 lanes: its choice."""
    hints = [["llvm.loop.unroll.runtime.disable"], ["llvm.loop.interleave.count", ir.IntType(32)(1)]]
    if lanes:
        hints.append(["llvm.loop.vectorize.width", ir.IntType(32)(lanes)])
    loop = module.add_metadata([module.add_metadata(hint) for hint in hints])
    loop.operands = (loop, *loop.operands)  # LLVM knows a loop's node by its reference to itself
    for function in module.functions:
        earlier = set()
        for block in function.blocks:
            earlier.add(block.name)
            if isinstance(block.terminator, ir.Branch) and block.terminator.operands[0].name in earlier:
                block.terminator.set_metadata("llvm.loop", loop)


class _WithoutEnvironments:
    """A code generator that does not bind Python objects to code that is not yet in memory."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return (lambda *_: None) if name == "set_env" else getattr(self._codegen, name)


class _InnerCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.short_loops = hasattr(function, "short_loops")
        return super().compile_extra(function)


class _CallGraphCache(FunctionCache):
    """numba's cache, made to notice an edit to any file that the function calls into."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        digest = hashlib.sha256()
        for path in sorted(_source_files(self._py_func, set()) | _FOUNDATIONS):
            digest.update(path.read_bytes())
        return (*super()._index_key(signature, codegen), digest.hexdigest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            cached = super().load_overload(signature, context)
        except Exception:  # a cache cut short by a kill or a full disk is only a miss
            with contextlib.suppress(OSError):
                self.flush()
            cached = None
        if cached is None:
            _announce_compilation()
        return cached

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def _source_files(function: Any, seen: set[Any]) -> set[Path]:
    files = {Path(function.__code__.co_filename)}
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, Dispatcher) and callee not in seen:
            seen.add(callee)
            files |= _source_files(callee.py_func, seen)
    return files


def _announce_compilation() -> None:
    global _announced
    if not _announced:
        _announced = True
        message = (
            "elecmarket-env: compiling kernels for this machine, up to half a minute. Later runs reuse them."
        )
        print(message, file=sys.stderr, flush=True)
