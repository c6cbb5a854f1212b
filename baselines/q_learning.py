"""Q-learners in self-play, written out in full on the PettingZoo environment.

    python baselines/q_learning.py [ROUNDS]

`em.train(SCENARIO, "q_learning", options={"preset": "tuned"})` runs such learners in a compiled loop.
"""

import sys
from collections import defaultdict

import numpy as np

import elecmarket_env as em

DISCOUNT = 0.0  # a bid does not change later rounds, unless rivals answer it
LEAST_STEP, LEAST_EPSILON = 0.05, 0.02


class QLearner:
    def __init__(self, actions, rng):
        self.actions, self.rng = actions, rng
        self.values = defaultdict(lambda: np.zeros(actions))  # by state
        self.visits = defaultdict(lambda: np.zeros(actions))

    def act(self, state, epsilon=0.0):
        if self.rng.random() < epsilon:
            return self.rng.integers(self.actions)
        return self.values[tuple(state)].argmax()

    def learn(self, state, action, reward, next_state):
        """Q(s, a) += step (r + discount max Q(s', .) - Q(s, a))"""
        values, visits = self.values[tuple(state)], self.visits[tuple(state)]
        visits[action] += 1
        target = reward + DISCOUNT * self.values[tuple(next_state)].max()
        values[action] += max(1 / visits[action], LEAST_STEP) * (target - values[action])


def train(game, rounds, seed=0):
    """Returns the greedy bids in the last state."""
    env, rng = em.parallel_env(game, max_cycles=rounds), np.random.default_rng(seed)
    agents = {name: QLearner(env.action_space(name).n, rng) for name in env.possible_agents}
    states, _ = env.reset(seed=seed)
    for played in range(rounds):
        epsilon = max(1 - 2 * played / rounds, LEAST_EPSILON)
        actions = {name: agent.act(states[name], epsilon) for name, agent in agents.items()}
        next_states, rewards, _, _, _ = env.step(actions)
        for name, agent in agents.items():
            agent.learn(states[name], actions[name], rewards[name], next_states[name])
        states = next_states
    return game.bids_of([agent.act(states[name]) for name, agent in agents.items()])


if __name__ == "__main__":
    game = em.Game("pjm5")
    bids = train(game, int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
    learned, at_cost = (em.analysis.nash_conv(game, each).total for each in (bids, None))
    print(f"Markups {bids.round(2)} leave a NashConv of {learned:,.0f} $/h, against {at_cost:,.0f} at cost")
