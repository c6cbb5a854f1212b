"""One day's problem: the units' model with the day's load, offers and grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core import sparse
from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError
from ...grid import Case
from .curves import Curves
from .fleet import MAX_MW, Fleet
from .model import Model
from .program import Rows, stack
from .quadratic import multipliers
from .search import Problem
from .security import Limit, Security


class Scarcity(NamedTuple):
    """$/MWh"""

    lost_load: float
    lost_reserve: float
    floor: float


class Prices(NamedTuple):
    lmp: Floats
    reserve_price: Floats
    line_multiplier: Floats
    rent: Floats  #: $/h: each flow limit times its multiplier


class System(Model):
    """The units' model with the grid's own variables: shedding, spill, DC lines and missing reserve."""

    def __init__(
        self, case: Case, fleet: Fleet, security: Security, hours: int, curves: Curves | None = None
    ) -> None:
        buses, links = len(case.buses), case.dc_lines
        super().__init__(fleet, hours, 2 * buses + len(links) + 1, curves)
        self.case, self.security = case, security
        self.shed, self.spill, self.link, self.shortfall = np.split(
            self.other, [buses, 2 * buses, -1], axis=1
        )
        self.link_range = np.where(links.in_service, [links.pmin, links.pmax], 0.0)
        if not (abs(self.link_range) <= MAX_MW).all():
            row = (abs(self.link_range) > MAX_MW).any(axis=0).argmax()
            raise InputError(f"{case.name}: DC line {row + 1} has no limit. Give it limits within 1e7 MW.")
        if (curved := links.in_service & (links.slope != 0)).any():
            raise InputError(
                f"{case.name}: DC line {curved.argmax() + 1} has a quadratic cost, which unit commitment "
                "does not model. Give it a linear cost."
            )
        self.link_price = np.where(links.in_service, links.intercept, 0.0)
        self.link_gain = np.where(links.in_service, 1 - links.loss_rate, 0.0)
        fixed_loss = np.bincount(links.to_bus, np.where(links.in_service, links.fixed_loss, 0.0), buses)
        self.fixed_demand = np.where(case.buses.in_service, case.buses.shunt, 0.0) + fixed_loss
        self.injection = self._injection()
        self.in_island = 1.0 * (security.island == np.arange(security.islands)[:, None])
        self.balance = self.hourly(self.in_island)
        self.reserve_sum = self.rows(np.ones(hours), (self.reserve, 1), (self.shortfall, 1)).matrix

    def _injection(self) -> "sparse.csr_array":
        """[hour and bus, column]: MW injected per unit of each variable."""
        links, buses, at = self.case.dc_lines, np.arange(len(self.case.buses)), self.case.units.bus
        terms: list[tuple[Ints, Ints, ArrayLike]] = [
            (at, self.on, self.pmin),
            *((at, self.fill[..., k], 1.0 * (self.size[..., k] > 0)) for k in range(self.size.shape[-1])),
            (buses, self.shed, 1.0),
            (buses, self.spill, -1.0),
            (links.from_bus, self.link, -1.0),
            (links.to_bus, self.link, self.link_gain),
        ]
        first = len(buses) * np.arange(self.hours)[:, None]
        entries = [np.broadcast_arrays(first + bus, columns, value) for bus, columns, value in terms]
        row, column, value = (np.hstack(part).ravel() for part in zip(*entries))
        used, shape = value != 0, (self.hours * len(buses), self.width)
        return sparse.csr_array((value[used], (row[used], column[used])), shape=shape)

    def hourly(self, weights: Floats) -> "sparse.csr_array":
        """A row for each hour and each row of `weights`, which weighs the buses' injections."""
        blocks = sparse.kron(sparse.eye_array(self.hours), sparse.csr_array(weights), format="csr")
        return blocks @ self.injection

    def at_buses(self, per_unit: Floats) -> Floats:
        """[hour, bus]: the sums of [hour, unit]."""
        buses = len(self.case.buses)
        at = self.case.units.bus + buses * np.arange(self.hours)[:, None]
        sums = np.bincount(at.ravel(), per_unit.ravel(), self.hours * buses)
        return np.asarray(sums, float).reshape(self.hours, buses)


class Day(Problem):
    """Its rows: each island's balance, the reserve, the units' own, then flow limits as they are reached."""

    def __init__(
        self, system: System, load: Floats, multiplier: Floats, reserve: Floats, scarcity: Scarcity
    ) -> None:
        self.system, self.load, self.multiplier, self.reserve = system, load, multiplier, reserve
        self.demand, self.scarcity = load + system.fixed_demand, scarcity
        self.least_capacity = np.zeros(system.hours)  #: MW online
        self.limits: list[list[Limit]] = []  #: in the batches in which they were added
        program = system.program(multiplier, reserve > 0)
        program.cost[system.shed], program.cost[system.spill] = scarcity.lost_load, -scarcity.floor
        program.cost[system.shortfall], program.cost[system.link] = scarcity.lost_reserve, system.link_price
        program.high[system.shed] = np.maximum(self.demand, 0) + system.at_buses(np.maximum(-system.pmax, 0))
        program.high[system.spill] = np.maximum(-self.demand, 0) + system.at_buses(np.maximum(system.pmax, 0))
        program.high[system.shortfall] = reserve[:, None]
        program.low[system.link], program.high[system.link] = system.link_range
        needed = (self.demand @ system.in_island.T).ravel()
        rows = Rows(system.balance, needed, needed), Rows(system.reserve_sum, reserve, reserve), program.rows
        super().__init__(system, program._replace(rows=stack(*rows)))

    def commit_extra(self, extra: float) -> None:
        """Capacity online >= load + reserve + extra, or all that can be online."""
        system, capacity = self.system, np.maximum(self.system.pmax, 0)
        wanted = np.minimum(
            self.demand.sum(axis=1) + self.reserve + extra,
            (self.program.high[system.on] * capacity).sum(axis=1),
        )
        self.least_capacity = wanted
        self.commitment_rows.append(system.rows(np.ones(system.hours), (system.on, capacity), low=wanted))

    def flows(self, x: Floats) -> Floats:
        return self.system.security.flows(
            (self.system.injection @ x).reshape(self.demand.shape) - self.demand
        )

    def add_reached_limits(self, x: Floats) -> bool:
        return self.add_limits(self.system.security.reached(self.flows(x)))

    def add_limits(self, wanted: set[Limit]) -> bool:
        """Returns whether any of them was new."""
        security, limits = self.system.security, sorted(wanted.difference(*self.limits))
        if limits:
            weights, low, high = security.describe(limits)
            unfed = security.flows(-self.demand) @ weights.T
            rows = Rows(
                self.system.hourly(weights @ security.ptdf), (low - unfed).ravel(), (high - unfed).ravel()
            )
            self.program = self.program._replace(rows=stack(self.program.rows, rows))
            self.limits.append(limits)
        return bool(limits)

    def prices(self, x: Floats) -> Prices:
        """The multipliers of the dispatch x. Where several fit, those of a little more load and reserve."""
        system, security, hours = self.system, self.system.security, self.system.hours
        weights = [security.describe(batch)[0] for batch in self.limits]
        live = 1.0 * (security.island >= 0)
        growth = [
            np.tile(system.in_island @ live, hours),
            1.0 * (self.reserve > 0),
            np.zeros(len(system.operation.low)),
            *(np.tile(batch @ security.ptdf @ live, hours) for batch in weights),
        ]
        high_growth = np.zeros(system.width)
        high_growth[system.shed], high_growth[system.shortfall] = live, growth[1][:, None]
        program = system.committed(self.program, x[system.on] > 0.5)
        return self.read_prices(multipliers(program, x, np.concatenate(growth), high_growth))

    def split_multipliers(self, y: Floats) -> tuple[Floats, Floats, list[Floats]]:
        """Those of the balances by [hour, island], of the reserve, and of each batch by [hour, limit]."""
        system, hours = self.system, self.system.hours
        sizes = [system.security.islands * hours, hours, len(system.operation.low)]
        sizes += [hours * len(batch) for batch in self.limits]
        energy, reserve, _, *lines = np.split(y, np.cumsum(sizes[:-1]))
        return energy.reshape(hours, -1), reserve, [batch.reshape(hours, -1) for batch in lines]

    def read_prices(self, y: Floats) -> Prices:
        """lmp = the island's balance price - line_multiplier @ ptdf, from the multipliers of the rows."""
        system, security, hours = self.system, self.system.security, self.system.hours
        energy, reserve, lines = self.split_multipliers(y)
        line_multiplier, rent = np.zeros((hours, len(security.ptdf))), np.zeros(hours)
        for batch, duals in zip(self.limits, lines):
            weights, low, high = security.describe(batch)
            duals = -duals
            side = np.where(duals > 0, high, low)
            duals, side = np.where(np.isfinite(side), [duals, side], 0.0)
            line_multiplier += duals @ weights
            rent += (duals * (side - weights @ security.shift_flow)).sum(axis=1)
        lmp = energy @ system.in_island - line_multiplier @ security.ptdf
        return Prices(lmp, np.where(self.reserve > 0, reserve + 0.0, 0.0), line_multiplier, rent)
