"""The settings of a market through time."""

from typing import Annotated, Literal

from pydantic import Field

from .._core.documents import Settings
from ..grid.profiles import ProfileOptions

Megawatts = Annotated[float, Field(gt=0, le=1e7)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]

NEED_A_PROFILE = ("profile_options", "days", "test_share", "observe_time", "forecast_periods", "forecast_sd")


class Renewable(Settings):
    """A unit that is added to the case. Its column in the profile gives its available capacity."""

    #: Where it stands.
    bus: int
    #: Its capacity in MW.
    pmax: Megawatts
    #: Its marginal cost in $/MWh. A subsidy can make that negative.
    price: float = Field(0.0, ge=-1e9, le=1e9)


class Storage(Settings):
    """A battery, or any other store of energy."""

    #: Where it stands.
    bus: int
    #: MW, in either direction.
    power: Megawatts
    #: MWh that it can hold.
    energy: float = Field(gt=0, le=1e9)
    #: The share of what it buys that is stored.
    charge_efficiency: Efficiency = 0.95
    #: The share of what it draws that is sold.
    discharge_efficiency: Efficiency = 0.95
    #: The share of `energy` with which each episode starts and ends.
    initial_charge: float = Field(0.5, ge=0, le=1)
    #: $ per MWh discharged.
    cycle_cost: float = Field(0.0, ge=0, le=1e9)
    #: $ per stored MWh. By default the median size of the DC price at its bus, at cost and on the training
    #: days, but at least 1.
    value: float | None = Field(None, gt=0, le=1e9)


class TimeSettings(Settings):
    """For a market whose rounds follow one another in time. docs/through-time.md explains it."""

    #: [How to read the profile](#reading-a-profile).
    profile_options: ProfileOptions = Field(default_factory=lambda: ProfileOptions.model_validate({}))
    #: The days on which episodes run: `"train"`, `"test"` or `"all"`.
    days: Literal["train", "test", "all"] = "train"
    #: The share of the profile's days that are held out of training.
    test_share: float = Field(0.2, ge=0, lt=1)
    #: Whether agents see the coming period's time of day.
    observe_time: bool = True
    #: For how many coming periods they see a forecast.
    forecast_periods: int = Field(0, ge=0, le=1000)
    #: The forecast's error, as a share of the truth. At 0 they see the future as it is.
    forecast_sd: float = Field(0.05, ge=0, le=1)
    #: MW per hour by which a unit's output can rise or fall, as in `{3 = 50}`.
    ramp_limits: dict[str, Megawatts] = Field(default_factory=dict)
    #: A list of [renewable units](#a-renewable-unit), numbered after the case's own.
    renewables: list[Renewable] = Field(default_factory=list)
    #: A list of [stores](#a-store), numbered after the renewables.
    storage: list[Storage] = Field(default_factory=list)
    #: `"value"` bids one markup on the value of stored energy. `"prices"` bids one for charging and one for
    #: discharging.
    storage_bids: Literal["value", "prices"] = "value"
    #: The lowest such markup. At -1 a store treats its energy as worthless.
    min_storage_markup: float = Field(-1.0, ge=-1000)
    #: The highest.
    max_storage_markup: float = Field(2.0, le=1000)
    #: In how many levels a store sees its charge.
    charge_bins: int = Field(5, ge=2, le=1000)
