"""The day-ahead market: security-constrained unit commitment, with reserve and exact prices.

program       sparse rows, programs, and their passage to HiGHS
quadratic     the exact solution of a convex program, and its check
working_set   the same for a large one, from the part of it that matters
curves        each hour's offers, cut into blocks
state         what one day hands on to the next
stores        units whose output comes from stored energy
fleet         the units' commitment data, checked
ramps         how far each unit can move in each hour
model         the units' variables and constraints over some hours
search        the best commitment by branch and bound, and its gap
security      the limits on flows, before and after an outage
day           one day's problem: the model with its load, offers and grid
paths         the cheapest sequence of on/off patterns
patterns      the short cut that these give when units are few
fast/         a heuristic with a bound, which also gives the search on larger days its start
ac_check      a commitment tried on the AC grid
schedule      the result and its money
arguments     users' input, checked
market        all of this as users see it
price_taking  self-scheduling, and the iteration of expected prices
"""

from .market import DayAheadMarket
from .price_taking import iterate_prices, self_schedule
from .schedule import Schedule
from .state import InitialState
from .stores import Store

__all__ = ["DayAheadMarket", "InitialState", "Schedule", "Store", "iterate_prices", "self_schedule"]
