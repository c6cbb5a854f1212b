"""The bundled scenario, against Shafie-khah, Siano and Catalao and a separate model of their system."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from elecmarket_env.markets.day_ahead.day import Operator
from tests.support.papers import tables_of

PAPER = tables_of("shafiekhah")
REFERENCE, TOLERANCE = PAPER["reference"]["programs"], PAPER["reference"]["tolerance"]
SETTINGS = {"base": {}, "IC_as_table2": {"program": "IC", "incentive": 7.5, "penalty": 5}}


def settings_of(row):
    return SETTINGS.get(row, {"program": row})


def answer_to(row):
    """The hourly load, the incentive and the penalty."""
    operator = Operator(em.load_scenario("rts24-dayahead", **settings_of(row)))
    base, response = (
        operator.base_load,
        operator.customers.respond(operator.rates),
    )
    return base * response.factor, *operator.customers.money(response, base)[:2]


@pytest.mark.parametrize("row", REFERENCE)
def test_demand_response(row):
    (load, *payments), expected = answer_to(row), REFERENCE[row]
    loads = [expected["energy_mwh"], *expected["load_h5_h12_h18_mw"]]
    assert_allclose([load.sum(), *load[[4, 11, 17]]], loads, rtol=0, atol=TOLERANCE["load_mw"])
    paid = [expected["incentive"], expected["penalty"]]
    assert_allclose(payments, paid, rtol=0, atol=TOLERANCE["incentive_penalty"])


def test_the_printed_payments():
    checks = PAPER["published"]["checks"]
    edrp = checks["edrp_incentive"]
    assert answer_to("EDRP")[1] == pytest.approx(edrp["printed"], abs=edrp["abs_tol"])
    for value, name in zip(answer_to("IC_as_table2")[1:], ("ic_incentive", "ic_penalty")):
        assert value == pytest.approx(checks[name]["printed"], rel=checks[name]["rel_tol"])


@pytest.mark.parametrize("row", ["base", "TOU", "IC_as_table2"])
def test_the_day_s_costs(row):
    day, expected = em.clear_day(**settings_of(row)), REFERENCE[row]
    assert day.fuel == pytest.approx(expected["fuel"], rel=TOLERANCE["fuel_rel"])
    assert day.operation_cost == pytest.approx(
        expected["front_cost_swali"][0][0], rel=TOLERANCE["operation_rel"]
    )
    assert day.swali == pytest.approx(expected["swali"], abs=TOLERANCE["swali"])


def test_the_fast_mode_against_the_full_one_with_its_commitment():
    fast = em.Game("rts24-dayahead", commitment="fixed")
    hours_on = [np.flatnonzero(unit) + 1 for unit in fast.at_cost.on.T]
    full, bids = (
        em.Game("rts24-dayahead", hours_on=hours_on),
        np.random.default_rng(0).uniform(0, 0.5, (6, 9)),
    )
    assert_allclose(fast.at_cost.hourly_lmp, full.at_cost.hourly_lmp, atol=1e-6)
    assert_allclose(fast.play().profit, full.play().profit, atol=1e-3)
    ours, exact = fast.play(bids), full.play(bids)
    error = abs(ours.clearing.hourly_lmp - exact.clearing.hourly_lmp)
    assert error.mean() < 0.3 and error.max() < 2.1  # the reserve offers span 2.09 $/MWh
    day = em.clear_day(hours_on=hours_on, multiplier=[*1 + bids[0], 1])
    schedule = day.schedule
    profit = schedule.revenue - schedule.fuel_cost - schedule.startup_cost - schedule.reserve_cost
    assert_allclose(24 * exact.profit[0], profit[:9])
    figures = [getattr(exact.clearing, name)[0] for name in ("operation_cost", "swali", "uplift", "cost")]
    assert_allclose(figures, [day.operation_cost, day.swali, schedule.uplift.sum(), schedule.cost / 24])
