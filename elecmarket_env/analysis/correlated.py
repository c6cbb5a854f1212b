"""Coarse correlated equilibria, on the discrete actions."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats, Ints
from ..game.game import GameSource, as_game
from .equilibria import TOLERANCE, _as_tolerance
from .mixed import BUDGET_SHARE
from .normal_form import Distribution, NormalForm, count_actions, product
from .payoffs import as_budget
from .responses import DRAWS
from .weighing import Weighing

FIRST_ROUNDS = 100
MAX_GAINS = 2**22  #: profiles times actions that the linear program may hold
MAX_TABLE = 10**6  #: profiles of a game whose range of prices is found
NEW_COLUMNS = 50


@dataclass(frozen=True, eq=False)
class CorrelatedEquilibrium(Distribution):
    """What `correlated_equilibrium` returns.

    Attributes:
        price_range: the lowest and the highest `mean_price` of all coarse correlated equilibria, between
            which every Nash point lies too. None if the game is too large to tabulate.
    """

    price_range: tuple[float, float] | None

    @property
    def gap(self) -> float:
        """The sum over agents of what the best fixed action gains, in $/h. It is 0 at an equilibrium."""
        return float(self.nash_conv.total)


def correlated_equilibrium(
    game: GameSource,
    *,
    tolerance: float = TOLERANCE,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> CorrelatedEquilibrium:
    """A lottery over profiles of actions that no agent would leave for any one fixed action.

    This is a coarse correlated equilibrium, which is where learners without regret end up on average.
    Regret matching proposes profiles, and a linear program gives them the weights with the smallest gap.
    A game usually has many such equilibria: see `price_range`.

    Args:
        game: a Game, or anything that `load_scenario` reads. If its actions are continuous, their grid of
            `num_actions` is used.
        tolerance: the gain in $/h that counts as none.
        draws: with random load, payoffs are means over up to this many draws.
        budget: the most clearings that the search may use. The last check adds its own.
        seed: of the draws, and of the profiles that are tried.
    """
    game = as_game(game)
    budget, tolerance = as_budget(game, budget, BUDGET_SHARE), _as_tolerance(tolerance)
    form = NormalForm(game, budget, 2000 * sum(count_actions(game)), draws, seed)
    program = _smallest_gap(form, tolerance, np.random.default_rng(seed))
    profiles, weights = program.distribution()
    gains = weights @ form.gains(profiles)
    fits = math.prod(form.sizes) <= min(MAX_TABLE, form.left())
    price_range = _price_range(form, profiles, tolerance) if fits else None
    return CorrelatedEquilibrium(**form.checked(profiles, weights, gains, tolerance), price_range=price_range)


class _RegretMatching:
    """Regret matching+ (Tammelin, 2014): each agent draws an action in proportion to its summed gains."""

    def __init__(self, form: NormalForm, rng: np.random.Generator) -> None:
        self.form, self.rng = form, rng
        self.profile, self.regret = form.at_cost, np.zeros(form.width)

    def play(self, rounds: int) -> tuple[Ints, Floats]:
        """The profiles of the next rounds, and their gains."""
        profiles, gains = [], []
        for _ in range(rounds):
            profiles.append(self.profile)
            gains.append(self.form.gains(self.profile[None])[0])
            self.regret = np.maximum(self.regret + gains[-1], 0.0)
            self.profile = _drawn(self.form, self.regret, self.profile[None], self.rng)[0]
        return np.array(profiles), np.array(gains)


def _drawn(form: NormalForm, odds: Floats, profiles: Ints, rng: np.random.Generator) -> Ints:
    """The profiles, with the actions of every agent that has any `odds` drawn anew in proportion to them."""
    profiles = profiles.copy()
    for agent, own in enumerate(form.by_agent(odds)):
        if (sums := own.cumsum())[-1] > 1e-9:
            profiles[:, agent] = sums.searchsorted(rng.random(len(profiles)) * sums[-1], side="right")
    return profiles


def _smallest_gap(form: NormalForm, tolerance: float, rng: np.random.Generator) -> Weighing:
    """Add profiles and weigh them, until the gap closes or the budget is spent.

    Besides those of regret matching, profiles are drawn from the program's multipliers. On average these
    leave nothing to gain by the actions that now gain most (Papadimitriou and Roughgarden, 2008).
    """
    program, learners = Weighing(form.sizes), _RegretMatching(form, rng)
    while True:
        room = min(form.left() // form.width, max(MAX_GAINS // form.width, 20) - program.columns)
        count = min(max(FIRST_ROUNDS, program.columns // 8), room // 2)
        if count < 1:
            return program
        profiles, gains = learners.play(count)
        if program.columns:
            known, weights = program.distribution()
            more = _drawn(form, program.multipliers(), known[rng.choice(len(known), count, p=weights)], rng)
            profiles, gains = np.vstack([profiles, more]), np.vstack([gains, form.gains(more)])
        program.add(profiles, gains)
        if program.solve() <= tolerance / 2:
            return program


def _price_range(form: NormalForm, start: Ints, tolerance: float) -> tuple[float, float] | None:
    """Two linear programs over the whole table. A profile joins them when its reduced cost is negative."""
    every = product([np.arange(size) for size in form.sizes])
    paid = form.play(every)
    if np.isnan(paid).any():
        return None
    *tables, price = paid.T.reshape(-1, *form.sizes)
    program = Weighing(form.sizes)
    program.add(start, form.gains(start))

    def lowest(cost: Floats) -> float:
        while True:
            value, reduced = program.solve(), cost - program.offset()
            for agent, (own, odds) in enumerate(zip(tables, form.by_agent(program.multipliers()))):
                reduced += np.expand_dims(np.tensordot(own, odds, (agent, 0)), agent) - odds.sum() * own
            order = np.argpartition(reduced.ravel(), min(NEW_COLUMNS, len(every) - 1))[:NEW_COLUMNS]
            new = order[reduced.flat[order] < -1e-7]
            if not len(new) or not program.add(every[new], form.gains(every[new]), cost.flat[new]):
                return value

    if not lowest(np.zeros(price.shape)) <= tolerance:
        return None
    ends = []
    for sign in (1, -1):
        program.keep_equilibria(sign * price[tuple(program.profiles.T)])
        ends.append(sign * lowest(sign * price))
    return None if np.isnan(ends).any() else (min(ends), max(ends))
