"""Settings that cannot combine, whatever the grid. This is the one place that refuses them."""

from collections.abc import Iterator
from typing import Any

from .day_settings import DayAheadSettings
from .real_time_settings import RealTimeSettings
from .zonal_settings import ZonalSettings

#: The settings of a spot market that a day-ahead market refuses, and what to do instead
INSTEAD_IN_A_DAY = {
    "flow": "Set ac_check = true to check the schedule on the AC network.",
    "observe_time": "Every round starts at the same time of day.",
}
ORDERED = (
    ("min_markup", "max_markup"),
    ("min_markdown", "max_markdown"),
    ("min_storage_markup", "max_storage_markup"),
    ("min_price", "max_price"),
    ("price_floor", "value_of_lost_load"),
    ("price_floor", "price_cap"),
    ("price_cap", "value_of_lost_load"),
)


def clashes(settings: Any) -> Iterator[str]:
    """A sentence for each fault of a `ScenarioSettings`."""
    yield from _with_the_market(settings)
    for low, high in ORDERED:
        below, above = getattr(settings, low), getattr(settings, high)
        if None not in (below, above) and below >= above:
            yield f"{low} ({below:g}) must be below {high} ({above:g})."
    yield from _of_bids(settings)
    yield from _of_settlement(settings)
    if settings.price_sensitive_share > 0 and not settings.demand_curves:
        yield (
            "price_sensitive_share needs to know what the load bids. "
            "Add, for example, demand_curves = [{intercept = 60, slope = 0.5}]."
        )
    if settings.observation == "none" and settings.history > 1:
        yield "observation = 'none' shows no past round, so it has no history. Leave history out."


def _with_the_market(settings: Any) -> Iterator[str]:
    own = DayAheadSettings.model_fields.keys() - {"market"}
    for name in settings.changed():
        if not settings.is_day_ahead and name in own:
            yield f"{name} is for a day-ahead market. Set market = 'day_ahead', or drop it."
        if settings.market != "zonal" and name in ZonalSettings.model_fields:
            yield f"{name} is for a zonal market. Set market = 'zonal', or drop it."
        if settings.is_day_ahead and name in INSTEAD_IN_A_DAY:
            yield f"{name} has no meaning in a day-ahead market. {INSTEAD_IN_A_DAY[name]}"
        if settings.market != "two_settlement" and name in RealTimeSettings.model_fields:
            yield f"{name} is for two settlements. Set market = 'two_settlement', or drop it."
    if settings.is_day_ahead:
        yield from _in_a_day(settings)
    if settings.market == "two_settlement":
        yield from _in_two_settlements(settings)


def _in_a_day(settings: Any) -> Iterator[str]:
    if settings.price_sensitive_share and settings.program != "none":
        yield "price_sensitive_share and program are two models of how the load responds. Leave one out."
    if settings.carry_over and settings.commitment == "fixed":
        yield (
            "carry_over needs a commitment that follows from the day before, and commitment = 'fixed' keeps "
            "one that is made in advance. Leave one out."
        )
    if settings.carry_over and settings.hours_on is not None:
        yield "hours_on fixes each day's commitment, whatever carry_over hands on to it. Leave one out."
    if settings.markup_on == "none" and settings.markup_per != "day":
        yield "markup_on = 'none' has no markup for markup_per to divide. Leave markup_per out."


def _in_two_settlements(settings: Any) -> Iterator[str]:
    if settings.pricing == "pay_as_bid":
        yield (
            "Under pricing = 'pay_as_bid', a seller would name the price at which it buys back its own "
            "schedule in real time. With market = 'two_settlement', use another rule."
        )
    if settings.ramp_limits:
        yield (
            "ramp_limits cannot hold with market = 'two_settlement', where each real-time period clears on "
            "its own. Leave them out."
        )
    if settings.actions == "discrete":
        low, high, levels = settings.min_sale_ahead, settings.max_sale_ahead, settings.sale_ahead_levels
        step = (levels - 1) * (1 - low) / (high - low) if low < high else 0
        if abs(step - round(step)) > 1e-9:
            yield (
                f"None of the {levels} sale_ahead_levels from {low:g} to {high:g} is 1, so no action would "
                "sell the forecast. Change the levels or the range."
            )
        if settings.virtual_levels % 2 == 0:
            yield "virtual_levels must be odd, so that one action is to take no position."


def _of_bids(settings: Any) -> Iterator[str]:
    has_more = settings.max_reserve_markup or settings.market == "two_settlement"
    if settings.blocks > 1 and settings.markup_on in ("slope", "none"):
        yield (
            f"blocks = {settings.blocks} gives each flat block a markup on its price, which rules out "
            f"markup_on = {settings.markup_on!r}. Use 'intercept', or one block."
        )
    if settings.markup_on == "none" and not (settings.max_withholding or has_more):
        yield "markup_on = 'none' leaves agents nothing to choose. Set max_withholding above 0."
    if settings.markup_on == "none" and settings.redispatch_offers:
        yield "markup_on = 'none' has no markup for redispatch offers either. Leave redispatch_offers out."
    if settings.markup_on != "price" and (settings.min_price or settings.max_price is not None):
        yield "min_price and max_price bound bids in $/MWh. Set markup_on = 'price', or use max_markup."


def _of_settlement(settings: Any) -> Iterator[str]:
    if settings.price_groups is not None and settings.pricing in ("lmp", "pay_as_bid"):
        yield (
            f"price_groups has no meaning under pricing = {settings.pricing!r}. "
            "Use 'uniform', 'second_price' or 'first_rejected', or no groups."
        )
    if settings.storage and settings.pricing == "pay_as_bid":
        yield (
            "Under pricing = 'pay_as_bid', storage would name its own price for the trades that the "
            "end of an episode forces. Use another rule."
        )
    if settings.carbon_price and not settings.emission_rates:
        yield "carbon_price needs to know what units emit. Add, for example, emission_rates = {1 = 0.9}."
