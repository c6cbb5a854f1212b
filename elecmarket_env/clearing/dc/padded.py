"""Vector loops without a remainder, for arrays that are padded to whole lanes.

On a dozen entries, a loop that LLVM vectorises spends more on its overlap checks and its remainder
than on arithmetic. These read and write `whole_lanes(n)` entries.
"""

from ..._core.arrays import Floats
from ..._core.jit import inlined, kernel, short_loops
from .lanes import HALF, WIDTH, Octets, load, load_half, spread, spread_half, store


def aligned_zeros(n: int) -> Floats:
    """Room for n numbers, in which no whole lanes straddle two cache lines."""
    return Octets.zeros(-(-n // WIDTH)).data.ravel()[:n]


@inlined
def whole_lanes(n: int) -> int:
    return (n + WIDTH - 1) & -WIDTH


@inlined
def lanes_add_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x += factor y"""
    for j in range((n + WIDTH - 1) >> 3):
        store(x, WIDTH * j, factor * load(y, WIDTH * j) + load(x, WIDTH * j))


@inlined
def lanes_multiply(x: Floats, y: Floats, z: Floats, n: int) -> None:
    """x = y z"""
    for j in range((n + WIDTH - 1) >> 3):
        store(x, WIDTH * j, load(y, WIDTH * j) * load(z, WIDTH * j))


@inlined
def lanes_dot(x: Floats, y: Floats, n: int) -> float:
    """x . y, padding included. Seeded runs depend on the rounding of this sum, so it keeps to four lanes."""
    total = spread_half(0.0)
    for j in range((n + HALF - 1) >> 2):
        total = load_half(x, HALF * j) * load_half(y, HALF * j) + total
    return (total[0] + total[2]) + (total[1] + total[3])


@inlined
def lanes_set_scaled(x: Floats, factor: float, y: Floats, n: int) -> None:
    """x = factor y"""
    for j in range((n + WIDTH - 1) >> 3):
        store(x, WIDTH * j, factor * load(y, WIDTH * j))


@inlined
def lanes_add_rows(x: Floats, factors: Floats, rows: Floats, stride: int, count: int, n: int) -> None:
    """x += factors @ rows, for `count` rows that lie `stride` apart. Four at a time spare most stores."""
    for block in range(count >> 2):
        k = 4 * block
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range((n + WIDTH - 1) >> 3 if abs(a) + abs(b) + abs(c) + abs(d) != 0 else 0):
            at = k * stride + WIDTH * j
            near = load(x, WIDTH * j) + a * load(rows, at) + b * load(rows, at + stride)
            store(x, WIDTH * j, near + c * load(rows, at + 2 * stride) + d * load(rows, at + 3 * stride))
    for k in range(count & -4, count):
        lanes_add_scaled(x, factors[k], rows[k * stride :], n)


@kernel
@short_loops
def long_dot(x: Floats, y: Floats, n: int) -> float:
    """x . y, with no need for padding. Two sums run side by side, so that neither waits for the last."""
    a = b = spread(0.0)
    for block in range(n >> 4):
        j = 2 * WIDTH * block
        a, b = a + load(x, j) * load(y, j), b + load(x, j + WIDTH) * load(y, j + WIDTH)
    a += b
    total: float = ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]))
    for k in range(n & -16, n):
        total += x[k] * y[k]
    return total
