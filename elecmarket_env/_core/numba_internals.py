"""What makes kernels quick to compile, load and run, but rests on numba's private parts.

`jit.py` imports this file only on the numba versions that it was tested with.
"""

import contextlib
import functools
import hashlib
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.extending import _Intrinsic
from numba.extending import is_jitted

_FOUNDATIONS = {
    Path(__file__).with_name(f"{name}.py") for name in ("jit", "lanes", "numba_internals", "pack", "version")
}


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


ENTRY_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}  #: no reference counts, and no calls from C
KERNEL_OPTIONS = ENTRY_OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _InnerCompiler}


def keep_on_disk(compiled: Any) -> None:
    compiled._cache = _CallGraphCache(compiled.py_func)


class _CallGraphCache(FunctionCache):
    """numba's cache, made to notice an edit to any file that the function calls into, or to a constant."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        sources = _sources(self._py_func, set()) | _FOUNDATIONS
        contents = (each.read_bytes() if isinstance(each, Path) else each.encode() for each in sources)
        digest = hashlib.sha256(b"".join(sorted(contents)))
        return (*super()._index_key(signature, codegen), digest.hexdigest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._cache_file.load(self._index_key(signature, context.codegen()))
            return None if stored is None else self._restore(context, *stored)
        except Exception:  # a cache cut short by a kill or a full disk is only a miss
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def _restore(self, context: Any, library: Any, function: Any, *rest: Any) -> Any:
        """Load the machine code alone, which spares each process a quarter of a second.

        numba also sets up its compiler and parses the LLVM code. Both can wait until something is compiled.
        """
        name, kind, (machine_code, llvm_code) = library
        if b"NRT_" in machine_code:  # it calls numba's runtime, which is linked as the compiler is set up
            context.refresh()
        # numba finds an address only for a name that the LLVM code defines.
        names = function.llvm_func_name, function.llvm_cpython_wrapper_name
        stand_in = binding.parse_assembly(
            "".join(f'@"{each}" = global i8 0\n' for each in names)
        ).as_bitcode()
        compiled = self._impl.rebuild(context, ((name, kind, (machine_code, stand_in)), function, *rest))
        compiled.library._get_module_for_linking = functools.cache(lambda: binding.parse_bitcode(llvm_code))
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def _sources(function: Any, seen: set[Any]) -> set[Path | str]:
    """The files of a function and its callees, and the constants that are compiled into them."""
    sources: set[Path | str] = {Path(function.__code__.co_filename)}
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if is_jitted(callee) and callee not in seen:
            seen.add(callee)
            sources |= _sources(callee.py_func, seen)
        elif isinstance(callee, _Intrinsic):
            sources.add(Path(callee._defn.__code__.co_filename))
        elif isinstance(callee, int | float | tuple):
            sources.add(f"{function.__module__}.{name} = {callee!r}")
    return sources
