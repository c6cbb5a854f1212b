"""The settings that only a market with two settlements has."""

from typing import Literal

from pydantic import Field

from .._core.documents import Settings
from ..grid.profiles import ProfileOptions
from .time_settings import Megawatts

NOISES = ("outturn_load_sd", "outturn_capacity_sd")
NEED_AN_OUTTURN = ("real_time_options", "real_time_minutes")


class VirtualBidder(Settings):
    """It sells or buys a day ahead, and closes that position in real time."""

    #: Where it trades.
    bus: int
    #: Its largest position.
    mw: Megawatts


class RealTimeSettings(Settings):
    """For the market `"two_settlement"`. docs/two-settlements.md explains it."""

    #: [How to read](#reading-a-profile) `real_time_profile`. By default as `profile_options` says.
    real_time_options: ProfileOptions | None = None
    #: The length of a real-time period, which must divide 60. By default that profile's own.
    real_time_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] | None = None
    #: Without a real-time profile, the standard deviation of the load around its forecast, as a share.
    outturn_load_sd: float = Field(0.02, ge=0, le=1)
    #: The same for the capacity of renewables.
    outturn_capacity_sd: float = Field(0.1, ge=0, le=1)

    #: Whether sellers have separate markups for real time.
    real_time_markups: bool = True
    #: The least share of its forecast that a renewable may offer a day ahead.
    min_sale_ahead: float = Field(0.0, ge=0, le=1)
    #: The largest. With both at 1, it has no choice.
    max_sale_ahead: float = Field(1.0, ge=1, le=1000)
    #: How many such shares a discrete action chooses from. One must be the forecast itself.
    sale_ahead_levels: int = Field(5, ge=2, le=100_000)
    #: A list of [virtual bidders](#a-virtual-bidder).
    virtual_bidders: list[VirtualBidder] = Field(default_factory=list, max_length=1000)
    #: How many positions from -1 to 1 their discrete actions choose from: an odd number.
    virtual_levels: int = Field(11, ge=3, le=100_001)
