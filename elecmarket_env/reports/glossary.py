"""What each index means, for the tables that show it."""

from collections.abc import Iterable

#: by key: its name in a table, and its meaning
TERMS = {
    "nash_conv": (
        "NashConv",
        "what each agent would gain by its best bid if the others kept theirs, summed. 0 at equilibrium.",
    ),
    "nash_conv_share": (
        "NashConv share",
        "NashConv over its value for offers at cost. 0% is equilibrium, and 100% is no closer than cost.",
    ),
    "mean_lmp": ("LMP", "locational marginal price: what one more MW of load at a bus would cost."),
    "welfare": ("Welfare", "the value of the load that is served, less the true cost of serving it."),
    "welfare_loss": ("Welfare loss", "how much less buyers and sellers gain together than at cost."),
    "producer_surplus": ("Producer surplus", "the profit of all sellers."),
    "consumer_surplus": ("Consumer surplus", "the value of the load that is served, less what it pays."),
    "congestion_rent": ("Congestion rent", "what load pays at its LMPs, less what sellers earn at theirs."),
    "hhi": (
        "HHI",
        "the companies' percentage shares of capacity, squared and summed. Five equal ones give 2,000, "
        "and a monopoly 10,000.",
    ),
    "hhi_star": ("HHI*", "the HHI of the companies' shares of output. 10,000 if one supplies it all."),
    "mean_lerner": ("Lerner index", "(price - marginal cost) / price of a unit. 0 if it is paid its cost."),
    "qmpi": ("QMPI", "the mean Lerner index of the units that ran, at output-weighted prices."),
    "rmpi": ("RMPI", "(price - marginal cost) times output, summed over the units."),
    "swali": (
        "SWALI",
        "the units' Lerner indices, weighted by capacity. In a day-ahead market, summed over the hours.",
    ),
    "uplift": (
        "Make-whole uplift",
        "what units' revenue lacks to cover their offers. Only pay_uplift pays it.",
    ),
    "redispatch_volume": ("Redispatch", "the MW that the operator moves between units after the auction."),
    "redispatch_cost": (
        "Redispatch cost",
        "what it pays the units that go up, less what the others pay back.",
    ),
    "inc_dec": ("Inc-dec", "the MW that a seller offers below cost, sells, and buys back in redispatch."),
    "finds_inc_dec": (
        "Finds inc-dec",
        "the share of seeds in which a seller has learned to sell below cost and buy back at a profit.",
    ),
    "lmp_share": ("LMP share", "the part of the LMP at a seller's own bus that comes from its own offer."),
    "profit_gain": (
        "Profit gain",
        "where the agents' total profit lies, from 0 at equilibrium to 1 at the most they can earn together.",
    ),
    "converged": ("Converged", "the share of seeds in which no greedy action changed any more."),
    "tempted": ("Tempted", "the share of seeds in which the forced deviation paid in its own round."),
    "punished": ("Punished", "of those, the share in which rivals then bid lower and the deviator lost."),
    "returned": ("Returned", "of the tempted seeds, the share in which play came back to its old bids."),
    "deviation_loses": (
        "Deviation loses",
        "of the tempted seeds, the share in which later losses, discounted, outweighed the first gain.",
    ),
}


def terms_of(keys: Iterable[str]) -> dict[str, str]:
    """The meanings, by name, of those of these figures that need one."""
    return dict(TERMS[key] for key in keys if key in TERMS)
