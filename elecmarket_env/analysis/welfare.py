"""Welfare, and who gets it."""

from .._core.arrays import Floats
from ..markets import Round
from ..scenarios.day_settings import REGULATOR

WELFARE = ("welfare", "producer_surplus", "consumer_surplus", "congestion_rent")


def welfare_of(played: Round, one_round: bool = False) -> dict[str, Floats]:
    """In $/h per member. Payments move money between sellers and consumers, who get what is left."""
    welfare, producers, rent = played.surpluses(one_round)
    if played.design.has_payments:
        scenario = played.design.scenario
        owned, is_buyer = scenario.layout.ownership.owners, scenario.case.units.is_buyer
        sells = [name != REGULATOR and not is_buyer[list(owned[name])].any() for name in scenario.agents]
        producers = producers + played.accounts.payments[:, sells].sum(axis=1)
    return dict(zip(WELFARE, (welfare, producers, welfare - producers - rent, rent)))
