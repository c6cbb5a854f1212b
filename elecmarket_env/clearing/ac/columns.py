"""The columns' part of the optimality conditions. Each is eliminated before the matrix is factorised.

With a its two coefficients:   step = give * (pull + a . price step),   give = 1 / (slope + firmness)
"""

from ..._core.jit import inlined, kernel
from .lanes import Lanes, Rows, where
from .ldl import diagonal
from .network import firmness
from .workspace import Columns, Workspace


@inlined
def earned(c: Columns, j: int, prices: Rows) -> Lanes:
    return prices[c.balance[j, 0]] + c.ratio[j] * prices[c.balance[j, 1]]


@inlined
def inject(c: Columns, j: int, amount: Lanes, balances: Rows) -> None:
    balances[c.balance[j, 0]] += amount
    balances[c.balance[j, 1]] += c.ratio[j] * amount


@inlined
def add_give(w: Workspace, j: int) -> None:
    """matrix -= give a a'"""
    c, a = w.columns, w.matrix
    give, ratio = c.give[j], c.ratio[j]
    a[diagonal(c.balance[j, 0])] -= give
    a[c.entry[j]] -= give * ratio
    a[diagonal(c.balance[j, 1])] -= give * ratio * ratio


@kernel
def evaluate_columns(w: Workspace) -> None:
    c, limits = w.columns, w.limits
    for j in c.used[: c.count]:
        k, x = w.grid.first_bound + 2 * j, c.output[j]
        moves = limits.weight[k] > 0.0
        limits.margin[k], limits.margin[k + 1] = x - c.low[j], c.high[j] - x
        bounds = limits.multiplier[k] - limits.multiplier[k + 1]
        c.residual[j] = where(moves, c.price[j] + c.slope[j] * x - earned(c, j, w.point) - bounds, 0.0)
        c.give[j] = where(moves, 1.0 / (c.slope[j] + firmness(limits, k) + firmness(limits, k + 1)), 0.0)
        inject(c, j, -x, w.residual)
        if not c.on_curve[j]:
            add_give(w, j)


@kernel
def push_columns(w: Workspace) -> None:
    """The step of each column if prices stayed put, and what that does to the balances."""
    c, push = w.columns, w.limits.multiplier_step
    for j in c.used[: c.count]:
        if not c.on_curve[j]:
            k = w.grid.first_bound + 2 * j
            c.step[j] = c.give[j] * (push[k] - push[k + 1] - c.residual[j])
            inject(c, j, c.step[j], w.step)


@kernel
def follow_columns(w: Workspace) -> None:
    c, change = w.columns, w.limits.slack_step
    for j in c.used[: c.count]:
        k, step = w.grid.first_bound + 2 * j, c.step[j]
        if not c.on_curve[j]:
            step += c.give[j] * earned(c, j, w.step)
        c.step[j], change[k], change[k + 1] = step, step, -step
