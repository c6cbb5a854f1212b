"""The day-ahead market: a round is a day of hours under one commitment."""

from typing import ClassVar

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError
from ...clearing import Clearing
from ...clearing.offers import offers_at_cost
from ...grid.profiles import Profile
from ...grid.profiles.whole_days import by_day
from ...rules.bid_formats import new_bidding
from ...rules.bid_space import NO_ENTRY, RESERVE, Added, BidSpace, with_entries
from ...rules.hooks import Hooks
from ...scenarios import Scenario
from ...scenarios.day_settings import REGULATOR
from ..design import Design
from ..timeline import Timeline
from .bid_space import entries_by_hour, entry_of_unit, new_day_bid_space, rate_gain, reserve_markups
from .commitments import Kept, Remembering, check_cleared
from .day import Operator
from .round import DayModel, DayRound
from .running import Reserve
from .settlement import SHOWN, Terms
from .timeline import DaysInOrder

MAX_BYTES = 8 * 2**30
RESERVE_CLEARINGS = 4  #: about how many the search for an hour's reserve price takes
NO_RULES = Hooks((), None)


class DayAhead(Design):
    caption = ", means over the day"
    shown: ClassVar[tuple[str, ...]] = SHOWN

    def __init__(self, scenario: Scenario, hooks: Hooks, threads: int) -> None:
        settings, is_fixed = scenario.settings, scenario.settings.commitment == "fixed"
        if is_fixed and scenario.layout.ownership.has_storage_agents:
            raise InputError(
                f"scenario {scenario.name}: under commitment = 'fixed', stores keep their schedule, so "
                "their bids would change nothing. Use another commitment, or leave them out of strategic."
            )
        self.added: dict[int, Added] = {}  #: the entries after those of a spot market, by the first of each
        super().__init__(scenario, hooks, threads)
        operator, self.hours = Operator(scenario), len(settings.hourly_load)
        self.settlement.cost = offers_at_cost(
            scenario.case
        )  # the energy that a store uses up costs its value
        self._source = entries_by_hour(scenario, self.bid_space, self.added)
        self._repeat_through_the_day(self.bids_at_cost)
        self._multiply_negative_costs()
        fleet = operator.market.system.fleet
        reserve = Reserve(
            price=fleet.reserve_price,
            limit=fleet.max_reserve,
            entry=entry_of_unit(scenario, self.added, RESERVE),
            value=operator.value_of_lost_reserve,
        )
        self.model = DayModel(
            operator=operator,
            terms=self._terms(operator),
            reserve=reserve,
            rate_gain=rate_gain(scenario, self.bid_space),
            commitments=Kept(self, operator) if is_fixed else Remembering(operator),
        )
        clearings = settings.rtp_rounds + 1 if "RTP" in settings.program_parts else 1
        clearings *= RESERVE_CLEARINGS if settings.max_reserve_markup else 1
        self.effort = self.hours * clearings + self.later_periods() if is_fixed else np.inf
        self._clear_usual_day()

    def new_round(self, size: int, load_varies: bool) -> DayRound:
        self.check_size(size)
        return DayRound(self, self.model, size, load_varies)

    def check_size(self, size: int) -> None:
        if size > (most := MAX_BYTES // self._hourly_bytes()):
            raise InputError(
                f"A batch of {size:,} days is over the size limit for {self.scenario.case.name}, which is "
                f"{most:,}. Split it into smaller batches."
            )

    def later_periods(self) -> int:
        """How many clearings follow those of the day's hours."""
        return 0

    def sources(self) -> list[Ints]:
        """For each market, by (hour, agent * entry): the day's entry that each of an hour's bids is."""
        return [self._source]

    def own_timeline(self, size: int) -> Timeline | None:
        return DaysInOrder(self, size, self.model) if self.chronology else None

    def profile_of_rounds(self) -> Profile | None:
        return self.scenario.profile and by_day(self.scenario.profile)

    def clear_for_scales(self) -> Clearing:
        """With a profile: its mean capacity, and no least outputs, since those of all units rarely fit."""
        units, placement = self.scenario.case.units, self.scenario.layout.placement
        if self.profile is None or placement is None:
            return super().clear_for_scales()
        pmax = units.pmax.copy()
        pmax[placement.units] = self.profile.capacity.mean(axis=0)
        return self.market.clear(pmin=np.minimum(units.pmin, 0.0), pmax=pmax)

    def new_bid_space(self) -> BidSpace:
        space = new_day_bid_space(self.scenario)
        space, self.added = with_entries(space, self.more_entries(space))
        for agent in np.flatnonzero(~space.levels.any(axis=1)).tolist():
            raise InputError(
                f"scenario {self.scenario.name}: markup_on = 'none' leaves {self.scenario.agents[agent]} "
                "nothing to choose. Set max_withholding above 0, or leave it out of strategic."
            )
        return space

    def more_entries(self, space: BidSpace) -> list[Added]:
        """What agents bid after the entries of `space`."""
        return reserve_markups(self.scenario)

    def limit_bids(self, low: Floats, high: Floats) -> None:
        """No fuel curve may turn over, no reserve is offered below cost, and rates keep within the caps."""
        low[self.bid_space.kind.ravel() == RESERVE] = 0.0
        low[self.bid_space.markup_of_unit[self._multiplied()]] = -0.999
        for ends in (low, high):
            self._repeat_through_the_day(ends)
        rates = self.model.rate_gain.any(axis=1)
        low[rates] = self.bid_space.low.ravel()[rates] - 1e-9
        high[rates] = self.bid_space.high.ravel()[rates] + 1e-9

    @classmethod
    def check_one_clearing(cls, what: str) -> None:
        raise InputError(
            f"{what} is defined for one clearing with every unit on, and a day-ahead round is many hours "
            "under a commitment. Use a spot scenario such as rts24, or clear_day for the day's SWALI."
        )

    def round_bytes(self) -> int:
        return super().round_bytes() + self._hourly_bytes()

    def _hourly_bytes(self) -> int:
        case = self.scenario.case
        buses, units = len(case.buses), len(case.units)
        return 8 * (int(self.hours) * (buses + 3 * units) + self.later_periods() * (buses + units))

    def _repeat_through_the_day(self, values: Floats) -> None:
        """Give each later markup of a bid, in place, the value of its first."""
        for source in reversed(self.sources()):
            hour, entry = np.nonzero(source != np.arange(len(values)))
            values[source[hour, entry]] = values[entry]

    def _multiplied(self) -> np.ndarray:
        """The grid's own sellers whose markup multiplies their whole fuel curve."""
        settings, units = self.scenario.settings, self.scenario.layout.given.units
        is_marked = self.bid_space.markup_of_unit[: len(units)] != NO_ENTRY
        return np.flatnonzero(
            is_marked & ~units.is_buyer & (settings.markup_on == "curve" and settings.blocks == 1)
        )

    def _multiply_negative_costs(self) -> None:
        """A fitted fuel curve may start below 0. A day multiplies it there too, unlike a spot market."""
        units = self._multiplied()
        self.bidding.price_gain[units] = self.bidding.price[units]

    def _terms(self, operator: Operator) -> Terms:
        scenario, settings, buses = self.scenario, self.scenario.settings, self.scenario.case.buses
        links = self.market.case.dc_lines
        return Terms(
            settlement=self.settlement,
            source=self._source,
            shunt=buses.shunt * buses.in_service,
            capacity_share=operator.capacity_share,
            link_price=links.intercept * links.in_service,
            link_fixed_cost=float(links.fixed_cost @ links.in_service),
            value_of_lost_load=settings.value_of_lost_load,
            value_of_lost_reserve=operator.value_of_lost_reserve,
            price_floor=settings.price_floor,
            load_bids=len(self.demand.buyer_bus) > 0,
            pays_uplift=settings.pay_uplift,
            regulator=scenario.agents.index(REGULATOR) if settings.regulator else -1,
            swali_weight=settings.swali_weight,
            usual_burden=0.0,
        )

    def _clear_usual_day(self) -> None:
        """The mean day at cost, with no user's rule. The regulator is rewarded for improving on it."""
        usual = self.new_round(1, load_varies=False)
        usual.offer_at_cost()
        usual.trade(NO_RULES)
        check_cleared(self.scenario.name, int(usual.job.status[0]))
        cost, swali = (usual.figures[name][0] for name in ("operation_cost", "swali"))
        self.model.terms.usual_burden = cost + self.scenario.settings.swali_weight * swali
        self.at_cost, kept = usual.clearing(batched=False), self.model.commitments
        if isinstance(kept, Kept):
            kept.warn_of_errors(*map(self._try_load, (kept.factors.max(axis=0), kept.factors.min(axis=0))))

    def _try_load(self, factor: Floats) -> tuple[Floats, float]:
        """The mean day's LMPs and spill on the true curves, with its load times these factors."""
        scenario, trial = self.scenario, self.new_round(1, load_varies=False)
        plain = scenario.settings.model_copy(update={"blocks": 1, "price_cap": None})
        trial.use_bidding(new_bidding(scenario.case, self.bid_space, plain, scenario.layout.stores))
        trial.days.loads.factor, trial.days.takes_means = factor[None], 1
        trial.play_hours(NO_RULES)
        return trial.days.lmp[0], float(trial.job.spill.sum())
