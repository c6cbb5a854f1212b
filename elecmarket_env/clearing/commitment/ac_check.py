"""Whether the units that are on can serve each hour on the AC grid, and which to add where they cannot."""

import numpy as np

from ..._core.arrays import Bools, Floats
from ...grid import Case
from ...grid.editing import with_units_on
from ..market import Market
from .day import Day

TOLERANCE = 0.01  #: MW
KEPT_MARKETS = 64


class AcCheck:
    """An AC clearing at cost. It has Market's own scarcity prices, so that it sheds only what it must."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._markets: dict[bytes, Market] = {}
        self._market(case.units.in_service)  # refuses a case without AC data before any search

    def _market(self, on: Bools) -> Market:
        """A unit that is off gives no reactive power either, so each pattern is a case of its own."""
        market = self._markets.get(on.tobytes())
        if market is None:
            if len(self._markets) >= KEPT_MARKETS:
                self._markets = {}
            market = Market(with_units_on(self.case, on), "ac")
            self._markets[on.tobytes()] = market
        return market

    def shed(self, day: Day, on: Bools, dispatch: Floats, wanted: Bools | bool = True) -> Floats:
        """MW that each wanted hour cannot serve; inf where no AC solution is found.

        Units keep within the hour's limits, and stores keep to their dispatch.
        """
        system, shed = day.system, np.zeros(len(on))
        wanted, stores = np.broadcast_to(wanted, len(on)), system.fleet.stores.unit
        pmin, pmax = system.pmin * on, system.pmax * on
        pmin[:, stores] = pmax[:, stores] = dispatch[:, stores]
        for pattern in np.unique(on[wanted], axis=0):
            hours = wanted & (on == pattern).all(axis=1)
            cleared = self._market(pattern).clear(load=day.load[hours], pmin=pmin[hours], pmax=pmax[hours])
            shed[hours] = cleared.shed.sum(axis=1)
        return np.where(np.isnan(shed), np.inf, np.where(shed > TOLERANCE, shed, 0.0))

    def additions(self, day: Day, on: Bools, dispatch: Floats, excess: Floats, shed: Floats) -> Bools:
        """[hour, unit]: for each hour that sheds an excess, one more unit, if any helps.

        It is the cheapest to keep on of those that remove the excess, or else the one that removes most.
        """
        system, fleet = day.system, day.system.fleet
        candidates = (day.program.high[system.on] > 0.5) & ~on & (excess > TOLERANCE)[:, None]
        left = np.full(on.shape, np.inf)
        for unit in np.flatnonzero(candidates.any(axis=0)):
            hours = candidates[:, unit]
            left[hours, unit] = self.shed(day, on | (np.arange(fleet.size) == unit), dispatch, hours)[hours]
        helps = candidates & ((left < shed[:, None] - TOLERANCE) | np.isinf(shed)[:, None])
        price = day.program.cost[system.on] + fleet.start_costs[0] / fleet.min_up
        best = np.where(helps, left, np.inf).min(axis=1, keepdims=True)
        choice = np.where(helps & (left <= best + TOLERANCE), price, np.inf).argmin(axis=1)
        return helps & (np.arange(fleet.size) == choice[:, None])
