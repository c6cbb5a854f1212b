"""`Game.action_profits` against one `Game.play` for each action."""

import numpy as np
import pytest

import elecmarket_env as em


class Levy(em.Rule):
    def payments(self, played):
        return -0.01 * played.dispatch * played.mean_lmp[:, None]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rules": [Levy()], "pricing": "pay_as_bid"},
        {"markup_on": "price", "price_sensitive_share": 0.2},
        {"max_withholding": 0.4, "withholding_levels": 2, "reward": "revenue"},
    ],
)
def test_each_action_earns_what_playing_it_would(settings):
    game, rng = em.Game("pjm5-congested", num_actions=3, **settings), np.random.default_rng(0)
    spaces = list(game.action_spaces.values())
    levels = [np.atleast_1d(getattr(space, "nvec", getattr(space, "n", 0))) for space in spaces]
    actions = rng.integers(2, size=(2, *game.bid_shape))
    load = game.scenario.layout.given.buses.load * rng.uniform(0.8, 1.1, (2, 1))
    profits = game.action_profits(actions, load=load)
    for agent, shape in enumerate(levels):
        for place, action in enumerate(np.ndindex(*shape)):
            changed = actions.reshape(2, len(levels), -1).copy()
            changed[:, agent] = action
            played = game.play(game.bids_of(changed), load=load)
            assert profits[:, agent, place].tolist() == played.profit[:, agent].tolist()
    assert np.array_equal(game.action_profits(actions[1], load=load[1]), profits[1])
    assert np.array_equal(game.action_profits(actions[1], load=load)[1], profits[1])


def test_agents_with_fewer_actions_are_padded():
    game = em.Game("pjm5", owners=[[1, 2], [5]], per_unit_bids=True, num_actions=3)
    profits = game.action_profits(np.zeros(game.bid_shape))
    counts = np.isfinite(profits).sum(axis=1)
    assert counts.tolist() == [9] + [3] * (len(counts) - 1)


def test_what_has_no_list_of_actions_is_refused():
    with pytest.raises(em.InputError, match="action_profits needs discrete actions"):
        em.Game("pjm5", actions="continuous").action_profits(np.zeros(5))
    with pytest.raises(em.InputError, match="actions, and the limit is 100,000"):
        em.Game("pjm5", blocks=6).action_profits(np.zeros((5, 6)))
    with pytest.raises(em.InputError, match="whole number from 0"):
        em.Game("pjm5").action_profits(np.full(5, 0.5))
