"""The settings that only a zonal market has, and the zones that they draw on a grid."""

import re
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from .._core.arrays import Floats, Ints
from .._core.documents import Settings
from .._core.errors import InputError, brief
from ..grid import Case
from ..grid.editing import bus_rows

MAX_ZONES = 500


class ZonalSettings(Settings):
    """For the market `"zonal"`. docs/zonal.md explains it."""

    #: Lists of buses. The buses in no list form one more zone, the last.
    zones: list[Annotated[list[int], Field(min_length=1)]] = Field(default_factory=list, max_length=MAX_ZONES)
    #: MW by border, as in `{"1-2" = 300}`, with zones counted from 1. It holds both ways, unless `"2-1"` is
    #: given too. By default the sum of the ratings of the branches across the border.
    transfer_limits: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=True)]] = Field(
        default_factory=dict
    )
    #: How a unit is paid for being moved. `"cost"` pays the area under the curve that redispatch used.
    #: `"lmp"` pays the redispatch's price at its bus, up to any `price_cap`.
    redispatch: Literal["cost", "lmp"] = "cost"
    #: Whether agents bid for redispatch too. `"cost"` then pays as bid.
    redispatch_offers: bool = False


def group_of_bus(case: Case, groups: list[list[int]], key: str) -> Ints:
    """For the lists of buses in the setting `key`. Buses in none of them form one more group, the last."""
    rows = bus_rows(case, [bus for group in groups for bus in group], key)
    if len(rows) and (counts := np.bincount(rows)).max() > 1:
        raise InputError(f"{key}: {case.bus_label(int(counts.argmax()))} is in two groups.")
    group = np.full(len(case.buses), len(groups))
    group[rows] = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    return group


def transfer_limits(case: Case, settings: ZonalSettings) -> Floats:
    """MW by [exporting zone, importing zone]. Unless stated, the sum of the ratings across the border."""
    zone, branches, count = (
        group_of_bus(case, settings.zones, "zones"),
        case.branches,
        len(settings.zones) + 1,
    )
    on = branches.in_service
    limit = np.zeros((count, count))
    np.add.at(limit, (zone[branches.from_bus[on]], zone[branches.to_bus[on]]), branches.limit[on])
    limit = limit + limit.T
    np.fill_diagonal(limit, 0.0)
    stated = {_border(key, limit, zone.max() + 1): mw for key, mw in settings.transfer_limits.items()}
    for (start, end), mw in stated.items():
        limit[start, end], limit[end, start] = mw, stated.get((end, start), mw)
    return limit


def _border(key: str, rating: Floats, zones: int) -> tuple[int, int]:
    if not re.fullmatch(r"[1-9][0-9]{0,8}-[1-9][0-9]{0,8}", key):
        raise InputError(
            f"transfer_limits: {brief(key)} names no border. Write two zones, counted from 1, as in '1-2'."
        )
    start, end = (int(number) - 1 for number in key.split("-"))
    if max(start, end) >= zones:
        raise InputError(
            f"transfer_limits: there is no zone {max(start, end) + 1}. `zones` makes {zones} of them."
        )
    if not rating[start, end]:
        raise InputError(
            f"transfer_limits: zones {start + 1} and {end + 1} have no border: no branch joins them."
        )
    return start, end
