"""Two settlements. A day clears ahead on the forecast, and then period by period on the outturn.

bid_space    what agents choose beyond a day-ahead market's bids
positions    what renewables and virtual bidders change in the day-ahead market
outturn      each period's load and limits in real time
settlement   deviations at real-time prices
round        a batch of days
at_cost      real time at true cost, for `elecmarket clear`
design       all of this, put together
"""
