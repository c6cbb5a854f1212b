"""Loops over the first n entries of vectors, for kernels."""

from .arrays import Floats
from .jit import inlined, summing


@inlined
def fill(x: Floats, value: float, n: int) -> None:
    """x = value"""
    for j in range(n):
        x[j] = value


@inlined
def copy(x: Floats, source: Floats, n: int) -> None:
    """x = source"""
    for j in range(n):
        x[j] = source[j]


@inlined
def add_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x += factor y"""
    for j in range(n):
        x[j] += factor * y[j]


@summing
def dot(x: Floats, y: Floats, n: int) -> float:
    """x . y"""
    total = 0.0
    for j in range(n):
        total += x[j] * y[j]
    return total


@inlined
def clip(value: float, low: float, high: float) -> float:
    value = low if value < low else value
    return high if value > high else value
