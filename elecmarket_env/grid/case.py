"""A power system as tables of read-only arrays, in the row order of its file."""
# ruff: noqa: RUF009  (`optional` returns a dataclass field)

from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats, Ints, frozen

MAX_BUSES = 30_000

_DTYPES: dict[object, type] = {Ints: np.int64, Bools: np.bool_, Floats: np.float64}


def optional(neutral: float, *, ac_only: bool = False) -> Any:
    """A column that has no effect while it holds `neutral`, and may be left out.

    Every new column must be one: programs build tables without it, and stored runs know a grid by a digest
    that leaves it out while it has no effect.
    """
    return field(default=neutral, metadata={"ac_only": ac_only})


def is_neutral(column: Field[Any], values: Any) -> bool:
    """Whether this is an optional column that holds nothing but its neutral value."""
    if column.default is MISSING:
        return False
    return np.array_equal(values, np.full(np.shape(values), column.default), equal_nan=True)


class _Table:
    """Columns of equal length, copied and made read-only."""

    def __post_init__(self) -> None:
        for column in fields(self):  # type: ignore[arg-type]
            values = frozen(getattr(self, column.name), _DTYPES[column.type])
            if is_neutral(column, values):
                values = frozen(np.full(len(self), column.default), _DTYPES[column.type])
            elif column.default is not MISSING and not values.ndim:
                values = frozen(np.full(len(self), values), _DTYPES[column.type])
            object.__setattr__(self, column.name, values)

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __setstate__(self, columns: dict[str, object]) -> None:
        vars(self).update(columns)
        self.__post_init__()


@dataclass(frozen=True, eq=False)
class Buses(_Table):
    number: Ints  #: as the file calls the bus; every other table refers to a bus by its row
    in_service: Bools
    is_reference: Bools
    load: Floats  #: MW
    shunt: Floats  #: MW drawn at nominal voltage
    reactive_load: Floats  #: MVAr
    reactive_shunt: Floats  #: MVAr injected at nominal voltage
    vmin: Floats  #: per unit; NaN where the file has none
    vmax: Floats
    is_internal: Bools = optional(False, ac_only=True)  #: a star point or an open end, which no file lists


@dataclass(frozen=True, eq=False)
class Branches(_Table):
    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    reactance: Floats  #: per unit
    resistance: Floats  #: per unit; NaN where the file has none
    charging: Floats  #: per unit
    tap: Floats  #: 1 for a line
    shift: Floats  #: degrees
    limit: Floats  #: MW in either direction; inf for none
    emergency_limit: Floats  #: MW after the loss of another branch; NaN where `limit` holds then too
    min_angle: Floats  #: degrees, from-bus minus to-bus; -inf for none
    max_angle: Floats
    conductance: Floats = optional(0.0, ac_only=True)  #: per unit, in all, beside `charging`: iron losses
    limits_current: Bools = optional(False, ac_only=True)  #: whether `limit` MVA scale with the voltage
    # The pi model as the to-end sees it. NaN where it is the same as at the from-end.
    to_resistance: Floats = optional(np.nan, ac_only=True)
    to_reactance: Floats = optional(np.nan, ac_only=True)
    to_conductance: Floats = optional(np.nan, ac_only=True)
    to_charging: Floats = optional(np.nan, ac_only=True)


@dataclass(frozen=True, eq=False)
class Units(_Table):
    """Sellers, and buyers as units with negative output.

    At output q in block k the marginal cost is `block_price[k] + slope * q`. Block k ends at
    `knot[k]`. For a buyer, q is negative and the same expression is its marginal benefit.
    """

    bus: Ints
    in_service: Bools
    pmin: Floats  #: MW
    pmax: Floats
    qmin: Floats  #: MVAr; NaN where the file has none
    qmax: Floats
    block_price: Floats  #: (units, blocks), $/MWh; NaN where the file has no costs
    knot: Floats  #: (units, blocks - 1), MW; inf after a unit's last block
    slope: Floats  #: $/MWh per MW: twice a quadratic cost coefficient
    fixed_cost: Floats  #: $/h at zero output
    # Those up to `max_reserve` are read by the day-ahead market alone.
    startup_cost: Floats  #: $ per start
    shutdown_cost: Floats  #: $ per stop
    min_up: Floats  #: hours
    min_down: Floats
    ramp_up: Floats  #: MW per hour; inf for no limit
    ramp_down: Floats
    initial_hours: Floats  #: how long it has been on before the first hour, or off if negative
    initial_output: Floats  #: MW in the hour before the first; NaN for any
    must_run: Bools
    reserve_price: Floats  #: $/MWh: its cost of holding spinning reserve
    max_reserve: Floats  #: MW; inf for all its spare capacity
    # The next seven too. A start costs `startup_cost`, until the unit has been off for `warm_hours` or more.
    warm_hours: Floats = optional(np.inf)
    warm_startup_cost: Floats = optional(0.0)  #: $ per start from then on
    cold_hours: Floats = optional(np.inf)
    cold_startup_cost: Floats = optional(0.0)
    startup_ramp: Floats = optional(np.inf)  #: MW of output and reserve in the first hour of a run, at most
    shutdown_ramp: Floats = optional(np.inf)  #: the same in its last hour
    ramp_limits_reserve: Bools = optional(False)  #: whether its reserve must fit within `ramp_up`
    # The capability curve: at p MW, the reactive output is at least qmin_intercept + qmin_slope * p,
    # and at most qmax_intercept + qmax_slope * p. qmin and qmax hold as well.
    qmin_intercept: Floats = optional(-np.inf, ac_only=True)  #: MVAr
    qmin_slope: Floats = optional(0.0, ac_only=True)  #: MVAr per MW
    qmax_intercept: Floats = optional(np.inf, ac_only=True)
    qmax_slope: Floats = optional(0.0, ac_only=True)
    # The marginal cost of reactive output is reactive_intercept + reactive_slope * MVAr.
    reactive_intercept: Floats = optional(0.0, ac_only=True)  #: $/MVArh
    reactive_slope: Floats = optional(0.0, ac_only=True)
    reactive_fixed_cost: Floats = optional(0.0, ac_only=True)  #: $/h
    free_power_factor: Bools = optional(False, ac_only=True)  #: whether a buyer's MVAr ignore its MW
    vmin: Floats = optional(0.0, ac_only=True)  #: per unit, at its bus, whose own limits hold as well
    vmax: Floats = optional(np.inf, ac_only=True)

    @property
    def intercept(self) -> Floats:
        """The price of each unit's first block, in $/MWh."""
        return self.block_price[:, 0]

    @property
    def is_buyer(self) -> Bools:
        """Dispatchable loads, in MATPOWER's sense: pmin < 0 and pmax <= 0."""
        return (self.pmin < 0) & (self.pmax <= 0)

    def reactive_cost(self, mvar: Floats) -> Floats:
        """$/h for all units together, given MVAr per unit on the last axis."""
        each = self.reactive_fixed_cost + (self.reactive_intercept + 0.5 * self.reactive_slope * mvar) * mvar
        return each[..., self.in_service].sum(axis=-1)


@dataclass(frozen=True, eq=False)
class DcLines(_Table):
    """Controllable links. Of p MW sent, `p - fixed_loss - loss_rate * p` arrive.

    Sending them costs `fixed_cost + intercept * p + slope * p**2 / 2`.
    """

    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    pmin: Floats
    pmax: Floats
    fixed_loss: Floats
    loss_rate: Floats
    intercept: Floats = optional(0.0)  #: $/MWh
    slope: Floats = optional(0.0)  #: $/MWh per MW
    fixed_cost: Floats = optional(0.0)  #: $/h
    from_qmin: Floats = optional(0.0, ac_only=True)  #: MVAr that the converter at the from-bus produces
    from_qmax: Floats = optional(0.0, ac_only=True)
    to_qmin: Floats = optional(0.0, ac_only=True)
    to_qmax: Floats = optional(0.0, ac_only=True)

    def cost(self, sent: Floats) -> Floats:
        """$/h for all lines together, given MW per line on the last axis."""
        each = self.fixed_cost + (self.intercept + 0.5 * self.slope * sent) * sent
        return each[..., self.in_service].sum(axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A grid with its loads, units and true costs. Make one with `load_case`."""

    name: str
    base_mva: float
    buses: Buses
    branches: Branches
    units: Units
    dc_lines: DcLines
    ac_refusals: tuple[str, ...] = ()  #: what its file holds that AC clearing would get wrong, in sentences

    def __repr__(self) -> str:
        sizes = f"{len(self.buses)} buses, {len(self.branches)} branches, {len(self.units)} units"
        return f"<Case {self.name!r}: {sizes}>"

    @property
    def has_costs(self) -> bool:
        return not np.isnan(self.units.block_price).any()

    def bus_label(self, row: int) -> str:
        return f"bus {self.buses.number[row]}"

    def unit_label(self, row: int) -> str:
        """How messages name a unit: its row counted from 1, and its bus."""
        return f"unit {row + 1} at {self.bus_label(self.units.bus[row])}"

    def branch_label(self, row: int) -> str:
        """How messages name a branch: its row counted from 1, and its ends."""
        number, branches = self.buses.number, self.branches
        return f"branch {row + 1} ({number[branches.from_bus[row]]}-{number[branches.to_bus[row]]})"
