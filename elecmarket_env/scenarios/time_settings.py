"""The settings of a market through time."""

from typing import Annotated, Literal

from pydantic import Field

from .._core.documents import Settings
from ..grid.profiles import ProfileOptions

Megawatts = Annotated[float, Field(gt=0, le=1e7)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]

NEED_A_PROFILE = ("profile_options", "days", "test_share", "observe_time", "forecast_periods", "forecast_sd")


class Renewable(Settings):
    bus: int
    pmax: Megawatts
    price: float = Field(0.0, ge=-1e9, le=1e9)


class Storage(Settings):
    bus: int
    power: Megawatts
    energy: float = Field(gt=0, le=1e9)
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    initial_charge: float = Field(0.5, ge=0, le=1)
    cycle_cost: float = Field(0.0, ge=0, le=1e9)
    value: float | None = Field(None, gt=0, le=1e9)


class TimeSettings(Settings):
    """docs/through-time.md says what each one does."""

    profile_options: ProfileOptions = Field(default_factory=lambda: ProfileOptions.model_validate({}))
    days: Literal["train", "test", "all"] = "train"
    test_share: float = Field(0.2, ge=0, lt=1)
    observe_time: bool = True
    forecast_periods: int = Field(0, ge=0, le=1000)
    forecast_sd: float = Field(0.05, ge=0, le=1)
    ramp_limits: dict[str, Megawatts] = Field(default_factory=dict)
    renewables: list[Renewable] = Field(default_factory=list)
    storage: list[Storage] = Field(default_factory=list)
    storage_bids: Literal["value", "prices"] = "value"
    min_storage_markup: float = Field(-1.0, ge=-1000)
    max_storage_markup: float = Field(2.0, le=1000)
    charge_bins: int = Field(5, ge=2, le=1000)
