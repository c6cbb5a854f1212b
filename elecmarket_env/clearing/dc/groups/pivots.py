"""The dual active-set method of Goldfarb and Idnani, with flat offers allowed.

A variable p that is past a bound is driven there by its own margin, while the held variables stay put
and the other free ones keep their margins. A held variable q whose margin reaches zero on the way is
set free. Each change is a pivot on the symmetric matrix

    T[i, k] = d out_i / d in_k,     (in, out) = (margin, -x) if free, and (x, margin) if held.

Only a small part of T is stored, as `tableau`: that of the rows, and of the free flat columns, which
each take a *slot*. Any other column acts as an injection into the rows, which gives its part of T.
"""

import numpy as np

from ...._core.jit import inlined, kernel
from ...._core.lanes import Lanes, Mask, any_lane, clamp, larger, smaller, where
from ..lanes import Octets, pick, spread
from .group import DEPTH, FIRST_COLUMN, ISLAND, NOBODY, Group

NOISE = 1e-8  #: a ratio of two prices that is this small is zero
FAINT = 1e-10  #: so is a diagonal entry of T that is this share of the largest response or slope
MAX_SPREAD = 1e5  #: of one member's slopes. Past it, rounding error could pass for a pivot
HUGE = 1e300


@inlined
def most_violated(g: Group, tolerance: Lanes) -> Lanes:
    """The free variable furthest from its target, or NOBODY. Rows that began with a margin go first.

    The target is the bound that the margin points to, or without a margin the nearest value within bounds.
    """
    worst, chosen = tolerance, spread(NOBODY)
    for r in range(ISLAND, g.rows_end):
        miss = abs(g.x[r] - clamp(g.x[r] + HUGE * g.margin[r], g.low[r], g.high[r]))
        miss = where((g.side[r] == 0) & (miss > tolerance), where(g.margin[r] == 0, miss, 1e3 * miss), 0.0)
        chosen, worst = where(miss > worst, g.variable[r], chosen), larger(worst, miss)
    for j in range(FIRST_COLUMN, g.columns_end):
        miss = larger(g.x[j] - g.high[j], g.low[j] - g.x[j])
        chosen, worst = where(miss > worst, g.variable[j], chosen), larger(worst, miss)
    return chosen


@inlined
def pass_through(g: Group, first: int, stop: int, out: Octets) -> Lanes:
    """out += tableau @ weight, where weight is zero before `first`. Returns weight . out"""
    diagonal = spread(0.0)
    for i in range(g.first_slot, stop):
        total = out[i]
        for k in range(first, stop):
            total += g.tableau[i * FIRST_COLUMN + k] * g.weight[k]
        out[i] = total
    for i in range(first, stop):
        diagonal += g.weight[i] * out[i]
    return diagonal


@inlined
def column_of_t(g: Group, v: Lanes, place: Lanes, scale: Lanes, out: Octets) -> Lanes:
    """T[:, v] over slots and rows. Returns what they add to T[v, v].

    Either v has a `place` in the tableau, or it injects `scale` MW per unit of its `in`.
    """
    stop = g.rows_end
    for i in range(g.first_slot, stop):
        out[i] = pick(g.tableau, place * FIRST_COLUMN, i)
    diagonal = pick(g.tableau, place * (FIRST_COLUMN + 1), 0)
    if any_lane(abs(scale) > 0):
        for r in range(ISLAND, stop):
            entry, is_free = scale * pick(g.entries, v * DEPTH, r), g.side[r] == 0
            g.weight[r] = where(is_free, 0.0, entry)
            out[r] += where(is_free, entry, 0.0)
        diagonal += pass_through(g, ISLAND, stop, out)
    return diagonal


@inlined
def find_drift(g: Group) -> None:
    """How far each column's price moves as the rows' multipliers move by their `drift`."""
    stop = g.rows_end
    for j in range(FIRST_COLUMN, g.columns_end):
        drift = g.drift[ISLAND]
        for r in range(ISLAND + 1, stop):
            drift += g.entries[j * DEPTH + r] * g.drift[r]
        g.drift[j] = drift


@inlined
def first_to_block(g: Group, p: Lanes, direction: Lanes) -> tuple[Lanes, Lanes]:
    """Set `drift` per unit of p's margin. Returns the held variable whose margin is first at 0, and when."""
    for r in range(ISLAND, g.rows_end):
        g.drift[r] = where(g.side[r] == 0, where(p == g.variable[r], 1.0, 0.0), g.leaving[r])
    find_drift(g)
    least, chosen = spread(np.inf), spread(NOBODY)
    for first, stop in ((ISLAND + 1, g.rows_end), (FIRST_COLUMN, g.columns_end)):  # a price has either sign
        for v in range(first, stop):
            closing = -direction * g.drift[v]
            step = where(g.side[v] * closing > NOISE, g.margin[v] / closing, np.inf)
            chosen, least = where(step < least, g.variable[v], chosen), smaller(least, step)
    return chosen, larger(least, 0.0)


@inlined
def advance(g: Group, step: Lanes, shift: Lanes) -> None:
    """Move p's margin by `step`, and q's value by `shift`."""
    for j in range(FIRST_COLUMN, g.columns_end):
        change, is_free = step * g.drift[j], g.side[j] == 0
        g.x[j] += where(is_free, change, 0.0) * g.response[j]
        g.margin[j] += where(is_free, 0.0, change)
    for r in range(ISLAND, g.rows_end):
        change, is_free = step * g.leaving[r], g.side[r] == 0
        g.x[r] -= where(is_free, change + shift * g.entering[r], 0.0)
        g.margin[r] += where(is_free, 0.0, change)
    for i in range(g.first_slot, ISLAND):
        holder, by_p, by_q = g.variable[i], g.leaving[i], g.entering[i]
        for j in range(FIRST_COLUMN, g.columns_end):
            g.x[j] = where(g.variable[j] == holder, g.x[j] - step * by_p - shift * by_q, g.x[j])


@inlined
def set_pair(g: Group, p: Lanes, x: Lanes, margin: Lanes, side: Lanes, q: Lanes, q_x: Lanes) -> None:
    """Give p its value, margin and side, and set q free at `q_x`.

    Passing over all variables is quicker than storing lane by lane, which stalls the next whole load.
    """
    for first, stop in ((ISLAND, g.rows_end), (FIRST_COLUMN, g.columns_end)):
        for v in range(first, stop):
            is_p, is_q = g.variable[v] == p, g.variable[v] == q
            g.x[v] = where(is_q, q_x, where(is_p, x, g.x[v]))
            g.margin[v] = where(is_q, 0.0, where(is_p, margin, g.margin[v]))
            g.side[v] = where(is_q, 0.0, where(is_p, side, g.side[v]))


@inlined
def hand_over_slot(g: Group, p: Lanes, q: Lanes, needs_slot: Mask) -> None:
    """Empty the slot of p, and give q the first empty one, which may be new."""
    for i in range(ISLAND - 1, g.first_slot - 1, -1):
        holder = where(g.variable[i] == p, NOBODY, g.variable[i])
        g.variable[i] = where(needs_slot & (holder == NOBODY), q, holder)
        needs_slot &= holder > NOBODY
    if any_lane(needs_slot) and g.first_slot > NOBODY + 1:
        i = g.first_slot = g.first_slot - 1
        g.variable[i], g.entering[i] = where(needs_slot, q, NOBODY), 0.0
        for k in range(i, g.rows_end):
            g.tableau[i * FIRST_COLUMN + k] = g.tableau[k * FIRST_COLUMN + i] = 0.0


@inlined
def exchange(g: Group, p: Lanes, q: Lanes, pp: Lanes, pq: Lanes, qq: Lanes) -> None:
    """Hold p and free q, either of which may be NOBODY: T -= t B^-1 t'.

    t holds their columns of T, and B = [[pp, pq], [pq, qq]] is where those cross.
    """
    first, stop, holds, frees, kept = g.first_slot, g.rows_end, p > NOBODY, q > NOBODY, g.weight
    inverse = 1.0 / (pp * qq - pq * pq)
    for i in range(first, stop):
        v = g.variable[i]
        is_kept = ~((v == p) | (v == q) | (v == NOBODY))
        kept[i] = where(is_kept, 1.0, 0.0)
        g.leaving[i] = where(holds, where(is_kept, g.leaving[i], where(v == p, 1.0, 0.0)), 0.0)
        g.entering[i] = where(frees, where(is_kept, g.entering[i], where(v == q, -1.0, 0.0)), 0.0)
    for i in range(first, stop):
        by_p = (qq * g.leaving[i] - pq * g.entering[i]) * inverse
        by_q, keep = (pp * g.entering[i] - pq * g.leaving[i]) * inverse, kept[i]
        for k in range(first, i + 1):
            entry = (
                keep * kept[k] * g.tableau[i * FIRST_COLUMN + k] - by_p * g.leaving[k] - by_q * g.entering[k]
            )
            g.tableau[i * FIRST_COLUMN + k] = g.tableau[k * FIRST_COLUMN + i] = entry


@inlined
def drive(g: Group, p: Lanes, least_response: Lanes, least_slope: Lanes) -> tuple[Mask, Mask]:
    """Move p as far as the next pivot. Returns where it could move, and where it has further to go."""
    x, margin, low, high = pick(g.x, p, 0), pick(g.margin, p, 0), pick(g.low, p, 0), pick(g.high, p, 0)
    response, target = pick(g.response, p, 0), clamp(x + HUGE * margin, low, high)
    place = where(p < FIRST_COLUMN, p, NOBODY)
    for i in range(g.first_slot, ISLAND):
        place = where(g.variable[i] == p, i, place)
    pp = response + column_of_t(g, p, place, -response, g.leaving)
    direction = where(x > target, 1.0, -1.0)
    q, to_block = first_to_block(g, p, direction)
    to_target = where(pp > least_response, abs(x - target) / pp, np.inf)
    to_zero = where((direction * margin < 0) & (low < high), abs(margin), np.inf)
    length = smaller(to_target, smaller(to_block, to_zero))
    moves = (length < np.inf) & (p > NOBODY)
    step, frees = where(moves, direction * length, 0.0), moves & (length < to_target) & (length < to_zero)
    q, qq, pq = where(frees, q, NOBODY), spread(-1.0), spread(0.0)
    slope, is_row = pick(g.slope, q, 0), q < FIRST_COLUMN
    if any_lane(frees):
        qq = column_of_t(g, q, where(is_row, q, NOBODY), where(is_row, 0.0, 1.0), g.entering) - slope
        qq, pq = where(frees, qq, -1.0), pick(g.drift, q, 0)
    # Where q moves no price, it takes p all the way, as in the simplex method.
    swaps = frees & (qq >= -least_slope)
    holds, x = swaps | (moves & (length == to_target)), x - step * pp
    shift, entered = where(swaps, (x - target) / pq, 0.0), pick(g.x, q, 0)
    advance(g, step, shift)
    side = where(holds, where(target == high, 1.0, -1.0), 0.0)
    set_pair(g, p, where(holds, target, x), margin + step, side, q, entered + shift)
    p = where(holds, p, NOBODY)
    hand_over_slot(g, p, q, ~is_row & (slope == 0))
    exchange(g, p, q, where(holds, pp, 1.0), where(swaps, pq, 0.0), where(swaps, 0.0, qq))
    return moves, frees & ~swaps


@kernel
def meet_limits(g: Group, active: Mask, tolerance: Lanes) -> Mask:
    """Pivot in the active lanes until no variable is past a bound. Returns where that was reached."""
    response = slope = spread(0.0)
    for j in range(FIRST_COLUMN, g.columns_end):
        response, slope = larger(response, g.response[j]), larger(slope, g.slope[j])
    p, goes_on, active = spread(NOBODY), tolerance < 0, active & (response * slope < MAX_SPREAD)
    for _ in range(g.max_pivots):
        p = where(goes_on, p, where(active, most_violated(g, tolerance), NOBODY))
        if not any_lane(p > NOBODY):
            break
        moves, goes_on = drive(g, p, FAINT * response, FAINT * slope)
        active &= moves | (p == NOBODY)
    return active & (p == NOBODY)
