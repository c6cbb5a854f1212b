"""Bids as text."""

from typing import Any

import numpy as np

from .._core.arrays import Floats
from ..analysis.payoffs import Choice, Payoffs, Sample
from ..game import Game
from ..rules.bid_space import POSITION, REAL_TIME, RESERVE, SALE_AHEAD, WITHHELD
from ..scenarios.day_settings import REGULATOR
from .tables import number

OTHER_LABELS = {
    RESERVE: "reserve markup, $/MWh",
    REAL_TIME: "real-time {}",
    SALE_AHEAD: "sale ahead, beyond the forecast",
    POSITION: "virtual position",
}
GAIN_SHOWN = 0.005  #: $/h: less rounds to nothing in the tables
ROUNDING_LOSS = 1e-3  #: of the payoff. Rounding a bid costs more than this only across a jump


def by_agent(game: Game, bids: Floats) -> dict[str, Any]:
    """Without the padding."""
    counts = np.count_nonzero(game.design.bid_space.levels, axis=1)
    return {name: bid[:count] if bid.ndim else bid for name, bid, count in zip(game.agents, bids, counts)}


def bid_column(game: Game) -> str:
    kinds, is_plain = (
        {"none": "withheld", "price": "offer $/MWh"},
        game.design.bid_space.kind.max() <= WITHHELD,
    )
    return (
        "bid"
        if len(game.bid_shape) > 1 or not is_plain
        else kinds.get(game.scenario.settings.markup_on, "markup")
    )


def bid_text(game: Game, agent: str, bid: Any, words: list[str] | None = None) -> str:
    """Shares in percent, and prices in $/MWh. Each entry follows its `words`."""
    is_price, entries = game.design.bid_space.in_dollars[game.agent_index(agent)], np.atleast_1d(bid)
    if is_price.any():
        texts = [number(each, ",.2f" if price else ".1%") for each, price in zip(entries, is_price)]
    elif not np.ndim(bid):
        texts = [number(bid, ".2%")]
    else:
        texts = [number(each and 100 * each, ".1f").removesuffix(".0") for each in entries]
        texts[-1] += "%"
    return "/".join(word + text for word, text in zip(words or [""] * len(texts), texts))


def response_text(game: Game, bids: dict[str, Any], agent: str, bid: Any) -> str:
    """An agent's bid against the others' `bids`, such as "just under 900.00%".

    An undercut would round to the very offer that it undercuts. So the rounded bid is played too, at the
    mean load, and the text says on which side the bid lies if that earns less, or if it would read the same
    as the bid that it replaces.
    """
    if None in np.atleast_1d(bid).tolist():
        return "-"
    index, exact = game.agent_index(agent), np.atleast_1d(bid).astype(float)
    is_price = game.design.bid_space.in_dollars[index, : len(exact)]
    scale = np.where(is_price, 100, 1000 if np.ndim(bid) else 10_000)
    rounded = np.rint(exact * scale) / scale
    side = np.sign(exact - rounded) * (abs(exact - rounded) > 1e-12)
    reads_alike = bid != bids[agent] and bid_text(game, agent, bid) == bid_text(game, agent, bids[agent])
    if not side.any() or not (reads_alike or _loses(game, bids, index, exact, rounded)):
        return bid_text(game, agent, bid)
    return bid_text(game, agent, bid, [("", "just over ", "just under ")[int(each)] for each in side])


def _loses(game: Game, bids: dict[str, Any], agent: int, exact: Floats, rounded: Floats) -> bool:
    profile = np.zeros((len(bids), game.design.bid_space.low.shape[1]))
    for row, bid in zip(profile, bids.values()):
        row[: np.size(bid)] = bid
    sample, both = Sample(profile.reshape(1, -1)), np.array([[exact, rounded]])
    earned, instead = Payoffs(game).of_changes(sample, Choice(game, [agent], None), both, np.zeros(1, int))[0]
    return bool(earned - instead > max(GAIN_SHOWN, ROUNDING_LOSS * abs(earned)))


def entry_label(game: Game, agent: int, entry: int) -> str:
    """What one number of a bid is, for an axis."""
    name = game.agents[agent]
    is_markup = game.seat(name).is_markup
    marks_down = name.startswith("buyer") and game.scenario.settings.markup_on != "slope"
    kind = ("markdown" if marks_down else "markup") if is_markup[entry] else "withheld"
    kind = "offer, $/MWh" if game.design.bid_space.is_price[agent, entry] else kind
    kind = OTHER_LABELS.get(game.design.bid_space.kind[agent, entry], "{}").format(kind)
    kind = "change of rate" if name == REGULATOR else kind
    return kind + f" (number {entry + 1} of {len(is_markup)})" * (len(is_markup) > 1)
