"""AC clearing against PGLib's baseline, IPOPT, PYPOWER and a power flow in complex numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from tests.support import ac_reference as reference
from tests.support.grids import random_ac_tables, random_tables

SMALL = ["3_lmbd", "5_pjm", "14_ieee", "24_ieee_rts", "30_as", "30_ieee", "39_epri", "57_ieee", "89_pegase"]


def pglib(name):
    group = name.partition("__")[2]
    return em.load_case(reference.PGLIB / group / f"pglib_opf_case{name}.m")


def draws(case, count, level=(0.9, 1.0)):
    rng = np.random.default_rng(0)
    load = (
        case.buses.load * rng.uniform(*level, (count, 1)) * rng.uniform(0.95, 1.05, (count, len(case.buses)))
    )
    return case.units.intercept * rng.uniform(1, 1.5, (count, len(case.units))), load


@pytest.mark.parametrize("group", ["", "__api", "__sad"])
@pytest.mark.parametrize("name", [*SMALL, "118_ieee", "300_ieee"])
def test_cost_matches_pglib_to_its_printed_digits(name, group):
    case = pglib(name + group)
    out = em.Market(case, flow="ac").clear()
    assert f"{out.cost:.4e}" == reference.baseline()[f"pglib_opf_case{name}{group}"]
    assert not out.shed.any() and not out.spill.any()
    assert reference.violation(case, out, case.buses.load) < 1e-5
    sent, returned = reference.branch_powers(case, out.voltage, out.angle).real
    assert_allclose([out.flow, out.line_loss], [sent, sent + returned], atol=1e-4)
    units, branches = case.units, case.branches
    assert ((units.pmin <= out.dispatch) & (out.dispatch <= units.pmax)).all()
    assert (abs(out.reactive_dispatch - out.reactive_dispatch.clip(units.qmin, units.qmax)) < 1e-9).all()
    across = out.angle[branches.from_bus] - out.angle[branches.to_bus]
    assert ((branches.min_angle - 1e-6 <= across) & (across <= branches.max_angle + 1e-6)).all()


@pytest.mark.parametrize("name", ["5_pjm", "14_ieee__sad", "24_ieee_rts__api", "39_epri", "118_ieee"])
def test_prices_match_ipopt(name):
    case = pglib(name)
    intercept, load = draws(case, 4)
    out = em.Market(case, flow="ac").clear(intercept=intercept, load=load)
    ipopt = reference.Ipopt(case, 1e5, tol=1e-10, bound_relax_factor=0.0)
    cost, lmp = zip(*map(ipopt.solve, intercept, load))
    assert_allclose(out.cost, cost, rtol=1e-6, equal_nan=False)
    assert_allclose(out.lmp, lmp, rtol=1e-5, atol=1e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["5_pjm", "30_ieee"])
def test_prices_match_pypower(name):
    case = pglib(name)
    (intercept,), (load,) = draws(case, 1)
    out = em.Market(case, flow="ac").clear(intercept=intercept, load=load)
    assert_allclose(out.lmp, reference.pypower(case, intercept, load)[1], atol=0.01, equal_nan=False)


@pytest.mark.parametrize("name", ["5_pjm", "30_ieee", "14_ieee__api"])
def test_prices_are_the_slopes_of_the_cost(name):
    market, buses = em.Market(pglib(name), flow="ac"), pglib(name).buses
    out, step = market.clear(), 1e-3 * np.eye(len(buses))

    def slope(active, reactive):
        up, down = (
            market.clear(load=buses.load + sign * active, reactive_load=buses.reactive_load + sign * reactive)
            for sign in (1, -1)
        )
        return (up.cost - down.cost) / 2e-3

    assert_allclose(out.lmp, slope(step, 0), atol=2e-3)
    assert_allclose(out.reactive_price, slope(0, step), atol=2e-3)


@pytest.mark.parametrize(
    ("load", "cost", "losses", "lmp"),
    [
        ([80, 60, 60, 60], 2835.13, 2.05, [11.357, 11.301, 11.301, 11.522, 11.357, 11.430, 11.687]),
        ([100, 90, 90, 90], 4109.80, 4.85, [11.556, 11.338, 11.302, 11.714, 11.408, 11.638, 11.972]),
        ([120, 110, 110, 110], 5094.00, 6.76, [12.832, 12.871, 12.800, 13.140, 12.961, 13.028, 13.815]),
    ],
)
def test_ac12_at_cost(load, cost, losses, lmp):
    """The figures are IPOPT's, on the paper's tables."""
    out = em.Market("ac12", flow="ac").clear(load=np.bincount([4, 6, 8, 11], load))
    assert out.cost == pytest.approx(cost, abs=0.5)
    assert out.line_loss.sum() == pytest.approx(losses, abs=0.1)
    assert_allclose(out.lmp[[0, 1, 2, 4, 6, 8, 11]], lmp, atol=0.01)


@pytest.mark.parametrize("high_congestion", [False, True])
def test_ac12_rounds_converge(high_congestion):
    market, inputs = reference.random_ac12_rounds(high_congestion, 3000)
    out = market.clear(**inputs)
    assert not out.status.any()
    assert reference.violation(market.case, out, inputs["load"]) < 1e-5
    ipopt = reference.Ipopt(market.case, 1000)
    for member in (0, *np.flatnonzero(abs(out.line_multiplier).max(axis=1) > 0.01)[:3]):
        assert_allclose(out.lmp[member], ipopt.solve(*(x[member] for x in inputs.values()))[1], atol=0.01)


@pytest.mark.parametrize("ceiling", [1000, 100_000])
def test_a_load_sweep_sheds_in_good_order(ceiling):
    case = pglib("30_ieee")
    load = np.linspace(1, 1.5, 101)[:, None] * case.buses.load
    out = em.Market(case, flow="ac", value_of_lost_load=ceiling).clear(load=load)
    shed = out.shed.sum(axis=1)
    assert not out.status.any() and shed[0] == 0 and shed[-1] > 50
    assert (np.diff(shed) >= 0).all() and (np.diff(shed) <= 1.1 * np.diff(load.sum(axis=1))).all()
    assert (np.diff(out.cost) > 0).all() and (out.shed <= load).all()
    assert reference.violation(case, out, load) < 1e-5
    ipopt = reference.Ipopt(case, ceiling, tol=1e-10, bound_relax_factor=0.0)
    for member in (30, 100):
        cost, lmp = ipopt.solve(case.units.intercept, load[member])
        assert out.cost[member] == pytest.approx(cost, rel=1e-6)
        assert_allclose(out.lmp[member], lmp, rtol=1e-4, atol=1e-3)


def test_odd_grids_balance_or_are_flagged():
    """Islands, DC lines, buyers, blocks and rows out of service. A few of these grids have no AC solution."""
    solved = 0
    for seed in range(150):
        case = em.load_case(random_ac_tables(seed, round_numbers=seed % 2))
        out = em.Market(case, flow="ac", value_of_lost_load=1000, price_floor=-100).clear()
        if out.status == em.Status.OPTIMAL:
            solved += 1
            assert reference.violation(case, out, case.buses.load * case.buses.in_service) < 1e-5, seed
            assert np.isfinite(out.congestion).all(), seed
    assert solved >= 145


def test_without_losses_or_ratings_ac_costs_what_dc_does():
    """Every kind of offer, shedding, spill and DC lines, against the other kernel."""
    for seed in range(60):
        tables = random_tables(seed, round_numbers=False)
        tables["branch"][:, [3, 5, 8, 9, 11, 12]] = 0.002, 0, 0, 0, -360, 360
        tables["bus"][:, 4] = 0
        tables["gen"][:, 3:5] = 1000, -1000
        ac, dc = (em.Market(tables, flow, value_of_lost_load=1000, price_floor=-100) for flow in ("ac", "dc"))
        if ac.case.units.in_service.any():
            assert ac.clear().cost == pytest.approx(dc.clear().cost, rel=1e-6, abs=1e-3), seed


def test_phase_shifters_on_short_branches():
    out = em.Market(pglib("1951_rte"), flow="ac").clear()
    assert f"{out.cost:.4e}" == reference.baseline()["pglib_opf_case1951_rte"]
