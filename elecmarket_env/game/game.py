"""A scenario made ready to play."""

import math
from collections.abc import Sequence
from copy import deepcopy
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_count, as_floats, first_true
from .._core.errors import InputError, brief, suggest
from .._core.tidy import TidyTable
from ..clearing import Market, Status
from ..clearing.arguments import Arguments
from .bidding import new_bidding
from .day_ahead.levers import new_day_levers, with_a_view
from .day_ahead.rulebook import new_day_rulebook
from .day_ahead.settings import REGULATOR
from .demand import new_demand
from .levers import action_space, new_levers, take_actions
from .observation import new_sight
from .outcome import Outcome, outcome_of
from .round import Round, Rulebook
from .scales import price_unit, usual_sizes
from .scenario import Scenario, ScenarioSource, load_scenario
from .seat import Seat
from .settlement import new_settlement
from .through_time.cues import Cues
from .through_time.setup import course_of, cues_of
from .through_time.whole_profile import play_periods
from .tidy import outcome_tables


class Game:
    """The one-round game of a scenario: bids in, payoffs out, with no state between calls.

    Args:
        scenario: anything that `load_scenario` reads. Keywords override its settings.
        threads: how many threads share the clearing of a batch.

    Attributes:
        agents: the names of the strategic participants.
        bid_shape: (agents,), or (agents, numbers) where an agent's bid has several numbers.
        at_cost: the clearing of the true curves at the mean load.
        reward_scale: the dollars in a reward of 1.
        observation_spaces, action_spaces: by agent.
    """

    def __init__(self, scenario: ScenarioSource = "pjm5", *, threads: int = 1, **settings: Any) -> None:
        self.scenario = load_scenario(scenario, **settings)
        case, rules, roster = self.scenario.case, self.scenario.settings, self.scenario._roster
        self.agents = roster.agents
        if not self.agents:
            raise InputError(
                f"scenario {self.scenario.name}: no seller can vary its output, so none can bid."
            )
        roster = with_a_view(case, roster) if rules.regulator else roster
        self.market = market_of(self.scenario, threads)
        self.at_cost = self.market.clear()
        if self.at_cost.status != Status.OPTIMAL:
            raise InputError(
                f"scenario {self.scenario.name}: the market does not clear even at cost "
                f"({Status(int(self.at_cost.status)).name.lower()}). Check the limits of its lines and units."
            )
        self._usual_price, self._usual_output = usual_sizes(self.scenario, self.at_cost)
        most = max(self._usual_output[list(roster.owners[name])].sum() for name in self.agents)
        self.reward_scale = rules.reward_scale or 10.0 ** round(math.log10(self._usual_price * most))
        demand = new_demand(self.scenario._shape.loaded, case, rules)
        levers = (new_day_levers if rules.is_day_ahead else new_levers)(case, roster, rules)
        settlement = new_settlement(case, roster, rules, self.reward_scale)
        fallback = market_of(self.scenario, flow="dc") if rules.flow != "dc" else None
        bidding = new_bidding(case, levers, rules, self.scenario._shape.stores)
        self._rulebook = Rulebook(
            self.market, demand, levers, bidding, settlement, fallback, course_of(self.scenario, demand.mean)
        )
        if rules.is_day_ahead:
            self._rulebook, self.at_cost = new_day_rulebook(self.scenario, self._rulebook)
        self.bid_shape = levers.low.shape if levers.low.shape[1] > 1 else levers.low.shape[:1]
        outputs = np.add.reduceat(self._usual_output[settlement.owned], settlement.first_owned[:-1])
        self._sight, space = new_sight(
            case, roster, rules, demand, price_unit(rules, self._usual_price), outputs
        )
        self._cues: Cues | None = None
        if self._rulebook.course:
            self._cues, space = cues_of(self.scenario, self._rulebook.course, self._sight, space)
        self.observation_spaces = {name: deepcopy(space) for name in self.agents}
        self.action_spaces = {name: action_space(levers, index) for index, name in enumerate(self.agents)}

    def __repr__(self) -> str:
        return f"<Game {self.scenario.name!r}: {len(self.agents)} agents>"

    def play(self, bids: ArrayLike | None = None, *, load: ArrayLike | None = None) -> Outcome:
        """Clear and settle one round. Either argument may have a batch axis in front.

        Args:
            bids: of shape `bid_shape`: markups, markdowns and withheld shares, which need not lie on
                the grid of actions or within its range. The default is all zeros: offers at cost.
            load: MW per bus, the price-sensitive share included. The default is the mean load.
        """
        return outcome_of(*self._play(bids, load))

    def play_profile(self, bids: ArrayLike | None = None) -> Outcome:
        """Play every period of the profile in order, with the period as the first axis of the result.

        The load has no noise. Ramp limits and storage carry over, and storage ends as it began.

        Args:
            bids: as in `play`, or with a period axis in front.
        """
        if self.scenario.profile is None:
            raise InputError(f"scenario {self.scenario.name}: it has no profile. Add one with profile=...")
        values, _ = self._as_rows(np.zeros(self.bid_shape) if bids is None else bids, "bids")
        if len(values) not in (1, len(self.scenario.profile)):
            raise InputError(
                f"bids has {len(values)} periods, but the profile has {len(self.scenario.profile)}."
            )
        self._check_bids(values)
        return outcome_of(play_periods(self, values), batched=True)

    def _play(self, bids: ArrayLike | None, load: ArrayLike | None) -> tuple[Round, bool]:
        """The round as played, and whether either argument had a batch axis."""
        arguments = Arguments(self.scenario.case)
        demand = None if load is None else arguments.load(load)
        values, batched = self._as_rows(np.zeros(self.bid_shape) if bids is None else bids, "bids")
        if batched:
            arguments.note_size("bids", len(values))
        self._check_bids(values)
        played = self._rulebook.new_round(1 if arguments.size is None else arguments.size, demand is not None)
        played.bids[:] = values
        if demand is not None:
            played.set_demand(demand)
        played.play()
        return played, arguments.size is not None

    def tables(self, outcome: Outcome) -> dict[str, TidyTable]:
        """An outcome as the tidy tables "buses", "units", "branches" and "agents". A batch adds `round`."""
        return outcome_tables(self.scenario, outcome)

    def bids_of(self, actions: ArrayLike) -> Floats:
        """The bids that actions stand for. The shape is `bid_shape`, with or without a batch in front."""
        values, batched = self._as_rows(actions, "actions")
        bids = np.zeros(values.shape)
        self._decode(values, bids)
        return bids.reshape((len(bids),) * batched + self.bid_shape)

    def seat(self, agent: str, seeds: int | Sequence[int] = 0, rounds: int | None = None) -> Seat:
        """What an agent class is built from: the agent's spaces, its range of bids and its seeds."""
        index, levers = self._index(agent), self._rulebook.levers
        used = levers.levels[index] > 0
        place = index * used.size + np.flatnonzero(used)
        listed = [seeds] if isinstance(seeds, Integral) else list(seeds)  # type: ignore[arg-type]
        return Seat(
            name=agent,
            observation_space=deepcopy(self.observation_spaces[agent]),
            action_space=deepcopy(self.action_spaces[agent]),
            low=levers.low[index, used],
            high=levers.high[index, used],
            is_markup=~np.isin(place, levers.withholding_of_unit) & (agent != REGULATOR),
            reward_scale=self.reward_scale,
            seeds=tuple(as_count(seed, "seed", 0) for seed in listed),
            rounds=rounds,
            lmp_bin_width=self._sight.price_unit if "lmp" in self.scenario.settings.observation else None,
            markup_on=self.scenario.settings.markup_on,
        )

    def _index(self, agent: object) -> int:
        if agent not in self.agents:
            raise InputError(f"There is no agent {brief(agent)}. {suggest(agent, self.agents)}")
        return self.agents.index(agent)

    def _as_rows(self, value: object, name: str) -> tuple[Floats, bool]:
        """Bids or actions as (batch, agent * lever), and whether they came with a batch axis."""
        array, shape = as_floats(value, name), self.bid_shape
        if array.ndim == 3 and array.shape[1:] == (*shape, 1):
            array = array[..., 0]
        if shape not in (array.shape, array.shape[1:]):
            raise InputError(
                f"{name} has shape {array.shape}, but there are {len(self.agents)} agents: "
                f"it must be {shape}, or that with a batch axis in front."
            )
        return np.array(array.reshape(-1, math.prod(shape)), order="C"), array.shape != shape

    def _decode(self, actions: Floats, bids: Floats) -> None:
        levers = self._rulebook.levers
        bad = take_actions(levers, actions, bids)
        if bad >= 0:
            levels = levers.levels.flat[bad % actions.shape[1]]
            rule = "a number from -1 to 1" if levers.continuous else f"a whole number from 0 to {levels - 1}"
            member, j = divmod(bad, actions.shape[1])
            raise InputError(self._complaint("action", actions, member, j, rule))

    def _check_bids(self, bids: Floats) -> None:
        """Any bid is allowed that leaves no curve falling."""
        levers, bidding = self._rulebook.levers, self._rulebook.bidding
        low, high = np.full(bids.shape[1], -1e6), np.full(bids.shape[1], 1e6)
        low[bidding.lever[bidding.slope_gain > 0]], high[bidding.lever[bidding.slope_gain < 0]] = -1, 1
        shares = levers.withholding_of_unit[levers.withholding_of_unit >= 0]
        low[shares], high[shares] = 0, 1
        self._rulebook.limit_bids(low, high)
        bad = ~((bids >= low) & (bids <= high))
        if bad.any():
            member, j = first_true(bad)
            raise InputError(self._complaint("bid", bids, member, j, f"from {low[j]:g} to {high[j]:g}"))

    def _complaint(self, what: str, values: Floats, member: int, j: int, rule: str) -> str:
        agent, lever = divmod(j, values.shape[1] // len(self.agents))
        place = f" (entry {lever})" if len(self.bid_shape) > 1 else ""
        place += f" in batch member {member}" if len(values) > 1 else ""
        return f"The {what} of {self.agents[agent]}{place} is {values[member, j]:g}: it must be {rule}."


def market_of(scenario: Scenario, threads: int = 1, flow: str | None = None) -> Market:
    rules = scenario.settings
    limits = {"value_of_lost_load": rules.value_of_lost_load, "price_floor": rules.price_floor}
    return Market(scenario.case, flow or rules.flow, threads=threads, **limits)
