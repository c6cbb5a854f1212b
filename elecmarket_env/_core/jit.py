"""How kernels are compiled: serial, free of the GIL, without allocation, and cached on disk.

`@entry` marks a function that Python calls, and `@kernel` one that only compiled code calls.
Neither may allocate, so neither pays for reference counting. Work arrays arrive in a Pack.

This file uses only numba's documented interface. On the versions in `TUNED_FOR` it adds the shortcuts
of `numba_internals.py`. Any other version compiles the same kernels without them, more slowly.
"""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import njit, typeof
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

TUNED_FOR = ("0.66", "0.67", "0.68")
IS_TUNED = ".".join(numba.__version__.split(".")[:2]) in TUNED_FOR

# Every option is spelled out, because a function inherits from its first caller those that are not.
_OPTIONS = {"error_model": "numpy", "forceinline": False, "fastmath": {"contract"}}

if IS_TUNED:
    from .numba_internals import ENTRY_OPTIONS, KERNEL_OPTIONS, keep_on_disk
else:
    ENTRY_OPTIONS, KERNEL_OPTIONS = {}, {}


def _inner(function: Function, **options: Any) -> Function:
    return cast(Function, njit(function, **_OPTIONS | KERNEL_OPTIONS | options))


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
    options = _OPTIONS | ENTRY_OPTIONS | {"nogil": True}
    compiled = njit(function, **options)
    if is_jitted(compiled):
        _announcer.entries.add(function)
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile in each process
            if IS_TUNED:
                keep_on_disk(compiled)
            else:
                compiled = njit(_named_by_sources(function), cache=True, **options)
    return cast(Function, compiled)


def direct(compiled: Function) -> Function:
    """An entry, called without numba's look at the argument types, which costs 0.3 µs for each Pack.

    Nothing checks that later calls pass the types of the first, so keep it for code that always does.
    """
    machine_code = None

    def call(*arguments: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            is_compiled, types = is_jitted(compiled), tuple(map(typeof, arguments))
            machine_code = cast(Any, compiled).compile(types) if is_compiled else compiled
        return machine_code(*arguments)

    return cast(Function, call)


def _named_by_sources(function: Any) -> Any:
    """Put a digest of the function's whole package into the name under which numba caches it.

    numba watches only the function's own file, and would go on running the old code of a callee in another.
    """
    package = Path(function.__code__.co_filename).parents[max(function.__module__.count(".") - 1, 0)]
    function.__qualname__ += f"_{_digest_of(package)}"
    return function


@functools.cache
def _digest_of(folder: Path) -> str:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.rglob("*.py"))))).hexdigest()[:16]


class _Announcer(event.Listener):
    """Explains the wait, once, when an entry is not in the cache."""

    def __init__(self) -> None:
        self.entries: set[Callable[..., Any]] = set()
        self.has_spoken = False

    def on_start(self, compilation: Any) -> None:
        if self.has_spoken or compilation.data["dispatcher"].py_func not in self.entries:
            return
        self.has_spoken = True
        wait = "up to half a minute" if IS_TUNED else "which may take minutes"
        message = f"elecmarket-env: compiling kernels for this machine, {wait}. Later runs reuse them."
        if not IS_TUNED:
            message += f' They compile and run faster after: pip install "numba=={TUNED_FOR[-1]}.*"'
        print(message, file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)
