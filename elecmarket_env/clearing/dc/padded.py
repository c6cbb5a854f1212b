"""Vector loops without a remainder, for arrays that are padded to whole lanes.

On a dozen entries, a loop that LLVM vectorises spends more on its overlap checks and its remainder
than on arithmetic. These read and write `whole_lanes(n)` entries.
"""

from ..._core.arrays import Floats
from ..._core.jit import inlined, kernel, short_loops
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


@inlined
def lanes_add_rows(x: Floats, factors: Floats, rows: Floats, stride: int, count: int, n: int) -> None:
    """x += factors @ rows, for `count` rows that lie `stride` apart. Four at a time spare most stores."""
    for block in range(count >> 2):
        k = 4 * block
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range((n + WIDTH - 1) >> 2 if abs(a) + abs(b) + abs(c) + abs(d) != 0 else 0):
            at = k * stride + WIDTH * j
            near = load(x, WIDTH * j) + a * load(rows, at) + b * load(rows, at + stride)
            store(x, WIDTH * j, near + c * load(rows, at + 2 * stride) + d * load(rows, at + 3 * stride))
    for k in range(count & -4, count):
        lanes_add_scaled(x, factors[k], rows[k * stride :], n)


@kernel
@short_loops
def long_dot(x: Floats, y: Floats, n: int) -> float:
    """x . y, with no need for padding. Four sums run side by side, so that none waits for the last."""
    a = b = c = d = spread(0.0)
    for block in range(n >> 4):
        j = 4 * WIDTH * block
        a, b = a + load(x, j) * load(y, j), b + load(x, j + 4) * load(y, j + 4)
        c, d = c + load(x, j + 8) * load(y, j + 8), d + load(x, j + 12) * load(y, j + 12)
    a = (a + b) + (c + d)
    total: float = (a[0] + a[2]) + (a[1] + a[3])
    for k in range(n & -16, n):
        total += x[k] * y[k]
    return total
