"""Mixed and coarse correlated equilibria, against theory, nashpy and a plain linear program."""

import itertools

import nashpy
import numpy as np
import pytest
from scipy.optimize import linprog

import elecmarket_env as em
from elecmarket_env.analysis import correlated_equilibrium, mixed_equilibrium
from elecmarket_env.analysis.homotopy import solve_table
from elecmarket_env.markets import Round
from tests.support.games import fabra, table_game

BOTH = pytest.mark.parametrize("solve", [mixed_equilibrium, correlated_equilibrium])


def pay_as_bid(**settings):
    return fabra(**{"pricing": "pay_as_bid", "markup_on": "price", "num_actions": 101} | settings)


def replayed(game, found, loads=(None,)):
    """Each agent's profit and best gain, from `Game.play` alone."""

    def earned(actions):
        return np.mean([found.weights @ game.play(game.bids_of(actions), load=x).profit for x in loads], 0)

    profit, best = earned(found.actions), []
    for agent, space in enumerate(game.action_spaces.values()):
        values = []
        for action in np.ndindex(*(space.nvec if space.shape else [space.n])):
            actions = found.actions.copy()
            actions[:, agent] = action
            values.append(earned(actions)[agent])
        best.append(max(values))
    return profit, np.maximum(best - profit, 0)


def test_the_pay_as_bid_duopoly_of_fabra():
    found = mixed_equilibrium(pay_as_bid())
    assert found.status == "equilibrium" and float(found.nash_conv) < 1e-6
    assert found.profit == pytest.approx([2725.23, 2725.23], abs=0.005)
    for chances in found.probabilities:
        assert np.flatnonzero(chances).tolist() == list(range(56, 101))
        assert chances @ np.arange(101) == pytest.approx(72.96, abs=0.005)
        offers = np.arange(56, 100) + 0.5
        assert chances.cumsum()[56:100] == pytest.approx(2 * (offers - 55) / (offers - 10), abs=0.03)
    assert found.mean_price == pytest.approx(10 + 2 * 2725.23 / 90, abs=0.001)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_game_has_one_of_the_equilibria_that_nashpy_lists(seed):
    table = np.random.default_rng(seed).normal(size=(2, 4, 4))
    table[1] -= 2 * table[0]  # opposed interests make pure points rare
    found = mixed_equilibrium(table_game(table))
    listed = np.array(list(nashpy.Game(*table).vertex_enumeration()))
    assert found.status == "equilibrium"
    assert abs(listed - found.probabilities).max(axis=(1, 2)).min() < 1e-7


@pytest.mark.parametrize("sizes", [(5,), (30, 30), (2, 7), (4, 3, 5), (3, 2, 3, 2, 2)])
@pytest.mark.parametrize("has_ties", [False, True])
def test_the_path_ends_at_a_nash_point(sizes, has_ties):
    for seed in range(3):
        table = np.random.default_rng(seed).normal(size=(len(sizes), *sizes))
        table = table.round() if has_ties else table
        mixtures = solve_table(table, 1e-8)
        for player, own in enumerate(table):
            values = np.moveaxis(own, player, 0)
            for rival in reversed(mixtures[:player] + mixtures[player + 1 :]):
                values = values @ rival
            assert values.max() - values @ mixtures[player] < 1e-8
            assert mixtures[player].min() >= 0 and mixtures[player].sum() == pytest.approx(1)


def test_three_players_who_can_only_mix():
    """Jordan's pennies: two match the next player, and the third avoids the first."""
    a, b, c = np.indices((2, 2, 2))
    found = mixed_equilibrium(table_game([a == b, b == c, c != a]))
    assert found.status == "equilibrium"
    assert np.array(found.probabilities) == pytest.approx(np.full((3, 2), 0.5))


@BOTH
@pytest.mark.parametrize("scenario", ["ieee30", "rts24"])
def test_grids_without_a_pure_point(solve, scenario):
    game = em.Game(scenario)
    found = solve(game)
    profit, gain = replayed(game, found)
    assert found.status == "equilibrium" and len(found.weights) > 1 and gain.max() < 1e-6
    assert found.profit == pytest.approx(profit) and found.weights.sum() == pytest.approx(1)
    assert found.bids == pytest.approx(game.bids_of(found.actions))
    assert found.nash_conv_at_cost == pytest.approx(em.analysis.nash_conv(game).total)


@BOTH
def test_a_search_that_is_cut_short_reports_its_true_gains(solve):
    game = pay_as_bid()
    found = solve(game, budget=4100)
    assert found.status == "unsettled" and not found.found
    assert found.nash_conv.gain == pytest.approx(replayed(game, found)[1])


@BOTH
def test_bids_of_several_entries(solve):
    game = pay_as_bid(num_actions=11, max_withholding=0.2, withholding_levels=3)
    found = solve(game)
    profit, gain = replayed(game, found)
    assert found.status == "equilibrium" and found.actions.shape[1:] == (2, 2) and gain.max() < 1e-6
    assert found.profit == pytest.approx(profit)
    if solve is mixed_equilibrium:
        chances = found.probabilities[1]
        assert chances.shape == (11, 3) and chances[*found.actions[:, 1].T].all()


@BOTH
def test_random_load_is_checked_on_fresh_draws(solve):
    game = pay_as_bid(num_actions=11, load_sd=0.05)
    found = solve(game)
    loads = 90 * (1 + 0.05 * np.linspace(-1, 1, 5)[:, None] * 2**0.5)
    profit, gain = replayed(game, found, loads)
    assert found.status == "equilibrium" and found.nash_conv.error.min() > 0
    assert found.profit == pytest.approx(profit, rel=0.02)
    assert max(gain.sum(), float(found.nash_conv)) < 0.01 * found.nash_conv_at_cost


def test_the_range_of_prices_is_that_of_the_whole_linear_program():
    game = pay_as_bid(num_actions=21)
    played = game.play(game.bids_of(list(itertools.product(range(21), repeat=2))))
    first, second = played.profit.T.reshape(2, 21, 21)
    gains = [(first[[a]] - first).ravel() for a in range(21)]
    gains += [(second[:, [a]] - second).ravel() for a in range(21)]
    ends = [
        sign * linprog(sign * played.mean_price, gains, np.zeros(42), np.ones((1, 441)), [1]).fun
        for sign in (1, -1)
    ]
    found = correlated_equilibrium(game)
    assert found.price_range == pytest.approx(ends) and found.gap < 1e-6
    assert ends[0] < mixed_equilibrium(game).mean_price < ends[1]
    assert correlated_equilibrium("pjm5").price_range is None  # 31 ** 5 profiles


@BOTH
def test_rounds_that_do_not_clear_rule_out_a_proof(solve, monkeypatch):
    run = Round.play

    def play(self):
        run(self)
        failed = self.bids[:, 0] == 20
        self.accounts.agents[:, failed] = np.nan
        return int(failed.sum())

    game = pay_as_bid(num_actions=11)
    monkeypatch.setattr(Round, "play", play)
    found = solve(game)
    assert found.status == "approximate" and found.unsolved and not found.nash_conv.exhaustive.any()
    assert (found.bids[:, 0] != 20).all()


@BOTH
def test_refusals(solve):
    with pytest.raises(em.InputError, match="Lower num_actions or blocks"):
        solve(em.Game("pjm5", blocks=20))
    with pytest.raises(em.InputError, match="needs a budget of 3,100 clearings"):
        solve("pjm5", budget=1000)
    with pytest.raises(em.InputError, match="storage and ramp limits"):
        solve(em.Game("pjm5", ramp_limits={3: 50}))
