"""Commitment data as files give it, and input that is refused."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import elecmarket_env as em
from tests.support.commitment import with_units
from tests.support.grids import make_case, tables

PAIR = make_case({7: 0}, units=[(7, 100, 10), (7, 100, 30, 0, 20)])
TOML = """
format = 1
[case]
buses = [{number = 1}, {number = 2}]
branches = [{from_bus = 1, to_bus = 2, reactance = 0.1, limit = 60, emergency_limit = 70}]
units = [{bus = 1, pmax = 9, intercept = 1, min_up = 3, initial_hours = -2, must_run = true}]
buyers = [{bus = 2, pmax = 5, intercept = 4}]
"""


def test_matpower_tables_carry_commitment_data():
    fields = tables({1: 0, 2: 0}, [(1, 2, 0.1, 50)] * 2, [(1, 100, 10), (2, 100, 30)])
    fields["gen"] = np.pad(fields["gen"], ((0, 0), (0, 11)))
    fields["gen"][0, 17:19], fields["gencost"][0, 1:3], fields["branch"][0, 7] = (5, 12), (300, 40), 65
    case = em.load_case(fields)
    u = case.units
    read = [u.startup_cost, u.shutdown_cost, u.max_reserve, u.ramp_up, u.ramp_down]
    assert_array_equal(read, [[300, 0], [40, 0], [5, np.inf], [24, np.inf], [24, np.inf]])
    assert_array_equal(case.branches.emergency_limit, [65, np.nan])


def test_toml_carries_commitment_data(tmp_path):
    (path := tmp_path / "grid.toml").write_text(TOML)
    case = em.load_case(path)
    assert_array_equal([case.units.min_up, case.units.initial_hours], [[3, 1], [-2, np.inf]])
    assert case.units.must_run.tolist() == [True, False] and case.branches.emergency_limit == 70
    for old, new, message in [("= 70", "= 50", "50 is below limit 60"), ("up = 3", "up = 2.5", "min_up")]:
        path.write_text(TOML.replace(old, new))
        with pytest.raises(em.InputError, match=message):
            em.load_case(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"pmax": [100, np.inf]}, "pmax is inf"),
        ({"pmin": [0, 120]}, "pmin 120 is above pmax 100"),
        ({"startup_cost": [0, -1]}, "startup_cost is -1"),
        ({"ramp_up": [1, np.nan]}, "ramp_up is nan"),
        ({"min_up": [1, 1.5]}, "min_up is 1.5"),
        ({"initial_hours": [1, 0]}, "initial_hours is 0"),
        ({"initial_output": 10}, "initial_output 10 is outside pmin 20"),
        ({"initial_hours": [1, -3], "initial_output": 50}, "it is off, but initial_output is 50"),
        ({"must_run": True, "initial_hours": [1, -1], "min_down": 4}, "must run, but has been off"),
    ],
)
def test_contradictory_data_is_refused_by_unit(data, message):
    with pytest.raises(em.InputError, match=f"unit 2 at bus 7: .*{message}"):
        em.DayAheadMarket(with_units(PAIR, **data))


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ({"gap": -1}, {}, "gap must be"),
        ({"reserve": np.nan}, {}, "reserve must be"),
        ({"reserve": [1, 2]}, {}, "reserve has 2 values, but the day has 3 hours"),
        ({"contingencies": "no"}, {}, "True or False"),
        ({"price_floor": 1e6}, {}, "must be below"),
        ({}, {"load": [50]}, r"needs \(hours, 1\)"),
        ({}, {"load": [[50], [np.nan]]}, "load of bus 7 in hour 2 is nan"),
        ({}, {"multiplier": [1, 1, 1]}, "a column per unit"),
        ({}, {"multiplier": [1, -1]}, "multiplier of unit 2"),
        ({}, {"commitment": "on"}, "commitment must"),
        ({}, {"commitment": [[1, 0.5]] * 3}, "1 or 0"),
        ({}, {"commitment": [[1, 1], [1, 0], [1, 1]]}, "unit 2 at bus 7 in hour 3 .* min_down"),
        ({}, {"commitment": [[0, 1], [1, 1], [0, 1]]}, "unit 1 at bus 7 in hour 3 .* min_up"),
        ({}, {"commitment": [[1, 1]] * 3, "extra_commitment": 5}, "no effect"),
    ],
)
def test_bad_arguments_are_refused(settings, arguments, message):
    case = with_units(PAIR, min_up=[2, 1], min_down=[1, 2])
    with pytest.raises(em.InputError, match=message):
        em.DayAheadMarket(case, **settings).clear(**{"load": [[50]] * 3} | arguments)
