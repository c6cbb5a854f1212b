"""Offers and limits by the hour, stores, start-up costs and ramps, and days in a row."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.clearing.commitment import market as market_module
from elecmarket_env.clearing.offers import Offers, offers_at_cost
from elecmarket_env.grid.identity import columns_in_effect
from tests.support.commitment import SCARCITY, random_day, with_units
from tests.support.grids import make_case
from tests.support.one_bus import Plain, random_fleet

#: A base unit of 100 MW at 10 $/MWh, and a peaker of 20 to 100 MW at 30 $/MWh.
PAIR = make_case({1: 0}, units=[(1, 100, 10), (1, 100, 30, 0, 20)])
WITH_STORE = with_units(make_case({1: 0}, units=[(1, 100, 10), (1, 100, 30), (1, 20, 0)]), pmin=[0, 0, -20])


def clear(case, load, storage=(), **day):
    market = em.DayAheadMarket(case, gap=0, storage=storage, **SCARCITY)
    return market.clear(np.reshape(load, (-1, 1)), **day)


@pytest.mark.parametrize("seed", range(9))
def test_random_days_cost_what_a_plain_program_finds(seed, monkeypatch):
    case, store, day = random_fleet(seed)
    plain = Plain(case, store, **day)
    least = plain.solve()
    fast = em.DayAheadMarket(case, storage=[store], search="fast", **SCARCITY).clear(**day)
    assert fast.cost == pytest.approx(plain.solve(fast.on), abs=1e-3)
    assert fast.cost - fast.gap * abs(fast.cost) <= least + 1e-3
    monkeypatch.setattr(market_module, "search_quickly", lambda day, search: None)  # so the rows alone count
    exact = clear(case, storage=[store], **day)
    assert exact.cost == pytest.approx(least, abs=1e-2)
    assert exact.cost == pytest.approx(plain.solve(exact.on), abs=1e-3)


@pytest.mark.parametrize(("pause", "cost"), [(1, 10), (2, 40), (3, 40), (4, 90), (6, 90)])
def test_a_start_costs_more_after_a_longer_pause(pause, cost):
    tiers = {"warm_hours": 2, "warm_startup_cost": 40, "cold_hours": 4, "cold_startup_cost": 90}
    case = with_units(PAIR, startup_cost=10, **tiers)
    assert clear(case, [150, *[50] * pause, 150]).startup_cost[1] == cost
    assert clear(with_units(case, initial_hours=[1, -pause]), [150]).startup_cost[1] == cost


def test_start_up_and_shut_down_ramps_lengthen_a_run():
    case = with_units(PAIR, initial_hours=[1, -1], startup_ramp=[100, 20], shutdown_ramp=[100, 30])
    assert_allclose(clear(case, [50, 50, 160, 50, 50]).dispatch[:, 1], [0, 20, 60, 20, 0], atol=1e-7)


@pytest.mark.parametrize(("counts", "held"), [(False, 40), (True, 10)])
def test_reserve_can_be_held_within_the_ramp(counts, held):
    case = with_units(make_case({1: 0}, units=[(1, 100, 10)]), ramp_up=30, initial_output=30)
    day = clear(with_units(case, ramp_limits_reserve=counts), [50], reserve=40)
    assert_allclose([day.reserve[0, 0], day.lmp[0, 0]], [held, 10 + 300 * counts], atol=1e-6)


def test_a_store_moves_energy_and_sets_the_price():
    """It buys 20 MWh at 10 $/MWh, of which 14.4 come back. The peak needs only 9, which take 12.5."""
    day = clear(WITH_STORE, [50, 109], [em.Store(2, 30, 0.9, 0.8, initial_charge=0)])
    assert_allclose(day.dispatch[:, 2], [-12.5, 9], atol=1e-6)
    assert_allclose(day.charge, [[0, 0, 11.25], [0, 0, 0]], atol=1e-6)
    assert_allclose(day.lmp[:, 0], [10, 10 / 0.72])


def test_a_store_wastes_nothing_while_energy_is_free():
    case = with_units(WITH_STORE, fixed_cost=0)
    day = clear(case, [50] * 4, [em.Store(2, 1000, 0.9, 0.8)], multiplier=0.0)
    output = day.dispatch[:, 2]
    assert_allclose(day.charge[:, 2], 500 - np.where(output > 0, output / 0.8, output * 0.9).cumsum())


def test_blocks_may_each_have_their_own_slope():
    """The first unit asks 10 + 0.1 q up to 50 MW, and 0.4 q beyond: 28 $/MWh at 70 MW."""
    offers = Offers(
        price=np.array([[[10, 0], [40, 40]]]),
        slope=np.array([[[0.1, 0.4], [0, 0]]]),
        knot=np.array([[[50], [np.inf]]]),
        pmin=np.zeros((1, 2)),
        pmax=np.full((1, 2), 100),
    )
    day = clear(PAIR, [30, 70], offers=offers)
    assert_allclose(day.lmp[:, 0], [13, 28])
    assert_allclose([day.cost, day.fuel_cost[0]], [345 + 625 + 480, 1000])


def test_a_limit_prevails_over_the_ramp_from_the_initial_output():
    case = with_units(PAIR, ramp_down=10, initial_output=[100, 20])
    day = clear(case, [90, 90], pmax=[[40, 100], [100, 100]])
    assert_allclose(day.dispatch, [[40, 50], [50, 40]], atol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_hourly_offers_cost_what_the_same_multipliers_do(seed, route):
    case, load, multiplier, reserve = random_day(seed, hours=3)
    market, cost = em.DayAheadMarket(case, gap=1e-7, **SCARCITY), offers_at_cost(case)
    offers = cost.replace(price=cost.price * multiplier[..., None], slope=cost.slope * multiplier[..., None])
    one, other = (
        market.clear(load, reserve=reserve, **way) for way in ({"offers": offers}, {"multiplier": multiplier})
    )
    assert_allclose(one.cost, other.cost, rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_rest_of_a_day_from_its_state_costs_what_it_did(seed):
    case, store, day = random_fleet(seed)
    stores, offers = [replace(store, final_charge=0)], day["offers"]
    whole = clear(case, storage=stores, **day | {"reserve": 0})
    rest = offers.replace(price=offers.price[3:], knot=offers.knot[3:], pmax=offers.pmax[3:])
    later = clear(case, day["load"][3:], stores, offers=rest, initial=whole.state_after(3))
    assert_array_equal(later.on, whole.on[3:])
    assert_allclose(later.dispatch, whole.dispatch[3:], atol=1e-5)
    for name, values in vars(later.state_after()).items():
        assert_allclose(values, getattr(whole.state_after(), name), atol=1e-5)


def test_the_new_columns_are_keys_of_a_case_table_and_count_only_when_used():
    def case(**more):
        return em.load_case(
            {"buses": [{"number": 1}], "units": [{"bus": 1, "pmax": 9, "intercept": 1} | more]}
        )

    stated = {"cold_hours": 4, "cold_startup_cost": 9, "startup_ramp": 5, "ramp_limits_reserve": True}
    assert [getattr(case(**stated).units, name)[0] for name in stated] == [*stated.values()]
    plain, changed = (len(list(columns_in_effect(each, ac=False))) for each in (case(), case(**stated)))
    assert changed == plain + 2 * len(stated)


AT_COST = offers_at_cost(PAIR)
FALLING = AT_COST.replace(
    price=np.array([[[9, 8], [1, 2]]]), slope=np.zeros((1, 2, 2)), knot=np.full((1, 2, 1), 50)
)


@pytest.mark.parametrize(
    ("columns", "day", "message"),
    [
        ({"startup_ramp": 10}, {}, "unit 2 at bus 1: startup_ramp is 10, and it cannot run below pmin 20"),
        ({"warm_startup_cost": 5}, {}, "Give warm_hours too"),
        (
            {"startup_cost": 9, "cold_hours": 3, "cold_startup_cost": 5},
            {},
            "at least the 9 of an earlier start",
        ),
        ({"warm_hours": 5, "cold_hours": 3}, {}, "warm before it is cold"),
        ({"warm_hours": 1.5}, {}, "whole hours"),
        ({}, {"offers": FALLING}, "fall in the offer of unit 1 at bus 1 in hour 1 is 1"),
        ({}, {"offers": AT_COST.replace(price=AT_COST.price * np.nan)}, "offers.price of unit 1 .* is nan"),
        ({}, {"offers": AT_COST.replace(pmax=np.ones((3, 2)))}, r"offers.pmax has shape \(3, 2\)"),
        ({}, {"offers": [1, 2]}, "offers must be an Offers"),
        ({}, {"pmax": [np.nan, 5]}, "pmax of unit 1 .* is nan"),
        ({}, {"pmin": [0, 200]}, "pmin of unit 2 .* at most pmax"),
        ({}, {"reserve": [1, 2, 3]}, "reserve has 3 values"),
        ({}, {"initial": em.InitialState([1, 0], [0, 0], [0, 0])}, "initial.hours of unit 2"),
        ({}, {"initial": em.InitialState([1, -1], [0, 30], [0, 0])}, "initial.output of unit 2 .* is off"),
        ({}, {"initial": em.InitialState([1, 1], [0, 30], [5, 0])}, "initial.charge of unit 1"),
        ({}, {"storage": [em.Store(0, 10)]}, "unit 1 at bus 1 cannot both charge and discharge"),
        ({"pmin": -5}, {"storage": [em.Store(0, 10, 1.2)]}, "charge_efficiency must be a number from"),
        ({"pmin": -5}, {"storage": [em.Store(0, 10)] * 2}, "lists a unit twice"),
    ],
)
def test_bad_input_is_named(columns, day, message):
    with pytest.raises(em.InputError, match=message):
        clear(with_units(PAIR, **columns), [50, 50], **day)
