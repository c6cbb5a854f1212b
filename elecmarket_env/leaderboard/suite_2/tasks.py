"""The tasks of suite 2. Any change that can move a score needs a new version of the suite.

`python -m benchmarks.leaderboard_tasks` measures why each is here.
"""

from dataclasses import replace
from typing import Any

from .definition import LARGE, SMALL, Suite2, Task2
from .rts_gmlc import settings_from_data


def _sellers(*numbers: int, **settings: Any) -> dict[str, Any]:
    """These sellers bid, by default one of eleven markups from 0 to 200%. All others offer at cost."""
    return {"strategic": [f"genco_{each}" for each in numbers], "num_actions": 11, "max_markup": 2} | settings


def _last_price(bins: int, highest: float) -> dict[str, Any]:
    """Agents see the last price at their own buses, in bins up to `highest` $/MWh, but not the hour."""
    seen = {"observation": "lmp_bins", "observed_buses": "own", "observe_time": False}
    return seen | {"lmp_bins": bins, "lmp_bin_width": highest / bins}


#: Agents see a forecast of the coming load in eight bins, and nothing else
_FORECAST = {
    "observation": "none",
    "observe_time": False,
    "forecast_periods": 1,
    "forecast_sd": 0.02,
    "load_bins": 8,
}
#: Agents see nothing, and the load is random
_BLIND = {"observation": "none", "system_load_sd": 0.03}
_DUOPOLY = {"buses": [{"number": 1, "load": 70}], "units": [{"bus": 1, "pmax": 60, "intercept": 10}] * 2}
_BATTERY = {
    "storage": [{"bus": 14, "power": 10, "energy": 40, "initial_charge": 0.25}],
    "strategic": "storage",
    "min_storage_markup": -0.5,
    "max_storage_markup": 0.5,
    "num_actions": 11,
    "reward_scale": 100,
}
_TWO_SETTLEMENTS = {
    "market": "two_settlement",
    "commitment": "fixed",
    "real_time_minutes": 60,
    "real_time_markups": False,
    "load_bins": 4,
    "max_cycles": 8,
}

TASKS = (
    Task2(
        "congestion",
        "A seller on 30 buses, whose market power comes and goes with congestion",
        "ieee30",
        _sellers(3) | _FORECAST,
        learner="genco_3",
        peak_load=275,
    ),
    Task2(
        "pay-as-bid",
        "A company on 24 buses that is paid as it bids, and so must guess the price",
        "rts24",
        _sellers(1, pricing="pay_as_bid") | _FORECAST,
        learner="genco_1",
        peak_load=6000,
    ),
    Task2(
        "hidden-rivals",
        "A company on 24 buses, whose three rivals change their markups each day",
        "rts24",
        _sellers(0, 3, 4, 6) | _FORECAST | _last_price(8, 48),
        learner="genco_0",
        peak_load=5700,
        rival_actions=8,
    ),
    Task2(
        "ac",
        "A seller on a 12-bus AC grid, paid a uniform price in its group of buses",
        "ac12",
        _sellers(3, max_markup=0.3, load_sd_mw=0) | _FORECAST,
        learner="genco_3",
        peak_load=560,
        subdivisions=2,
    ),
    Task2(
        "storage",
        "A battery on 24 buses, which must buy before it can sell",
        "rts24",
        _BATTERY | _last_price(8, 32) | {"observe_time": True},
        learner="storage_0",
        peak_load=5700,
    ),
    Task2(
        "two-settlement",
        "A company that owns one area of RTS-GMLC, and bids for a whole day ahead and in real time",
        "rts-gmlc",
        _sellers(0, max_markup=1.5) | _TWO_SETTLEMENTS,
        learner="genco_0",
        hours=24,
        subdivisions=2,
        from_data=settings_from_data,
    ),
    Task2(
        "new-loads",
        "A company on 24 buses, judged on loads 12% above those of its training",
        "rts24",
        _sellers(0) | _last_price(16, 24),
        learner="genco_0",
        peak_load=5100,
        evaluation_settings={"load_scale": 1.12},
    ),
    Task2(
        "outage",
        "A seller on 30 buses, judged after the loss of a line that it always had in training",
        "ieee30",
        _sellers(3) | _last_price(16, 48),
        learner="genco_3",
        peak_load=262,
        outage=7,
    ),
    Task2(
        "oligopoly",
        "Three companies on 24 buses, whose equilibrium moves with the load",
        "rts24",
        _sellers(0, 4, 6) | _FORECAST,
        peak_load=5700,
    ),
    Task2(
        "local-power",
        "Three sellers on 30 congested buses, with unequal market power",
        "ieee30",
        _sellers(0, 3, 5) | _BLIND | {"system_load_sd": 0.01},
    ),
    Task2(
        "mixed",
        "Two sellers who are paid as they bid and undercut each other, so that no fixed bids are stable",
        _DUOPOLY,
        _sellers(0, 1, pricing="pay_as_bid", max_markup=4, num_actions=21, reward_scale=1000) | _BLIND,
    ),
    Task2(
        "zonal",
        "Three sellers on 30 buses with one zonal price, where redispatch can pay a unit for not producing",
        "ieee30",
        _sellers(2, 3, 5, market="zonal", redispatch="lmp", min_markup=-0.6, max_markup=0.9) | _FORECAST,
        peak_load=290,
    ),
)

BUDGETS = {SMALL: 384, LARGE: 38_400}
FULL = Suite2("full", TASKS, tuple(range(5)), BUDGETS[SMALL], 960, named_budgets=BUDGETS)
#: Its jobs are some of the full suite's, so the same results of the baselines serve both
QUICK = replace(FULL, name="quick", tasks=tuple(task for task in TASKS if not task.from_data)).with_budgets(
    {SMALL: BUDGETS[SMALL]}
)
