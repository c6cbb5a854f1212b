"""The quick route: eight members at a time, one in each lane of a vector.

It settles the members whose answer is plainly the only one, and leaves the others to the search.
A member alone fills all eight lanes, so its arithmetic is the same in any batch.

    group.py        the memory of one thread
    columns.py      offers become columns
    merit_order.py  the first price, which is the answer if no line binds
    rows.py         the island and the overloaded lines become rows
    pivots.py       the dual active-set method, until every limit is met
    check.py        the optimality conditions, on freshly computed flows and prices
    batch.py        all of that for each group of a batch
"""
