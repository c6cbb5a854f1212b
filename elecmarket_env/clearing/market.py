"""A market on a grid: built once, cleared many times."""

from numpy.typing import ArrayLike

from .._core.arrays import as_count, as_floats
from .._core.errors import InputError, brief, suggest
from ..grid import Case
from ..grid.sources import CaseSource, load_case
from .arguments import MAX_MAGNITUDE
from .engine import Engine
from .result import Clearing

VALUE_OF_LOST_LOAD = 100_000.0
PRICE_FLOOR = -100_000.0
FLOWS = ("dc", "ac")


class Market:
    """Clears offers on a grid by optimal power flow.

    Args:
        case: a Case, or anything that `load_case` reads.
        flow: the network model, "dc" or "ac".
        threads: how many threads share a batch. The results do not depend on it.
        value_of_lost_load: $/MWh at which load is shed.
        price_floor: $/MWh at which forced output is spilled.
    """

    def __init__(
        self,
        case: CaseSource,
        flow: str = "dc",
        *,
        threads: int = 1,
        value_of_lost_load: float = VALUE_OF_LOST_LOAD,
        price_floor: float = PRICE_FLOOR,
    ) -> None:
        if not isinstance(flow, str) or flow not in FLOWS:
            raise InputError(f"flow cannot be {brief(flow)}. {suggest(flow, FLOWS)}")
        grid, threads = load_case(case), as_count(threads, "threads")
        ceiling, floor = _price("value_of_lost_load", value_of_lost_load), _price("price_floor", price_floor)
        if floor >= ceiling:
            raise InputError(f"price_floor ({floor:g}) must be below value_of_lost_load ({ceiling:g}).")
        self.engine = Engine(grid, flow, threads, ceiling, floor)

    @property
    def case(self) -> Case:
        return self.engine.case

    @property
    def flow(self) -> str:
        return self.engine.flow

    @property
    def threads(self) -> int:
        return self.engine.threads

    @threads.setter
    def threads(self, value: int) -> None:
        self.engine.threads = as_count(value, "threads")

    def clear(
        self,
        *,
        intercept: ArrayLike | None = None,
        slope: ArrayLike | None = None,
        load: ArrayLike | None = None,
        reactive_load: ArrayLike | None = None,
        pmin: ArrayLike | None = None,
        pmax: ArrayLike | None = None,
        block_price: ArrayLike | None = None,
        block_size: ArrayLike | None = None,
    ) -> Clearing:
        """Find the cheapest dispatch and its prices. What is left out comes from the case.

        A unit offers its q-th MW at `intercept + slope * q`. A buyer is a unit with negative q.
        Any argument may have a batch axis in front.

        Args:
            intercept: (units,) in $/MWh. A piecewise cost curve moves up or down with it.
            slope: (units,) in $/MWh per MW, at least 0.
            load: (buses,) in MW. Shunts come on top.
            reactive_load: (buses,) in MVAr, for AC only. If left out, each bus keeps its power factor.
            pmin, pmax: (units,) in MW.
            block_price, block_size: (units, blocks) in $/MWh and MW, in place of `intercept`.
                Blocks stack up from 0 MW, or from a negative pmin, in order of rising price.

        Raises:
            InputError: for a wrong shape, a NaN, or a curve that falls.
        """
        offered: dict[str, object] = {
            "intercept": intercept,
            "slope": slope,
            "pmin": pmin,
            "pmax": pmax,
            "block_price": block_price,
            "block_size": block_size,
        }
        return self.engine.clear(load, reactive_load, offered)


def _price(name: str, value: object) -> float:
    price = as_floats(value, name)
    if price.ndim or not abs(price) <= MAX_MAGNITUDE:
        raise InputError(f"{name} must be one number from -1e9 to 1e9, got {brief(value)}.")
    return float(price)
