"""Regret matching+ (Tammelin, 2014) in self-play, written out in full on the PettingZoo environment.

    python baselines/regret_matching.py [ROUNDS]

Each agent is told what all its actions would have earned. `em.train(SCENARIO, "regret_matching")` does the
same for many seeds at once.
"""

import sys

import numpy as np

import elecmarket_env as em


class RegretMatcher:
    def __init__(self, actions, rng):
        self.rng = rng
        self.regrets = np.zeros(actions)
        self.summed_policy = np.zeros(actions)

    def policy(self):
        """In proportion to the regrets, or even while there are none."""
        weights = self.regrets if self.regrets.any() else np.ones(len(self.regrets))
        return weights / weights.sum()

    def act(self):
        return self.rng.choice(len(self.regrets), p=self.policy())

    def learn(self, action_rewards, played):
        """An action's regret grows by what it would have earned above the policy, and stays at least 0."""
        self.regrets = np.maximum(self.regrets + action_rewards - self.policy() @ action_rewards, 0)
        self.summed_policy += (played + 1) ** 2 * self.policy()  # late rounds count most


def train(game, rounds, seed=0):
    """Returns the likeliest bids of the mean policies."""
    env = em.wrappers.counterfactual_rewards(em.parallel_env(game, max_cycles=rounds))
    rng = np.random.default_rng(seed)
    agents = {name: RegretMatcher(env.action_space(name).n, rng) for name in env.possible_agents}
    env.reset(seed=seed)
    for played in range(rounds):
        _, _, _, _, infos = env.step({name: agent.act() for name, agent in agents.items()})
        for name, agent in agents.items():
            agent.learn(infos[name]["action_rewards"], played)
    return game.bids_of([agent.summed_policy.argmax() for agent in agents.values()])


if __name__ == "__main__":
    game = em.Game("pjm5")
    bids = train(game, int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    learned, at_cost = (em.analysis.nash_conv(game, each).total for each in (bids, None))
    print(f"Markups {bids.round(2)} leave a NashConv of {learned:,.0f} $/h, against {at_cost:,.0f} at cost")
