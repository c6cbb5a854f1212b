"""A check that a user's rule keeps the contract that searches and batches rest on."""

import warnings
from typing import Any
from weakref import WeakSet

import numpy as np

from .._core.arrays import Array, Floats, first_true
from .._core.errors import InputError
from .._core.random import new_streams
from ..rules.results import name_of
from .episodes import Episodes
from .game import Game, GameSource, scenario_of

COPIES, ROUNDS = 23, 3  #: an odd batch, so that a hook cannot pass by mistaking one axis for another
#: What each hook shows in, in the order of a step
SHOWS_IN = {"offers": "dispatch", "prices": "unit_price", "payments": "payments", "observe": "observations"}
_PASSED: WeakSet[Game] = WeakSet()


def check_rule(rule: Any, scenario: GameSource = "pjm5", **settings: Any) -> None:
    """Play a rule on random bids, and raise an InputError that names the hook if it misbehaves.

    Every hook must return the right shape and finite values, and give a round the same result alone, in
    any batch and a second time. Passing does not show that the rule's economics are right.

    Args:
        rule: anything that the setting `rules` takes. It comes after the scenario's own rules.
        scenario: anything that `load_scenario` reads, or a Game. Keywords override its settings.
    """
    base = scenario_of(scenario, **settings)
    added = [] if any(rule is each for each in base.settings.rules) else [rule]
    _check_purity(Game(base, rules=[*base.settings.rules, *added]))


def check_rules_once(game: Game) -> None:
    """As `check_rule`, for whatever plays a game in batches. A round of many clearings is spared it."""
    if game.scenario.settings.rules and game.design.effort <= 2 and game not in _PASSED:
        with warnings.catch_warnings():  # of rounds that the user did not play
            warnings.simplefilter("ignore", RuntimeWarning)
            _check_purity(game)
        _PASSED.add(game)


def _check_purity(game: Game) -> None:
    copies = np.arange(COPIES if np.isfinite(game.design.effort) else 3)
    space, rng = game.design.bid_space, np.random.default_rng(0)
    share = rng.random((len(copies), ROUNDS, space.low.size))
    share[:2] = np.array([0, 1])[:, None, None]
    bids = space.low.ravel() + share * (space.high - space.low).ravel()
    bids[2] = game.design.bids_at_cost
    together = _results(game, bids, copies)
    trials = {"when it is played a second time": copies, "when the batch is in another order": copies[::-1]}
    for how, chosen in (*trials.items(), *(("alone than in a batch", each) for each in copies[:4, None])):
        again = _results(game, bids, chosen)
        for hook, name in SHOWS_IN.items():
            before, after = together[name][chosen], again[name]
            differs = ~np.isclose(before, after, rtol=1e-7, atol=1e-7, equal_nan=True)
            if differs.any() and (hooks := getattr(game.design.hooks, hook)):
                index = first_true(differs)
                raise InputError(
                    f"{name_of(hooks[-1])} gives a round another result {how}: {after[index]:g} in place of "
                    f"{before[index]:g} ({name}). A hook must keep no state, draw no random numbers, and "
                    "never mix copies, as a sum or mean without axis=1 does."
                )


def _results(game: Game, bids: Floats, copies: Array) -> dict[str, Array]:
    """By [copy, round, ...]."""
    episodes, rounds = Episodes(game, len(copies)), []
    episodes.max_cycles, played = ROUNDS, episodes.round
    episodes.reset(new_streams(copies.tolist(), "load"))
    for now in range(ROUNDS):
        played.bids[:] = bids[copies, now]
        seen, accounts = episodes.step(None), played.accounts
        rounds.append(
            [each.copy() for each in (played.job.dispatch, accounts.unit_price, accounts.payments, seen)]
        )
    return {name: np.stack(each, axis=1) for name, each in zip(SHOWS_IN.values(), zip(*rounds))}
