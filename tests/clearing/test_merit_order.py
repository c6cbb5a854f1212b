"""The short cut for uncongested grids gives what the full search gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.clearing.dc.workspace import new_start
from tests.support.grids import make_case, random_tables, round_bids


def without_short_cut(case):
    """A start that watches a line, even an idle one, rules the short cut out."""
    market = em.Market(case)
    grid = market.engine.solver.grid
    line = np.flatnonzero(np.isfinite(grid.max_flow))[:1]
    market.engine.solver._start = new_start(grid, np.zeros(grid.n_islands), line, np.zeros(len(line)))
    return market


def assert_both_routes_agree(case, **bids):
    out, expected = em.Market(case).clear(**bids), without_short_cut(case).clear(**bids)
    assert_array_equal(out.status, expected.status)
    for name in ("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "cost"):
        assert_allclose(getattr(out, name), getattr(expected, name), rtol=1e-9, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("seed", range(60))
def test_generated_grids(seed):
    data = random_tables(seed, round_numbers=seed % 2)
    data["branch"][:, 5], data["branch"][:, 11:13] = 150, (-360, 360)
    case = em.load_case(data)
    assert_both_routes_agree(case, **round_bids(case, seed, 100))


@pytest.mark.parametrize("gap", [0, 1e-13, 1e-10, 1e-6, 1e-3])
@pytest.mark.parametrize("slope", [0, 0.1])
def test_every_edge_of_a_supply_curve(gap, slope):
    units = [(1, 100, 10, slope), (1, 50, 20), (1, 150, 20 + gap), (1, 60, 15, slope, 20), (1, 0, 30, 0, -40)]
    case = make_case({1: 0, 2: 50}, [(1, 2, 0.1, 1000)], units)
    assert_both_routes_agree(case, load=np.outer(np.arange(-30, 400, 5.0), [0, 1]))


def test_the_short_cut_is_taken_until_a_line_binds():
    """It leaves no rows in the tableau. The search always does."""
    market = em.Market(make_case({1: 0, 2: 50}, [(1, 2, 0.1, 60)], [(1, 200, 10, 0.01), (2, 200, 25)]))
    ((workspace,),) = market.engine.solver._idle.values()
    for load, rows in ((50, 0), (70, 2), (40, 0)):
        workspace.tableau.height = 0
        assert_allclose(market.clear(load=[0, load]).lmp[0], 10 + 0.01 * min(load, 60))
        assert workspace.tableau.height == rows
