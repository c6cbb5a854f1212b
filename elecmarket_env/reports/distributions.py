"""Mixed and correlated equilibria in plain numbers, in tables and in plots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.errors import InputError
from ..analysis.correlated import CorrelatedEquilibrium, correlated_equilibrium
from ..analysis.mixed import MixedEquilibrium, mixed_equilibrium
from ..analysis.nash_share import share_of
from ..analysis.normal_form import Distribution
from ..game import Game
from .bids import bid_column, bid_text, by_agent, entry_label
from .glossary import terms_of
from .pages import Plot
from .tables import Table, number

Summary = dict[str, Any]

KINDS = ("mixed", "correlated")
MAX_PANELS = 12
STATUS = {"equilibrium": "exact", "approximate": "approximate", "unsettled": "not found"}
TERMS = {
    "Mixed": "a Nash point at which each agent draws its bid at random, on its own.",
    "Correlated": "one draw gives everyone's bids, and no agent gains by keeping to one bid instead. "
    "Learners without regret approach such a coarse correlated equilibrium on average.",
}


@dataclass(frozen=True)
class RandomBids:
    """Both searches, or why they were refused."""

    mixed: MixedEquilibrium | None = None
    correlated: CorrelatedEquilibrium | None = None
    refusal: str = ""


def search_random_bids(game: Game, **options: Any) -> RandomBids:
    try:
        return RandomBids(mixed_equilibrium(game, **options), correlated_equilibrium(game, **options))
    except InputError as error:
        return RandomBids(refusal=str(error))


def distributions_summary(game: Game, found: RandomBids) -> Summary:
    if found.mixed is None or found.correlated is None:
        return {"mixed_refused": found.refusal}
    lottery = found.correlated
    profiles = [
        {"weight": weight, "mean_price": price, "bids": by_agent(game, bids)}
        for weight, price, bids in zip(lottery.weights, lottery.prices, lottery.bids)
    ]
    more = {"gap": lottery.gap, "price_range": lottery.price_range, "profiles": profiles}
    return {"mixed": _summary(game, found.mixed), "correlated": _summary(game, lottery) | more}


def _summary(game: Game, found: Distribution) -> Summary:
    strategies = {}
    for agent, name in enumerate(game.agents):
        actions, first, place = np.unique(found.actions[:, agent], True, True, axis=0)
        strategies[name] = [
            {
                "action": by_agent(game, found.actions[row])[name],
                "bid": by_agent(game, found.bids[row])[name],
                "probability": min(chance, 1.0),
            }
            for row, chance in zip(first, np.bincount(place.ravel(), found.weights, len(actions)))
        ]
    check = found.nash_conv
    return {
        "status": found.status,
        "nash_conv": check.total,
        "at_cost_nash_conv": found.nash_conv_at_cost,
        "mean_price": found.mean_price,
        **{key: dict(zip(game.agents, getattr(check, key))) for key in ("profit", "gain", "error")},
        "strategies": strategies,
        "edge_bids": [vars(edge) for edge in found.edges],
        "clearings": found.clearings,
        "unsolved_rounds": found.unsolved,
    }


def distribution_tables(game: Game, summary: Summary) -> list[Table]:
    if "mixed" not in summary:
        refusal = summary.get("mixed_refused")
        return (
            [Table("Equilibria in random bids", [], [], f"No search for random bids: {refusal}")]
            if refusal
            else []
        )
    return [_overview(game, summary), _strategy_table(game, summary)]


def _overview(game: Game, summary: Summary) -> Table:
    both, settings = [summary[kind] for kind in KINDS], game.scenario.settings
    shares = [float(share_of(np.array(each["nash_conv"], float), each["at_cost_nash_conv"])) for each in both]
    rows = [
        ["result", *(STATUS[each["status"]] for each in both)],
        ["NashConv, $/h", *(number(each["nash_conv"]) for each in both)],
        ["NashConv share", *(number(share, ".2%") for share in shares)],
        ["mean price paid to sellers, $/MWh", *(number(each["mean_price"]) for each in both)],
    ]
    note = f"These use the discrete actions (num_actions = {settings.num_actions}), and every one was tried."
    if ends := summary["correlated"]["price_range"]:
        note += (
            f" Over all equilibria of both kinds, the mean price lies between {number(ends[0])} and "
            f"{number(ends[1])} $/MWh."
        )
    else:
        note += " There may be other equilibria, at other prices."
    if game.scenario.is_random or game.scenario.profile:
        note += " The result is that on a sample of the load, and the figures are from fresh draws."
    if unsolved := sum(each["unsolved_rounds"] for each in both):
        note += f" {unsolved:,} rounds did not clear."
    return Table(
        "Equilibria in random bids",
        ["equilibrium", *KINDS],
        rows,
        note,
        terms=TERMS | terms_of(["nash_conv_share"]),
    )


def _strategy_table(game: Game, summary: Summary) -> Table:
    mixed, reward = summary["mixed"], game.scenario.settings.reward
    rows = [
        [name, _strategy_text(game, name, played), *(number(summary[kind]["profit"][name]) for kind in KINDS)]
        for name, played in mixed["strategies"].items()
    ]
    columns = [
        "agent",
        f"mixed {bid_column(game)} (chance)",
        f"mixed {reward} $/h",
        f"correlated {reward} $/h",
    ]
    return Table(
        "Random bids by agent", columns, rows, "The JSON has every bid and its chance.", text_columns=2
    )


def _strategy_text(game: Game, agent: str, played: list[Summary]) -> str:
    texts = [bid_text(game, agent, each["bid"]) for each in played]
    if len(played) > 3:
        return f"{len(played)} bids, {texts[0]} to {texts[-1]}"
    if len(played) == 1:
        return texts[0]
    return ", ".join(f"{text} ({each['probability']:.2g})" for text, each in zip(texts, played))


def distribution_plots(game: Game, found: RandomBids) -> list[Plot]:
    from ..plots.distributions import BidPanel, bid_chances, price_chances  # noqa: PLC0415

    if found.mixed is None or found.correlated is None:
        return []
    both: dict[str, Distribution] = {"mixed": found.mixed, "correlated": found.correlated}
    space = game.design.bid_space
    bids = {kind: each.bids.reshape(-1, *space.low.shape) for kind, each in both.items()}
    span = np.where(space.levels > 0, space.high - space.low, np.inf)
    spread = (
        sum(each.weights @ abs(bids[kind] - bids[kind][0]).swapaxes(0, 1) for kind, each in both.items())
        / span
    )
    shown = np.sort(
        np.lexsort((-found.mixed.profit, np.ptp(bids["mixed"], axis=0).max(axis=1) == 0))[:MAX_PANELS]
    )
    panels = []
    for agent, entry in zip(shown.tolist(), spread[shown].argmax(axis=1).tolist()):
        at = agent, entry
        draws = {kind: (bids[kind][:, agent, entry], each.weights) for kind, each in both.items()}
        grid = np.linspace(space.low[at], space.high[at], space.levels[at])
        panels.append(BidPanel(game.agents[agent], entry_label(game, agent, entry), grid, draws))
    note = "The chance of each discrete action."
    note += " One number of each bid is shown: the one that varies most." * (len(game.bid_shape) > 1)
    if len(shown) < len(game.agents):
        note += f" These are {len(shown)} agents: those who mix, and then those with the most profit."
    prices = {kind: (each.prices, each.weights) for kind, each in both.items()}
    figure = price_chances(prices, float(game.play().mean_price), found.correlated.price_range)
    price_note = "The chance that a round's mean price is at most each value."
    if game.scenario.is_random or game.scenario.profile:
        price_note += " Each price is a mean over the load, so only the bids vary it."
    return [
        Plot("Distribution of bids", bid_chances(panels), note),
        Plot("Distribution of prices", figure, price_note),
    ]
