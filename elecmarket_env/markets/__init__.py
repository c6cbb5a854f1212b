"""Market designs: how each clears a round's offers, and what carries over to the next round."""

from .day_ahead.design import DayAhead
from .design import Design, Round
from .spot import Spot
from .two_settlement.design import TwoSettlement
from .zonal.design import Zonal

#: By the setting `market`
DESIGNS: dict[str, type[Design]] = {
    "spot": Spot,
    "day_ahead": DayAhead,
    "two_settlement": TwoSettlement,
    "zonal": Zonal,
}
#: The figures that only some designs have
SHOWN_BY_DESIGNS = tuple(dict.fromkeys(name for design in DESIGNS.values() for name in design.shown))

__all__ = ["DESIGNS", "SHOWN_BY_DESIGNS", "Design", "Round"]
