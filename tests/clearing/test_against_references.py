"""Generated grids and PGLib cases against solvers that share no code with the kernel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.api import ppoption, rundcopf

import elecmarket_env as em
from benchmarks import accuracy, common
from benchmarks.dc_peers import pypower_case
from tests.support.grids import random_tables, round_bids
from tests.support.reference import Program, member_of

SCARCITY = {"value_of_lost_load": 1000.0, "price_floor": -500.0}


def check(program, out):
    expected = program.solve()
    if expected is None:
        assert out.status == em.Status.INFEASIBLE
        return
    assert out.status == em.Status.OPTIMAL
    assert out.cost == pytest.approx(expected.cost, rel=1e-7, abs=1e-6)
    assert program.violation(out) < 1e-6
    assert abs(program.duality_gap(out)) < 1e-4
    differs = np.flatnonzero((abs(out.lmp - expected.lmp) > 1e-4) & program.case.buses.in_service)
    for bus, (least, greatest) in zip(differs, program.price_range(out, differs)):
        assert least - 1e-4 <= out.lmp[bus] <= greatest + 1e-4


@pytest.mark.parametrize("seed", range(160))
def test_generated_grids(seed):
    case = em.load_case(random_tables(seed, round_numbers=seed % 4))
    market, bids = em.Market(case, **SCARCITY), round_bids(case, seed, 1)
    check(Program(case, voll=1000, floor=-500), market.clear())
    program = Program(case, bids["intercept"][0], None, bids["load"][0], voll=1000, floor=-500)
    check(program, member_of(market.clear(**bids), 0))


@pytest.mark.parametrize("seed", range(100))
def test_power_and_money_balance(seed):
    """Loads pay what units receive, plus the rent of the binding lines."""
    data = random_tables(seed, round_numbers=seed % 2)
    data.pop("dcline", None)
    data["branch"][:, 9] = 0  # a phase shifter earns a rent of its own
    case = em.load_case(data)
    bids = round_bids(case, seed, 200)
    out = em.Market(case, **SCARCITY).clear(**bids)
    assert not out.status.any()
    at_bus = np.eye(len(case.buses))
    withdrawal = (bids["load"] + case.buses.shunt) * case.buses.in_service - out.shed + out.spill
    withdrawal -= out.dispatch @ at_bus[case.units.bus]
    arriving = out.flow @ (at_bus[case.branches.to_bus] - at_bus[case.branches.from_bus])
    assert_allclose(arriving, withdrawal, atol=1e-6)
    rent = (out.line_multiplier * out.flow).sum(axis=1)
    assert_allclose((out.lmp * withdrawal).sum(axis=1), rent, rtol=1e-9, atol=1e-4)
    assert_allclose(out.energy + out.congestion, out.lmp, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_prices_are_the_limit_of_a_load_that_grows_where_they_are_low(seed):
    """No supporting prices lie nearer to the value of lost load: the condition of a projection."""
    case = em.load_case(random_tables(seed, round_numbers=True))
    bids = round_bids(case, seed, 3)
    batch = em.Market(case, **SCARCITY).clear(**bids)
    for i in np.flatnonzero(batch.status == em.Status.OPTIMAL):
        out = member_of(batch, i)
        program = Program(case, bids["intercept"][i], None, bids["load"][i], voll=1000, floor=-500)
        growth = (1000 - out.lmp) * case.buses.in_service / 1000
        assert program.dearest_price_of(growth, out) == pytest.approx(growth @ out.lmp, abs=1e-4)


@pytest.mark.parametrize("name", ["5_pjm", "24_ieee_rts", "89_pegase", "118_ieee", "300_ieee"])
def test_pglib_under_random_markups_and_loads(name):
    counts, _ = accuracy.sweep(common.pglib(name), batch=50, compared=1)
    assert counts["compared"] >= max(2, counts["shed or spilled"])
    assert (counts["no reference"], counts["wrong"], counts["unsolved"], counts["safe route"]) == (0, 0, 0, 0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["5_pjm", "30_ieee", "89_pegase", "300_ieee"])
def test_files_mean_what_they_mean_in_pypower(name):
    """Between them these have taps, phase shifters, shunts and a negative reactance."""
    case = common.pglib(name)
    expected = rundcopf(pypower_case(case), ppoption(VERBOSE=0, OUT_ALL=0))
    out = em.Market(case).clear()
    assert expected["success"]
    assert out.cost == pytest.approx(expected["f"], rel=1e-7)
    assert_allclose(out.lmp, expected["bus"][:, 13], atol=1e-4)
    assert_allclose(out.dispatch, expected["gen"][:, 1], atol=1e-3)
    assert_allclose(out.flow, expected["branch"][:, 13], atol=1e-3)


def test_the_reference_notices_a_wrong_price():
    case = common.pglib("30_ieee")
    out, program = em.Market(case).clear(), Program(case)
    assert program.price_error(out) < 1e-9
    out.lmp[7] += 1e-3
    assert program.price_error(out) > 1e-4
    assert program.duality_gap(out) > 1e-4


def test_hundreds_of_equal_offers_on_a_congested_grid():
    """Most units here cost nothing, so nearly every step of the search has length zero."""
    case = em.load_case(common.PGLIB / "api" / "pglib_opf_case2383wp_k__api.m")
    counts, _ = accuracy.sweep(case, batch=10, compared=0)
    assert (counts["unsolved"], counts["safe route"]) == (0, 0)
