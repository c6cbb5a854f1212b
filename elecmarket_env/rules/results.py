"""Checks of what users' hooks return. Each error names the hook."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats, Ints, as_floats, first_true
from .._core.errors import InputError, brief, nearest_name
from .._core.fingerprint import names_in

Hook = Callable[..., Any]
_HOOKS_OF = dict.fromkeys(("offers", "prices", "payments", "observe"), "em.Rule") | dict.fromkeys(
    ("observations", "rewards"), "em.wrappers.Wrapper"
)


def hooks_of(piece: object, base: type, names: Iterable[str]) -> dict[str, Hook]:
    """The methods of `base` that a rule or wrapper overrides.

    A misspelt hook is refused, not skipped. So is a rule's hook in a wrapper, and the other way round.
    """
    known, kind = list(names), type(piece)
    found = {name: getattr(piece, name) for name in known}
    hooks = {
        name: hook
        for name, hook in found.items()
        if callable(hook) and getattr(hook, "__func__", None) is not getattr(base, name)
    }
    codes = {name: code for name in dir(kind) if (code := getattr(getattr(kind, name, 0), "__code__", None))}
    users = {name: code for name, code in codes.items() if getattr(kind, name) is not getattr(base, name, 0)}
    called = {name for own, code in users.items() for name in names_in(code) if name != own}
    for name in sorted(codes.keys() - called - set(dir(base))):
        if name in _HOOKS_OF:
            raise InputError(
                f"{kind.__name__}.{name} is a hook of {_HOOKS_OF[name]}, so nothing would call it in a "
                f"{base.__name__}. Move it to such a class, or use one of: {', '.join(known)}."
            )
        meant = nearest_name(name, set(known) - hooks.keys(), 0.7)
        if meant and name[0] != "_":
            raise InputError(
                f"{kind.__name__}.{name} is no hook, so nothing would call it. Did you mean {meant!r}?"
            )
    if not hooks:
        raise InputError(f"{kind.__name__} changes nothing. Define one of: {', '.join(known)}.")
    return hooks


def name_of(hook: Hook) -> str:
    owner = getattr(hook, "__self__", None)
    return f"{type(owner).__name__}.{hook.__name__}" if owner else getattr(hook, "__qualname__", brief(hook))


def as_result(hook: Hook, result: object, shape: tuple[int, ...], axes: str, status: Ints) -> Floats:
    """An array of this shape that is finite. In copies that did not clear, 0 replaces what is not."""
    name = name_of(hook)
    values = as_floats(result, f"The result of {name}")
    if values.shape != shape:
        raise InputError(f"{name} returned shape {values.shape}, but must return {axes}, here {shape}.")
    if np.count_nonzero(status):
        values = np.where((np.isfinite(values).T | (status == 0)).T, values, 0.0)
    if not np.isfinite(values).all():
        index = first_true(~np.isfinite(values))
        raise InputError(
            f"{name} returned {'NaN' if np.isnan(values[index]) else values[index]} at {axes} = "
            f"{list(index)}. Every value must be finite."
        )
    return values


def as_space(hook: Hook, space: object) -> spaces.Space[Any]:
    if isinstance(space, spaces.Discrete) and space.start == 0:
        return spaces.MultiDiscrete([space.n])
    is_flat = (
        isinstance(space, spaces.Box | spaces.MultiDiscrete) and len(space.shape) == 1 and space.shape[0]
    )
    if not is_flat or np.any(getattr(space, "start", 0)):
        raise InputError(
            f"{name_of(hook)} must return a Box with one axis, or a MultiDiscrete or Discrete that starts "
            f"at 0, got {brief(space)}."
        )
    assert isinstance(space, spaces.Space)
    return space


def as_observations(hook: Hook, result: Any, space: Any, rows: tuple[int, ...], status: Ints) -> Array:
    """[copy, agent, entry], within the space. In copies that did not clear, it is moved into it."""
    if getattr(result, "dtype", None) == np.bool_:
        result = result.astype(np.int64)
    if space.shape == (1,) and getattr(result, "shape", None) == rows:
        result = result[..., None]
    values = as_result(hook, result, rows + space.shape, "[copy, agent, entry]", status)
    is_box = isinstance(space, spaces.Box)
    low, high = (space.low, space.high) if is_box else (0, space.nvec - 1)
    seen = np.clip(values, low, high).astype(space.dtype)
    outside = (seen != (values.astype(space.dtype) if is_box else values)) & (status == 0)[:, None, None]
    if outside.any():
        index = first_true(outside)
        raise InputError(
            f"{name_of(hook)} returned {values[index]:g} at [copy, agent, entry] = {list(index)}, which is "
            f"outside its space {space}. Clip or bin the values, or define a wider observation_space."
        )
    return np.ascontiguousarray(seen)
