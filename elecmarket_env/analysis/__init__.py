"""Who sets each price, and how far bids are from an equilibrium."""

from .equilibria import Equilibrium, find_equilibrium, pure_equilibria
from .joint_profit import Collusion, collusion
from .responses import BestResponse, NashConv, best_response, nash_conv

__all__ = [
    "BestResponse",
    "Collusion",
    "Equilibrium",
    "NashConv",
    "best_response",
    "collusion",
    "find_equilibrium",
    "nash_conv",
    "pure_equilibria",
]
