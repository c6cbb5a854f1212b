"""The safe route: one member as a linear program on bus angles, solved by HiGHS."""

import numpy as np

from ..._core import sparse
from ..._core.arrays import Floats
from ...grid import Case
from ...grid.dc_network import DcNetwork
from ..result import Status
from .workspace import Grid, Workspace

STEPS = 32  #: flat pieces per sloped offer: the simplex method is the most dependable part of HiGHS


def solve_with_highs(case: Case, network: DcNetwork, grid: Grid, w: Workspace) -> tuple[int, Floats, Floats]:
    """Status, LMPs and line multipliers for the columns in the workspace, shedding and spill included.

    Variables: the pieces of the columns, a flow per branch and an angle per bus.
    Rows: the balance of each bus, then  reactance * flow - angle_from + angle_to = -shift.
    """
    import highspy  # noqa: PLC0415  # slow to load, and seldom needed

    branches, buses = case.branches, len(case.buses)
    column, price, low, high = _pieces(w)
    on, lines = branches.in_service, np.arange(len(branches))
    incidence = sparse.coo_array(
        (np.r_[1.0 * on, -1.0 * on], (np.r_[lines, lines], np.r_[branches.from_bus, branches.to_bus])),
        shape=(len(lines), buses),
    )
    drop = sparse.diags_array(network.reactance, shape=(len(lines),) * 2)
    matrix = sparse.block_array(
        [[_injections(grid, w)[:, column], -incidence.T, None], [None, drop, -incidence]]
    )
    swing = np.where(network.island < 0, 0.0, np.inf)
    swing[network.reference] = 0.0

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.r_[price, np.zeros(len(lines) + buses)]
    lp.col_lower_, lp.col_upper_ = np.r_[low, network.min_flow, -swing], np.r_[high, network.max_flow, swing]
    lp.row_lower_ = lp.row_upper_ = np.r_[-w.fixed_injection, -network.shift * case.base_mva]
    matrix = matrix.tocsc()
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", 300.0)
    highs.passModel(lp)
    highs.run()
    outcome, solution = highs.getModelStatus(), highs.getSolution()
    if outcome != highspy.HighsModelStatus.kOptimal:
        infeasible = "Infeasible" in outcome.name
        return Status.INFEASIBLE if infeasible else Status.FAILED, np.zeros(0), np.zeros(0)
    multiplier = -np.array(solution.col_dual)[len(column) : len(column) + len(lines)]
    limited = np.isfinite(network.min_flow) | np.isfinite(network.max_flow)
    return Status.OPTIMAL, np.array(solution.row_dual)[:buses], np.where(limited, multiplier, 0.0)


def _pieces(w: Workspace) -> tuple[np.ndarray, Floats, Floats, Floats]:
    """Column, price and bounds of each piece. A column's first piece also carries its lower bound."""
    counts = np.where(w.slope[: w.n_columns] > 0, STEPS, 1)
    column = np.repeat(np.arange(w.n_columns), counts)
    rank = np.arange(len(column)) - (np.cumsum(counts) - counts)[column]
    size = (w.high - w.low)[column] / counts[column]
    price = w.intercept[column] + w.slope[column] * (w.low[column] + (rank + 0.5) * size)
    low = np.where(rank == 0, w.low[column], 0.0)
    return column, price, low, low + size


def _injections(grid: Grid, w: Workspace) -> "sparse.csc_array":
    """(bus, column): MW injected per MW of the column."""
    links = w.n_offers + np.arange(len(grid.link_from))
    gain = np.ones(w.n_columns)
    gain[links] = grid.link_gain
    rows, columns = np.r_[w.column_bus[: w.n_columns], grid.link_from], np.r_[np.arange(w.n_columns), links]
    shape = (len(w.injection), w.n_columns)
    return sparse.csc_array((np.r_[gain, -np.ones(len(links))], (rows, columns)), shape=shape)
