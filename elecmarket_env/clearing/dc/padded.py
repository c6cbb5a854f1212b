"""Vector loops without a remainder, for arrays that are padded to whole lanes.

On a dozen entries, a loop that LLVM vectorises spends more on its overlap checks and its remainder
than on arithmetic. These read and write `whole_lanes(n)` entries.
"""

from ..._core.arrays import Floats
from ..._core.jit import inlined
from .lanes import WIDTH, load, spread, store


@inlined
def whole_lanes(n: int) -> int:
    return (n + WIDTH - 1) & -WIDTH


@inlined
def lanes_add_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x += factor y"""
    for j in range((n + WIDTH - 1) >> 2):
        store(x, WIDTH * j, factor * load(y, WIDTH * j) + load(x, WIDTH * j))


@inlined
def lanes_multiply(x: Floats, y: Floats, z: Floats, n: int) -> None:
    """x = y z"""
    for j in range((n + WIDTH - 1) >> 2):
        store(x, WIDTH * j, load(y, WIDTH * j) * load(z, WIDTH * j))


@inlined
def lanes_dot(x: Floats, y: Floats, n: int) -> float:
    """x . y, padding included"""
    total = spread(0.0)
    for j in range((n + WIDTH - 1) >> 2):
        total = load(x, WIDTH * j) * load(y, WIDTH * j) + total
    return (total[0] + total[2]) + (total[1] + total[3])


@inlined
def lanes_set_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x = factor y"""
    for j in range((n + WIDTH - 1) >> 2):
        store(x, WIDTH * j, factor * load(y, WIDTH * j))
