"""Every setting of a scenario, in a model for each concern. The `#:` comments become docs/settings.md."""

from functools import cache
from typing import Annotated, Any, Literal, Self, cast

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

    #: Without one, the curve holds for every bus with load that has no curve of its own.
    bus: int | None = None
    #: $/MWh for the first MW.
    intercept: Price
    #: $/MWh by which the bid falls with each MW.
    slope: float = Field(0.0, ge=0, le=1e9)


class Contract(Settings):
    """A contract for difference, which pays an agent `mw * (strike - price)` in every hour."""

    #: Its holder, such as `"genco_0"`.
    agent: str
    #: Its size. A negative one takes the buying side.
    mw: float = Field(ge=-1e7, le=1e7)
    #: $/MWh.
    strike: Price
    #: The bus whose LMP is the price. Without one, it is the mean price of the agent's own output.
    bus: int | None = None


class NetworkSettings(Settings):
    """The grid, and the prices at which it sheds load or spills output."""

    #: The model of the grid: `"dc"`, or `"ac"` with losses and voltages.
    flow: Literal["dc", "ac"] = "dc"
    #: MW by branch, in place of the case's, as in `{3 = 100}`. `inf` removes a limit.
    line_limits: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=True)]] = Field(default_factory=dict)
    #: $/MWh at which load is shed.
    value_of_lost_load: Price = VALUE_OF_LOST_LOAD
    #: $/MWh at which output that cannot be turned down is spilled.
    price_floor: Price = PRICE_FLOOR


class DemandSettings(Settings):
    """How much load there is, how it varies, and how much of it answers prices."""

    #: MW by bus, in place of the case's. Each bus keeps its power factor.
    loads: dict[str, Price] = Field(default_factory=dict)
    #: A factor on all loads, but not on the buyers in the case.
    load_scale: float = Field(1.0, gt=0, le=1000)
    #: The standard deviation of each bus's load from round to round, as a share of its mean.
    load_sd: float = Field(0.0, ge=0, le=1)
    #: The same in MW. If both are set, their variances add.
    load_sd_mw: float = Field(0.0, ge=0, le=1e6)
    #: The standard deviation of one random factor on all loads together.
    system_load_sd: float = Field(0.0, ge=0, le=1)
    #: The share of the load that bids, and so buys less at high prices.
    price_sensitive_share: float = Field(0.0, ge=0, le=1)
    #: What that load bids: a list of [demand curves](#a-demand-curve).
    demand_curves: list[DemandCurve] = Field(default_factory=list)

    @property
    def has_random_load(self) -> bool:
        return bool(self.load_sd or self.load_sd_mw or self.system_load_sd)


class ParticipantSettings(Settings):
    """Who owns the units, and who bids strategically. Everyone else offers at cost."""

    #: A list of units for each participant, as in `[[1, 2], [3]]`. By default each has one unit.
    owners: Groups | None = None
    #: Without `owners`, how many of the largest sellers, and of the buyers, become participants.
    max_agents: int = Field(20, ge=1)
    #: Which participants are agents: `"sellers"` (with any storage), `"buyers"`, `"storage"`, `"all"`, or a
    #: list of names.
    strategic: Literal["sellers", "buyers", "storage", "all"] | list[str] = "sellers"


class BidSettings(Settings):
    """What an agent chooses, and how that changes its offers. docs/scenarios.md has the formulas."""

    #: `"discrete"` picks from evenly spaced bids, and `"continuous"` takes any in their range.
    actions: Literal["discrete", "continuous"] = "discrete"
    #: What a markup raises: the cost's `"intercept"`, its `"slope"`, or the whole `"curve"`, which is the
    #: default where a round is a day. `"price"` makes bids flat offers in $/MWh, and `"none"` leaves only
    #: withholding.
    markup_on: Literal["intercept", "slope", "curve", "price", "none"] = "intercept"
    #: How many markups a discrete action chooses from.
    num_actions: int = Field(31, ge=2, le=100_000)
    #: A seller's lowest markup. Below 0 it may offer under its cost.
    min_markup: float = Field(0.0, gt=-1)
    #: A seller's highest markup. 3 means four times the cost.
    max_markup: float = Field(3.0, le=1000)
    #: The least by which a buyer bids below its benefit, as a share.
    min_markdown: float = Field(0.0, ge=-1000)
    #: The most by which it does.
    max_markdown: float = Field(0.6, lt=1)
    #: The lowest bid in $/MWh, with `markup_on = "price"`.
    min_price: Price = 0.0
    #: The highest. By default the price cap, or else the agents' highest marginal cost at `max_markup`.
    max_price: Price | None = None
    #: Above 1, each unit offers this many flat blocks, each with its own markup.
    blocks: int = Field(1, ge=1, le=50)
    #: The largest share of its capacity that an agent may keep off the market.
    max_withholding: float = Field(0.0, ge=0, le=1)
    #: How many such shares a discrete action chooses from.
    withholding_levels: int = Field(5, ge=2, le=100_000)
    #: Whether an owner bids for each of its units apart, and not once for all.
    per_unit_bids: bool = False


class SettlementSettings(Settings):
    """Who is paid what, and what agents are rewarded for. docs/scenarios.md defines each pricing rule."""

    #: `"lmp"`, `"pay_as_bid"`, `"uniform"`, `"second_price"` or `"first_rejected"`.
    pricing: Pricing = "lmp"
    #: Lists of buses that share a price under the last three rules. Buses in no list form one more group.
    price_groups: Groups | None = None
    #: $/MWh: the most that a seller may ask or be paid.
    price_cap: Price | None = None
    #: A list of [contracts for difference](#a-contract).
    contracts: list[Contract] = Field(default_factory=list)
    #: $/t, which is added to true costs through `emission_rates`.
    carbon_price: float = Field(0.0, ge=0, le=1e6)
    #: t/MWh by unit, as in `{1 = 0.9}`.
    emission_rates: dict[str, Annotated[float, Field(ge=-1000, le=1000)]] = Field(default_factory=dict)
    #: `"profit"` or `"revenue"`.
    reward: Literal["profit", "revenue"] = "profit"
    #: The dollars in a reward of 1. By default the power of ten nearest to the largest agent's capacity times
    #: the price at cost.
    reward_scale: Positive | None = None


class ObservationSettings(Settings):
    """What agents see before they bid. docs/environments.md lists the entries."""

    #: `"lmp_bins"`, `"load_bins"`, `"lmp_and_load_bins"`, `"continuous"`, `"last_bids"` or `"none"`.
    observation: Literal["lmp_bins", "load_bins", "lmp_and_load_bins", "continuous", "last_bids", "none"] = (
        "lmp_bins"
    )
    #: Whose prices an agent sees: its `"own"` buses', or `"all"`.
    observed_buses: Literal["own", "all"] = "own"
    #: How many past rounds are shown, newest first.
    history: int = Field(1, ge=1, le=1000)
    #: How many bins of price there are, from 0 $/MWh up. A price outside falls in the first or last.
    lmp_bins: int = Field(32, ge=1, le=100_000)
    #: $/MWh. By default a round width at which the bins reach the highest markup.
    lmp_bin_width: Positive | None = None
    #: How many equally likely bins of the total load there are.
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
    """What holds for a scenario as a whole."""

    #: Text for listings and reports.
    description: str = ""
    #: Where the data comes from, which reports repeat.
    source: str = ""
    #: Rounds in an episode. With a profile, the default is one day.
    max_cycles: int = Field(100, ge=1)
    #: Rules of your own, as objects or as `"module:Class"`. A file that names one runs its code.
    rules: list[Any] = Field(default_factory=list, exclude=True)

    @property
    def carries_state(self) -> bool:
        """Whether a round's limits depend on the rounds before it."""
        return self.carry_over if self.is_day_ahead else bool(self.storage or self.ramp_limits)

    def changed(self) -> list[str]:
        """The names of the settings that differ from their defaults."""
        return [name for name, default in _defaults().items() if getattr(self, name) != default]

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


@cache
def _defaults() -> dict[str, Any]:
    """Asking pydantic for them takes milliseconds, since it inspects each factory."""
    return {
        name: cast(Any, field.default_factory)() if field.default_factory else field.default
        for name, field in ScenarioSettings.model_fields.items()
    }
