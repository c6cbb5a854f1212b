"""The optimality conditions, tested apart from the tableau and the rounding that it gathers.

Flows come from the injections by the network equations, and prices from the multipliers by the
original rows. Each test is written so that a NaN fails it.
"""

from ..._core.arrays import Floats
from ..._core.jit import inlined, kernel
from ..._core.vectors import dot, fill
from .columns import at_columns
from .workspace import NONE, Workspace

POWER_SLACK = 1000  #: tolerances of the search: 1e-6 MW, up to a load of 1,000 MW
PRICE_SLACK = 1e-7  #: $/MWh, up to prices of 1,000 $/MWh


@kernel
def find_prices(w: Workspace, lmp: Floats) -> None:
    """lmp = island price - sum over lines of multiplier * ptdf"""
    fill(lmp, 0.0, len(lmp))
    multiplier, count = w.current.multiplier, w.current.count
    for r in range(0, count, 2):  # two rows at a time, which halves the stores
        s = min(r + 1, count - 1)
        a, b = multiplier[r], multiplier[s] if s > r else 0.0
        first, second = w.bus_rows[w.slot_of_row[r]], w.bus_rows[w.slot_of_row[s]]
        for bus in range(len(lmp) if a != 0 or b != 0 else 0):
            lmp[bus] = (lmp[bus] + a * first[bus]) + b * second[bus]


@inlined
def is_best_response(x: float, low: float, high: float, margin: float, mw: float, dollars: float) -> bool:
    within = (x >= low - mw) & (x <= high + mw)
    return within & ((margin <= dollars) | (x >= high - mw)) & ((margin >= -dollars) | (x <= low + mw))


@kernel
def is_optimal(w: Workspace, lmp: Floats, flow: Floats, tolerance: float) -> bool:
    """Islands balance, and every column and watched line is a best response to its price.

    The lines that are not watched are strictly within their limits, or the search had not ended.
    """
    grid, price = w.grid, w.tableau.drift
    at_columns(w, lmp, price)
    largest = 1000.0
    for r in range(w.current.count):
        largest = max(largest, min(abs(w.current.multiplier[r]), 1e6))
    mw, dollars = POWER_SLACK * tolerance, PRICE_SLACK * largest / 1000
    good = True
    for j in range(w.n_columns):
        margin = price[j] - w.intercept[j] - w.slope[j] * w.output[j]
        good &= is_best_response(w.output[j], w.low[j], w.high[j], margin, mw, dollars)
    for r in range(w.current.count):
        line = w.current.line[r]
        if line == NONE:
            good &= abs(dot(w.bus_rows[r], w.injection, len(lmp))) <= mw
        else:
            low, high = grid.min_flow[line], grid.max_flow[line]
            good &= is_best_response(flow[line], low, high, w.current.multiplier[r], mw, dollars)
    return good


@inlined
def are_ordinary(w: Workspace, lmp: Floats) -> bool:
    """Whether no price calls for shedding or spill."""
    ceiling, floor = w.grid.value_of_lost_load, w.grid.price_floor
    ordinary = True
    for bus in range(len(lmp)):
        ordinary &= (lmp[bus] <= ceiling) & (lmp[bus] >= floor)
    return ordinary
