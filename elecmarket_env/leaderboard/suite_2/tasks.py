"""The tasks of suite 2. Any change that can move a score needs a new version of the suite.

`python -m benchmarks.leaderboard_tasks` measures why each is here.
"""

from dataclasses import replace
from typing import Any

from .definition import LARGE, SMALL, Suite2, Task2


def _forecast(*sellers: int, **settings: Any) -> dict[str, Any]:
    """These sellers have eleven bids, and see a forecast of the coming load in eight bins."""
    seen = {"observation": "none", "observe_time": False, "forecast_periods": 1, "forecast_sd": 0.02}
    bids = {"strategic": [f"genco_{number}" for number in sellers], "num_actions": 11, "max_markup": 2}
    return seen | {"load_bins": 8} | bids | settings


def _last_price(highest: float) -> dict[str, Any]:
    """Agents also see the last price at their own buses, in eight bins up to `highest` $/MWh."""
    return {"observation": "lmp_bins", "observed_buses": "own", "lmp_bins": 8, "lmp_bin_width": highest / 8}


TASKS = (
    Task2(
        "congestion",
        "A seller on 30 buses, whose market power comes and goes with congestion",
        "ieee30",
        _forecast(3),
        learner="genco_3",
        peak_load=275,
    ),
    Task2(
        "hidden-rivals",
        "A company on 24 buses, which must read the markups of three rivals from its prices",
        "rts24",
        _forecast(0, 3, 4, 6, **_last_price(48)),
        learner="genco_0",
        peak_load=5700,
        rival_actions=8,
    ),
    Task2(
        "ac",
        "A seller on a 12-bus AC grid, paid a uniform price in its group of buses",
        "ac12",
        _forecast(3, max_markup=0.3, load_sd_mw=0),
        learner="genco_3",
        peak_load=560,
    ),
    Task2(
        "oligopoly",
        "Three sellers on 30 congested buses, through a year of load",
        "ieee30",
        _forecast(0, 3, 5),
        peak_load=275,
    ),
)

BUDGETS = {SMALL: 480, LARGE: 48_000}
FULL = Suite2("full", TASKS, tuple(range(5)), BUDGETS[SMALL], 960, named_budgets=BUDGETS)
#: Its jobs are some of the full suite's, so the same results of the baselines serve both
QUICK = replace(FULL, name="quick", tasks=tuple(task for task in TASKS if not task.extra)).with_budgets(
    {SMALL: BUDGETS[SMALL]}
)
