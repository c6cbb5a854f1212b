"""Nash points in mixed strategies, on the discrete actions."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._core.arrays import Floats, Ints
from ..game.game import GameSource, as_game
from .equilibria import TOLERANCE, _as_tolerance, find_equilibrium
from .homotopy import solve_table
from .normal_form import Distribution, NormalForm, count_actions, product
from .payoffs import as_budget
from .responses import DRAWS

BUDGET_SHARE = 10.0  #: of the default budget
WHOLE_ACTIONS = 1000  #: two players with no more than this together are solved on their whole table
USUAL_TABLE, MAX_TABLE = 4096, 50_000  #: profiles of a game that is restricted to some of its actions
MAX_STEPS = 200


@dataclass(frozen=True, eq=False)
class MixedEquilibrium(Distribution):
    """What `mixed_equilibrium` returns. Its profiles are those that independent draws can give.

    Attributes:
        probabilities: for each agent in the order of `game.agents`, the chance of each of its actions.
            A bid of several entries has an axis for each.
    """

    probabilities: tuple[Floats, ...]


def mixed_equilibrium(
    game: GameSource,
    *,
    tolerance: float = TOLERANCE,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> MixedEquilibrium:
    """A Nash point at which each agent draws its discrete action at random, checked against every action.

    Two agents with up to 1,000 actions between them are solved on their whole table. Other games start from
    `find_equilibrium`, and add best responses to the actions in play until none gains. That can fail, so
    read `status`. A game may have other equilibria.

    Args:
        game: a Game, or anything that `load_scenario` reads. If its actions are continuous, their grid of
            `num_actions` is used.
        tolerance: the gain in $/h that counts as none.
        draws, seed: with random load, payoffs are means over up to this many draws.
        budget: the most clearings that the search may use. The last check adds its own.
    """
    game = as_game(game)
    budget, tolerance = as_budget(game, budget, BUDGET_SHARE), _as_tolerance(tolerance)
    sizes = count_actions(game)
    is_small = len(sizes) <= 2 and sum(sizes) <= WHOLE_ACTIONS
    form = NormalForm(game, budget, 2 * math.prod(sizes) if is_small else 2000 * sum(sizes), draws, seed)
    if is_small and math.prod(sizes) <= form.left():
        mixtures = _solved(form, [np.arange(size) for size in sizes], tolerance)
        gains = _gains_against(form, mixtures)
    else:
        mixtures, gains = _grow_supports(form, _pure_start(form, tolerance), tolerance)
    return MixedEquilibrium(
        **form.checked(*_profiles_of(mixtures), gains, tolerance),
        probabilities=tuple(each.reshape(levels) for each, levels in zip(mixtures, form.levels)),
    )


def _pure_start(form: NormalForm, tolerance: float) -> Ints:
    budget, draws = min(form.budget // 5, 500 * form.width * len(form.sample)), len(form.sample)
    found = find_equilibrium(
        form.game,
        continuous=False,
        tolerance=tolerance,
        draws=draws,
        budget=max(budget, 16 * len(form.sizes)),
        seed=form.seed,
    )
    form.payoffs.clearings += found.clearings
    return form.nearest(found.bids.ravel())


def _grow_supports(form: NormalForm, start: Ints, tolerance: float) -> tuple[list[Floats], Floats]:
    """The double oracle method: solve the game on a few actions, add a best response, and solve again.

    Returns the mixtures that left the least to gain, and their gains.
    """
    mixtures = [(np.arange(size) == action) * 1.0 for size, action in zip(form.sizes, start)]
    last_used = [{int(action): 0} for action in start]  # for each agent: action -> step
    gains = _gains_against(form, mixtures)
    best = mixtures, gains
    for step in range(1, MAX_STEPS + 1):
        gain = form.best_gains(gains)
        if gain.max() <= tolerance:
            return mixtures, gains
        agent = int(gain.argmax())
        last_used[agent][int(form.by_agent(gains)[agent].argmax())] = step
        if _make_room(last_used, step - 1) > min(MAX_TABLE, form.left()):
            break
        mixtures = _solved(form, [np.array(sorted(each)) for each in last_used], tolerance)
        if math.prod(np.count_nonzero(each) for each in mixtures) * form.width > form.left():
            break
        for used, mixture in zip(last_used, mixtures):
            used.update(dict.fromkeys(np.flatnonzero(mixture).tolist(), step))
        gains = _gains_against(form, mixtures)
        if form.best_gains(gains).sum() < form.best_gains(best[1]).sum():
            best = mixtures, gains
    return best


def _make_room(last_used: list[dict[int, int]], now: int) -> int:
    """Drop the actions that have been out of play longest, while the table is large. Returns its size."""
    while math.prod(map(len, last_used)) > USUAL_TABLE:
        step, agent, action = min(
            (step, k, a) for k, used in enumerate(last_used) for a, step in used.items()
        )
        if step >= now:
            break
        del last_used[agent][action]
    return math.prod(map(len, last_used))


def _solved(form: NormalForm, supports: list[Ints], tolerance: float) -> list[Floats]:
    """A Nash point of the game in which agents have only these actions."""
    choosers = [agent for agent, support in enumerate(supports) if len(support) > 1]
    mixtures = [
        np.isin(np.arange(size), support).astype(float) for size, support in zip(form.sizes, supports)
    ]
    if choosers:
        paid = form.play(product(supports))[:, choosers]
        paid = np.where(np.isnan(paid), np.nan_to_num(paid).min() - 1, paid)  # nobody wants a failed clearing
        table = paid.T.reshape(len(choosers), *(len(supports[agent]) for agent in choosers))
        for agent, mixture in zip(choosers, solve_table(table, tolerance / 2)):
            mixtures[agent][supports[agent]] = mixture
    return mixtures


def _profiles_of(mixtures: list[Floats]) -> tuple[Ints, Floats]:
    """The profiles that can be drawn, and their chances."""
    weights = reduce(lambda so_far, own: np.outer(so_far, own[own > 0]).ravel(), mixtures, np.ones(1))
    return product([np.flatnonzero(each) for each in mixtures]), weights


def _gains_against(form: NormalForm, mixtures: list[Floats]) -> Floats:
    """As the mean of `form.gains`, without playing the same deviation once per action that it replaces."""
    gains = []
    for agent, own in enumerate(mixtures):
        rivals = [np.ones(1) if k == agent else each for k, each in enumerate(mixtures)]
        profiles, weights = _profiles_of(rivals)
        profiles = profiles.repeat(len(own), axis=0)
        profiles[:, agent] = np.tile(np.arange(len(own)), len(weights))
        paid = form.play(profiles)[:, agent].reshape(len(weights), -1)
        gains.append(weights @ np.nan_to_num(paid - (paid[:, own > 0] @ own[own > 0])[:, None]))
    return np.concatenate(gains)
