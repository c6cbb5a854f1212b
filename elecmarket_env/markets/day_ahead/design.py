"""The day-ahead market: a round is a day of hours under one commitment."""

import numpy as np

from ..._core.arrays import Floats
from ..._core.errors import InputError
from ...clearing import Status
from ...rules.bid_space import NO_ENTRY, BidSpace
from ...rules.hooks import Hooks
from ...scenarios import Scenario
from ..design import Design
from .bid_space import new_day_bid_space
from .day import Operator
from .fast_mode import schedule_to_keep, warn_of_errors
from .model import DayModel
from .round import DayRound

MAX_BYTES = 8 * 2**30


class DayAhead(Design):
    caption = ", means over the day"

    def __init__(self, scenario: Scenario, hooks: Hooks, threads: int) -> None:
        hooks.refuse(
            ("offers", "prices"),
            "cannot act in a day-ahead market, whose offers and prices differ by hour. Use `payments`, which "
            "sees the hours in played.clearing.",
        )
        super().__init__(scenario, hooks, threads)
        operator, settings = Operator(scenario), scenario.settings
        fixed, factors = schedule_to_keep(operator) if settings.commitment == "fixed" else (None, None)
        self.model = DayModel(scenario, operator, self.bid_space, self.settlement.cost, fixed)
        self.hours = len(settings.hourly_load)
        clearings = settings.rtp_rounds + 1 if "RTP" in settings.program_parts else 1
        self.effort = self.hours * clearings if fixed else np.inf
        self._clear_usual_day()
        if fixed and factors is not None:
            warn_of_errors(scenario, self.new_round(1, load_varies=False), fixed, factors)

    def new_round(self, size: int, load_varies: bool) -> DayRound:
        if size > (most := MAX_BYTES // self._hourly_bytes()):
            raise InputError(
                f"A batch of {size:,} days is over the size limit for {self.scenario.case.name}, which is "
                f"{most:,}. Split it into smaller batches."
            )
        return DayRound(self, self.model, size, load_varies)

    def new_bid_space(self) -> BidSpace:
        return new_day_bid_space(self.scenario.case, self.scenario.layout.ownership, self.scenario.settings)

    def limit_bids(self, low: Floats, high: Floats) -> None:
        """No fuel curve may turn over, and the regulator must keep within the caps."""
        entry, rates = self.model.terms.entry, self.model.rate_gain.any(axis=1)
        low[entry[entry != NO_ENTRY]] = -0.999
        low[rates] = self.bid_space.low.ravel()[rates] - 1e-9
        high[rates] = self.bid_space.high.ravel()[rates] + 1e-9

    @classmethod
    def check_one_clearing(cls, what: str) -> None:
        raise InputError(
            f"{what} is defined for one clearing with every unit on, and a day-ahead round is many hours "
            "under a commitment. Use a spot scenario such as rts24, or clear_day for the day's SWALI."
        )

    def round_bytes(self) -> int:
        return super().round_bytes() + self._hourly_bytes()

    def _hourly_bytes(self) -> int:
        case = self.scenario.case
        return 8 * int(self.hours) * (len(case.buses) + 3 * len(case.units))

    def _clear_usual_day(self) -> None:
        """At cost and with no user's rule. The regulator is rewarded for improving on it."""
        usual, fixed = self.new_round(1, load_varies=False), self.model.fixed
        if not (fixed and np.isnan(fixed.cost)):
            usual.make_offers()
            usual.clear()
        if (fixed and np.isnan(fixed.cost)) or usual.settle():
            status = Status(usual.job.status[0] or (fixed.status if fixed else 0))
            raise InputError(
                f"scenario {self.scenario.name}: the day does not clear even at cost "
                f"({status.name.lower()}). Check the limits of its lines and units, and any time_limit."
            )
        cost, swali = (usual.figures[name][0] for name in ("operation_cost", "swali"))
        self.model.terms.usual_burden = cost + self.scenario.settings.swali_weight * swali
        self.at_cost = usual.clearing(batched=False)
