"""Array types, and the checks that turn a user's numbers into arrays."""

from numbers import Integral
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, brief

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

# Fields of a Pack: the annotation carries the element type and the number of axes.
Vector = Annotated[Floats, np.float64, 1]
Matrix = Annotated[Floats, np.float64, 2]
Cube = Annotated[Floats, np.float64, 3]
IntVector = Annotated[Ints, np.int64, 1]
IntMatrix = Annotated[Ints, np.int64, 2]
Bits = Annotated[NDArray[np.uint64], np.uint64, 1]
Index = Annotated[NDArray[np.uint32], np.uint32, 1]  # unsigned: no test for negative indices


def as_floats(value: object, name: str) -> Floats:
    """Real numbers as a float array. Text, complex numbers and ragged lists are refused."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, got {brief(value)}.")
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill them in first.")
    return array.astype(np.float64, copy=False)


def as_count(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """A whole number of at least `least`, and of at most `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {brief(value)}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} is {brief(value)}, and the limit is {most:,}.")
    return int(value)


def first_true(mask: Array) -> tuple[int, ...]:
    """The index of the first true entry."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))


def frozen(value: object, dtype: type = np.float64) -> Array:
    """A read-only copy."""
    array: Array = np.array(value, dtype=dtype, order="C")
    array.flags.writeable = False
    return array
