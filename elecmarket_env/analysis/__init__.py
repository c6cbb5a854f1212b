"""Who sets each price, who has market power, and how far bids are from an equilibrium."""

from .correlated import CorrelatedEquilibrium, correlated_equilibrium
from .decomposition import Decomposition, decompose
from .derivatives import Derivatives, derivatives
from .differentiable import differentiable_clear
from .edges import EdgeBid, edge_bids
from .equilibria import Equilibrium, find_equilibrium, pure_equilibria
from .foresight import Foresight, foresight_schedule
from .indices import hhi, lerner, qmpi, rmpi, swali
from .joint_profit import Collusion, collusion
from .market_power import MarketPower, market_power, minimum_generation
from .mixed import MixedEquilibrium, mixed_equilibrium
from .responses import BestResponse, NashConv, best_response, nash_conv

__all__ = [
    "BestResponse",
    "Collusion",
    "CorrelatedEquilibrium",
    "Decomposition",
    "Derivatives",
    "EdgeBid",
    "Equilibrium",
    "Foresight",
    "MarketPower",
    "MixedEquilibrium",
    "NashConv",
    "best_response",
    "collusion",
    "correlated_equilibrium",
    "decompose",
    "derivatives",
    "differentiable_clear",
    "edge_bids",
    "find_equilibrium",
    "foresight_schedule",
    "hhi",
    "lerner",
    "market_power",
    "minimum_generation",
    "mixed_equilibrium",
    "nash_conv",
    "pure_equilibria",
    "qmpi",
    "rmpi",
    "swali",
]
