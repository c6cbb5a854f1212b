import pytest

TWO_UNITS = """
format = 1
market = "day_ahead"
hourly_load = [0.6, 1.5]
periods = [[1], [], [2], []]
value_of_lost_load = 1000
price_floor = -100
num_actions = 3
max_markup = 1
reward_scale = 100

[case]
buses = [{number = 1}, {number = 2, load = 100}]
branches = [{from_bus = 1, to_bus = 2, reactance = 0.1}]

[[case.units]]
bus = 1
pmin = 20
pmax = 100
intercept = 10
fixed_cost = 50
reserve_price = 1

[[case.units]]
bus = 2
pmin = 10
pmax = 100
intercept = 30
fixed_cost = 100
startup_cost = 200
initial_hours = -5
reserve_price = 3
"""


@pytest.fixture
def two_units(tmp_path):
    """At cost the cheap unit serves 60 MW alone, and then the dear one starts and adds 50 MW to its 100."""
    path = tmp_path / "two.toml"
    path.write_text(TWO_UNITS)
    return path
