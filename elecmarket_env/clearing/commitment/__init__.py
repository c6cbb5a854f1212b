"""The day-ahead market: security-constrained unit commitment, with reserve and exact prices.

program    sparse rows, programs, and their passage to HiGHS
quadratic  the exact solution of a convex program, and its check
fleet      the units' commitment data, checked
model      the units' variables and constraints over some hours
security   the limits on flows, before and after an outage
day        one day's problem: the model with its load, offers and grid
search     the best commitment, and a bound on how far it is from the optimum
schedule   the result and its money
market     all of this as users see it
"""

from .market import DayAheadMarket
from .schedule import Schedule

__all__ = ["DayAheadMarket", "Schedule"]
