"""Why each task is in suite 2: what the best constant bid scores on it, and what a reference policy scores.

python -m benchmarks.leaderboard_tasks [TASK ...]
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import elecmarket_env as em
from elecmarket_env.agents.lineup import Lineup
from elecmarket_env.analysis.payoffs import Choice, Payoffs, Sample
from elecmarket_env.analysis.policy_tree import Trees, grow_trees
from elecmarket_env.analysis.search import lattice
from elecmarket_env.leaderboard.suite import Suite
from elecmarket_env.leaderboard.suite_2 import best_reply, self_play
from elecmarket_env.leaderboard.suite_2.definition import Task2
from elecmarket_env.leaderboard.suite_2.rivals import rivals_of
from elecmarket_env.leaderboard.suite_2.tasks import FULL

from .common import print_header, print_row

FITTING_SEEDS = range(1000, 1128)  #: no entry meets their draws
PASSES = 3
DEPTH, DEPTH_FOR_DAYS = 7, 2  #: of a tree. A year has far fewer days than hours to fit on


class Lottery:
    """Draws each action with its probability, in evaluation too."""

    def __init__(self, by_agent: dict[str, np.ndarray], seat: em.Seat) -> None:
        self.probabilities, self.rng = by_agent[seat.name], np.random.default_rng(list(seat.name.encode()))

    def act_batch(self, observations: np.ndarray, explore: bool) -> np.ndarray:
        return self.rng.choice(len(self.probabilities), len(observations), p=self.probabilities)


class TreePolicy:
    """A decision tree on the observation. Until it has one, it bids at random."""

    def __init__(self, levels: np.ndarray, depth: int) -> None:
        self.levels, self.depth, self.rng = levels, depth, np.random.default_rng(0)
        self.trees: Trees | None = None

    def act_batch(self, observations: np.ndarray, explore: bool) -> np.ndarray:
        root = np.zeros(len(observations), int)
        if self.trees is None:
            option = self.rng.integers(self.levels.prod(), size=len(root))
        else:
            option = self.trees.option[self.trees.nodes(observations, root, root + self.depth)]
        actions = np.column_stack(np.unravel_index(option, self.levels))
        return actions[:, 0] if len(self.levels) == 1 else actions


def fitted_tree(task: Task2) -> TreePolicy:
    """Fitted to the profit of every action in the training market. Each pass adds the last tree's play."""
    game = task.game()
    seat, payoffs = game.agent_index(task.learner), Payoffs(game)
    choice = Choice(game, [seat], False)
    assert choice.levels is not None
    policy = TreePolicy(choice.levels, DEPTH if task.hours == 1 else DEPTH_FOR_DAYS)
    bids = choice.low + choice.span * lattice(choice.levels)
    lineup = Lineup(game, {task.learner: policy} | rivals_of(task, game), FITTING_SEEDS)
    env = lineup.new_env(len(FITTING_SEEDS))
    observations, played, root = (
        env.reset(list(FITTING_SEEDS))[0],
        env.episodes.round,
        np.zeros(env.num_envs, int),
    )
    seen, profits = [], []
    for _ in range(PASSES):
        for _ in range(max(48 // task.hours, 1)):
            seen.append(observations[:, seat].copy())
            observations = env.step(lineup.act(observations, explore=True))[0]
            rounds = Sample(played.bids.copy(), played.drawn().copy())
            profits.append(np.nan_to_num(payoffs.of_changes(rounds, choice, bids[None], root)))
        rows = len(seen) * env.num_envs
        policy.trees = grow_trees(np.vstack(seen), np.vstack(profits), np.ones(rows), np.zeros(rows, int), 1)
    return policy


def best_reply_row(task: Task2, suite: Suite) -> tuple[float, float]:
    """The constant bid is chosen on the evaluation itself, for each seed, so no other could do better."""
    ends, game = best_reply.anchors(task, suite), task.game_for_evaluation()
    seat = game.seat(str(task.learner))
    if game.scenario.settings.carries_state:
        markups, game = np.linspace(seat.low[0], seat.high[0], 41), task.game(actions="continuous")
        constant = np.max(
            [best_reply.evaluate(task, suite, game, each)["profit"] for each in markups], axis=0
        )
        found = em.nash_conv(task.load(), "at_cost", seeds=suite.seeds, rounds=suite.evaluation_rounds)
        reference = found.best_profit[:, 0]
    else:
        constant = (
            best_reply.profits_by_bid(task, suite, game, 2 * task.subdivisions).mean(axis=1).max(axis=1)
        )
        reference = best_reply.evaluate(task, suite, game, fitted_tree(task))["profit"]
    scores = (best_reply.scores({"profit": profit}, ends)["score"].mean() for profit in (constant, reference))
    return next(scores), next(scores)


def self_play_row(task: Task2, suite: Suite) -> tuple[float, float]:
    """The best markup for all to share, and a mixed equilibrium of bids that ignore the observation."""
    frozen, game = replace(suite, rounds=0), task.game()
    ends, seat = self_play.anchors(task, suite), game.seat(game.agents[0])

    def score(agent: Any, **settings: str) -> float:
        return float(self_play.scores(self_play.play(task, frozen, agent, settings), ends)["score"].mean())

    markups, gap = np.linspace(seat.low[0], seat.high[0], 11, retstep=True)
    coarse = [score(markup, actions="continuous") for markup in markups]
    near = markups[np.argmax(coarse)] + gap / 4 * np.array([-3, -2, -1, 1, 2, 3])
    within = near[(near > markups[0]) & (near < markups[-1])]
    constant = max(*coarse, *(score(markup, actions="continuous") for markup in within))
    mixed = dict(zip(game.agents, em.analysis.mixed_equilibrium(game).probabilities))
    return constant, score(partial(Lottery, mixed))


def main(names: list[str]) -> None:
    print_header("Task", "Best constant bid", "Reference policy")
    for task in FULL.tasks:
        if task.name in names or not names:
            row = (best_reply_row if task.learner else self_play_row)(task, FULL)
            print_row(f"`{task.name}`", *(f"{each:.2f}" for each in row))


if __name__ == "__main__":
    main(sys.argv[1:])
