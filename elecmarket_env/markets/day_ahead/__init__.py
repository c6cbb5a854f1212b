"""The day-ahead market. A round is a day, and its hours are the members of a round like a spot market's.

programs     the rates of demand-response programs
response     how the load answers them
calendar     each hour's load, limits and reserve
day          one day by unit commitment, as `clear_day` gives it
bid_space    what agents choose, and which of it holds in each hour
offers       from the bids of hours to their curves
running      a commitment as the kernels read it
reserve      energy and reserve cleared together, where agents bid for both
hours        hours as a round, cleared under a given commitment
commitments  where that commitment comes from: made for the bids, or kept
settlement   from hours to a day's accounts
round        a batch of days
timeline     days in order, and what one hands on to the next
design       all of this, put together
"""
