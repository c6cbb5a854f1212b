"""What a clearing returns."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats, Ints

CONGESTED = 0.005  #: $/MWh. Reports leave out a line with a smaller multiplier, as one full of reactive power


def is_congested(line_multiplier: Floats) -> Bools:
    return abs(line_multiplier) >= CONGESTED


class Status(IntEnum):
    """How a clearing ended. Under any status but OPTIMAL and TIME_LIMIT, its numbers are NaN."""

    OPTIMAL = 0  #: solved and checked, with shedding or spill if need be
    INFEASIBLE = 1  #: no dispatch meets the limits, even with shedding and spill
    UNBOUNDED = 2  #: units without limits would trade without end
    FAILED = 3  #: no route gave an answer that passed the check
    TIME_LIMIT = 4  #: day-ahead only: the best commitment found in time, dispatched and priced exactly


@dataclass(frozen=True, eq=False)
class Clearing:
    """Dispatch and prices, in the row order of the case. Rows out of service hold zeros.

    If any argument of `Market.clear` had a batch axis, every array here has it in front.

    Attributes:
        lmp: $/MWh per bus: the cost of one more MW of load there.
        dispatch: MW per unit. A buyer's is negative.
        flow: MW per branch, positive from its from-bus to its to-bus. On AC, as it leaves the from-bus.
        line_multiplier: $/MWh per branch: the saving from one more MW of limit. Positive where the
            from-to direction binds, and negative where the other does.
        shed: MW of load not served, per bus.
        spill: MW of forced output thrown away, per bus.
        dc_line_flow: MW sent into each DC line at its from-bus.
        cost: $/h: the area under the accepted offers, plus fixed costs, DC lines' costs, shedding and spill.
        status: a `Status`, or an array of their values.
        safe_route: whether the fast route gave up and a slower one was tried.
    """

    lmp: Floats
    dispatch: Floats
    flow: Floats
    line_multiplier: Floats
    shed: Floats
    spill: Floats
    dc_line_flow: Floats
    cost: Floats
    status: Ints
    safe_route: Bools
    _reference: Ints = field(repr=False)
    _ac: dict[str, Floats] | None = field(default=None, repr=False)

    @cached_property
    def energy(self) -> Floats:
        """$/MWh per bus: the LMP at the reference bus of its island."""
        return np.take(self.lmp, self._reference, axis=-1)

    @cached_property
    def loss(self) -> Floats:
        """$/MWh per bus: the energy part times the marginal losses of serving the bus from the reference."""
        return self._on_ac("loss", self.lmp)

    @cached_property
    def congestion(self) -> Floats:
        """$/MWh per bus: what binding limits add to the energy and loss parts to give the LMP."""
        return self.lmp - self.energy if self._ac is None else self.lmp - self.energy - self.loss

    @cached_property
    def voltage(self) -> Floats:
        """Per unit, per bus. 1 on DC."""
        return self._on_ac("voltage", self.lmp, 1.0)

    @cached_property
    def angle(self) -> Floats:
        """Degrees per bus, ahead of the reference bus of its island. 0 on DC, which reports flows alone."""
        return self._on_ac("angle", self.lmp)

    @cached_property
    def reactive_dispatch(self) -> Floats:
        """MVAr per unit. 0 on DC."""
        return self._on_ac("reactive_dispatch", self.dispatch)

    @cached_property
    def reactive_price(self) -> Floats:
        """$/MVArh per bus: the cost of one more MVAr of load there. 0 on DC."""
        return self._on_ac("reactive_price", self.lmp)

    @cached_property
    def line_loss(self) -> Floats:
        """MW lost in each branch, so that `flow - line_loss` reaches its to-bus. 0 on DC."""
        return self._on_ac("line_loss", self.flow)

    @cached_property
    def dc_line_reactive_from(self) -> Floats:
        """MVAr that each DC line's converter produces at its from-bus. 0 on DC."""
        return self._on_ac("dc_line_reactive_from", self.dc_line_flow)

    @cached_property
    def dc_line_reactive_to(self) -> Floats:
        """MVAr that each DC line's converter produces at its to-bus. 0 on DC."""
        return self._on_ac("dc_line_reactive_to", self.dc_line_flow)

    def _on_ac(self, name: str, like: Floats, on_dc: float = 0.0) -> Floats:
        return np.where(np.isnan(like), np.nan, on_dc) if self._ac is None else self._ac[name]


def added(by: str, heading: str) -> Any:
    """A field that a market design adds to its clearings, by "bus", by "unit" or for the whole "market"."""
    return field(kw_only=True, metadata={"by": by, "heading": heading})


def added_columns(result: Clearing, by: str, as_headings: bool = False) -> dict[str, Floats]:
    """Such fields, for tables to show beside the usual ones."""
    return {
        each.metadata["heading"] if as_headings else each.name: getattr(result, each.name)
        for each in fields(result)
        if each.metadata.get("by") == by
    }
