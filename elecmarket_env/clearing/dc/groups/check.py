"""The optimality conditions, tested apart from the tableau and the rounding that it gathers.

They are far tighter than those of the search, because a member that fails here only goes there.
Each test is written so that a NaN fails it.
"""

from ...._core.jit import inlined
from ...._core.lanes import Lanes, Mask, larger, smaller, where
from ..check import POWER_SLACK
from ..lanes import WIDTH, pick
from .group import FIRST_COLUMN, ISLAND, Group
from .merit_order import NEAR_TIE


@inlined
def find_prices(g: Group) -> Mask:
    """lmp = sum over rows of multiplier * relief. Returns where no price calls for shedding or spill."""
    grid, buses, price = g.grid, len(g.grid.in_service), g.margin[ISLAND]
    for bus in range(buses):
        g.lmp[bus] = 0.0 + price * grid.in_service[bus]
    for r in range(ISLAND + 1, g.rows_end):
        left, line = g.margin[r], g.line[r]
        for lane in range(WIDTH):  # the lanes share few lines, so take each line once
            if left[lane] != 0:
                same, relief = line == line[lane], g.relief[int(line[lane])]
                multiplier, left = where(same, left, 0.0), where(same, 0.0, left)
                for bus in range(buses):
                    g.lmp[bus] += multiplier * relief[bus]
    lowest = highest = price
    for bus in range(buses):
        lowest, highest = smaller(lowest, g.lmp[bus]), larger(highest, g.lmp[bus])
    return (lowest > grid.price_floor + NEAR_TIE) & (highest < grid.value_of_lost_load - NEAR_TIE)


@inlined
def check_columns(g: Group, demand: Lanes, tolerance: Lanes) -> tuple[Mask, Mask]:
    """Where they meet demand as best responses, and where the pivots left them plainly free or held.

    A flat offer that sets a price at the unit's own cost does not count as plain. Its profit is nothing
    but rounding error, on whose sign a learner acts, so seeded runs need the rounding of the search.
    """
    dollars, edge = 1e-12 * larger(abs(g.margin[ISLAND]), 100.0), POWER_SLACK * tolerance
    optimal, plain = edge > 0, abs(g.side[ISLAND]) > 0  # a balance that holds by chance leaves the price open
    for j in range(FIRST_COLUMN, g.columns_end):
        x, low, high, is_flat = g.x[j], g.low[j], g.high[j], g.slope[j] == 0
        margin = g.lmp[g.column_bus[j]] - g.intercept[j] - g.slope[j] * x
        slack = where(is_flat, dollars, smaller(dollars, edge * g.slope[j]))
        optimal &= (
            (x >= low) & (x <= high) & ((margin <= slack) | (x == high)) & ((margin >= -slack) | (x == low))
        )
        is_free, at_cost = g.side[j] == 0, is_flat & (g.intercept[j] == g.cost[g.column_unit[j]])
        inside, indifferent = (x > low + edge) & (x < high - edge), is_flat & (abs(margin) < NEAR_TIE)
        plain &= (low == high) | (is_free & inside & ~at_cost) | ~(is_free | indifferent)
        demand -= x
    return optimal & (abs(demand) <= tolerance), plain


@inlined
def check_lines(g: Group, tolerance: Lanes) -> Mask:
    """Where each watched line is plainly within its limits, or at the one to which its multiplier points."""
    edge = POWER_SLACK * tolerance
    good = edge > 0
    for r in range(ISLAND + 1, g.rows_end):
        flow, multiplier, low, high = pick(g.flow, g.line[r], 0), g.margin[r], g.low[r], g.high[r]
        at_limit = (abs(flow - where(multiplier > 0, high, low)) <= tolerance) & (abs(g.side[r]) > 0)
        inside = (flow > low + edge) & (flow < high - edge)
        good &= (at_limit & (abs(multiplier) > NEAR_TIE)) | (inside & (multiplier == 0))
    return good
