"""The evidence on collusion: the profits to measure a gain between, and what follows a forced deviation."""

from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats
from ..analysis.correlated import correlated_equilibrium
from ..analysis.joint_profit import collusion
from ..analysis.mixed import mixed_equilibrium
from ..analysis.nash_share import NO_GAIN
from ..game import Game, Scenario, load_scenario
from ..rules import Played, Rule
from .punishment import SHOWN_BEFORE, ForcedDeviation, forced_deviation
from .record import TrainingRecord

ROUNDS_AFTER = 25


class Forget(Rule):
    """Agents see the same in every round, whatever the rules before this one showed them."""

    def observation_space(self, game: Any) -> spaces.Space[Any]:
        return spaces.MultiDiscrete([1])

    def observe(self, played: Played) -> Array:
        return np.zeros((*played.profit.shape, 1), np.int64)


def rules_observe(scenario: Scenario) -> bool:
    return any(
        getattr(type(rule), "observe", Rule.observe) is not Rule.observe for rule in scenario.settings.rules
    )


def without_memory(scenario: Scenario) -> Scenario:
    if rules_observe(scenario):
        return load_scenario(scenario, rules=[*scenario.settings.rules, Forget()])
    return load_scenario(scenario, observation="none", history=1)


def benchmark_profits(game: Game, continuous: bool | None) -> dict[str, Any]:
    """The agents' total profit at an equilibrium and at their joint maximum, and the kind of equilibrium.

    That is "pure" if one is found, or else "mixed", or else "correlated", or else "none".
    """
    found = collusion(game, np.zeros(len(game.agents)), continuous=continuous)
    kind, profit = "pure", found.nash_profit
    if not found.equilibrium.found:
        kind, profit = "none", np.nan
        for name, search in (("mixed", mixed_equilibrium), ("correlated", correlated_equilibrium)):
            if (other := search(game)).found:
                kind, profit = name, float(other.profit.sum())
                break
    return {
        "equilibrium": kind,
        "equilibrium_profit": profit,
        "joint_profit": found.joint_profit,
        "joint_exhaustive": found.exhaustive,
    }


def deviation_evidence(
    training: TrainingRecord, gains: Floats, discount: float
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """In each seed, force the agent with the largest of `gains[seed, agent]` to take its best response.

    Returns a row per seed, and a row per seed and round with the changes from unforced play.
    """
    game, deviators = training.game, np.nan_to_num(gains).argmax(axis=1)
    tests = {
        agent: forced_deviation(training, deviator=game.agents[agent], rounds=ROUNDS_AFTER)
        for agent in np.unique(deviators)
    }
    rows, paths = [], []
    for run, (seed, agent) in enumerate(zip(training.seeds, deviators)):
        test = tests[agent]
        changes = _changes(test, run, agent)
        gain = np.nan_to_num(changes["deviator_profit"][SHOWN_BEFORE:]) * game.design.hours
        is_tempted = bool(test.deviated[run] and gain[0] > NO_GAIN)
        discounted = float(gain @ discount ** np.arange(len(gain)))
        outcome = {
            "punished": test.punished[run],
            "returned": test.returned[run],
            "deviation_loses": discounted < 0,
        }
        rows.append(
            {"deviator": test.deviator, "tempted": int(is_tempted)}
            | {key: int(value) if is_tempted else None for key, value in outcome.items()}
            | {"deviation_gain": discounted if is_tempted else None}
        )
        paths += [
            {"seed": seed, "round": now} | {key: values[place] for key, values in changes.items()}
            for place, now in enumerate(test.rounds)
            if is_tempted
        ]
    return rows, paths


def _changes(test: ForcedDeviation, run: int, agent: int) -> dict[str, Floats]:
    """By round. A bid is an offer price, or else a markup plus any withheld share."""
    change = {key: values[run] - test.unforced[key][run] for key, values in test.forced.items()}
    bids = change["offer_price"] if "offer_price" in change else change["markup"] + change["withheld"]
    return {
        "deviator_bid": bids[:, agent],
        "rival_bid": np.delete(np.nan_to_num(bids), agent, axis=1).mean(axis=1),
        "deviator_profit": change["profit"][:, agent],
    }
