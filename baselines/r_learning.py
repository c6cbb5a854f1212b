"""Average-reward R-learners (Schwartz, 1993) in self-play, written out in full on the PettingZoo environment.

    python baselines/r_learning.py [ROUNDS]

`em.train(SCENARIO, "r_learning", options={"preset": "tuned"})` runs such learners in a compiled loop.
"""

import sys
from collections import defaultdict

import numpy as np

import elecmarket_env as em

LEAST_STEP, LEAST_EPSILON = 0.05, 0.02


class RLearner:
    def __init__(self, actions, rng):
        self.actions, self.rng, self.rho = actions, rng, 0.0  # rho: the mean reward
        self.values = defaultdict(lambda: np.zeros(actions))  # by state, relative to rho
        self.visits = defaultdict(lambda: np.zeros(actions))

    def act(self, state, epsilon=0.0):
        if self.rng.random() < epsilon:
            return self.rng.integers(self.actions)
        return self.values[tuple(state)].argmax()

    def learn(self, state, action, reward, next_state, epsilon, played):
        """R(s, a) += step (r - rho + V(s') - R(s, a)), where V is the mean of R under the policy."""
        values, ahead = self.values[tuple(state)], self.values[tuple(next_state)]
        visits = self.visits[tuple(state)]
        visits[action] += 1
        target = reward - self.rho + (1 - epsilon) * ahead.max() + epsilon * ahead.mean()
        values[action] += max(1 / visits[action], LEAST_STEP) * (target - values[action])
        self.rho += max(1 / (played + 1), 0.01) * (reward - self.rho)


def train(game, rounds, seed=0):
    """Returns the greedy bids in the last state."""
    env, rng = em.parallel_env(game, max_cycles=rounds), np.random.default_rng(seed)
    agents = {name: RLearner(env.action_space(name).n, rng) for name in env.possible_agents}
    states, _ = env.reset(seed=seed)
    for played in range(rounds):
        epsilon = max(1 - 2 * played / rounds, LEAST_EPSILON)
        actions = {name: agent.act(states[name], epsilon) for name, agent in agents.items()}
        next_states, rewards, _, _, _ = env.step(actions)
        for name, agent in agents.items():
            agent.learn(states[name], actions[name], rewards[name], next_states[name], epsilon, played)
        states = next_states
    return game.bids_of([agent.act(states[name]) for name, agent in agents.items()])


if __name__ == "__main__":
    game = em.Game("pjm5")
    bids = train(game, int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
    learned, at_cost = (em.analysis.nash_conv(game, each).total for each in (bids, None))
    print(f"Markups {bids.round(2)} leave a NashConv of {learned:,.0f} $/h, against {at_cost:,.0f} at cost")
