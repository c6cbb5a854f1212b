"""Every setting of a scenario, and the combinations that make no sense on any grid."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .._core.documents import Settings
from ..clearing.market import PRICE_FLOOR, VALUE_OF_LOST_LOAD
from .day_ahead.settings import DayAheadRules
from .through_time.settings import TimeRules

Positive = Annotated[float, Field(gt=0, le=1e9)]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]
Groups = list[Annotated[list[int], Field(min_length=1)]]
Pricing = Literal["lmp", "pay_as_bid", "uniform", "second_price", "first_rejected"]


class DemandCurve(Settings):
    """The price-sensitive load at a bus bids `intercept - slope * q` for its q-th MW."""

    bus: int | None = None  #: none: every bus with load that has no curve of its own
    intercept: Price
    slope: float = Field(0.0, ge=0, le=1e9)


class Rules(DayAheadRules, TimeRules):
    """The settings of a scenario. docs/scenarios.md says what each one does, or links to it."""

    description: str = ""
    source: str = ""
    max_cycles: int = Field(100, ge=1)

    flow: Literal["dc", "ac"] = "dc"
    line_limits: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=True)]] = Field(default_factory=dict)
    value_of_lost_load: Price = VALUE_OF_LOST_LOAD
    price_floor: Price = PRICE_FLOOR

    loads: dict[str, Price] = Field(default_factory=dict)
    load_scale: float = Field(1.0, gt=0, le=1000)
    load_sd: float = Field(0.0, ge=0, le=1)
    load_sd_mw: float = Field(0.0, ge=0, le=1e6)
    system_load_sd: float = Field(0.0, ge=0, le=1)
    price_sensitive_share: float = Field(0.0, ge=0, le=1)
    demand_curves: list[DemandCurve] = Field(default_factory=list)

    owners: Groups | None = None
    max_agents: int = Field(20, ge=1)
    strategic: Literal["sellers", "buyers", "storage", "all"] | list[str] = "sellers"

    actions: Literal["discrete", "continuous"] = "discrete"
    markup_on: Literal["intercept", "slope", "curve", "none"] = "intercept"
    num_actions: int = Field(31, ge=2, le=100_000)
    min_markup: float = Field(0.0, gt=-1)
    max_markup: float = Field(3.0, le=1000)
    min_markdown: float = Field(0.0, ge=-1000)
    max_markdown: float = Field(0.6, lt=1)
    blocks: int = Field(1, ge=1, le=50)
    max_withholding: float = Field(0.0, ge=0, le=1)
    withholding_levels: int = Field(5, ge=2, le=100_000)
    per_unit_bids: bool = False

    pricing: Pricing = "lmp"
    price_groups: Groups | None = None
    price_cap: Price | None = None
    reward: Literal["profit", "revenue"] = "profit"
    reward_scale: Positive | None = None

    observation: Literal["lmp_bins", "load_bins", "lmp_and_load_bins", "continuous"] = "lmp_bins"
    observed_buses: Literal["own", "all"] = "own"
    history: int = Field(1, ge=1, le=1000)
    lmp_bins: int = Field(32, ge=1, le=100_000)
    lmp_bin_width: Positive | None = None
    load_bins: int = Field(3, ge=2, le=1000)

    @property
    def has_random_load(self) -> bool:
        return bool(self.load_sd or self.load_sd_mw or self.system_load_sd)

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        for low, high in (
            ("min_markup", "max_markup"),
            ("min_markdown", "max_markdown"),
            ("min_storage_markup", "max_storage_markup"),
            ("price_floor", "value_of_lost_load"),
            ("price_floor", "price_cap"),
            ("price_cap", "value_of_lost_load"),
        ):
            below, above = getattr(self, low), getattr(self, high)
            if None not in (below, above) and below >= above:
                raise ValueError(f"{low} ({below:g}) must be below {high} ({above:g}).")
        for clash, reason in self._clashes():
            if clash:
                raise ValueError(reason)
        return self

    def _clashes(self) -> list[tuple[bool, str]]:
        return [
            (
                self.blocks > 1 and self.markup_on in ("slope", "none"),
                f"blocks = {self.blocks} gives each flat block a markup on its price, which rules out "
                f"markup_on = {self.markup_on!r}. Use 'intercept', or one block.",
            ),
            (
                self.markup_on == "none" and not self.max_withholding,
                "markup_on = 'none' leaves agents nothing to choose. Set max_withholding above 0.",
            ),
            (
                self.price_groups is not None and self.pricing in ("lmp", "pay_as_bid"),
                f"price_groups has no meaning under pricing = {self.pricing!r}. "
                "Use 'uniform', 'second_price' or 'first_rejected', or no groups.",
            ),
            (
                bool(self.storage) and self.pricing == "pay_as_bid",
                "Under pricing = 'pay_as_bid', storage would name its own price for the trades that the "
                "end of an episode forces. Use another rule.",
            ),
            (
                self.price_sensitive_share > 0 and not self.demand_curves,
                "price_sensitive_share needs to know what the load bids. "
                "Add, for example, demand_curves = [{intercept = 60, slope = 0.5}].",
            ),
        ]
