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


class DayAheadSettings(Settings):
    """docs/day-ahead.md says what each one does."""

    market: Literal["spot", "day_ahead", "two_settlement", "zonal"] = "spot"
    hourly_load: Annotated[list[Annotated[float, Field(ge=0, le=1000)]], Field(max_length=168)] = [1.0] * 24
    periods: Annotated[list[list[int]], Field(min_length=4, max_length=4)] = USUAL_PERIODS
    carry_over: bool = False

    reserve: Amount = 0.0
    value_of_lost_reserve: Amount | None = None
    contingencies: bool = True
    extra_commitment: Amount = 0.0
    ac_check: bool = False
    mip_gap: Share = 1e-3
    time_limit: Annotated[float, Field(gt=0, le=1e9)] | None = None
    commitment: Literal["optimal", "fast", "fixed"] = "optimal"
    hours_on: list[list[int]] | None = None

    program: Program = "none"
    tariff: Annotated[list[Amount], Field(min_length=4, max_length=4)] | None = None
    incentive: Amount | None = None
    penalty: Amount | None = None
    flat_tariff: float = Field(15.0, gt=0, le=1e9)
    min_tariff: Amount = 5.0
    max_tariff: Amount = 75.0
    max_incentive: Amount = 20.0
    max_penalty: Amount = 10.0
    participation: Share = 0.2
    elasticity: Annotated[list[Elasticities], Field(min_length=4, max_length=4)] = [
        [-0.1, 0.01, 0.012, 0.012],
        [0.01, -0.1, 0.016, 0.016],
        [0.012, 0.016, -0.1, -0.1],
        [0.012, 0.016, -0.1, -0.1],
    ]
    contract: Annotated[list[Share], Field(min_length=2, max_length=2)] = [0.2, 0.2]
    rtp_rounds: int = Field(5, ge=1, le=1000)

    markup_per: Literal["day", "period", "hour"] = "day"
    max_reserve_markup: float = Field(0.0, ge=0, le=1e6)
    pay_uplift: bool = False
    regulator: bool = False
    swali_weight: Amount = 0.0

    @property
    def is_day_ahead(self) -> bool:
        return self.market in BY_DAY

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
