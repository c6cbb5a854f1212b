"""What a round comes to."""

from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Floats
from ..clearing import Clearing
from ..markets import Round
from ..rules.settlement import FIELDS


@dataclass(frozen=True, eq=False)
class Outcome:
    """One round, or a batch of them along a first axis. A round that did not clear holds NaN.

    Attributes:
        reward: per agent: profit or revenue, over the scenario's `reward_scale`.
        profit: $/h per agent, at true cost. A buyer's is its benefit less what it pays.
        revenue: $/h per agent. A buyer's is negative.
        dispatch: MW per agent. A buyer's is negative.
        price: $/MWh per agent: the mean price of its output.
        unit_price: $/MWh that each unit of the case is paid.
        mean_lmp: $/MWh, weighted by demand.
        mean_price: $/MWh paid to sellers, weighted by output.
        shed: MW of load not served.
        clearing: LMPs, flows and the dispatch by unit.
        payments: $/h per agent: the part of its revenue that comes from contracts and users' rules.
    """

    reward: Floats
    profit: Floats
    revenue: Floats
    dispatch: Floats
    price: Floats
    unit_price: Floats
    mean_lmp: Floats
    mean_price: Floats
    shed: Floats
    clearing: Clearing
    payments: Floats = field(default_factory=lambda: np.zeros(0))


def outcome_of(played: Round, batched: bool, copy: bool = False) -> Outcome:
    """Without `copy`, the arrays are written over when the round is played again."""
    arrays = {name: played.accounts.field(name) for name in FIELDS}
    if not batched:
        arrays = {name: array[0] for name, array in arrays.items()}
    outcome = Outcome(**arrays, clearing=played.clearing(batched))
    return deepcopy(outcome) if copy else outcome
