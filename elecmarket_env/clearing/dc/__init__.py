"""The DC optimal power flow.

Given the prices, each offer's output follows from its own curve, so the search runs over the few
multipliers: one per island and one per watched line. In the order of the data:

    groups/         the quick route, for eight members of a small grid at a time. It leaves the rest to
                    the search:
    columns.py      offers, DC lines, shedding and spill become columns
    rows.py         islands and overloaded lines become rows
    tableau.py      those rows, kept solved for the flat offers that set a price
    direction.py    which way to move the multipliers
    gram.py         a quicker way to that direction, on large grids
    ascent.py       how far to move them, until every row balances
    canonical.py    which answer to give where there are several
    check.py        the optimality conditions, on freshly computed flows and prices
    batch.py        all of that for each member of a batch
    member.py       the memory of both routes, for compiled code that clears members itself
    safe.py         HiGHS, for a member that did not pass
    local_model.py  a solved member as a few rows, from which
    derivatives.py  reads how prices and dispatch answer small changes
"""

from .solver import DcSolver

__all__ = ["DcSolver"]
