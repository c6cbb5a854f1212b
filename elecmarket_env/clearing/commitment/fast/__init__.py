"""A good commitment in milliseconds, with a bound on what a better one could save.

The search works on a simpler day, in which only the commitment ties one hour to the next. Each unit is off,
on, or held below its capacity because it has just started or will soon stop.

tables      that day as arrays
runs        one unit's cheapest hours, by dynamic programming
lagrangian  prices at which the units' own choices nearly fit together, which give the bound
hours       one hour's dispatch, by the dual simplex method
descent     changes to one unit at a time, judged by that dispatch
search      all of this in order, and the exact dispatch of what it finds
"""

from .search import MAX_HOURS, search_quickly

__all__ = ["MAX_HOURS", "search_quickly"]
