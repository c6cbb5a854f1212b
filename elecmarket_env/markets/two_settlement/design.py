"""Two settlements: a day-ahead market, whose deviations settle at real-time prices."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._core.arrays import Floats, Ints
from ...clearing import Clearing
from ...rules.bid_space import POSITION, SALE_AHEAD, Added, BidSpace
from ...scenarios import Scenario
from ..day_ahead.day import Day
from ..day_ahead.design import DayAhead
from .at_cost import clear_real_time
from .bid_space import in_real_time, real_time_entries
from .outturn import RealTime, new_real_time
from .positions import Positions, new_positions
from .round import TwoSettlementRound
from .settlement import FIGURES


class TwoSettlement(DayAhead):
    caption = ", real-time means over the day"
    moves_limits = True
    shown = (*DayAhead.shown, *FIGURES)

    def new_round(self, size: int, load_varies: bool) -> TwoSettlementRound:
        self.check_size(size)
        return TwoSettlementRound(self, self.model, self._real_time, self._positions, size, load_varies)

    def more_entries(self, space: BidSpace) -> list[Added]:
        return super().more_entries(space) + real_time_entries(self.scenario, space)

    def limit_bids(self, low: Floats, high: Floats) -> None:
        """The ranges of sales ahead and of positions are the market's own limits."""
        super().limit_bids(low, high)
        space = self.bid_space
        held = np.isin(space.kind.ravel(), (SALE_AHEAD, POSITION))
        low[held], high[held] = space.low.ravel()[held], space.high.ravel()[held]

    @classmethod
    def real_time_at_cost(cls, scenario: Scenario, days: Mapping[int, Day]) -> list[Clearing]:
        return list(clear_real_time(scenario, days))

    def sources(self) -> list[Ints]:
        (ahead,) = super().sources()
        return [ahead, in_real_time(ahead, self.bid_space, self.added)]

    def later_periods(self) -> int:
        return int(self.hours) * self._real_time.per_hour

    @cached_property
    def _real_time(self) -> RealTime:
        return new_real_time(self.scenario, self.model.operator.calendar, self.sources()[1])

    @cached_property
    def _positions(self) -> Positions:
        return new_positions(self.scenario, self.added)
