"""From the given grid to the one that is cleared: loads, line limits, renewables, storage and buyers."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.errors import InputError
from ..clearing import Market
from ..grid import Case
from ..grid.editing import bus_rows, with_loads
from ..grid.profiles import Profile
from .demand import split_load
from .settings import Rules
from .through_time.assets import (
    Placement,
    add_renewables,
    add_storage,
    at_mean_load,
    place_profile,
    typical_periods,
)
from .through_time.course import check_ramps, periods_of
from .through_time.settings import NEED_A_PROFILE


@dataclass(frozen=True, eq=False)
class Shape:
    loaded: Case  #: before the load's scale and the price-sensitive buyers
    case: Case
    stores: Ints  #: their rows of `case.units`
    placement: Placement | None


def shape_case(given: Case, rules: Rules, profile: Profile | None) -> Shape:
    """After the grid's own units come renewables, then storage, then the buyers of price-sensitive load."""
    _check_against_profile(rules, profile)
    _check_price_groups(given, rules)
    case, placement = (
        add_renewables(_limit_lines(_set_loads(given, rules.loads), rules.line_limits), rules),
        None,
    )
    check_ramps(case, rules)
    usual = {"load": case.buses.load[None], "pmin": case.units.pmin[None], "pmax": case.units.pmax[None]}
    if profile is not None:
        placement, training = place_profile(profile, case), periods_of(profile, rules.test_share, "train")
        case = at_mean_load(case, profile, placement, training)
        usual = typical_periods(case, profile, placement, training) if rules.storage else usual
    stores = len(case.units) + np.arange(len(rules.storage))
    loaded = add_storage(case, rules, lambda: _prices_at_cost(case, rules, **usual))
    return Shape(loaded, split_load(loaded, rules), stores, placement)


def _prices_at_cost(case: Case, rules: Rules, load: Floats, pmin: Floats, pmax: Floats) -> Floats:
    """DC prices by (period, bus), with the scenario's load scale, buyers, scarcity prices and cap."""
    split, load = split_load(case, rules), rules.load_scale * load
    at = split.units.bus[len(case.units) :]
    sensitive = rules.price_sensitive_share * np.maximum(load[:, at], 0)
    load[:, at] -= sensitive
    market = Market(split, value_of_lost_load=rules.value_of_lost_load, price_floor=rules.price_floor)
    limits = {"pmin": np.hstack([pmin, -sensitive]), "pmax": np.hstack([pmax, 0 * sensitive])}
    return np.minimum(market.clear(load=load, **limits).lmp, rules.price_cap or np.inf)


def _check_against_profile(rules: Rules, profile: Profile | None) -> None:
    if profile is not None:
        if rules.is_day_ahead:
            raise InputError("profile: a day-ahead market takes its day's load as hourly_load.")
        return
    for key in NEED_A_PROFILE:
        if getattr(rules, key) != Rules.model_fields[key].get_default(call_default_factory=True):
            raise InputError(f'{key}: this needs a profile. Add, for example, profile = "load.csv".')
    if "load_bins" in rules.observation and not rules.has_random_load:
        raise InputError(
            f"observation: {rules.observation!r} bins a load that never changes. "
            "Set load_sd, load_sd_mw, system_load_sd or a profile."
        )


def _set_loads(case: Case, loads: dict[str, float]) -> Case:
    load = case.buses.load.copy()
    load[bus_rows(case, list(loads), "loads")] = list(loads.values())
    return with_loads(case, load) if loads else case


def _limit_lines(case: Case, limits: dict[str, float]) -> Case:
    limit = case.branches.limit.copy()
    for key, megawatts in limits.items():
        if not (key.isascii() and key.isdigit() and len(key) < 10 and 1 <= int(key) <= len(limit)):
            raise InputError(f"line_limits: there is no branch {key!r}. They count from 1 to {len(limit)}.")
        limit[int(key) - 1] = megawatts
    return replace(case, branches=replace(case.branches, limit=limit)) if limits else case


def _check_price_groups(case: Case, rules: Rules) -> None:
    listed = [bus for group in rules.price_groups or () for bus in group]
    rows, counts = np.unique(bus_rows(case, listed, "price_groups"), return_counts=True)
    if (counts > 1).any():
        raise InputError(f"price_groups: {case.bus_label(rows[counts.argmax()])} is in two groups.")
