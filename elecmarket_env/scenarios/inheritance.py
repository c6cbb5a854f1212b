"""What becomes of the settings that a scenario inherits, when it chooses another market or other owners."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..grid import Case
from ..grid.profiles import Profile
from ..grid.pypsa_net.series import STORED_VALUE
from .day_settings import BY_DAY, DayAheadSettings
from .real_time_settings import RealTimeSettings
from .zonal_settings import ZonalSettings

#: The settings that only these markets have
OF_MARKETS = {
    BY_DAY: DayAheadSettings.model_fields.keys() - {"market"},
    ("two_settlement",): {"real_time_profile", *RealTimeSettings.model_fields},
    ("zonal",): {*ZonalSettings.model_fields},
}


def for_market(market: str, inherited: dict[str, Any], case: Case) -> dict[str, Any]:
    """Without the settings of other markets. It warns if that changes the system, and not only its rules."""
    foreign = {key for markets, keys in OF_MARKETS.items() if market not in markets for key in keys}
    kept = {key: value for key, value in inherited.items() if key not in foreign}
    if str(inherited.get("market")) not in BY_DAY or market not in ("spot", "zonal"):
        return kept
    if lost := _lost_with_the_day(inherited, case):
        warnings.warn(
            f"market = {market!r} clears one period at a time, with every unit on and no reserve. So it "
            f"leaves out these of the day-ahead market: {', '.join(lost)}.",
            stacklevel=4,
        )
    if isinstance(profile := kept.get("profile"), Profile):
        kept["profile"] = _in_clock_days(profile)
    if isinstance(stores := kept.get("storage"), list):
        kept["storage"] = [_with_a_value(store) for store in stores]
    return kept


def for_owners(owners: object, brought: dict[str, Any]) -> dict[str, Any]:
    """Data that names its companies as the bidders means those of `owners`, once these replace its own."""
    if "strategic" not in brought or owners is brought.get("owners"):
        return brought
    if isinstance(owners, list | tuple) and owners:
        return brought | {"strategic": [f"genco_{number}" for number in range(len(owners))]}
    return {key: value for key, value in brought.items() if key != "strategic"}


def _lost_with_the_day(inherited: dict[str, Any], case: Case) -> list[str]:
    units, lost = case.units, [key for key in ("hourly_load", "reserve", "hours_on") if inherited.get(key)]
    lost += ["program"] * (inherited.get("program", "none") != "none")
    has_commitment = ~units.must_run & ((units.pmin > 0) | (units.startup_cost > 0) | (units.fixed_cost > 0))
    lost += ["the units' starts and stops"] * bool((units.in_service & has_commitment).any())
    has_ramps = np.isfinite([units.ramp_up, units.ramp_down]).any(axis=0)
    return lost + ["the case's ramps (set ramp_limits)"] * bool((units.in_service & has_ramps).any())


def _in_clock_days(profile: Profile) -> Profile:
    """A day-ahead market can clear a week as one day, but episodes and test days need the clock's."""
    if np.bincount(profile.day).max() * profile.period_hours <= 25:
        return profile
    return replace(profile, day=np.cumsum(np.r_[False, np.diff(profile.hour) <= 0]))


def _with_a_value(store: Any) -> Any:
    """A store that bids period by period would never charge if its energy were worthless, as in PyPSA."""
    is_worthless = isinstance(store, dict) and store.get("value") == STORED_VALUE
    return store | {"value": None} if is_worthless else store
