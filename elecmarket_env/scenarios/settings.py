"""Every setting of a scenario, in a model for each concern. docs/scenarios.md says what each one does."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .._core.documents import Settings
from ..clearing.market import PRICE_FLOOR, VALUE_OF_LOST_LOAD
from .combinations import clashes
from .day_settings import DayAheadSettings
from .real_time_settings import RealTimeSettings
from .time_settings import TimeSettings
from .zonal_settings import ZonalSettings

Positive = Annotated[float, Field(gt=0, le=1e9)]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]
Groups = list[Annotated[list[int], Field(min_length=1)]]
Pricing = Literal["lmp", "pay_as_bid", "uniform", "second_price", "first_rejected"]

#: Runs stored in format 1 do not list these, so a record lists them only where they are in use.
ADDED_SINCE_FORMAT_1 = {
    "carry_over",
    "max_reserve_markup",
    "min_price",
    "max_price",
    "contracts",
    "carbon_price",
    "emission_rates",
}


class DemandCurve(Settings):
    """The price-sensitive load at a bus bids `intercept - slope * q` for its q-th MW."""

    bus: int | None = None  #: none: every bus with load that has no curve of its own
    intercept: Price
    slope: float = Field(0.0, ge=0, le=1e9)


class Contract(Settings):
    """A contract for difference, which pays an agent `mw * (strike - price)` in every hour."""

    agent: str
    mw: float = Field(ge=-1e7, le=1e7)  #: negative for the buying side
    strike: Price
    bus: int | None = None  #: whose LMP is the price. None: the agent's own price


class NetworkSettings(Settings):
    flow: Literal["dc", "ac"] = "dc"
    line_limits: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=True)]] = Field(default_factory=dict)
    value_of_lost_load: Price = VALUE_OF_LOST_LOAD
    price_floor: Price = PRICE_FLOOR


class DemandSettings(Settings):
    loads: dict[str, Price] = Field(default_factory=dict)
    load_scale: float = Field(1.0, gt=0, le=1000)
    load_sd: float = Field(0.0, ge=0, le=1)
    load_sd_mw: float = Field(0.0, ge=0, le=1e6)
    system_load_sd: float = Field(0.0, ge=0, le=1)
    price_sensitive_share: float = Field(0.0, ge=0, le=1)
    demand_curves: list[DemandCurve] = Field(default_factory=list)

    @property
    def has_random_load(self) -> bool:
        return bool(self.load_sd or self.load_sd_mw or self.system_load_sd)


class ParticipantSettings(Settings):
    owners: Groups | None = None
    max_agents: int = Field(20, ge=1)
    strategic: Literal["sellers", "buyers", "storage", "all"] | list[str] = "sellers"


class BidSettings(Settings):
    actions: Literal["discrete", "continuous"] = "discrete"
    markup_on: Literal["intercept", "slope", "curve", "price", "none"] = "intercept"
    num_actions: int = Field(31, ge=2, le=100_000)
    min_markup: float = Field(0.0, gt=-1)
    max_markup: float = Field(3.0, le=1000)
    min_markdown: float = Field(0.0, ge=-1000)
    max_markdown: float = Field(0.6, lt=1)
    min_price: Price = 0.0
    max_price: Price | None = None
    blocks: int = Field(1, ge=1, le=50)
    max_withholding: float = Field(0.0, ge=0, le=1)
    withholding_levels: int = Field(5, ge=2, le=100_000)
    per_unit_bids: bool = False


class SettlementSettings(Settings):
    pricing: Pricing = "lmp"
    price_groups: Groups | None = None
    price_cap: Price | None = None
    contracts: list[Contract] = Field(default_factory=list)
    carbon_price: float = Field(0.0, ge=0, le=1e6)
    emission_rates: dict[str, Annotated[float, Field(ge=-1000, le=1000)]] = Field(default_factory=dict)
    reward: Literal["profit", "revenue"] = "profit"
    reward_scale: Positive | None = None


class ObservationSettings(Settings):
    observation: Literal["lmp_bins", "load_bins", "lmp_and_load_bins", "continuous", "last_bids", "none"] = (
        "lmp_bins"
    )
    observed_buses: Literal["own", "all"] = "own"
    history: int = Field(1, ge=1, le=1000)
    lmp_bins: int = Field(32, ge=1, le=100_000)
    lmp_bin_width: Positive | None = None
    load_bins: int = Field(3, ge=2, le=1000)


class ScenarioSettings(
    ObservationSettings,
    SettlementSettings,
    BidSettings,
    ParticipantSettings,
    DemandSettings,
    NetworkSettings,
    DayAheadSettings,
    RealTimeSettings,
    TimeSettings,
    ZonalSettings,
):
    description: str = ""
    source: str = ""
    max_cycles: int = Field(100, ge=1)
    rules: list[Any] = Field(default_factory=list, exclude=True)  #: instances of `Rule`, once loaded

    @property
    def carries_state(self) -> bool:
        """Whether a round's limits depend on the rounds before it."""
        return self.carry_over if self.is_day_ahead else bool(self.storage or self.ramp_limits)

    def changed(self) -> list[str]:
        """The names of the settings that differ from their defaults."""
        return [
            name
            for name, field in type(self).model_fields.items()
            if getattr(self, name) != field.get_default(call_default_factory=True)
        ]

    def record(self) -> dict[str, Any]:
        """What a run folder stores, in plain values. Users' rules are recorded apart."""
        idle = set() if self.is_day_ahead else DayAheadSettings.model_fields.keys() - self.model_fields_set
        idle |= set() if self.market == "zonal" else ZonalSettings.model_fields.keys()
        idle |= set() if self.market == "two_settlement" else RealTimeSettings.model_fields.keys()
        return self.model_dump(exclude=idle | ADDED_SINCE_FORMAT_1.difference(self.changed()))

    @model_validator(mode="after")
    def _combine(self) -> Self:
        for clash in clashes(self):
            raise ValueError(clash)
        if self.is_day_ahead:
            self.check_day()
        return self
