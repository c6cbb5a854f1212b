"""A user's rule or wrapper in plain values, so that runs with different ones are told apart."""

import contextlib
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .errors import brief
from .source_files import OWN_PACKAGE, source_of
from .user_code import name_of

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def describe_object(piece: object) -> dict[str, Any]:
    """Its class, its attributes as text, and a digest of those and of its code."""
    digest = hashlib.sha256()
    for part in (*source_of(type(piece)), *_parts(piece, {})):
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else part.encode()).digest())
    shown = {
        key: _ADDRESS.sub("", brief(value)) for key, value in _attributes(piece).items() if key[0] != "_"
    }
    return {"name": name_of(type(piece)), "options": shown, "digest": digest.hexdigest()[:16]}


def _attributes(piece: object) -> dict[str, Any]:
    slots = (name for kind in type(piece).__mro__ for name in vars(kind).get("__slots__", ()))
    named = {name: getattr(piece, name) for name in slots if name[:2] != "__" and hasattr(piece, name)}
    return dict(getattr(piece, "__dict__", {})) | named


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str | bytes]:
    """All that the value's behaviour depends on, as far as Python shows it. No part holds an address."""
    if isinstance(value, str | bytes | int | float | complex | np.generic | None):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield from (f"{value.dtype} {value.shape}", value.tobytes())
    elif hasattr(value, "__array__") and not isinstance(value, type | np.ndarray):
        yield from _parts(np.asarray(getattr(value, "detach", lambda: value)()), seen)
    else:
        yield getattr(value, "__qualname__", type(value).__qualname__)
        for member in _members(value):
            yield from _parts(member, seen)


def _members(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [each for pair in value.items() for each in pair]
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, staticmethod | classmethod | property) or inspect.ismethod(value):
        return [getattr(value, name, None) for name in ("__func__", "fget", "__self__")]
    if inspect.iscode(value):
        return [value.co_code, value.co_consts, value.co_names]
    if inspect.ismodule(value):
        return [value.__name__]
    if inspect.isfunction(value):
        return _members_of_function(value) if _is_users(value) else []
    if isinstance(value, type):
        own = [kind for kind in value.__mro__ if _is_users(kind)]
        bodies = [{k: v for k, v in vars(kind).items() if k[:2] != "__" and k != "_abc_impl"} for kind in own]
        return bodies
    if _is_users(type(value)):
        return [type(value), _attributes(value)]
    return [_ADDRESS.sub("", brief(value, 10_000)), _attributes(value)]


def _members_of_function(function: Any) -> list[Any]:
    """Its code, and the values that it takes from outside, such as a rate set at the top of a script."""
    code, cells = function.__code__, []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            cells.append(cell.cell_contents)
    outside = {name: function.__globals__[name] for name in names_in(code) if name in function.__globals__}
    return [code, function.__defaults__, function.__kwdefaults__, cells, outside]


def names_in(code: Any) -> list[str]:
    """The globals and attributes that compiled code mentions."""
    inner = (each for each in code.co_consts if inspect.iscode(each))
    return [*code.co_names, *(name for each in inner for name in names_in(each))]


def _is_users(thing: Any) -> bool:
    """Not from Python, this package or another installed one."""
    top = (thing.__module__ or "").partition(".")[0]
    path = getattr(sys.modules.get(thing.__module__), "__file__", None) or ""
    is_installed = "site-packages" in path or "dist-packages" in path
    return top == "__main__" or not (top in sys.stdlib_module_names or top == OWN_PACKAGE or is_installed)
