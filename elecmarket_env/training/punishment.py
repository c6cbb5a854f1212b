"""The forced-deviation test of Calvano, Calzolari, Denicolò and Pastorello (2020)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bools, Floats, Ints, as_floats
from .._core.errors import InputError
from ..agents.lineup import Lineup
from ..analysis.payoffs import Choice, as_budget
from ..analysis.responses import best_response
from ..envs.wrapper import WrapperSource
from ..game import Seat
from .evaluation import start_held_out
from .means import markup_and_withheld
from .policies import SEED_SHARE, Agents, PolicySource, Seeds, as_recorded_rounds, same_streams, seat_policies

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WARM_UP, SHOWN_BEFORE = 50, 3
SAME_BID = 0.01  #: of the range of each number of a bid
BID_KINDS = ("markup", "offer_price", "withheld")
SAME_PROFIT = 1e-6  #: $/h


@dataclass(frozen=True, eq=False, repr=False)
class ForcedDeviation:
    """What `forced_deviation` returns. Every array but `rounds` has the seed as its first axis.

    Attributes:
        rounds: counted from the deviation, which is round 0.
        forced, unforced: play with and without the deviation, on the same random draws. Each has
            `markup`, `withheld` and `profit` by [seed, round, agent], and `bids`. Where bids are prices,
            `offer_price` too. Profit is NaN in a
            round that did not clear, and is revenue if the scenario rewards that.
        deviated: whether the forced bid differs from the policy's own.
        punished: whether, in the rounds after it, the rivals bid lower on average and the deviator
            earned less.
        returned: whether the last bids are ones that unforced play makes too.
        net_gain: $, the deviator's gain from round 0 on, not discounted.
    """

    agents: tuple[str, ...]
    deviator: str
    rounds: Ints
    forced: dict[str, Floats]
    unforced: dict[str, Floats]
    deviated: Bools
    punished: Bools
    returned: Bools
    net_gain: Floats

    def __repr__(self) -> str:
        return f"<ForcedDeviation: {self._verdict()}>"

    def plot(self) -> "Figure":
        """Bids and profits round by round, as changes from unforced play, in the seeds that deviated."""
        from ..plots.equilibrium import deviation_paths  # noqa: PLC0415

        shown = self.deviated if self.deviated.any() else ~self.deviated
        changes = {
            key: (self.forced[key] - self.unforced[key])[shown]
            for key in (*BID_KINDS, "profit")
            if key in self.forced
        }
        return deviation_paths(self.rounds, changes, self.agents.index(self.deviator), self._verdict())

    def _verdict(self) -> str:
        return (
            f"{self.deviator} deviated in {self.deviated.sum()} of {len(self.deviated)} seeds. Rivals "
            f"punished in {self.punished.sum()}, and play returned in {(self.returned & self.deviated).sum()}"
        )


def forced_deviation(
    source: PolicySource,
    agent: Agents = None,
    *,
    deviator: str,
    bid: ArrayLike | None = None,
    rounds: int = 20,
    seeds: Seeds | None = None,
    budget: int | None = None,
    wrapper: WrapperSource = None,
    **settings: Any,
) -> ForcedDeviation:
    """Let frozen policies settle, force one agent's bid for one round, and watch what follows.

    Args:
        source, agent, seeds, budget, wrapper: as in `nash_conv`.
        deviator: the agent's name.
        bid: it takes the action nearest to this. The default is its best response to that round's bids.
        rounds: how many follow the deviation. No episode ends in between.
    """
    lineup, runs = seat_policies(source, agent, seeds, wrapper, settings)
    game, rounds = lineup.game, as_recorded_rounds(rounds, 1, lineup, runs)
    seat, index, budget = (
        game.seat(deviator),
        game.agents.index(deviator),
        as_budget(game, budget, SEED_SHARE),
    )
    if game.scenario.layout.ownership.is_store[game.scenario.owners[deviator]].any():
        raise InputError(
            f"{deviator} cannot be the deviator: its cash over these rounds leaves out the energy that it "
            "then holds. Name another agent."
        )
    given = None if bid is None else seat.action_for(bid)
    if bid is not None:
        _check_range(seat, bid)
    unforced = _play(lineup, runs, rounds)
    if given is None:
        usual_bids = unforced["bids"][:, SHOWN_BEFORE]
        best = np.array([best_response(game, deviator, bids, budget=budget).bid for bids in usual_bids])
        best = np.where(np.isnan(best), usual_bids[:, index], best)  # a round that does not clear has none
        actions = [seat.action_for(np.ravel(each)[: len(seat.low)]) for each in best]
    else:
        actions = [given] * len(runs)
    forced = _play(lineup, runs, rounds, (index, np.reshape(actions, (len(runs), -1))))
    everyone = Choice(game, range(len(game.agents)), None)
    ours, usual = (
        each["bids"].reshape(*each["bids"].shape[:2], -1)[..., everyone.columns] / everyone.span
        for each in (forced, unforced)
    )
    deviated = abs(ours - usual)[:, SHOWN_BEFORE].max(axis=1) > 1e-6
    gain = (forced["profit"] - unforced["profit"])[:, SHOWN_BEFORE:, index]
    raised = sum(np.nan_to_num(forced[key] - unforced[key]) for key in BID_KINDS if key in forced)
    undercut = np.delete(raised, index, axis=2)[:, SHOWN_BEFORE + 1 :].sum(axis=(1, 2)) < -1e-6
    return ForcedDeviation(
        agents=game.agents,
        deviator=deviator,
        rounds=np.arange(-SHOWN_BEFORE, rounds + 1),
        forced=forced,
        unforced=unforced,
        deviated=deviated,
        punished=deviated & undercut & (gain[:, 1:].sum(axis=1) < -SAME_PROFIT),
        returned=(abs(ours[:, -1:] - usual).max(axis=2) <= SAME_BID).any(axis=1),
        net_gain=gain.sum(axis=1) * game.design.hours,
    )


def _check_range(seat: Seat, bid: ArrayLike) -> None:
    value = as_floats(bid, "bid")
    wanted = value if value.ndim else value * seat.is_markup
    for number, low, high in zip(wanted, seat.low, seat.high):
        if not low <= number <= high:
            raise InputError(f"The bid of {seat.name} is {number:g}: it must be from {low:g} to {high:g}.")


def _play(
    lineup: Lineup, seeds: tuple[int, ...], rounds: int, forced: tuple[int, Floats] | None = None
) -> dict[str, Floats]:
    """`forced` is an agent, and its action in round 0 of each run."""
    game, record = lineup.game, []
    env = lineup.new_env(len(seeds))
    env.max_cycles = WARM_UP + rounds + 2
    observations = start_held_out(env, seeds)
    with same_streams(lineup):
        for now in range(-WARM_UP, rounds + 1):
            actions = lineup.act(observations, explore=False)
            if forced and now == 0:
                agent, action = forced
                actions.reshape(len(seeds), len(game.agents), -1)[:, agent, : action.shape[1]] = action
            observations, _, _, _, info = env.step(actions)
            if now >= -SHOWN_BEFORE:
                bids = env.episodes.round.bids.reshape(actions.shape).copy()
                profit = np.where(info["status"][:, None], np.nan, info[game.scenario.settings.reward])
                record.append({"bids": bids, "profit": profit} | markup_and_withheld(game, bids))
    return {key: np.stack([each[key] for each in record], axis=1) for key in record[0]}
