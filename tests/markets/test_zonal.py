"""Zonal pricing with redispatch: cases solved by hand, another solver, and identities on random grids."""

import copy
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import elecmarket_env as em
from elecmarket_env.analysis.welfare import welfare_of
from elecmarket_env.markets.arguments import play_once
from tests.support.grids import make_case, random_tables

#: The north (bus 1) has 70 MW at 10 and 20 MW at 40. The south has the load, and the line carries 50 MW.
NORTH_SOUTH = make_case(
    {1: 0, 2: 100}, [(1, 2, 0.1, 50)], [(1, 70, 10), (1, 20, 40), (2, 40, 30), (2, 100, 50)]
)
TRUE, GAMED = [10, 40, 30, 50], [9, 11, 49, 50]


def north_south(**settings):
    return em.Game(NORTH_SOUTH, **{"market": "zonal", "markup_on": "price"} | settings)


@pytest.mark.parametrize(
    ("redispatch", "profit", "cost"),
    [
        ("lmp", [[1400, 0, 200, 0], [2730, 780, 790, 0]], [800, 1600]),
        ("cost", [[1400, 0, 0, 0], [2730, 180, 190, 0]], [600, 400]),
    ],
)
def test_the_inc_dec_game_by_hand(redispatch, profit, cost):
    game = north_south(redispatch=redispatch)
    outcome = game.play([TRUE, GAMED])
    cleared = outcome.clearing
    assert_allclose(outcome.profit, profit, atol=1e-9)
    assert_allclose(cleared.lmp, [[30, 30], [49, 49]])
    assert_allclose(cleared.schedule, [[70, 0, 30, 0], [70, 20, 10, 0]], atol=1e-9)
    assert_allclose(cleared.dispatch, [[50, 0, 40, 10]] * 2, atol=1e-9)
    assert_allclose(outcome.dispatch, cleared.dispatch)
    assert_allclose(cleared.nodal_lmp, [[10, 50]] * 2)
    assert_allclose(cleared.redispatch_volume, [20, 40])
    assert_allclose(cleared.redispatch_cost, cost)
    assert_allclose(cleared.load_payment, np.add([3000, 4900], cost))
    assert_allclose(outcome.mean_price, cleared.load_payment / 100)
    assert_allclose(game.at_cost.schedule, cleared.schedule[0])
    assert game.tables(outcome)["market"]["redispatch_volume"] == pytest.approx([20, 40])


@pytest.mark.parametrize(
    ("redispatch", "profit"), [("cost", [1500, 0, 50, 100]), ("lmp", [1500, 0, 300, 100])]
)
def test_own_redispatch_offers_by_hand(redispatch, profit):
    """The first unit buys 20 MW back at 5, and the southern ones ask 35 and 60 for 10 MW each."""
    game = north_south(redispatch=redispatch, redispatch_offers=True)
    assert_allclose(game.play(np.transpose([TRUE, [5, 40, 35, 60]])).profit, profit, atol=1e-9)
    assert_allclose(game.seat("genco_1").at_cost, [40, 40])
    assert_allclose(game.play().profit, north_south(redispatch=redispatch).play().profit, atol=1e-9)


def test_a_price_cap_holds_for_redispatch_at_the_lmp():
    assert north_south(redispatch="lmp", price_cap=45).play().profit[2] == pytest.approx(10 * (45 - 30))


def test_withheld_capacity_is_not_redispatched():
    outcome = north_south(max_withholding=0.5).play(np.transpose([TRUE, [0, 0, 0.5, 0]]))
    assert_allclose(outcome.clearing.dispatch, [50, 0, 20, 30], atol=1e-9)


@pytest.mark.parametrize(
    ("limits", "exported"),
    [({}, 50), ({"1-2": 30}, 30), ({"2-1": 30}, 30), ({"1-2": 65, "2-1": 0}, 65), ({"1-2": 0}, 0)],
)
def test_transfer_limits(limits, exported):
    cleared = north_south(zones=[[1]], transfer_limits=limits).play().clearing
    assert_allclose(cleared.schedule[0], exported, atol=1e-9)
    assert_allclose(cleared.lmp, [10, 30 if exported > 60 else 50])
    assert cleared.redispatch_volume == pytest.approx(abs(exported - 50), abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_the_auction_against_a_transport_model(seed):
    """Each bus is a zone of its own or shares one, and borders form loops with limits by direction."""
    rng, buses = np.random.default_rng(seed), np.arange(1, 8)
    zone = np.r_[np.arange(count := 2 + seed % 4), rng.integers(count, size=7 - count)]
    pairs = [(a, b) for a in buses for b in buses if a < b and (b == a + 1 or rng.random() < 0.3)]
    borders = sorted({(zone[a - 1], zone[b - 1])[::way] for a, b in pairs for way in (1, -1)})
    limits = {border: rng.uniform(0, 40) for border in borders if border[0] != border[1]}
    load, cost, size = rng.uniform(0, 50, 7), rng.uniform(5, 60, 7), rng.uniform(50, 120, 7)
    cleared = em.Game(
        make_case(dict(zip(buses, load)), [(*pair, 0.1, 30) for pair in pairs], zip(buses, size, cost)),
        market="zonal",
        zones=[buses[zone == each].tolist() for each in range(count)],
        transfer_limits={f"{a + 1}-{b + 1}": mw for (a, b), mw in limits.items()},
    ).at_cost
    member = np.eye(count)
    balance = np.column_stack([member[:, zone], *(member[b] - member[a] for a, b in limits)])
    best = linprog(
        np.r_[cost, np.zeros(len(limits))],
        A_eq=balance,
        b_eq=member[:, zone] @ load,
        bounds=[(0, most) for most in (*size, *limits.values())],
    )
    assert_allclose(cleared.schedule, best.x[:7], atol=1e-6)
    assert_allclose(cleared.lmp, best.eqlin.marginals[zone], atol=1e-6)


@pytest.mark.parametrize("zones", [[[1, 5], [2, 3]], [[1], [2], [3], [4]]])
@pytest.mark.parametrize("limit", [20, 100, 150])
def test_zones_in_a_loop_clear_alike_by_either_route(zones, limit):
    """Round prices and limits, so that offers tie and borders end exactly full."""
    borders = ["1-2", "2-3", "1-3"] if len(zones) == 2 else ["1-2", "1-4", "1-5", "2-3", "3-4", "4-5"]
    limits = dict.fromkeys(borders, limit) | {"2-1": limit // 2}
    game = em.Game("pjm5", market="zonal", zones=zones, transfer_limits=limits, markup_on="price")
    rng = np.random.default_rng(0)
    bids, load = 10.0 * rng.integers(1, 5, (2000, 5)), 50.0 * rng.integers(0, 5, (2000, 5))
    cleared = game.play(bids, load=load).clearing
    market = em.Market(game.design.model.auction.case, value_of_lost_load=1000, price_floor=-100)
    in_full = market.clear(intercept=bids, slope=np.zeros(5), load=load)
    assert_allclose(cleared.schedule, in_full.dispatch, atol=1e-6)
    assert_allclose(cleared.lmp, in_full.lmp, atol=1e-6)


def random_game(seed):
    rng, case = np.random.default_rng(seed), em.load_case(random_tables(seed, seed % 2))
    zone, units = rng.integers(3, size=len(case.buses)), case.units
    settings = {
        "zones": [buses for each in (0, 1) if (buses := case.buses.number[zone == each].tolist())],
        "redispatch": str(rng.choice(["cost", "lmp"])),
        "redispatch_offers": bool(rng.integers(2)),
        "pricing": str(rng.choice(["lmp", "lmp", "pay_as_bid", "uniform"])),
        "max_withholding": float(rng.choice([0, 0.5])),
        "price_cap": [None, 60][rng.integers(2)],
        "blocks": int(rng.integers(1, 3)),
    }
    scarcity = {"value_of_lost_load": 500, "price_floor": -50}
    settings["strategic"] = (
        "all" if (units.is_buyer & units.in_service & (units.pmin < units.pmax)).any() else "sellers"
    )
    try:
        game = em.Game(case, market="zonal", min_markup=-0.5, **scarcity, **settings)
    except em.InputError as error:
        assert "no seller" in str(error) or "the market does not clear" in str(error)
        return None, None, None
    space = game.design.bid_space
    bids = rng.uniform(space.low, space.high, (16, *space.low.shape))
    return game, bids, case.buses.load * rng.uniform(0.5, 1.5, (16, len(case.buses)))


def test_money_balances_on_random_grids():
    """Load pays what the units get, the rent and the DC lines' costs. The rent comes from the borders."""
    checked = moved = 0
    for game, bids, load in map(random_game, range(120)):
        if game is None:
            continue
        played, case = play_once(game.design, bids, load)[0], game.scenario.case
        cleared, zones, offers = played.clearing(), game.design.model.auction.case, played.job.offers
        market = em.Market(zones, value_of_lost_load=500, price_floor=-50)
        auction = market.engine.solve_offers(offers, played.job.load, len(bids))
        solved, links, price = cleared.status == 0, zones.dc_lines, cleared.lmp
        arrives = (auction.dc_line_flow * (1 - links.loss_rate) - links.fixed_loss) * links.in_service
        rent = (auction.flow * (price[:, zones.branches.to_bus] - price[:, zones.branches.from_bus])).sum(1)
        rent += (arrives * price[:, links.to_bus] - auction.dc_line_flow * price[:, links.from_bus]).sum(1)
        by_unit = played.accounts.unit_price * cleared.schedule + cleared.redispatch_revenue
        figures = {
            "load": (cleared.load_payment, by_unit.sum(axis=1) + rent),
            "rent": (welfare_of(played)["congestion_rent"], rent),
            "agents": (played.accounts.field("revenue"), by_unit @ game.ownership),
            "schedule": (cleared.schedule, auction.dispatch),
            "price": (cleared.lmp, auction.lmp),
            "redispatch": (cleared.redispatch_cost, cleared.redispatch_revenue.sum(axis=1)),
        }
        for name, (ours, expected) in figures.items():
            assert_allclose(ours[solved], expected[solved], atol=1e-5, err_msg=name)
            assert np.isnan(ours[~solved]).all()
        assert (abs(cleared.flow[solved]) <= case.branches.limit + 1e-6).all()
        checked, moved = checked + solved.sum(), moved + (cleared.redispatch_volume > 1).sum()
    assert checked > 1200 and moved > 500


@pytest.mark.parametrize("redispatch", ["cost", "lmp"])
@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_redispatch_on_true_costs_ends_at_the_nodal_optimum(redispatch, flow):
    game = em.Game(
        "ac12", market="zonal", zones=[[1, 4, 10]], redispatch=redispatch, flow=flow, pricing="lmp"
    )
    bids = np.random.default_rng(0).uniform(0, 0.5, (3, *game.bid_shape))
    played = play_once(game.design, bids, None)[0]
    nodal = play_once(em.Game("ac12", flow=flow, pricing="lmp").design, None, None)[0]
    cleared, shares = played.clearing(), welfare_of(played)
    assert_allclose(cleared.dispatch, np.tile(nodal.job.dispatch, (3, 1)), atol=1e-3)
    assert_allclose(shares["welfare"], welfare_of(nodal)["welfare"][0])
    assert_allclose(shares["producer_surplus"], played.accounts.field("profit").sum(axis=1))
    worth = game.scenario.settings.value_of_lost_load * game.scenario.case.buses.load.sum()
    assert_allclose(worth - shares["consumer_surplus"], cleared.load_payment, atol=1e-3)
    assert (cleared.line_loss.sum() > 0) == (flow == "ac") and not cleared.loss.any()


def test_the_costs_of_a_dc_line_reach_the_load():
    """The auction leaves the link idle. Redispatch sends 20 MW through it at 2 $/MWh."""
    grid = {
        "buses": [{"number": 1}, {"number": 2, "load": 100}],
        "branches": [{"from_bus": 1, "to_bus": 2, "reactance": 0.1, "limit": 50}],
        "units": [{"bus": 1, "pmax": 200, "intercept": 10}, {"bus": 2, "pmax": 200, "intercept": 30}],
    }
    case = em.load_case(grid)
    link = dict.fromkeys(("from_bus", "pmin", "fixed_loss", "loss_rate"), (0,))
    link = type(case.dc_lines)(**link, to_bus=[1], in_service=[True], pmax=[20], intercept=[2])
    case = em.Case(**vars(case) | {"dc_lines": link})
    assert em.Game(case, market="zonal").at_cost.load_payment == pytest.approx(1000 + 30 * 20 + 20 * 2)


def test_a_round_that_fails_in_redispatch_has_no_figures():
    """A phase shifter drives 87 MW around the loop, unless the load's flow relieves the weak line."""
    case = make_case({1: 0, 2: 100}, [(1, 2, 0.1, 50), (1, 2, 0.1, 0)], [(1, 300, 10), (1, 300, 20)])
    branches = type(case.branches)(**vars(case.branches) | {"shift": [10, 0]})
    game = em.Game(em.Case(**vars(case) | {"branches": branches}), market="zonal")
    outcome = game.play(load=[[0, 100], [0, 10]])
    assert outcome.clearing.status.tolist() == [0, em.Status.INFEASIBLE]
    for name in ("lmp", "schedule", "nodal_lmp", "redispatch_revenue", "load_payment"):
        values = getattr(outcome.clearing, name)
        assert np.isfinite(values[0]).all() and np.isnan(values[1]).all()
    assert np.isnan(outcome.profit[1]).all()


class AtLeastCost(em.Rule):
    def offers(self, played):
        return played.offers.replace(price=np.maximum(played.offers.price, played.offers_at_cost.price))


class PriceAtCost(em.Rule):
    def prices(self, played):
        return played.clear(played.offers_at_cost).lmp[:, played.game.scenario.case.units.bus]


class RedispatchTax(em.Rule):
    def payments(self, played):
        return -abs(played.clearing.schedule - played.clearing.dispatch) @ played.game.ownership


def test_rules_and_contracts_by_hand():
    floor = north_south(redispatch_offers=True, rules=[AtLeastCost()])
    assert_allclose(
        floor.play(np.transpose([[9, 11, 30, 50], [1, 1, 1, 1]])).profit, [1400, 0, 0, 0], atol=1e-9
    )
    repriced = north_south(redispatch="lmp", rules=[PriceAtCost()]).play(GAMED)
    assert_allclose(repriced.profit, [1400, 400, 600, 0], atol=1e-9)
    assert repriced.clearing.load_payment == pytest.approx(3000 + 1600)
    contract = {"agent": "genco_0", "mw": 10, "strike": 50, "bus": 1}
    taxed = north_south(rules=[RedispatchTax()], contracts=[contract]).play(GAMED)
    assert_allclose(taxed.payments, [10 - 20, -20, -30, -10])
    assert taxed.clearing.load_payment == pytest.approx(taxed.revenue.sum())


@pytest.mark.parametrize("rule", [AtLeastCost, PriceAtCost, RedispatchTax])
@pytest.mark.parametrize("own", [False, True])
def test_rules_conform(rule, own):
    em.check_rule(rule(), em.load_scenario("inc-dec", redispatch_offers=own, load_sd=0.1))


def test_an_environment_shows_the_zonal_price_and_the_redispatch():
    env = em.parallel_env(north_south(redispatch="lmp", max_price=50, num_actions=51, lmp_bin_width=5))
    assert env.reset(seed=0)[0]["genco_0"].tolist() == [30 // 5]
    for each in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        seen, _, _, _, info = each.step(dict(zip(env.agents, GAMED)))
        assert seen["genco_0"].tolist() == [49 // 5]
        expected = {"profit": 780, "dispatch": 0, "schedule": 20, "redispatch_revenue": -200, "inc_dec": 20}
        expected |= {"redispatch_volume": 40, "redispatch_cost": 1600, "load_payment": 6500, "mean_lmp": 49}
        assert {key: info["genco_1"][key] for key in expected} == pytest.approx(expected)
        assert info["genco_2"]["inc_dec"] == 0
    assert env.step(dict(zip(env.agents, TRUE)))[4]["genco_0"]["inc_dec"] == 0


def test_nash_conv_finds_the_inc_dec_bid_only_where_it_pays():
    """At a price of 30, the dear northern unit can sell 30 MW and buy them back at 12, or else at 43."""
    gains = [em.analysis.nash_conv(em.Game("inc-dec", redispatch=each)).gain[2] for each in ("lmp", "cost")]
    assert gains == pytest.approx([30 * (30 - 12), 0], abs=1e-9)


def test_a_store_carries_over_what_it_did_after_redispatch():
    env = em.batched_env("rts24-year", 2, market="zonal", zones=[[*range(1, 13)]], redispatch="lmp")
    store, rng = env.game.scenario.settings.storage[0], np.random.default_rng(0)
    charge, moved = env.reset(seed=0)[1]["charge"], 0
    for _ in range(env.max_cycles - 1):
        info = env.step(rng.integers(0, env.game.scenario.settings.num_actions, (2, *env.game.bid_shape)))[-1]
        output = info["dispatch"]
        charge = charge - np.where(
            output > 0, output / store.discharge_efficiency, output * store.charge_efficiency
        )
        assert_allclose(info["charge"], charge, atol=1e-6)
        moved += abs(info["schedule"] - output).sum()
    assert moved > 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"zones": [[1], [1, 2]]}, "zones: bus 1 is in two groups"),
        ({"zones": [[7]]}, "zones: bus 7 is not in the grid"),
        ({"transfer_limits": {"1-2": 5}}, "there is no zone 2"),
        ({"zones": [[1], [2]], "transfer_limits": {"1-3": 5}}, "there is no zone 3"),
        ({"zones": [[1]], "transfer_limits": {"1-1": 5}}, "have no border"),
        ({"zones": [[1]], "transfer_limits": {"north": 5}}, "names no border"),
        ({"zones": [[1]], "transfer_limits": {"1-2": float("nan")}}, "transfer_limits"),
        ({"market": "spot", "redispatch": "lmp"}, "redispatch is for a zonal market"),
        ({"market": "day_ahead", "zones": [[1]]}, "zones is for a zonal market"),
        ({"reserve": 10}, "reserve is for a day-ahead market"),
        ({"markup_on": "none", "max_withholding": 0.5, "redispatch_offers": True}, "Leave redispatch_offers"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(em.InputError, match=message):
        north_south(**settings)


@pytest.mark.parametrize("name", ["market_power", "decompose", "derivatives", "minimum_generation"])
def test_analyses_of_one_clearing_are_refused(name):
    with pytest.raises(em.InputError, match="a zonal round has two"):
        getattr(em.analysis, name)(em.Game("inc-dec"))


def test_only_zonal_runs_record_zonal_settings():
    assert "redispatch" not in json.dumps(em.load_scenario("inc-dec", market="spot").settings.record())
    assert em.load_scenario("inc-dec").settings.record()["redispatch_offers"] is False
