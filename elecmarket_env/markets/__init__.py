"""Market designs: how each clears a round's offers, and what carries over to the next round."""

from importlib import import_module

from .design import Design, Round

#: By the setting `market`: the module and its class. A program loads only the design that it plays.
DESIGNS = {
    "spot": ("spot", "Spot"),
    "day_ahead": ("day_ahead.design", "DayAhead"),
    "two_settlement": ("two_settlement.design", "TwoSettlement"),
    "zonal": ("zonal.design", "Zonal"),
}


def design_of(market: str) -> type[Design]:
    module, name = DESIGNS[market]
    design: type[Design] = getattr(import_module(f".{module}", __name__), name)
    return design


def shown_by_designs() -> tuple[str, ...]:
    """The figures that only some designs have."""
    return tuple(dict.fromkeys(name for market in DESIGNS for name in design_of(market).shown))


__all__ = ["Design", "Round", "design_of", "shown_by_designs"]
