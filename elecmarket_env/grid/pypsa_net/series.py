"""A network's time series and storage as the settings of a scenario."""

import warnings
from typing import Any

import numpy as np

from ..case import Case
from ..profiles import Profile
from ..profiles.whole_days import MAX_HOURS
from .components import Network

STORED_VALUE = 1e-6  #: $/MWh. PyPSA puts no value on the energy that is left in a store


def settings_of(network: Network, case: Case) -> dict[str, Any]:
    """Where snapshots depend on one another, the market is a day-ahead one, which clears them together."""
    units, stores = case.units, _storage(network)
    ramps = np.isfinite([units.ramp_up, units.ramp_down]).any(axis=0)
    is_coupled = bool(stores or (units.in_service & (ramps | ~units.must_run)).any())
    settings: dict[str, Any] = {"contingencies": False} | ({"storage": stores} if stores else {})
    if is_coupled:
        settings["market"] = "day_ahead"
        cyclic = network.stores["cyclic_state_of_charge"][network.stores.active]
        if not cyclic.all() and any(store["initial_charge"] for store in stores):
            settings["carry_over"] = True  # under which a store may end a day with less than it began with
            network.stores.refuse(
                network.stores["cyclic_state_of_charge"] > 0,
                "it is cyclic and another is not. Make them alike.",
            )
    if is_coupled or len(network.snapshots) > 1:
        settings["profile"] = _profile(network, case, is_coupled)
    return settings


def _storage(network: Network) -> list[dict[str, Any]]:
    stores = network.stores
    size, top, is_cyclic = stores["p_nom"], stores["p_max_pu"], stores["cyclic_state_of_charge"] > 0
    stores.refuse(
        stores["p_min_pu"] != -top, "its p_min_pu is not -p_max_pu, and a store here has one power."
    )
    energy, used = size * stores["max_hours"], np.flatnonzero(stores.active & (size > 0))
    columns = {
        "bus": network.numbers[network.rows_of(stores, "bus")],
        "power": size * top,
        "energy": energy,
        "charge_efficiency": stores["efficiency_store"],
        "discharge_efficiency": stores["efficiency_dispatch"],
        "initial_charge": np.where(is_cyclic, 0.5, stores["state_of_charge_initial"] / np.fmax(energy, 1e-9)),
        "cycle_cost": stores["marginal_cost"],
    }
    for row in used[is_cyclic[used]][:1].tolist():
        warnings.warn(
            f"{stores.label(row)} is cyclic. PyPSA chooses the charge at which it starts and ends, and "
            "here that is half of its energy, so results can differ.",
            stacklevel=6,
        )
    return [
        {key: values[row].item() for key, values in columns.items()} | {"value": STORED_VALUE} for row in used
    ]


def _profile(network: Network, case: Case, is_coupled: bool) -> Profile:
    count, hours = len(network.snapshots), network.period_hours
    loads = np.broadcast_to(network.bus_loads(), (count, len(case.buses)))
    low, high = (np.broadcast_to(each, (count, len(case.units))) for each in network.output_limits())
    varies = ((low != low[0]) | (high != high[0])).any(axis=0) & case.units.in_service
    network.generators.refuse(
        varies & (low < 0).any(axis=0), "it can consume, and its limits vary over time."
    )
    time, elapsed = None, hours * np.arange(count)
    if network.snapshots.dtype.kind == "M":
        stamps = network.snapshots.to_numpy("datetime64[s]")
        if np.allclose(np.diff(stamps) / np.timedelta64(1, "h"), hours):
            time, elapsed = stamps, (stamps - stamps[0].astype("datetime64[D]")) / np.timedelta64(1, "h")
    day, hour = np.divmod(elapsed, 24)
    is_one_day = is_coupled and hours == 1 and count <= MAX_HOURS
    loaded = loads.any(axis=0)
    return Profile(
        name=case.name,
        period_hours=hours,
        day=np.unique(day * (not is_one_day), return_inverse=True)[1],
        hour=hour,
        load=None,
        buses=case.buses.number[loaded],
        bus_load=loads[:, loaded],
        units=np.flatnonzero(varies) + 1,
        capacity=high[:, varies],
        minimum=low[:, varies] if (low != low[0])[:, varies].any() else None,
        time=time,
    )
