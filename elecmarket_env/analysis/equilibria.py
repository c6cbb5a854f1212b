"""Nash points of the one-round game, in pure strategies."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_count, as_floats
from .._core.errors import InputError, brief
from ..game import Game
from ..game.game import GameSource, as_game
from .deviation import FINE, ROUGH, Situation
from .edges import EdgeBid, edges_against
from .payoffs import Choice, Payoffs, Sample, as_budget, as_profile, sample_of
from .responses import DRAWS, NashConv, measure, situation_of
from .search import lattice

Verdict = Literal["equilibrium", "cycle", "unsettled", "none"]

TOLERANCE = 1e-6  #: $/h
USUAL = 400  #: bids tried on one entry in a sweep. The check at the end tries `FINE`
SWEEPS_PLANNED = 10
MAX_PAYOFFS = 2**26  #: in the table of a discrete game


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """What `find_equilibrium` returns.

    Attributes:
        status: "equilibrium": a last, finer search found no gain above the tolerance.
            "cycle": the best responses came back to bids that they had left.
            "unsettled": the sweeps or the budget ran out, or the market did not clear.
            "none": every profile of a discrete game was tried, and none is an equilibrium.
        bids: the Nash point. Failing that, the bids after which a sweep gained least.
        nash_conv: of these bids. With random load it is measured on fresh draws.
        path: the bids at the start, and after each sweep that changed them.
        cycle: the end of the path that repeats. It is empty if there was no cycle.
        clearings, unsolved: how many rounds were played, and how many of them did not clear.
        edges: the price-setting bids that only the end of their range holds back. If there are any, the
            result depends on that range: see `edge_bids`.
    """

    status: Verdict
    bids: Floats
    nash_conv: NashConv
    path: Floats
    cycle: Floats
    clearings: int
    unsolved: int
    edges: tuple[EdgeBid, ...] = ()

    @property
    def found(self) -> bool:
        return self.status == "equilibrium"


def find_equilibrium(
    game: GameSource,
    start: ArrayLike | None = None,
    *,
    continuous: bool | None = None,
    tolerance: float = TOLERANCE,
    max_sweeps: int = 100,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> Equilibrium:
    """Let the agents take global best responses in turn until none moves (Taheri et al.), and check it.

    If they cycle in a discrete game that fits the budget, all its profiles are tried.

    Args:
        game: a Game, or anything that `load_scenario` reads.
        start: the first bids, which are moved to the nearest allowed. The default is offers at cost.
        continuous: whether to search the whole range of bids, or only the discrete actions. The default
            is the scenario's `actions`.
        tolerance: the gain in $/h that is not worth moving for.
        draws, seed: with random load, payoffs are means over up to this many draws.
        budget: the most clearings that the searches may use.
    """
    game = as_game(game)
    budget, tolerance = as_budget(game, budget, 2.0), _as_tolerance(tolerance)
    play = _Iteration(game, continuous, tolerance, budget, as_count(draws, "draws"), seed)
    status, check = play.run(as_profile(game, start), as_count(max_sweeps, "max_sweeps"))
    bids, payoffs = play.path[-1] if status == "equilibrium" else play.calmest(), play.payoffs
    everyone = Choice(game, range(len(game.agents)), continuous)
    if status != "equilibrium" and _fits(everyone, len(play.sample), play.left()):
        unsolved = payoffs.unsolved
        stable = _stable_profiles(payoffs, play.sample, everyone, tolerance)
        if payoffs.unsolved == unsolved and len(stable):
            status, bids = "equilibrium", stable[abs(stable - play.path[0]).sum(axis=1).argmin()]
        elif payoffs.unsolved == unsolved:
            status = "none"
    if check is None:
        check = measure(situation_of(payoffs, bids, draws, seed), continuous, play.reserve)
    return Equilibrium(
        status=status,
        bids=bids.reshape(game.bid_shape),
        nash_conv=check,
        path=np.reshape(play.path, (-1, *game.bid_shape)),
        cycle=np.reshape(play.cycle, (-1, *game.bid_shape)),
        clearings=payoffs.clearings,
        unsolved=payoffs.unsolved,
        edges=edges_against(Payoffs(game), bids[None], np.ones(1), play.sample),
    )


def pure_equilibria(
    game: GameSource,
    *,
    tolerance: float = TOLERANCE,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> Floats:
    """All Nash points on the scenario's grid of discrete actions, as bids with a first axis. It may be empty.

    Raises:
        InputError: at once if the profiles, times the draws of a random load, are more than the budget.
            Also if a profile does not clear, because the list could then be wrong.
    """
    game = as_game(game)
    budget, tolerance = as_budget(game, budget), _as_tolerance(tolerance)
    everyone, payoffs = Choice(game, range(len(game.agents)), False), Payoffs(game)
    sample = sample_of(game, as_profile(game, None), as_count(draws, "draws"), seed, "to settle on")
    if not _fits(everyone, len(sample), budget):
        count = f"{everyone.size:,}" if everyone.size < 1e15 else "over 1e15"
        each = f", each with {len(sample)} draws of the load" if len(sample) > 1 else ""
        raise InputError(
            f"scenario {game.scenario.name}: there are {count} profiles of bids{each}. The budget is "
            f"{budget:,} clearings, and memory holds {MAX_PAYOFFS // len(game.agents):,} profiles. "
            "Lower num_actions, name fewer agents in `strategic`, or use find_equilibrium."
        )
    stable = _stable_profiles(payoffs, sample, everyone, tolerance)
    if payoffs.unsolved:
        raise InputError(
            f"scenario {game.scenario.name}: {payoffs.unsolved:,} rounds did not clear, so its equilibria "
            "cannot be listed. Narrow the range of bids, or use find_equilibrium."
        )
    return stable.reshape(-1, *game.bid_shape)


class _Iteration:
    """Best responses in turn, on one sample of the load."""

    def __init__(
        self, game: Game, continuous: bool | None, tolerance: float, budget: int, draws: int, seed: int
    ) -> None:
        self.payoffs, self.continuous, self.tolerance = Payoffs(game), continuous, tolerance
        self.choices = [Choice(game, [agent], continuous) for agent in range(len(game.agents))]
        self.budget, self.reserve = budget, budget // 5
        per_response = 3 * self.reserve // (SWEEPS_PLANNED * len(self.choices))
        affordable = per_response // max(choice.points(ROUGH) for choice in self.choices)
        draws = min(draws, max(affordable, min(16, per_response // 8), 1))
        self.sample = sample_of(game, as_profile(game, None), draws, seed, "to settle on")
        self.allowances = [each.allowance(per_response // len(self.sample), USUAL) for each in self.choices]
        self.path: list[Floats] = []
        self.cycle: list[Floats] = []
        self._gained: list[float] = []  # by the sweep that left each point of the path

    def left(self) -> int:
        """The clearings that are not spent, nor kept for measuring the result."""
        return self.budget - self.reserve - self.payoffs.clearings

    def run(self, start: Floats, max_sweeps: int) -> tuple[Verdict, NashConv | None]:
        """The verdict, and the check that gave it unless that rests on the sample of the load."""
        self.path.append(self._allowed(start))
        allowances, checking = self.allowances, False
        for _ in range(max_sweeps):
            if (sum(allowances) + len(allowances)) * len(self.sample) > self.left():
                break
            bids, gained = self._sweep(self.path[-1].copy(), allowances)
            if np.isnan(gained):
                break
            if gained:
                self.path.append(bids)
                self._gained.append(gained)
                if self._has_cycled():
                    return "cycle", None
                allowances, checking = self.allowances, False
            elif self.sample.demand is None:
                sample = self.sample.with_bids(bids)
                check = measure(Situation(self.payoffs, sample, sample), self.continuous, self.reserve)
                if check.gain.max() <= self.tolerance:
                    return "equilibrium", check
                if np.isnan(check.total):
                    break
                self.path.append(self._after_largest_gain(bids, check))
                self._gained.append(float(check.total))
            elif checking:
                return "equilibrium", None
            else:
                affordable = self.reserve // (len(self.choices) * len(self.sample))
                allowances, checking = [each.allowance(affordable, FINE) for each in self.choices], True
        return "unsettled", None

    def calmest(self) -> Floats:
        return self.path[int(np.argmin(self._gained))] if self._gained else self.path[0]

    def _allowed(self, bids: Floats) -> Floats:
        allowed = np.zeros(len(bids))
        for choice in self.choices:
            share = np.clip((bids[choice.columns] - choice.low) / choice.span, 0, 1)
            if choice.levels is not None:
                share = np.rint(share * (choice.levels - 1)) / (choice.levels - 1)
            allowed[choice.columns] = choice.low + choice.span * share
        return allowed

    def _sweep(self, bids: Floats, allowances: list[int]) -> tuple[Floats, float]:
        """The new bids, and the sum of what the movers gained. It is NaN if an agent cannot clear at all."""
        gained = 0.0
        for agent, (choice, allowance) in enumerate(zip(self.choices, allowances)):
            sample = self.sample.with_bids(bids)
            now = self.payoffs.of(sample)[:, agent].mean()
            bid, value, _ = self.payoffs.best_for_all(sample, choice, allowance)
            if np.isnan(now) and value == -np.inf:
                return bids, np.nan
            gain = np.inf if np.isnan(now) else value - now
            if gain > self.tolerance:
                bids[choice.columns] = bid
                gained += gain
        return bids, gained

    def _after_largest_gain(self, bids: Floats, check: NashConv) -> Floats:
        columns, moved = self.choices[int(check.gain.argmax())].columns, bids.copy()
        moved[columns] = check.best_bids.ravel()[columns]
        return moved

    def _has_cycled(self) -> bool:
        """Whether the bids are back at an earlier point, and not merely creeping along."""
        distance = abs(np.array(self.path[:-1]) - self.path[-1]).max(axis=1)
        back = np.flatnonzero(distance < min(1e-6, 1e-3 * distance[-1]))
        if len(back):
            self.cycle = self.path[back[-1] + 1 :]
        return bool(len(back))


def _fits(everyone: Choice, draws: int, budget: int) -> bool:
    return everyone.size * draws <= budget and everyone.size * len(everyone.agents) <= MAX_PAYOFFS


def _stable_profiles(payoffs: Payoffs, sample: Sample, everyone: Choice, tolerance: float) -> Floats:
    """Tabulate the game, with an axis per agent, and keep the cells that top each agent's own axis."""
    assert everyone.levels is not None
    game = payoffs.game
    profiles = np.zeros((int(everyone.size), sample.bids.shape[1]))
    profiles[:, everyone.columns] = everyone.low + everyone.span * lattice(everyone.levels)
    table = np.zeros((len(profiles), len(game.agents)))
    for demand in [None] if sample.demand is None else sample.demand:
        loads = None if demand is None else np.broadcast_to(demand, (len(profiles), len(demand)))
        table += payoffs.of(Sample(profiles, loads)) / len(sample)
    shape = [int(Choice(game, [agent], False).size) for agent in everyone.agents]
    stable = np.ones(shape, bool)
    for agent in everyone.agents:
        own = table[:, agent].reshape(shape)
        stable &= own >= own.max(axis=agent, keepdims=True) - tolerance
    return profiles[stable.ravel()]


def _as_tolerance(value: object) -> float:
    tolerance = as_floats(value, "tolerance")
    if tolerance.ndim or not 0 < tolerance < np.inf:
        raise InputError(f"tolerance must be one number above 0, in $/h, got {brief(value)}.")
    return float(tolerance)
