"""The settings that only a market with two settlements has."""

from typing import Literal

from pydantic import Field

from .._core.documents import Settings
from ..grid.profiles import ProfileOptions
from .time_settings import Megawatts

NOISES = ("outturn_load_sd", "outturn_capacity_sd")
NEED_AN_OUTTURN = ("real_time_options", "real_time_minutes")


class VirtualBidder(Settings):
    """It sells or buys up to `mw` at its bus a day ahead, and closes that position in real time."""

    bus: int
    mw: Megawatts


class RealTimeSettings(Settings):
    """docs/two-settlements.md says what each one does."""

    real_time_options: ProfileOptions | None = None
    real_time_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] | None = None
    outturn_load_sd: float = Field(0.02, ge=0, le=1)
    outturn_capacity_sd: float = Field(0.1, ge=0, le=1)

    real_time_markups: bool = True
    min_sale_ahead: float = Field(0.0, ge=0, le=1)
    max_sale_ahead: float = Field(1.0, ge=1, le=1000)
    sale_ahead_levels: int = Field(5, ge=2, le=100_000)
    virtual_bidders: list[VirtualBidder] = Field(default_factory=list, max_length=1000)
    virtual_levels: int = Field(11, ge=3, le=100_001)
