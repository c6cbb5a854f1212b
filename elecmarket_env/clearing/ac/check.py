"""Whether a lane meets the optimality conditions. They hold no barrier: each limit binds, or has no price."""

from ..._core.jit import kernel
from .lanes import Lanes, Mask, larger, spread
from .workspace import Workspace

POWER_TOLERANCE = 1e-8  #: per unit: of a balance, or of a limit's margin
PRICE_TOLERANCE = 1e-9  #: as a share of the largest price: a multiplier below it is zero
GRADIENT_TOLERANCE = 1e-8  #: as a share of the largest price
MOST_DAMPING = 1e-5  #: at a solution, the curvature may be negative by this share of the largest price


@kernel
def check(w: Workspace) -> tuple[Mask, Mask, Lanes]:
    """Returns where the prices are right, where power balances, and the most that an equation misses by."""
    c, limits, level = w.columns, w.limits, w.progress.level[0]
    gradient, power, total = spread(0.0), spread(0.0), spread(0.0)
    for pivot in range(2 * len(w.grid.nodes.bus)):
        rounding = 1.0 / (1.0 + 1e-5 * w.grid.nodes.stiffness[pivot >> 1])
        gradient = larger(gradient, rounding * abs(w.residual[2 * pivot]))
        power = larger(power, abs(w.residual[2 * pivot + 1]))
        total += w.residual[2 * pivot] + w.residual[2 * pivot + 1]
    for j in c.used[: c.count]:
        gradient = larger(gradient, 10.0 * abs(c.residual[j]) - 1e-14 * abs(c.price[j]))
        total += c.residual[j]
    priced = (gradient <= GRADIENT_TOLERANCE * level) & (total == total)  # `larger` overlooks a NaN
    for k in limits.used[: limits.count]:
        margin, free = limits.margin[k], limits.multiplier[k] <= PRICE_TOLERANCE * level
        priced &= (margin >= -POWER_TOLERANCE) & (free | (margin <= POWER_TOLERANCE))
    miss = larger(power, gradient / level) + 0.0 * total
    return priced & (w.progress.damping[0] <= MOST_DAMPING), power <= POWER_TOLERANCE, miss
