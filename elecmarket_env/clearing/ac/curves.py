"""Capability curves, which tie a unit's blocks to its reactive column. These are eliminated together.

Let D = diag(G, g) hold the summed give of the blocks and that of the reactive column, and let the curve's
lines have normals n and firmness f. The unit's (P, Q) then moves by

    M (pull + price step) + sum of M n * push,      M = inverse(inverse(D) + sum of f n n')

A binding line makes M n tiny beside M. So M, M n and n' M n each have a formula that takes no difference
of large numbers. With t = n turned by a right angle,   M = (D + G g * sum of f t t') / determinant.
"""

from ..._core.jit import inlined, kernel
from .grid import ACTIVE, REACTIVE
from .lanes import Lanes, Rows, spread, where
from .ldl import diagonal
from .network import firmness
from .workspace import Workspace

Pair = tuple[Lanes, Lanes]  #: an active and a reactive part


@inlined
def columns_of(w: Workspace, curve: int) -> tuple[int, int, int]:
    """The unit's first block, the column after its last, and its reactive column."""
    c, unit = w.columns, w.grid.curves.unit[curve]
    return unit * c.blocks, (unit + 1) * c.blocks, c.first_own + w.grid.units.own[unit]


@inlined
def first_limit(w: Workspace, curve: int) -> int:
    return w.grid.first_curve + 2 * curve


@inlined
def curve_price(w: Workspace, curve: int, part: int) -> Lanes:
    """What the lines' multipliers add to the price that the unit earns: active (part 0) or reactive (1)."""
    n, z, k = w.grid.curves.normal, w.limits.multiplier, first_limit(w, curve)
    return z[k] * n[curve, 0, part] + z[k + 1] * n[curve, 1, part]


@inlined
def join_columns(w: Workspace, first: int, stop: int, price: Lanes) -> Pair:
    """Let these columns earn `price` more. Returns their output and their give, summed."""
    c, output, give = w.columns, spread(0.0), spread(0.0)
    for j in range(first, stop):
        if c.lanes_using[j]:
            c.residual[j] -= where(c.give[j] > 0.0, price, 0.0)
            output, give = output + c.output[j], give + c.give[j]
    for j in range(first, stop):
        c.share[j] = where(give > 0.0, c.give[j] / give, 0.0)
    return output, give


@inlined
def eliminate(w: Workspace, curve: int, active_give: Lanes, reactive_give: Lanes) -> None:
    """Fill `CurveTerms`. Line 0 has the normal (a0, b0), and line 1 has (a1, b1)."""
    t, n, k = w.curve_terms, w.grid.curves.normal, first_limit(w, curve)
    a0, b0, a1, b1 = n[curve, 0, 0], n[curve, 0, 1], n[curve, 1, 0], n[curve, 1, 1]
    f0, f1, cross = firmness(w.limits, k), firmness(w.limits, k + 1), a0 * b1 - a1 * b0
    pp, pq, qq = f0 * a0 * a0 + f1 * a1 * a1, f0 * a0 * b0 + f1 * a1 * b1, f0 * b0 * b0 + f1 * b1 * b1
    both = active_give * reactive_give
    inverse = 1.0 / (1.0 + active_give * pp + reactive_give * qq + both * f0 * f1 * cross * cross)
    p, q, both = active_give * inverse, reactive_give * inverse, both * inverse
    t.give[3 * curve], t.give[3 * curve + 1], t.give[3 * curve + 2] = p + both * qq, -both * pq, q + both * pp
    turn0, turn1 = -both * f0 * cross, both * f1 * cross
    t.by_line[4 * curve], t.by_line[4 * curve + 1] = p * a0 + turn1 * b1, q * b0 - turn1 * a1
    t.by_line[4 * curve + 2], t.by_line[4 * curve + 3] = p * a1 + turn0 * b0, q * b1 - turn0 * a0
    t.between[3 * curve] = p * a0 * a0 + q * b0 * b0 + turn1 * cross
    t.between[3 * curve + 1] = p * a0 * a1 + q * b0 * b1
    t.between[3 * curve + 2] = p * a1 * a1 + q * b1 * b1 - turn0 * cross


@kernel
def evaluate_curves(w: Workspace) -> None:
    """To follow `evaluate_columns`: the lines' margins, their terms in the residuals, and matrix -= M."""
    c, t, n, a = w.columns, w.curve_terms, w.grid.curves.normal, w.matrix
    for curve in range(len(n)):
        first, stop, own = columns_of(w, curve)
        active, active_give = join_columns(w, first, stop, curve_price(w, curve, 0))
        reactive, reactive_give = join_columns(w, own, own + 1, curve_price(w, curve, 1))
        for line in range(2):
            moved = n[curve, line, 0] * active + n[curve, line, 1] * reactive
            w.limits.margin[first_limit(w, curve) + line] = t.room[2 * curve + line] + moved
        eliminate(w, curve, active_give, reactive_give)
        a[diagonal(c.balance[first, 0])] -= t.give[3 * curve]
        a[c.entry[first]] -= t.give[3 * curve + 1]
        a[diagonal(c.balance[first, 1])] -= t.give[3 * curve + 2]


@inlined
def times(m: Rows, curve: int, x: Pair) -> Pair:
    """The curve's symmetric matrix in `m`, times x."""
    at = 3 * curve
    return m[at] * x[0] + m[at + 1] * x[1], m[at + 1] * x[0] + m[at + 2] * x[1]


@inlined
def move_unit(w: Workspace, curve: int, move: Pair) -> None:
    """Add a move of (P, Q) to the steps of the unit's columns."""
    c, (first, stop, own) = w.columns, columns_of(w, curve)
    for j in range(first, stop):
        c.step[j] += c.share[j] * move[0]
    c.step[own] += move[1]


@inlined
def move_margins(w: Workspace, curve: int, pull: Pair) -> None:
    """slack_step += n' M pull"""
    by_line, k = w.curve_terms.by_line, first_limit(w, curve)
    for line in range(2):
        at = 4 * curve + 2 * line
        w.limits.slack_step[k + line] += by_line[at] * pull[0] + by_line[at + 1] * pull[1]


@inlined
def mean_pull(w: Workspace, first: int, stop: int) -> Lanes:
    """The columns' pull, weighted by give. Each one's step starts as its own pull's excess over that."""
    c, push, mean = w.columns, w.limits.multiplier_step, spread(0.0)
    for j in range(first, stop):
        k = w.grid.first_bound + 2 * j
        if c.lanes_using[j]:
            c.step[j] = push[k] - push[k + 1] - c.residual[j]
            mean += c.share[j] * c.step[j]
    for j in range(first, stop):
        c.step[j] = c.give[j] * (c.step[j] - mean)
    return mean


@kernel
def push_curves(w: Workspace) -> None:
    """The step of each unit if prices stayed put, and what that does to the balances and the margins."""
    by_line, limits = w.curve_terms.by_line, w.limits
    for curve in range(len(w.grid.curves.unit)):
        (first, stop, own), k, at = columns_of(w, curve), first_limit(w, curve), 4 * curve
        pull = mean_pull(w, first, stop), mean_pull(w, own, own + 1)
        push = limits.multiplier_step[k], limits.multiplier_step[k + 1]
        active, reactive = times(w.curve_terms.give, curve, pull)
        active += by_line[at] * push[0] + by_line[at + 2] * push[1]
        reactive += by_line[at + 1] * push[0] + by_line[at + 3] * push[1]
        move_unit(w, curve, (active, reactive))
        node = 4 * w.grid.units.node[w.grid.curves.unit[curve]]
        w.step[node + ACTIVE] += active
        w.step[node + REACTIVE] += reactive
        limits.slack_step[k], limits.slack_step[k + 1] = times(w.curve_terms.between, curve, push)
        move_margins(w, curve, pull)


@kernel
def follow_curves(w: Workspace) -> None:
    for curve in range(len(w.grid.curves.unit)):
        node = 4 * w.grid.units.node[w.grid.curves.unit[curve]]
        price_step = w.step[node + ACTIVE], w.step[node + REACTIVE]
        move_unit(w, curve, times(w.curve_terms.give, curve, price_step))
        move_margins(w, curve, price_step)
