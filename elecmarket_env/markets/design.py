"""What every market design shares: the pieces that it is built from, and the path of a step.

A design subclasses both classes. Its `Design` holds what is the same in all rounds, and its `Round` says
how a batch of offers is made, cleared, priced and settled.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np

from .._core.arrays import Array, Floats
from .._core.errors import InputError
from ..clearing import Clearing, Market, Status
from ..clearing.job import check_batch_size, new_job, output_widths
from ..clearing.offers import Offers
from ..grid.profiles import Profile
from ..rules.bid_formats import in_prices, new_bidding, new_offers
from ..rules.bid_space import BidSpace, new_bid_space
from ..rules.conditions import Conditions, new_demand, split_demand, vary_demand
from ..rules.contracts import new_contracts, settle_contracts
from ..rules.hooks import Hooks
from ..rules.observation import new_observation, units_in_view
from ..rules.settlement import add_payments, new_accounts, new_settlement
from ..scenarios import Scenario
from ..scenarios.settings import ScenarioSettings
from .scales import price_unit, usual_sizes
from .through_time.chronology import new_chronology
from .through_time.forecasts import Forecasts, new_forecasts


class Episode(Protocol):
    """What comes before and after a round in an environment. A search plays rounds without it."""

    def set_conditions(self, played: "Round") -> None: ...
    def carry_over(self, played: "Round") -> None: ...
    def observe(self, played: "Round") -> None: ...


class Round(ABC):
    """Room for a batch of rounds, which can be played again and again. Fill `bids`, then `play`.

    Attributes:
        bids: (batch, agent * entry).
        job, accounts: the clearing and the settlement. A round of several hours has their means.
        unsettled: the value of every figure of a member that does not clear.
        falls_back: whether a member whose AC clearing fails is cleared on the DC model.
        on_dc, fell_back: the members that last were, and whether there are any.
    """

    is_real_time = False  #: whether it is the second clearing of two settlements

    def __init__(self, design: "Design", size: int, load_varies: bool) -> None:
        case, demand, cost = design.scenario.case, design.demand, design.settlement.cost
        check_batch_size(case, size)
        rows, limits_vary = size if load_varies else 1, design.chronology is not None or design.moves_limits
        self.design, self.bidding = design, design.bidding
        self.conditions = Conditions(
            demand=np.tile(demand.mean, (rows, 1)),
            load=np.zeros((rows, len(case.buses))),
            pmin=np.tile(cost.pmin, (rows if len(demand.buyer_bus) or limits_vary else 1, 1)),
            pmax=np.tile(cost.pmax, (rows if limits_vary else 1, 1)),
        )
        split_demand(demand, self.conditions)
        self.bids = np.zeros((size, design.bid_space.low.size))
        self.offers = new_offers(self.bidding, self.conditions, size)  #: before users' rules change them
        self.job = new_job(case, self.offers, self.conditions.load, size, reused=True)
        self.accounts = new_accounts(design.settlement, size)
        self.unsettled, self.falls_back = np.nan, False
        self.on_dc, self.fell_back = np.zeros(size, np.int64), False

    def play(self, episode: Episode | None = None) -> int:
        """One step of any market. Returns how many members did not clear.

        conditions -> offers -> clearing -> prices -> payments -> what carries over -> observations
        """
        hooks = self.design.hooks
        if episode:
            episode.set_conditions(self)
        unsolved = self.trade(hooks)
        if self.design.has_payments:
            self.pay_contracts(unsolved)
            hooks.add_payments(self)
        if episode:
            episode.carry_over(self)
            episode.observe(self)
        return unsolved

    def trade(self, hooks: Hooks) -> int:
        """offers -> clearing -> prices"""
        self.make_offers()
        if hooks.offers:
            hooks.change_offers(self)
        self.clear()
        self.find_prices()
        unsolved = self.settle()
        if hooks.prices:
            hooks.change_prices(self)
        return unsolved

    @abstractmethod
    def make_offers(self) -> None:
        """From `bids` and `conditions`."""

    @abstractmethod
    def clear(self) -> None:
        """Fill `job`."""

    @abstractmethod
    def find_prices(self) -> None:
        """Set what each unit is paid."""

    @abstractmethod
    def settle(self) -> int:
        """Fill `accounts` at those prices. Returns how many members did not clear."""

    @abstractmethod
    def hourly_trade(self) -> tuple[Floats, Floats, Floats]:
        """The LMPs, the units' prices and their dispatch, each by [member, hour, ...]."""

    @abstractmethod
    def surpluses(self, one_round: bool = False) -> Floats:
        """Welfare, producer surplus before any payments, and congestion rent, each in $/h by member."""

    def pay_contracts(self, unsolved: int) -> None:
        design, paid = self.design, self.accounts.payments
        paid[:] = 0.0
        if unsolved:
            paid[self.job.status != 0] = self.unsettled
        if design.contracts:
            amounts = np.empty(paid.shape)
            settle_contracts(design.contracts, design.settlement, *self.hourly_trade(), amounts)
            self.pay(amounts)

    def pay(self, amounts: Floats) -> None:
        """Add $/h by [member, agent]."""
        add_payments(
            self.design.settlement, self.job, self.accounts, np.require(amounts, requirements=("C", "W", "A"))
        )

    def offer_at_cost(self) -> None:
        """From now on. Where bids are flat prices, none of them stands for a true curve with a slope."""
        self.bids[:] = self.design.bids_at_cost
        if self.bidding is not self.design.true_bidding:
            self.bidding = self.design.true_bidding
            self.use_conditions(self.conditions)

    def keep_to_forecast(self) -> None:  # noqa: B027  (most rounds have no outturn)
        """From now on, play no outturn, so that the round tells nothing of one."""

    def vary_demand(self, streams: Array | None) -> None:
        """Draw around the demand that is in place, or without streams take it as it is."""
        if streams is not None:
            vary_demand(self.design.demand, streams, self.conditions.demand)
        split_demand(self.design.demand, self.conditions)

    def drawn(self) -> Floats:
        """What `set_demand` needs to bring these conditions back: the demand, and through time the limits."""
        now = self.conditions
        return np.hstack([now.demand, now.pmin, now.pmax]) if self.design.chronology else now.demand.copy()

    def set_demand(self, demand: Floats) -> None:
        now, buses = self.conditions, len(self.design.demand.mean)
        now.demand[:] = demand[:, :buses]
        if demand.shape[1] > buses:
            now.pmin[:], now.pmax[:] = np.split(demand[:, buses:], 2, axis=1)
        split_demand(self.design.demand, self.conditions)

    def use_conditions(self, conditions: Conditions) -> None:
        """Share another round's conditions from now on."""
        self.conditions, self.job.load = conditions, conditions.load
        self.job.offers = self.offers = new_offers(self.bidding, conditions, len(self.bids))

    def follow_on(self) -> bool:
        """From now on, start each member from what the one before leaves. False if this round cannot."""
        return False

    def check_offers_are_known(self, what: str) -> None:  # noqa: B027  (most rounds have one set of offers)
        """Refuse `what` to a user's rule, unless `job.offers` are all that was offered."""

    @property
    def load(self) -> Floats:
        """MW by [member or 1, bus], the price-sensitive share included."""
        return self.conditions.demand

    @property
    def figures(self) -> dict[str, Floats]:
        """More totals by member, for the info and a training's summary."""
        return {}

    def evaluated(self) -> dict[str, Floats]:
        """More totals by member, which only an evaluation takes the time to work out."""
        return {}

    def shown_offers(self) -> Offers:
        """What a picture of the first member shows."""
        return self.job.offers

    def clearing(self, batched: bool = True) -> Clearing:
        """The last clearing. Its arrays are written over when the round is played again."""
        return self.design.market.engine.result(self.job, batched)


class Design(ABC):
    """A scenario's market and rules, chosen once and laid out as the kernels read them.

    Attributes:
        at_cost: the clearing of the true curves at the mean load.
        bidding, true_bidding: how bids become offers, and the same for offers at cost.
        bids_at_cost: (agent * entry,). Zeros, unless bids are prices.
        profile: with a period for each round, or None.
        chronology, forecasts: of a market through time, or else None.
        hours: in a round.
        effort: how many clearings one round is worth.
    """

    caption: ClassVar[str] = ""  #: follows the round's number in a picture's title
    moves_limits: ClassVar[bool] = (
        False  #: whether units' limits can differ by member, even without a profile
    )
    shown: ClassVar[tuple[str, ...]] = ()  #: those of its rounds' figures that summaries and reports list
    is_one_clearing: ClassVar[bool] = False  #: if not, `check_one_clearing` says why
    pays_output_alone: ClassVar[bool] = True  #: whether a unit's energy revenue is its price times its output

    def __init__(self, scenario: Scenario, hooks: Hooks, threads: int) -> None:
        case, settings, layout = scenario.case, scenario.settings, scenario.layout
        self.scenario, self.hooks, self.effort = scenario, hooks, 1.0
        self.profile = self.profile_of_rounds()
        self.hours = self.profile.period_hours if self.profile else 1.0
        self.market = market_of(scenario, threads)
        self.fallback = market_of(scenario, flow="dc") if settings.flow != "dc" else None
        self.at_cost = self.clear_for_scales()
        if self.at_cost.status != Status.OPTIMAL:
            raise InputError(
                f"scenario {scenario.name}: the market does not clear even at cost "
                f"({Status(int(self.at_cost.status)).name.lower()}). Check the limits of its lines and units."
            )
        self.usual_price, self.usual_output = usual_sizes(scenario, self.at_cost)
        outputs = np.array([self.usual_output[units].sum() for units in units_in_view(scenario)])
        self.reward_scale = settings.reward_scale or 10.0 ** round(
            math.log10(self.usual_price * outputs.max())
        )

        self.demand = new_demand(layout.loaded, case, settings)
        self.bid_space = space = self.new_bid_space()
        self.bid_shape = space.low.shape if space.low.shape[1] > 1 else space.low.shape[:1]
        self.bidding = self.true_bidding = new_bidding(case, space, settings, layout.stores)
        self.bids_at_cost = np.zeros(space.low.size)
        if settings.markup_on == "price":
            self.bidding, self.bids_at_cost = in_prices(
                case, self.true_bidding, layout.stores, space.low.size
            )
        self.settlement = new_settlement(case, layout.ownership, settings, self.reward_scale)
        self.contracts = new_contracts(scenario)
        self.has_payments = bool(self.contracts or hooks.payments)

        scale = price_unit(settings, self.usual_price, space.high.max())
        self.observation, seen = new_observation(scenario, self.demand, space, scale, outputs)
        self.chronology = new_chronology(scenario, self.profile, self.demand.mean)
        self.forecasts: Forecasts | None = None
        if self.chronology:
            self.forecasts, seen = new_forecasts(
                scenario, self.profile, self.chronology, self.observation, seen
            )
        self.observation_space = seen

    @abstractmethod
    def new_round(self, size: int, load_varies: bool) -> Round:
        """`load_varies`: whether each member has conditions of its own."""

    def own_timeline(self, size: int) -> Any:
        """A `Timeline`, if the design has its own way for rounds to follow one another."""
        return None

    def profile_of_rounds(self) -> Profile | None:
        return self.scenario.profile

    def clear_for_scales(self) -> Clearing:
        """The clearing at cost from which usual prices are taken."""
        return self.market.clear()

    def new_bid_space(self) -> BidSpace:
        return new_bid_space(self.scenario.case, self.scenario.layout.ownership, self.scenario.settings)

    def limit_bids(self, low: Floats, high: Floats) -> None:  # noqa: B027  (most designs add no limit)
        """Narrow, in place, the bids that can be played."""

    @classmethod
    def check_one_clearing(cls, what: str) -> None:
        """Refuse `what` unless a round is a single clearing."""
        return None

    @classmethod
    def real_time_at_cost(cls, scenario: Scenario, days: Mapping[int, Any]) -> list[Clearing]:
        """The periods that follow each `Day`, by its number, if the market has a real time."""
        return []

    def round_bytes(self) -> int:
        """About how much memory one member of a round takes."""
        case = self.scenario.case
        inputs = 2 * len(case.buses) + 2 * self.bidding.price.size + 3 * len(case.units)
        return 8 * (
            sum(output_widths(case).values()) + inputs + self.bids_at_cost.size + 6 * self.bid_shape[0]
        )


def market_of(scenario: Scenario, threads: int = 1, flow: str | None = None) -> Market:
    settings = scenario.settings
    return Market(scenario.case, flow or settings.flow, threads=threads, **scarcity_prices(settings))


def scarcity_prices(settings: ScenarioSettings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in ("value_of_lost_load", "price_floor")}
