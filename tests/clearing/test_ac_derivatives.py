"""Derivatives of an AC clearing against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.analysis import decompose, derivatives
from tests.support.ac_reference import PGLIB, random_ac12_rounds
from tests.support.grids import random_ac_tables, tables

STEP = 1e-3


def differences(market, name, **inputs):
    step = STEP * np.eye(len(inputs[name]))
    up, down = (market.clear(**inputs | {name: inputs[name] + sign * step}) for sign in (1, -1))
    return {part: (getattr(up, part) - getattr(down, part)).T / (2 * STEP) for part in ("lmp", "dispatch")}


def assert_slopes(market, **inputs):
    found = derivatives(market, **inputs)
    assert found.differentiable
    noise = 1e-9 * abs(market.clear(**inputs).lmp).max() / STEP  # from the solver's tolerance
    for name in ("intercept", "load"):
        for part, expected in differences(market, name, **inputs).items():
            allowed = 2e-3 * abs(expected).max() + (1e-3 if part == "dispatch" else noise)
            assert_allclose(getattr(found, f"{part}_by_{name}"), expected, atol=allowed, equal_nan=False)


@pytest.mark.parametrize(
    ("name", "level", "follows"),
    [
        ("pglib_opf_case5_pjm", 0.95, True),
        ("pglib_opf_case24_ieee_rts", 0.95, False),
        ("sad/pglib_opf_case5_pjm__sad", 0.99, True),
        ("pglib_opf_case118_ieee", 0.95, True),
        ("pglib_opf_case30_ieee", 1.4, True),  # these two shed
        ("pglib_opf_case30_ieee", 1.4, False),
    ],
)
def test_pglib(name, level, follows):
    market, rng = em.Market(PGLIB / f"{name}.m", "ac", value_of_lost_load=1000), np.random.default_rng(0)
    units, buses = market.case.units, market.case.buses
    given = {} if follows else {"reactive_load": level * buses.reactive_load}
    intercept = units.intercept * rng.uniform(1, 1.5, len(units))
    assert_slopes(market, intercept=intercept, load=level * buses.load + 0.1, **given)


def test_ac12_with_and_without_congestion():
    market, inputs = random_ac12_rounds(True, 300)
    congested = abs(market.clear(**inputs).line_multiplier).max(axis=1) > 0.01
    for member in (*np.flatnonzero(congested)[:4], *np.flatnonzero(~congested)[:4]):
        assert_slopes(market, **{name: value[member] for name, value in inputs.items()})


def test_odd_grids():
    """Where a price is negative, burning power pays, and a small step may land on another local optimum."""
    checked = 0
    for seed in range(60):
        market = em.Market(random_ac_tables(seed, False), "ac", value_of_lost_load=1000, price_floor=-100)
        inputs = {"intercept": market.case.units.intercept, "load": market.case.buses.load + 0.1}
        if derivatives(market, **inputs).differentiable and market.clear(**inputs).lmp.min() >= 0:
            assert_slopes(market, **inputs)
            checked += 1
    assert checked >= 40


def test_the_coefficient_of_a_capped_unit_is_the_slope_by_its_capacity():
    market = em.Market(PGLIB / "pglib_opf_case24_ieee_rts.m", "ac")
    found = decompose(market)
    capped = (found.state == "capped") & (market.case.units.pmax > 0)
    pmax = market.case.units.pmax + 1.0 * (market.case.units.pmax == 0)
    expected = differences(market, "pmax", pmax=pmax)["lmp"]
    assert capped.any()
    assert_allclose(decompose(market, pmax=pmax).coefficient[:, capped], expected[:, capped], atol=1e-4)
    assert_allclose(sum(found.parts.values()), found.lmp)


def test_shedding_sets_the_scarcity_part():
    found = decompose(em.Market(tables({1: 0, 2: 99}, [(1, 2, 0.1, 0)], [(1, 50, 10)]), "ac"))
    assert_allclose(found.parts["scarcity"], 1e5, rtol=1e-6)


def test_ties_and_failures_are_not_differentiable():
    market = em.Market(tables({1: 0, 2: 0}, [(1, 2, 0.1, 0)], [(1, 100, 20), (2, 300, 20)]), "ac")
    found = decompose(
        market,
        intercept=[[20, 20], [20, 21], [20, 21]],
        load=[50, 0],
        reactive_load=[[0, 0], [0, 0], [0, 9e3]],
    )
    assert_array_equal(found.differentiable, [False, True, False])
    assert_allclose(found.coefficient[:, 0], [[0.25, 0.75], [1, 0], [np.nan, np.nan]], atol=1e-3)


def test_no_member_depends_on_its_neighbours():
    market, inputs = random_ac12_rounds(True, 21)
    whole = derivatives(market, **inputs)
    alone = derivatives(market, **{name: value[13] for name, value in inputs.items()})
    assert_array_equal(alone.lmp_by_load, whole.lmp_by_load[13])
    assert_array_equal(alone.dispatch_by_intercept, whole.dispatch_by_intercept[13])
