"""Capability curves, reactive costs and power factors, against PYPOWER and by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pypower.api import case9, case24_ieee_rts, case30, ppoption, runopf

import elecmarket_env as em
from elecmarket_env.analysis import decompose, derivatives
from tests.clearing.test_ac_derivatives import assert_slopes
from tests.support.ac_reference import violation
from tests.support.grids import random_ac_tables, tables

TIGHT = ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_GRADTOL=1e-8, PDIPM_COMPTOL=1e-8, PDIPM_COSTTOL=1e-9)


def with_curve(*points):
    data = case9()
    data["gen"] = data["gen"].astype(float)
    data["gen"][1, 10:16] = points
    return data


def with_random_curves(data, seed):
    """Most sellers' reactive ranges narrow as their output rises, some of them to nothing before pmax."""
    rng, gen = np.random.default_rng(seed), data["gen"].astype(float)
    data["gen"] = gen = np.pad(gen, ((0, 0), (0, 21 - gen.shape[1])))
    for row in gen[:]:
        qmax, qmin, pmax, pmin = row[[3, 4, 8, 9]]
        if pmax > pmin >= 0 and rng.random() < 0.7:
            middle = qmin + (qmax - qmin) * rng.uniform(0.3, 0.7)
            room = (qmax - qmin) * rng.uniform(0.01, 0.1)
            end = pmin + (pmax - pmin) * rng.uniform(0.7, 1.1)
            row[10:16] = pmin, end, qmin, qmax, middle - room, middle + room
    return data


def outside_curves(case, out):
    units, p, q = case.units, out.dispatch, out.reactive_dispatch
    above, below = (
        q - units.qmax_intercept - units.qmax_slope * p,
        units.qmin_intercept + units.qmin_slope * p - q,
    )
    return np.maximum(above, below)[..., units.in_service].max(initial=-np.inf)


def test_a_unit_stops_where_the_lines_of_its_curve_meet():
    market = em.Market(with_curve(0, 100, -100, 100, -10, 10), "ac")
    out, found = market.clear(), decompose(market)
    assert out.dispatch[1] == pytest.approx(1000 / 9) and out.lmp[0] == pytest.approx(27.41, abs=5e-3)
    assert found.state.tolist() == ["marginal", "capped", "marginal"] and found.differentiable
    assert_slopes(market, intercept=market.case.units.intercept, load=market.case.buses.load + 0.1)
    assert em.Market(market.case).clear().dispatch[1] == pytest.approx(134.38, abs=0.01)  # DC has no MVAr


@pytest.mark.parametrize(("source", "seed"), [(case30, 0), (case30, 2), (case24_ieee_rts, 3)])
def test_curves_as_in_pypower(source, seed):
    data = with_random_curves(source(), seed)
    data["branch"][:, 5] *= 2
    market, solved = em.Market(data, "ac"), runopf(data, TIGHT)
    out = market.clear()
    assert solved["success"] and abs(outside_curves(market.case, out)) < 1e-5
    assert out.cost == pytest.approx(solved["f"], rel=1e-6)
    assert_allclose(out.lmp, solved["bus"][:, 13], atol=2e-3)
    assert_allclose(out.reactive_price, solved["bus"][:, 14], atol=2e-3)


def test_odd_grids_with_curves_and_reactive_costs():
    """Blocks, ties, fixed units, islands and shedding, each also with its derivatives where they exist."""
    solved = checked = 0
    for seed in range(60):
        case, rng = (
            em.load_case(with_random_curves(random_ac_tables(seed, False), seed)),
            np.random.default_rng(seed),
        )
        costly = (rng.random(len(case.units)) < 0.3) & ~case.units.is_buyer
        case = replace(
            case, units=replace(case.units, reactive_intercept=0.5 * costly, reactive_slope=0.02 * costly)
        )
        market = em.Market(case, "ac", value_of_lost_load=1000, price_floor=-100)
        inputs = {"intercept": case.units.intercept, "load": case.buses.load + 0.1}
        out = market.clear(**inputs)
        if out.status != em.Status.OPTIMAL:
            continue
        solved += 1
        assert violation(case, out, inputs["load"]) < 1e-4 and outside_curves(case, out) < 1e-5
        binds = outside_curves(case, out) > -1e-5
        if binds and derivatives(market, **inputs).differentiable and out.lmp.min() >= 0:
            assert_slopes(market, **inputs)
            checked += 1
    assert solved >= 55 and checked >= 20


def test_no_member_depends_on_its_neighbours():
    market, rng = em.Market(with_random_curves(case24_ieee_rts(), 3), "ac"), np.random.default_rng(0)
    units = market.case.units
    inputs = {
        "intercept": units.intercept * rng.uniform(1, 2, (20, len(units))),
        "pmax": np.where(rng.random((20, len(units))) < 0.1, units.pmin, units.pmax),
    }
    whole, alone = market.clear(**inputs), market.clear(**{name: value[13] for name, value in inputs.items()})
    assert not whole.status.any() and outside_curves(market.case, whole) < 1e-5
    assert_array_equal(
        [alone.dispatch, alone.reactive_dispatch], [whole.dispatch[13], whole.reactive_dispatch[13]]
    )


def test_reactive_costs_by_hand():
    """30 MVAr from marginal costs of 1 + 0.2 q and 0.1 q: 20 / 3 and 70 / 3, at 7 / 3 $/MVArh."""
    data = tables({1: 50}, units=[(1, 100, 10), (1, 100, 30)])
    data["bus"][0, 3] = 30
    data["gencost"] = np.vstack([data["gencost"], [2, 0, 0, 3, 0.1, 1, 4], [2, 0, 0, 3, 0.05, 0, 0]])
    out = em.Market(data, "ac").clear()
    assert_allclose([*out.reactive_dispatch, *out.reactive_price], [20 / 3, 70 / 3, 7 / 3], atol=1e-6)
    assert out.cost == pytest.approx(500 + 4 + 20 / 3 + 40 / 9 + 245 / 9)
    assert em.Market(data).clear().cost == 500


@pytest.mark.parametrize(("pmax", "reactive"), [(0, -20), (-5, 0)])
def test_only_a_buyer_whose_pmax_is_zero_keeps_its_power_factor(pmax, reactive):
    data = tables({1: 0, 2: 0}, [(1, 2, 0.1, 0)], [(1, 100, 10), (2, pmax, 50, 0, -40)])
    data["branch"][0, 2], data["gen"][1, 3:5] = 0.02, (0, -20)
    assert em.Market(data, "ac").clear().reactive_dispatch[1] == pytest.approx(reactive, abs=1e-3)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ((100, 50, -9, 9, -9, 9), "gen row 2: its capability curve needs Pc1 below Pc2"),
        ((0, 100, 0, 0, 0, 0), "gen row 2: its capability curve leaves no reactive range"),
        ((0, 100, -9, np.nan, -9, 9), "gen row 2: its capability curve holds NaN"),
        ((0, 4, -9, 9, -1, 1), "unit 2 at bus 2 has no output within its capability curve"),
    ],
)
def test_a_faulty_curve_is_refused_on_ac_alone(points, cause):
    assert em.Market(with_curve(*points)).clear().status == em.Status.OPTIMAL
    with pytest.raises(em.InputError, match=cause):
        em.Market(with_curve(*points), "ac")


def test_a_buyer_that_keeps_its_power_factor_can_have_no_reactive_cost():
    data = tables({1: 0}, units=[(1, 100, 10), (1, 0, 50, 0, -40)])
    data["gen"][1, 3], data["gencost"] = 0, np.tile(data["gencost"], (2, 1))
    with pytest.raises(em.InputError, match="unit 2 at bus 1 keeps its power factor"):
        em.Market(data, "ac")


def test_the_ac_check_of_a_commitment_follows_the_curves_of_the_units_that_are_on():
    data = tables({1: 80}, units=[(1, 100, 10), (1, 100, 30, 0, 10)])
    data["gen"] = np.pad(data["gen"], ((0, 0), (0, 11)))
    data["gen"][:, 10:16] = (0, 50, -50, 50, -10, 10), (10, 100, 5, 50, -50, 50)
    market = em.DayAheadMarket(data)
    assert market.clear([[80]], commitment=[[1, 0]], ac_check=True).ac_shed == pytest.approx([17.5], abs=1e-4)
    assert market.clear([[80]], ac_check=True).on.all()


def test_welfare_counts_reactive_costs():
    data = tables({1: 50}, units=[(1, 100, 10)])
    data["bus"][0, 3] = 30
    costly = data | {"gencost": np.vstack([data["gencost"], [2, 0, 0, 3, 0, 2, 0]])}
    before, after = (
        em.analysis.market_power(em.Game(em.load_case(each), flow="ac")) for each in (data, costly)
    )
    assert before.welfare - after.welfare == pytest.approx(60)
    assert after.producer_surplus == pytest.approx(before.producer_surplus)
