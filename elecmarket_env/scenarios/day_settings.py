"""The settings that only a day-ahead market has."""

# ruff: noqa: RUF012  (pydantic copies defaults)

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from .._core.documents import Settings

Amount = Annotated[float, Field(ge=0, le=1e9)]
Share = Annotated[float, Field(ge=0, le=1)]
Elasticities = Annotated[list[Annotated[float, Field(ge=-100, le=100)]], Field(min_length=4, max_length=4)]
Program = Literal[
    "none", "TOU", "CPP", "RTP", "EDRP", "IC",
    "TOU+CPP", "TOU+EDRP", "TOU+IC", "CPP+EDRP", "CPP+IC", "RTP+EDRP", "RTP+IC",
]  # fmt: skip

BY_DAY = ("day_ahead", "two_settlement")  #: the markets whose round is a day
PERIODS = ("valley", "off-peak", "peak", "critical")
REGULATOR = "regulator"
VALLEY, OFF_PEAK, PEAK, CRITICAL = range(4)
USUAL_PERIODS = [[*range(1, 9)], [*range(9, 17)], [17, *range(20, 25)], [18, 19]]


def hours_of_a_day(count: int) -> dict[str, Any]:
    """The defaults of `hourly_load` and `periods`, for a day of this many hours."""
    hours = range(1, count + 1)
    periods = [[hour for hour in hours if (hour - 1) % 24 + 1 in period] for period in USUAL_PERIODS]
    return {"hourly_load": [1.0] * count, "periods": periods}


class DesignSettings(Settings):
    """Which clearings make a round. Each design refuses the settings of the others."""

    #: `"spot"` clears one period, and `"day_ahead"` commits units for a day. `"two_settlement"` follows that
    #: with real time. `"zonal"` clears zones, and then redispatches.
    market: Literal["spot", "day_ahead", "two_settlement", "zonal"] = "spot"

    @property
    def is_day_ahead(self) -> bool:
        return self.market in BY_DAY


class DayAheadSettings(DesignSettings):
    """For the markets `"day_ahead"` and `"two_settlement"`. docs/day-ahead.md explains them."""

    #: Each hour's factor on the load, by default 24 ones. Its length is the number of hours. A profile takes
    #: its place.
    hourly_load: Annotated[list[Annotated[float, Field(ge=0, le=1000)]], Field(max_length=168)] = [1.0] * 24
    #: Four lists of hours, counted from 1: valley, off-peak, peak and critical. By default 1-8, 9-16, 17 with
    #: 20-24, and 18-19.
    periods: Annotated[list[list[int]], Field(min_length=4, max_length=4)] = USUAL_PERIODS
    #: Whether a day starts from the commitment, output and charge that the day before left.
    carry_over: bool = False

    #: MW of spinning reserve to hold in each hour.
    reserve: Amount = 0.0
    #: $/MWh at which reserve is given up. Without it, units are committed to cover load and reserve whatever
    #: they cost, and what is still missing costs half of `value_of_lost_load`.
    value_of_lost_reserve: Amount | None = None
    #: Whether the schedule must survive the loss of any one branch.
    contingencies: bool = True
    #: MW to keep online beyond load and reserve.
    extra_commitment: Amount = 0.0
    #: Whether to commit more units where the schedule fails on the AC network.
    ac_check: bool = False
    #: The search for a commitment stops once none can be cheaper by more than this share.
    mip_gap: Share = 1e-3
    #: Seconds after which that search stops with its best commitment so far.
    time_limit: Annotated[float, Field(gt=0, le=1e9)] | None = None
    #: `"optimal"` searches each day to `mip_gap`. `"fast"` uses a heuristic that answers the bids. `"fixed"`
    #: keeps the commitment at cost, and is the fastest.
    commitment: Literal["optimal", "fast", "fixed"] = "optimal"
    #: A commitment of your own: for each unit, the hours in which it runs.
    hours_on: list[list[int]] | None = None

    #: The demand response: `"none"`, `"TOU"`, `"CPP"`, `"RTP"`, `"EDRP"`, `"IC"`, `"TOU+CPP"`, or one of TOU,
    #: CPP and RTP with `+EDRP` or `+IC`.
    program: Program = "none"
    #: $/MWh that customers pay in each of the four periods. Each program has its default.
    tariff: Annotated[list[Amount], Field(min_length=4, max_length=4)] | None = None
    #: $/MWh paid for cuts in the peak and critical periods. Each program has its default.
    incentive: Amount | None = None
    #: $/MWh charged there for promised cuts that are not made. Each program has its default.
    penalty: Amount | None = None
    #: $/MWh that customers pay without a program.
    flat_tariff: float = Field(15.0, gt=0, le=1e9)
    #: $/MWh: the floor of every tariff, real-time ones included.
    min_tariff: Amount = 5.0
    #: $/MWh: their cap.
    max_tariff: Amount = 75.0
    #: $/MWh: the cap of the incentive.
    max_incentive: Amount = 20.0
    #: $/MWh: the cap of the penalty.
    max_penalty: Amount = 10.0
    #: The share of the load that responds to the program.
    participation: Share = 0.2
    #: A 4 by 4 table of how a period's load (row) answers each hour's rate in a period (column). By default
    #: -0.1 within a period and 0.01 to 0.016 across, with peak and critical as one period.
    elasticity: Annotated[list[Elasticities], Field(min_length=4, max_length=4)] = [
        [-0.1, 0.01, 0.012, 0.012],
        [0.01, -0.1, 0.016, 0.016],
        [0.012, 0.016, -0.1, -0.1],
        [0.012, 0.016, -0.1, -0.1],
    ]
    #: The cuts that IC customers promise, as shares of the peak and of the critical load.
    contract: Annotated[list[Share], Field(min_length=2, max_length=2)] = [0.2, 0.2]
    #: How many clearings the search for real-time tariffs takes.
    rtp_rounds: int = Field(5, ge=1, le=1000)

    #: Whether an agent has a markup for the `"day"`, for each `"period"` or for each `"hour"`. A unit's bid
    #: lists the first one's markups, then the next one's, and last any withheld share.
    markup_per: Literal["day", "period", "hour"] = "day"
    #: The most $/MWh that a seller may add to its offer of reserve. Above 0, agents bid for reserve too.
    max_reserve_markup: float = Field(0.0, ge=0, le=1e6)
    #: Whether a unit is paid the amount by which its costs as offered exceed its revenue.
    pay_uplift: bool = False
    #: Whether an agent called `regulator` chooses the program's rates.
    regulator: bool = False
    #: The $ that the regulator would pay for the day's SWALI, an index of market power, to fall by 1.
    swali_weight: Amount = 0.0

    @property
    def program_parts(self) -> set[str]:
        """The simple programs that `program` combines."""
        return set(self.program.split("+"))

    @model_validator(mode="before")
    @classmethod
    def _mark_up_whole_curves(cls, values: Any) -> Any:
        return {"markup_on": "curve"} | values if str(values.get("market")) in BY_DAY else values

    def check_day(self) -> None:
        """Raise a ValueError for hours, rates or players that make no sense."""
        self._check_hours()
        self._check_rates()
        self._check_players()

    def _check_hours(self) -> None:
        hours = len(self.hourly_load)
        if not any(self.hourly_load):
            raise ValueError("hourly_load has no load in any hour. Give each hour's factor on the load.")
        listed = [hour for period in self.periods for hour in period]
        for hour in (*listed, *range(1, hours + 1)):
            if not 1 <= hour <= hours or listed.count(hour) != 1:
                raise ValueError(
                    f"periods lists hour {hour} {listed.count(hour)} time(s). It must list each of the "
                    f"{hours} hours of hourly_load once, counting from 1, and no other."
                )
        for hour in (hour for unit in self.hours_on or () for hour in unit):
            if not 1 <= hour <= hours:
                raise ValueError(f"hours_on: there is no hour {hour}. They count from 1 to {hours}.")
        if self.hours_on is not None and (self.extra_commitment or self.ac_check):
            name = "ac_check" if self.ac_check else "extra_commitment"
            raise ValueError(f"{name} commits more units, and hours_on fixes them all. Leave one out.")

    def _check_rates(self) -> None:
        for name, programs in (
            ("tariff", ("TOU", "CPP")),
            ("incentive", ("EDRP", "IC")),
            ("penalty", ("IC",)),
        ):
            value = getattr(self, name)
            if value not in (None, 0, [self.flat_tariff] * 4) and self.program_parts.isdisjoint(programs):
                raise ValueError(
                    f"program = {self.program!r} has no {name} to set. Use one with {' or '.join(programs)}."
                )
        if (
            self.tariff
            and "TOU" not in self.program_parts
            and self.tariff[:CRITICAL] != [self.flat_tariff] * 3
        ):
            raise ValueError(
                f"CPP moves only the critical tariff, so the first three must be {self.flat_tariff:g}. "
                "Use program = 'TOU+CPP' to move the others."
            )
        for name, values in (("flat_tariff", [self.flat_tariff]), ("tariff", self.tariff or [])):
            for value in values:
                if not self.min_tariff <= value <= self.max_tariff:
                    raise ValueError(
                        f"{name} ({value:g}) must be from min_tariff ({self.min_tariff:g}) to "
                        f"max_tariff ({self.max_tariff:g}). Change it, or move the cap."
                    )
        for name in ("incentive", "penalty"):
            value, cap = getattr(self, name) or 0, getattr(self, f"max_{name}")
            if value > cap:
                raise ValueError(
                    f"{name} ({value:g}) is above max_{name} ({cap:g}). Lower it, or move the cap."
                )
        for period, name in enumerate(PERIODS):
            if self.elasticity[period][period] > 0:
                raise ValueError(
                    f"elasticity: the {name} load would rise with its own tariff. Make that entry negative."
                )

    def _check_players(self) -> None:
        if self.regulator and self.program_parts <= {"none", "RTP"}:
            raise ValueError(
                f"regulator: program = {self.program!r} has no rates for it to choose. "
                "Set a program such as 'TOU' or 'TOU+IC'."
            )
        if self.swali_weight and not self.regulator:
            raise ValueError("swali_weight is part of the regulator's reward. Set regulator = true.")
