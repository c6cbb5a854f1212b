"""Games small enough to solve by hand."""

import numpy as np

import elecmarket_env as em
from tests.support.grids import make_case

#: The first unit of `leader_case` earns (10 + 10 m - 10) q with q = 100 - 20 m. That peaks at m = 2.5.
BEST_MARKUP, BEST_PROFIT = 2.5, 1250.0


def leader_case():
    """100 MW of load, a flat unit at 10 $/MWh, and a fringe that costs 10 + q / 2."""
    return make_case({1: 100}, units=[(1, 200, 10), (1, 200, 10, 0.5)])


def leader_game(**settings):
    """One agent against the fringe. Its six actions are the markups 0, 1.25, ... 6.25."""
    defaults = {"strategic": ["genco_0"], "num_actions": 6, "max_markup": 6.25, "reward_scale": 1000}
    return em.load_scenario(leader_case(), **defaults | settings)


def duopoly(**settings):
    """100 MW from two units that cost 10 + q / 2. With offers a and b, the first sells 50 + b - a MW.

    It earns (a - 10) q + q^2 / 4, whose slope in a is q / 2 - (a - 10). So both offer 35 at the Nash point,
    a markup of 2.5, and earn 1,875 each. At the top markup of 4 they earn 2,625 each.
    """
    case = make_case({1: 100}, units=[(1, 200, 10, 0.5), (1, 200, 10, 0.5)])
    return em.Game(case, **{"max_markup": 4, "num_actions": 9} | settings)


def random_actions(env, rng):
    return rng.integers(0, 31, (env.num_envs, len(env.agents)))


def trajectory(env, seed, steps, action_seed=0):
    """Observations and rewards of a batched environment, in which every copy gets the same actions."""
    rng, record = np.random.default_rng(action_seed), [env.reset(seed=seed)[0].reshape(env.num_envs, -1)]
    for _ in range(steps):
        observations, rewards, *_ = env.step(np.tile(rng.integers(0, 31, len(env.agents)), (env.num_envs, 1)))
        record += [observations.reshape(env.num_envs, -1), rewards]
    return np.hstack(record)


def fabra(**settings):
    """Fabra, von der Fehr and Harbord (2006): two units of 60 MW at 10 $/MWh, 90 MW of load, a cap of 100."""
    return em.Game(make_case({1: 90}, units=[(1, 60, 10), (1, 60, 10)]), **{"price_cap": 100} | settings)


class TablePayoffs(em.Rule):
    """Replaces the market's payoffs by table[agent, action, action, ...]."""

    def __init__(self, table):
        self.table = np.asarray(table, float)

    def payments(self, played):
        return self.table[:, *np.rint(played.bids).astype(int).T].T - played.profit


def table_game(table):
    """Any game in which all players have as many actions. An action is an offer of that many $/MWh."""
    players, actions = np.shape(table)[:2]
    case = make_case({1: 50}, units=[(1, 100, 0)] * players)
    settings = {"markup_on": "price", "max_price": actions - 1, "num_actions": actions}
    return em.Game(case, rules=[TablePayoffs(table)], **settings)
