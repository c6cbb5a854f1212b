import itertools

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.analysis import best_response, collusion, find_equilibrium, nash_conv, pure_equilibria
from elecmarket_env.markets import Round
from tests.support.games import BEST_MARKUP, BEST_PROFIT, duopoly, leader_game
from tests.support.grids import make_case


def edgeworth(**settings):
    """Two flat units of 70 MW share 100 MW, and each is paid its own offer: undercutting never ends."""
    case = make_case({1: 100}, units=[(1, 70, 10), (1, 70, 10)])
    return em.Game(case, pricing="pay_as_bid", **settings)


@pytest.fixture
def failing(monkeypatch):
    """Makes the rounds fail in which a test on the first agent's bid holds."""

    def fail(where):
        run = Round.play

        def play(self):
            run(self)
            failed = where(self.bids[:, 0])
            self.accounts.agents[:, failed] = np.nan
            return int(failed.sum())

        monkeypatch.setattr(Round, "play", play)

    return fail


@pytest.mark.parametrize("continuous", [False, True])
def test_the_leader_by_hand(continuous):
    found = best_response(leader_game(), "genco_0", [1.25], continuous=continuous)
    assert [found.bid, found.profit, found.gain] == pytest.approx([BEST_MARKUP, BEST_PROFIT, 312.5], abs=1e-5)
    assert found.exhaustive != continuous


def test_revenue_is_the_payoff_where_it_is_the_reward():
    """(10 + 10 m) (100 - 20 m) peaks at m = 2."""
    found = best_response(leader_game(reward="revenue", actions="continuous"), "genco_0")
    assert [found.bid, found.profit] == pytest.approx([2, 1800], abs=1e-5)


@pytest.mark.parametrize("rival", [17.3, 10.001])
def test_a_flat_offer_just_undercuts_its_rival(rival):
    case = make_case({1: 100}, units=[(1, 200, 10), (1, 200, rival)])
    found = best_response(em.Game(case, actions="continuous"), "genco_0")
    assert found.profit == pytest.approx(100 * (rival - 10), abs=1e-3)


DESIGNS = [
    {},
    {"pricing": "pay_as_bid"},
    {"pricing": "uniform"},
    {"pricing": "second_price"},
    {"pricing": "first_rejected"},
    {"markup_on": "slope", "price_cap": 40},
    {"markup_on": "none", "max_withholding": 0.9},
    {"strategic": "all", "price_sensitive_share": 0.5},
    {"blocks": 2},
    {"max_withholding": 0.8},
    {"owners": [[1], [2], [3, 5], [4]], "per_unit_bids": True},
]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_no_bid_on_a_fine_grid_beats_the_search(design):
    game, rng = em.Game("pjm5-congested", actions="continuous", **design), np.random.default_rng(1)
    bids = game.bids_of(rng.uniform(-1, 0, game.bid_shape))
    result, base = nash_conv(game, bids), game.play(bids).profit
    for i, name in enumerate(game.agents):
        seat = game.seat(name)
        axes = np.linspace(seat.low, seat.high, {1: 10_007, 2: 151}[len(seat.low)]).T
        own = np.vstack([list(itertools.product(*axes)), result.best_bids[i].ravel()[: len(axes)]])
        profiles = np.repeat(bids.reshape(1, len(game.agents), -1), len(own), axis=0)
        profiles[:, i, : len(axes)] = own
        gains = game.play(profiles).profit[:, i] - base[i]
        assert result.gain[i] == pytest.approx(gains[-1], abs=1e-6)
        assert result.gain[i] >= gains.max() - 1e-3


def test_a_discrete_search_over_budget_stays_on_the_grid_and_says_so():
    game = em.Game("pjm5-congested", blocks=3)
    whole, part = (best_response(game, "genco_4", budget=budget) for budget in (31**3, 2000))
    assert whole.exhaustive and not part.exhaustive and part.clearings <= 2002
    assert 0.98 * whole.gain <= part.gain <= whole.gain + 1e-9
    np.testing.assert_allclose(part.bid, part.bid.round(1), atol=1e-12)


@pytest.mark.parametrize("budget", [80, 333, 5000])
@pytest.mark.parametrize("design", [{}, {"blocks": 3}, {"load_sd": 0.1}], ids=str)
def test_the_budget_holds(design, budget):
    game = em.Game("pjm5", actions="continuous", **design)
    scoring = 6 * 8 * 4 + 4 if "load_sd" in design else 6
    result = nash_conv(game, budget=budget, draws=4)
    assert result.clearings <= budget + scoring and result.total > 0
    assert find_equilibrium(game, budget=budget, draws=4).clearings <= budget + scoring


def test_a_deviation_does_not_see_the_load():
    """The leader earns 10 m (D - 20 m). One bid gains 312.5 over m = 1.25; a bid per draw, 28 more."""
    found = best_response(leader_game(load_sd=0.15, actions="continuous"), "genco_0", [1.25])
    assert found.bid == pytest.approx(BEST_MARKUP, abs=0.08)
    assert 0 < found.error < 5 and found.gain == pytest.approx(312.5, abs=3 * found.error)


def test_few_draws_do_not_inflate_the_gain():
    """The true gain is 0. The best bid for four draws gains var(D) / 32 = 7 on those same draws."""
    game = em.Game(leader_game(load_sd=0.15, actions="continuous"))
    gains = [nash_conv(game, [BEST_MARKUP], draws=4, budget=400, seed=seed).total for seed in range(60)]
    assert np.mean(gains) < 1


def test_a_bid_that_does_not_clear_never_wins_and_is_counted(failing):
    failing(lambda bid: abs(bid - BEST_MARKUP) < 0.1)
    found = best_response(leader_game(), "genco_0")
    assert found.profit == pytest.approx(937.5) and found.unsolved == 1 and not found.exhaustive
    assert np.isnan(nash_conv(leader_game(), [BEST_MARKUP]).total)
    with pytest.raises(em.InputError, match="1 rounds did not clear"):
        pure_equilibria(leader_game())


def test_nothing_clears(failing):
    failing(lambda bid: bid >= 0)
    found = find_equilibrium(leader_game())
    assert found.status == "unsettled" and found.unsolved and np.isnan(found.nash_conv.total)


@pytest.mark.parametrize("settings", [{}, {"actions": "continuous"}, {"load_sd": 0.02}], ids=str)
def test_the_duopoly_by_hand(settings):
    found = find_equilibrium(duopoly(**settings))
    assert found.found and found.nash_conv.total < 1e-5
    np.testing.assert_allclose(found.bids, 2.5, atol=1e-3)


def test_all_pure_equilibria_against_plain_loops():
    game = em.Game("pjm5-congested", num_actions=3, price_sensitive_share=0.25)
    profit = {bids: game.play(bids).profit for bids in itertools.product([0, 1.5, 3], repeat=5)}
    expected = [
        list(bids)
        for bids, own in profit.items()
        if all(
            profit[*bids[:i], other, *bids[i + 1 :]][i] <= own[i] + 1e-6
            for i in range(5)
            for other in (0, 1.5, 3)
        )
    ]
    assert expected and pure_equilibria(game).tolist() == expected


def test_a_game_with_no_pure_equilibrium():
    game = edgeworth()
    assert pure_equilibria(game).shape == (0, 2)
    found = find_equilibrium(game)
    assert found.status == "none" and not found.found and found.nash_conv.total > 1
    assert find_equilibrium(game, continuous=True, max_sweeps=5).status == "unsettled"
    assert np.isnan(collusion(game, [100, 100]).gain)


def test_a_cycle_is_one_of_best_responses():
    game = em.Game("pjm5-congested", price_sensitive_share=0.25)
    found = find_equilibrium(game)
    assert found.status == "cycle" and len(found.cycle) > 1 and found.nash_conv.total > 1
    for bids, following in zip(found.cycle.copy(), np.roll(found.cycle, -1, axis=0)):
        for i, name in enumerate(game.agents):
            bids[i] = best_response(game, name, bids).bid
        np.testing.assert_allclose(bids, following)


def test_collusion_by_hand():
    """Offers of 50 and 50 earn 5,250 in all, which no unequal pair matches."""
    for continuous in (False, True):
        found = collusion(duopoly(), [[1875, 1875], [2250, 2250], [2625, 2625]], continuous=continuous)
        np.testing.assert_allclose(found.gain, [0, 0.5, 1], atol=1e-3)
        assert found.joint_profit == pytest.approx(5250) and found.joint_bids.tolist() == [4, 4]
    assert np.isnan(collusion(leader_game(), [1000]).gain)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pure_equilibria("pjm5"), "28,629,151 profiles"),
        (lambda: pure_equilibria("ieee118"), "over 1e15 profiles"),
        (lambda: best_response("pjm5", "genco4"), "Did you mean 'genco_4'"),
        (lambda: nash_conv("pjm5", np.zeros((2, 5))), "no batch axis"),
        (lambda: nash_conv("pjm5", [0, 0, 0, 0, np.nan]), "bid of genco_4 is nan"),
        (lambda: nash_conv("pjm5", budget=3), "at least 80"),
        (lambda: find_equilibrium("pjm5", tolerance=0), "tolerance must be"),
        (lambda: collusion("pjm5", [1, 2]), "last axis"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(em.InputError, match=message):
        call()
