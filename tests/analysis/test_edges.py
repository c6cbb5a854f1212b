import pytest

import elecmarket_env as em
from elecmarket_env.analysis import edge_bids, find_equilibrium, mixed_equilibrium
from elecmarket_env.training.policies import policy_edges
from tests.support.games import duopoly, fabra, leader_game
from tests.support.grids import make_case


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_the_uniform_price_duopoly_is_held_at_40_by_its_range(actions):
    """The dearer unit sells 30 MW, so the cap of 100 would bring it 30 * 60 more."""
    game = fabra(actions=actions)
    found = find_equilibrium(game)
    (edge,) = found.edges
    assert found.found and game.play(found.bids).mean_lmp == pytest.approx(40)
    assert (edge.setting, edge.edge, edge.further) == ("max_markup", 3, 9)
    assert edge.gain == pytest.approx(1800) and found.bids[game.agent_index(edge.agent)] == 3
    assert str(edge).endswith("range (300%), and would gain 1,800.00 $/h at 900%. Raise max_markup.")


@pytest.mark.parametrize("settings", [{"max_markup": 9}, {"markup_on": "price"}, {"max_markup": 20}])
def test_a_range_that_reaches_the_cap_holds_nobody_back(settings):
    game = fabra(**settings)
    found = find_equilibrium(game)
    assert game.play(found.bids).mean_lmp == pytest.approx(100) and not found.edges


def test_a_tie_on_the_edge_gains_only_by_a_long_step():
    assert [edge.gain for edge in edge_bids(fabra(), [3, 3])] == pytest.approx([2700 - 1350] * 2)


def test_bids_that_set_no_price_or_would_not_gain():
    case = make_case({1: 90}, units=[(1, 60, 1), (1, 60, 10), (1, 60, 50)])
    assert not edge_bids(em.Game(case), [3, 1, 3])  # at full output, inside its range, and idle
    assert not edge_bids(leader_game(max_markup=2.5), [2.5])  # the peak is on the edge
    assert not edge_bids("pjm5", [0] * 5)
    assert edge_bids(leader_game(max_markup=2), [2])[0].gain == pytest.approx(1248 - 1200)


def test_the_bottom_of_a_range():
    found = find_equilibrium(duopoly(min_markup=3))
    assert [(edge.setting, edge.further < 3) for edge in found.edges] == [("min_markup", True)] * 2


def test_units_that_gain_only_together():
    case = make_case({1: 90}, units=[(1, 60, 10), (1, 60, 10), (1, 60, 10)])
    game = em.Game(case, owners=[[1, 2], [3]], per_unit_bids=True, price_cap=100, max_withholding=0.1)
    (edge,) = edge_bids(game, [[3, 0, 3, 0], [0, 0, 0, 0]])
    assert edge.entries == (0, 2) and edge.gain == pytest.approx(1800)


def test_rounds_random_load_and_mixtures():
    (edge,) = edge_bids(fabra(), [[3, 0], [1, 0], [1, 0], [2, 0]])
    assert [edge.share, edge.gain] == pytest.approx([0.25, 450]) and "in 25% of rounds" in str(edge)
    assert edge_bids(fabra(load_sd=0.05), [3, 0])[0].gain == pytest.approx(1800, rel=0.03)
    assert mixed_equilibrium(fabra(pricing="pay_as_bid")).edges
    assert not mixed_equilibrium(fabra(pricing="pay_as_bid", max_markup=9)).edges


@pytest.mark.parametrize("settings", [{}, {"ramp_limits": {1: 60}}])
def test_trained_policies(settings):
    training = em.train(fabra(**settings), {"genco_0": 3.0, "genco_1": 0.0}, rounds=0, seeds=2)
    assert [(edge.agent, round(edge.gain)) for (edge,) in policy_edges(training)] == [("genco_0", 1800)] * 2
