"""A scenario made ready to play."""

from collections.abc import Sequence
from copy import deepcopy
from numbers import Integral
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_count, frozen
from .._core.errors import InputError, brief, suggest
from .._core.tidy import TidyTable
from ..clearing.arguments import Arguments
from ..markets import design_of
from ..markets.arguments import as_bids, as_rows, decode, play_once
from ..markets.periods import play_periods
from ..rules.bid_space import MARKUP, REAL_TIME, action_space
from ..rules.hooks import Hooks
from ..rules.settlement import PROFIT
from ..scenarios import Scenario, ScenarioSource, load_scenario
from .alternatives import Alternatives
from .outcome import Outcome, outcome_of
from .seat import Seat
from .tidy import outcome_tables

GameSource = Union["Game", ScenarioSource]


class Game:
    """The one-round game of a scenario: bids in, payoffs out, with no state between calls.

    Args:
        scenario: anything that `load_scenario` reads, or a Game. Keywords override its settings.
        threads: how many threads share the clearing of a batch.

    Attributes:
        agents: the names of the strategic participants.
        bid_shape: (agents,), or (agents, numbers) where an agent's bid has several numbers.
        ownership: [unit, agent]: 1 where the agent owns the unit. `by_unit @ ownership` sums by agent.
        at_cost: the clearing of the true curves at the mean load.
        reward_scale: the dollars in a reward of 1.
        observation_spaces, action_spaces: by agent.
    """

    def __init__(self, scenario: GameSource = "pjm5", *, threads: int = 1, **settings: Any) -> None:
        self.scenario: Scenario = scenario_of(scenario, **settings)
        self.agents = self.scenario.agents
        if not self.agents:
            raise InputError(
                f"scenario {self.scenario.name}: no seller can vary its output, so none can bid."
            )
        owner, stated = self.scenario.layout.ownership.agent_of_unit, self.scenario.settings
        self.ownership = frozen(np.equal.outer(owner, np.arange(len(self.agents))))
        self.design = design = design_of(stated.market)(self.scenario, Hooks(stated.rules, self), threads)
        self.market, self.at_cost = design.market, design.at_cost
        self.bid_shape, self.reward_scale = design.bid_shape, design.reward_scale
        self.action_spaces = {name: action_space(design.bid_space, i) for i, name in enumerate(self.agents)}
        self.observation_spaces = {name: deepcopy(design.observation_space) for name in self.agents}
        design.hooks.change_spaces()

    def __repr__(self) -> str:
        return f"<Game {self.scenario.name!r}: {len(self.agents)} agents>"

    def play(self, bids: ArrayLike | None = None, *, load: ArrayLike | None = None) -> Outcome:
        """Clear and settle one round. Either argument may have a batch axis in front.

        Args:
            bids: of shape `bid_shape`: markups, markdowns, prices and withheld shares, which need not lie
                on the grid of actions or within its range. The default is offers at cost.
            load: MW per bus, the price-sensitive share included. The default is the mean load.
        """
        return outcome_of(*play_once(self.design, bids, load))

    def play_profile(self, bids: ArrayLike | None = None) -> Outcome:
        """Play every period of the profile in order, with the period as the first axis of the result.

        The load has no noise. Ramp limits and storage carry over, and storage ends as it began. In a
        day-ahead market a period is a day, and days carry over as `carry_over` says.

        Args:
            bids: as in `play`, or with a period axis in front.
        """
        if (profile := self.design.profile) is None:
            raise InputError(f"scenario {self.scenario.name}: it has no profile. Add one with profile=...")
        values, _ = as_bids(self.design, bids)
        if len(values) not in (1, len(profile)):
            raise InputError(f"bids has {len(values)} periods, but the profile has {len(profile)}.")
        return outcome_of(play_periods(self.design, None if bids is None else values), batched=True)

    def action_profits(self, actions: ArrayLike, *, load: ArrayLike | None = None) -> Floats:
        """What each action would have earned in $/h, the others' unchanged, by [copy, agent, action].

        Each is one round, played under all the rules. Without a batch axis the result is [agent, action].
        An action of several numbers has the place that `np.ravel_multi_index` gives it. A round that does
        not clear is NaN, as is the padding of an agent with fewer actions than the others.

        Args:
            actions: discrete, of shape `bid_shape`, with or without a batch axis in front.
            load: as in `play`.
        """
        alternatives, arguments = Alternatives(self.design, "action_profits"), Arguments(self.scenario.case)
        demand = None if load is None else arguments.load(load)
        bids = self.bids_of(actions)
        if bids.shape != self.bid_shape:
            arguments.note_size("actions", len(bids))
        size, entries = 1 if arguments.size is None else arguments.size, self.design.bids_at_cost.size
        rows = np.broadcast_to(bids.reshape(-1, entries), (size, entries))
        drawn = None if demand is None else np.broadcast_to(demand, (size, demand.shape[1]))
        profits = alternatives.play(rows, drawn, PROFIT)
        return profits[0] if arguments.size is None else profits

    def tables(self, outcome: Outcome) -> dict[str, TidyTable]:
        """An outcome as the tidy tables "buses", "units", "branches" and "agents". A batch adds `round`."""
        return outcome_tables(self.scenario, outcome)

    def bids_of(self, actions: ArrayLike) -> Floats:
        """The bids that actions stand for. The shape is `bid_shape`, with or without a batch in front."""
        values, batched = as_rows(self.design, actions, "actions")
        bids = np.zeros(values.shape)
        decode(self.design, values, bids)
        return bids.reshape((len(bids),) * batched + self.bid_shape)

    def seat(self, agent: str, seeds: int | Sequence[int] = 0, rounds: int | None = None) -> Seat:
        """What an agent class is built from: the agent's spaces, its range of bids and its seeds."""
        index, bid_space = self.agent_index(agent), self.design.bid_space
        used = bid_space.levels[index] > 0
        place = index * used.size + np.flatnonzero(used)
        listed = [seeds] if isinstance(seeds, Integral) else list(seeds)  # type: ignore[arg-type]
        return Seat(
            name=agent,
            observation_space=deepcopy(self.observation_spaces[agent]),
            action_space=deepcopy(self.action_spaces[agent]),
            low=bid_space.low[index, used],
            high=bid_space.high[index, used],
            is_markup=np.isin(bid_space.kind[index, used], (MARKUP, REAL_TIME))
            & self.ownership[:, index].any(),
            reward_scale=self.reward_scale,
            seeds=tuple(as_count(seed, "seed", 0) for seed in listed),
            rounds=rounds,
            lmp_bin_width=self.design.observation.price_unit
            if "lmp" in self.scenario.settings.observation
            else None,
            markup_on=self.scenario.settings.markup_on,
            at_cost=self.design.bids_at_cost[place] if bid_space.is_price[index].any() else None,
            through_time=self.design.chronology is not None,
        )

    def agent_index(self, agent: object) -> int:
        """An agent's place in `agents`, and so in every array by agent."""
        if agent not in self.agents:
            raise InputError(f"There is no agent {brief(agent)}. {suggest(agent, self.agents)}")
        return self.agents.index(agent)


def scenario_of(source: GameSource, /, **settings: Any) -> Scenario:
    """As `load_scenario`, which knows no games."""
    return load_scenario(checked_game(source).scenario if isinstance(source, Game) else source, **settings)


def as_game(source: GameSource, /, threads: int = 1, **settings: Any) -> Game:
    """A Game itself, unless keywords change it."""
    if not isinstance(source, Game):
        return Game(source, threads=threads, **settings)
    if settings or threads not in (1, source.market.threads):
        return Game(source, threads=source.market.threads if threads == 1 else threads, **settings)
    return checked_game(source)


def checked_game(game: Game) -> Game:
    """Environments and searches play compiled rounds, so they would pass over a replaced `play`."""
    for name in ("play", "play_profile", "bids_of"):
        if getattr(getattr(game, name), "__func__", None) is not getattr(Game, name):
            raise InputError(
                f"{type(game).__name__} replaces Game.{name}, which environments and analyses never call, so "
                "they would play another game. Write the change as an em.Rule, and pass rules=[...]."
            )
    return game
