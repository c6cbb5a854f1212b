"""Rules written from outside the package. VCG and mitigation are those of the manual."""

import json
import pickle
import re
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from numpy.testing import assert_allclose

import elecmarket_env as em
from elecmarket_env import analysis
from elecmarket_env.clearing.job import mark_unsolved
from tests.support.games import duopoly

PAGE = (Path(__file__).parents[2] / "docs" / "rules.md").read_text("utf-8")
CLASSES = {match[1]: match[0] for match in re.finditer(r"(?ms)^class (\w+)\(em.Rule\):.*?\n(?=\n\n)", PAGE)}
MODULE = "import numpy as np\nimport elecmarket_env as em\n" + "".join(CLASSES.values())
exec(MODULE, MANUAL := {"__name__": "manual"})
Levy, VCG, Mitigation = (MANUAL[name] for name in ("Levy", "VCG", "Mitigation"))
TWO_BUSES = {
    "buses": [{"number": 1}, {"number": 2, "load": 150}],
    "branches": [{"from_bus": 1, "to_bus": 2, "reactance": 0.1, "limit": 80}],
    "units": [
        {"bus": bus, "pmax": mw, "intercept": cost}
        for bus, mw, cost in ((1, 100, 10), (1, 60, 15), (2, 100, 30))
    ],
}


def rule(**hooks):
    return type("Mine", (em.Rule,), {name: named(name, hook) for name, hook in hooks.items()})()


def named(name, function):
    def hook(self, played):
        return function(played)

    hook.__name__ = name
    return hook


def test_the_manuals_rules_are_short_and_conform():
    for name, source in CLASSES.items():
        assert len(source.splitlines()) < 25
        em.check_rule(MANUAL[name], "pjm5-congested", load_sd=0.05, blocks=2)


def test_vcg_by_hand():
    game = em.Game(TWO_BUSES, rules=[VCG()])
    outcome = game.play()
    assert [outcome.dispatch[0], outcome.revenue[0], outcome.profit[0]] == pytest.approx([80, 1500, 700])
    assert analysis.nash_conv(game).total == pytest.approx(0, abs=1e-5)
    assert analysis.nash_conv(TWO_BUSES).total > 1000


def test_mitigation_by_hand():
    """The third unit sets the price at its bus. 45 passes the conduct test, and 48 fails both tests."""
    game = em.Game(TWO_BUSES, rules=[Mitigation()])
    assert_allclose(game.play([[0, 0, 0.5], [0, 0, 0.6], [0, 3, 0]]).clearing.lmp[:, 1], [45, 30, 30])
    assert analysis.best_response(game, "genco_2").bid == pytest.approx(0.5)
    assert em.Game(TWO_BUSES, rules=[Mitigation(impact=20)]).play([0, 0, 0.6]).mean_lmp == pytest.approx(48)


@pytest.mark.parametrize("scenario", ["pjm5-congested", "ac12", "rts24-year"])
def test_hooks_agree_with_the_compiled_rules(scenario):
    base = em.load_scenario(scenario, pricing="lmp", strategic="sellers", actions="discrete", num_actions=31)
    contracts = [{"agent": name, "mw": 20, "strike": 30} for name in base.agents]
    capped = rule(offers=lambda played: played.offers.replace(price=np.minimum(played.offers.price, 1e8)))
    own = [
        capped,
        rule(payments=lambda played: 20 * (30 - played.price), prices=lambda played: played.unit_price),
    ]
    envs = [em.batched_env(base, 3, contracts=contracts), em.batched_env(base, 3, rules=own)]
    actions = np.random.default_rng(0).integers(0, 31, (30, 3, len(base.agents)))
    results = [[env.reset(seed=1)[0], *(env.step(each)[1] for each in actions)] for env in envs]
    for built_in, from_outside in zip(*results):
        assert_allclose(from_outside, built_in, rtol=1e-9, atol=1e-9)


def test_pay_as_bid_from_outside():
    def as_offered(played):
        output = played.clearing.dispatch
        return played.offers.area(output) / np.where(output == 0, 1, output)

    bids = np.random.default_rng(0).uniform(0, 2, (50, 5, 3))
    own = em.Game("pjm5-congested", blocks=3, rules=[rule(prices=as_offered)]).play(bids)
    built_in = em.Game("pjm5-congested", blocks=3, pricing="pay_as_bid").play(bids)
    assert_allclose([own.profit, own.reward], [built_in.profit, built_in.reward], atol=1e-8)
    assert_allclose(own.mean_price, built_in.mean_price)


def test_a_rule_reaches_everything():
    """In `duopoly`, a levy of 5 acts as a cost of 15: both offer 40 at the Nash point, and earn 1,875."""
    game = duopoly(rules=[Levy(5)])
    assert_allclose(analysis.find_equilibrium(game).bids, [3, 3])
    assert [3, 3] in analysis.pure_equilibria(game).tolist()
    assert analysis.best_response(game, "genco_0", [0, 3]).bid == 3
    assert analysis.market_power(game, [3, 3]).producer_surplus == pytest.approx(3750)
    summary = em.train(game, 3.0, rounds=3, seeds=2).summary()
    assert [summary["agents"]["genco_0"]["profit"], summary["nash_conv"]] == pytest.approx(
        [1875, 0], abs=1e-6
    )
    parallel, single = em.parallel_env(game), gymnasium.make("ElecMarket-v0", scenario=game, rivals=3.0)
    parallel.reset()
    single.reset()
    info = parallel.step(dict.fromkeys(game.agents, 6))[4]["genco_1"]
    assert [info["profit"], info["payments"]] == pytest.approx([1875, -250])
    assert single.step(6)[1] * game.reward_scale == pytest.approx(1875)
    assert pickle.loads(pickle.dumps(em.Game(TWO_BUSES, rules=[Twice()]))).play().payments[0] == 2


class Twice(em.Rule):
    def payments(self, played):
        return np.full(played.profit.shape, 2.0)


def test_rules_run_in_order_and_count_as_revenue():
    half = rule(payments=lambda played: -0.5 * played.profit)
    outcome = duopoly(rules=[Levy(5), half], reward="revenue", reward_scale=1).play([3, 3])
    assert_allclose([outcome.profit[0], outcome.reward[0]], [937.5, 50 * 65 - 250 - 937.5])


def test_observations():
    class SeeTheLoad(em.Rule):
        def observation_space(self, game):
            return spaces.MultiDiscrete([*game.observation_spaces["genco_0"].nvec, 2])

        def observe(self, played):
            high = played.load.sum(axis=1) > 100
            return np.dstack([played.observations, np.repeat(high[:, None], 2, axis=1)])

    game = duopoly(rules=[SeeTheLoad], load_sd=0.1)
    env = em.batched_env(game, 50)
    env.reset(seed=0)
    seen = env.step(np.zeros((50, 2)))[0]
    assert (seen[:, 1, 1] == (env.outcome().dispatch.sum(axis=1) > 100)).all() and 0 < seen[
        :, 0, 1
    ].sum() < 50
    assert em.train(game, rounds=20, seeds=1).agents["genco_0"].seat.observation_space.nvec.tolist() == [
        32,
        2,
    ]


def test_a_round_that_does_not_clear_pays_nothing(monkeypatch):
    seen = rule(observe=lambda played: (played.clearing.lmp[:, None, :] // 10).repeat(2, axis=1))
    game = duopoly(rules=[rule(payments=lambda played: played.clearing.lmp + np.ones(2)), seen])
    env, run = em.batched_env(game, 2), game.market.engine.run
    before = env.reset()[0]
    monkeypatch.setattr(
        game.market.engine, "run", lambda job: (run(job), mark_unsolved(game.scenario.case, job, 0, 3))
    )
    with pytest.warns(RuntimeWarning, match="did not clear"):
        after, rewards, *_, info = env.step(np.full((2, 2), 8))
    assert not rewards[0].any() and info["payments"].tolist() == [[0, 0], [76, 76]]
    assert (after[0] == before[0]).all() and (after[1] == 7).all()
    assert np.isnan(game.play(np.zeros((2, 2))).payments[0]).all()


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"payments": lambda p: p.dispatch[:, 0]}, r"Mine.payments returned shape \(\d+,\).*copy, agent"),
        ({"payments": lambda p: p.dispatch * np.nan}, r"Mine.payments returned NaN"),
        ({"payments": lambda p: None}, r"Mine.payments must hold real numbers"),
        ({"prices": lambda p: p.unit_price + np.inf}, r"Mine.prices returned inf"),
        ({"observe": lambda p: p.observations + 40}, r"Mine.observe returned 4\d.*outside its space"),
        ({"observe": lambda p: p.observations + 0.5}, r"Mine.observe .*outside its space"),
        ({"offers": lambda p: p.offers.price}, r"Mine.offers .*must be offers"),
        (
            {"offers": lambda p: p.offers.replace(price=p.offers.price[..., 0])},
            r"Mine.offers .*price has shape",
        ),
        ({"offers": lambda p: p.offers.replace(price=np.nan)}, r"Mine.offers .*price of unit 1"),
        ({"offers": lambda p: p.offers.replace(price=p.offers.price[..., ::-1])}, r"must not fall"),
        ({"offers": lambda p: p.offers.replace(pmax=500)}, r"Mine.offers .*above what it can produce"),
        ({"offers": lambda p: p.profit}, r"played.profit is not known in the hook `offers`"),
        ({"payment": lambda p: p.profit}, r"Mine.payment is no hook.*Did you mean 'payments'"),
        ({}, r"Mine changes nothing"),
        ({"observation_space": lambda game: spaces.Discrete(2)}, r"needs the hook `observe`"),
    ],
)
def test_a_faulty_hook_is_named(hooks, message):
    with pytest.raises(em.InputError, match=message):
        em.parallel_env(duopoly(blocks=2, rules=[rule(**hooks)])).reset()


def test_a_method_that_nothing_would_call_is_refused_beside_a_real_hook():
    class Levy(em.Rule):
        def payments(self, played):
            return -played.dispatch

    class Capped(Levy):
        def price(self, played):
            return np.minimum(played.price, 20)

    class Blind(Levy):
        def observations(self, played):
            return 0 * played.observations

    class Paying(em.wrappers.Wrapper):
        def rewards(self, rewards, played):
            return rewards

        def payments(self, played):
            return -played.dispatch

    with pytest.raises(em.InputError, match="Did you mean 'prices'"):
        em.Game(duopoly(), rules=[Capped()])
    with pytest.raises(em.InputError, match=r"Blind.observations is a hook of em.wrappers.Wrapper"):
        em.Game(duopoly(), rules=[Blind()])
    with pytest.raises(em.InputError, match=r"Paying.payments is a hook of em.Rule"):
        Paying()(em.parallel_env(duopoly()))


@pytest.mark.parametrize("part", [lambda p: p.profit, lambda p: p.clearing.lmp, lambda p: p.offers.price])
def test_played_is_read_only(part):
    with pytest.raises(ValueError, match="read-only"):
        duopoly(rules=[rule(payments=lambda played: part(played).fill(0))]).play()


@pytest.mark.parametrize(
    ("hook", "how"),
    [
        (lambda p: p.dispatch - p.dispatch.mean(), "alone than in a batch"),
        (lambda p: p.dispatch.cumsum(axis=0), "another order"),
        (lambda p: np.random.default_rng().random(p.profit.shape), "a second time"),
    ],
)
def test_check_rule_finds_impure_hooks(hook, how):
    with pytest.raises(em.InputError, match=f"Mine.payments gives a round another result.*{how}"):
        em.check_rule(rule(payments=hook), "pjm5", load_sd=0.1)


def test_what_cannot_follow_a_rule_says_so():
    game = duopoly(rules=[Levy()])
    with pytest.raises(em.InputError, match=r"Levy.payments .*analytic derivatives"):
        analysis.derivatives(game)
    with pytest.raises(em.InputError, match=r"Levy.payments .*marginal_profit_bonus"):
        em.wrappers.marginal_profit_bonus(em.batched_env(game))
    with pytest.raises(em.InputError, match="is not a Rule"):
        em.Game(rules=[object()])
    assert "foresight_profit" not in em.train("rts24-year", rules=[Levy()], rounds=0, seeds=1).evaluation


@pytest.mark.parametrize("use", [analysis.nash_conv, analysis.decompose, em.train, em.parallel_env, em.Game])
def test_a_game_that_replaces_play_is_refused(use):
    class Taxed(em.Game):
        def play(self, bids=None, *, load=None):
            return super().play(bids, load=load)

    with pytest.raises(em.InputError, match=r"Taxed replaces Game.play.*em.Rule"):
        use(Taxed())


def test_a_run_records_its_rules(tmp_path):
    def train(*rules):
        return em.train("pjm5", rules=rules, rounds=30, seeds=1)

    folder = (training := train(Levy(3))).save(tmp_path)
    (stored,) = json.loads((folder / "run.json").read_text())["request"]["rules"]
    assert (stored["name"], stored["options"]) == ("manual:Levy", {"rate": "3"})
    assert "These figures count Levy" in (folder / "report.html").read_text()
    assert train(Levy(3)).request == training.request
    for other in (train(), train(Levy(4))):
        with pytest.raises(em.InputError, match=r"different run \(other rules"):
            other.save(folder)
    with pytest.raises(em.InputError, match=r"manual:Levy.*runs no code"):
        em.nash_conv(folder)
    assert_allclose(em.nash_conv(folder, rules=[Levy(3)]).profit, training.evaluation["profit"])
    with pytest.warns(UserWarning, match="these rules differ"):
        em.nash_conv(folder, rules=[Levy(4)])


def test_rules_that_differ_only_in_what_they_close_over_are_told_apart():
    def digest(rates):
        game = duopoly(rules=[rule(payments=lambda played: rates[-2:] * played.dispatch)])
        return em.train(game, "at_cost", rounds=0, seeds=1).request["rules"][0]["digest"]

    assert digest(np.zeros(2000)) == digest(np.zeros(2000)) != digest(np.eye(2000)[1000])


@pytest.mark.parametrize(
    ("factor", "levels", "rates"),
    [
        ('"Levy.rate" = [0, 3]', [0, 3], [0, 3]),
        (
            'rules = [[], "swept:Levy", {name = "swept:Levy", options = {rate = 3}}]',
            ["none", "Levy", "Levy(rate=3)"],
            [0, 2, 3],
        ),
    ],
)
def test_a_study_sweeps_rules_and_their_options(tmp_path, factor, levels, rates):
    (tmp_path / "swept.py").write_text(MODULE)
    head = 'format = 1\nagents = ["at_cost"]\nseeds = 1\nrounds = 0\nsettings.rules = "swept:Levy"\n[sweep]\n'
    (study := tmp_path / "study.toml").write_text(head + factor)
    results = em.run_study(study, tmp_path / "out", workers=1).results
    assert list(results[factor.split()[0].strip('"')]) == levels
    plain = em.Game("pjm5").play()
    assert_allclose(
        results["producer_surplus"], plain.profit.sum() - np.multiply(rates, plain.dispatch.sum())
    )
    for wrong, message in (
        ('"Levi.rate"', "lists it 0 times"),
        ('"Levy.rat"', "cannot be built"),
        ("Levy.rate", "in quotes"),
    ):
        study.write_text(f"{head}{wrong} = [1, 2]")
        with pytest.raises(em.InputError, match=message):
            em.run_study(study, tmp_path / "other", workers=1)


@pytest.mark.parametrize(
    "use",
    [
        em.analysis.nash_conv,
        em.analysis.find_equilibrium,
        em.parallel_env,
        lambda game: em.train(game, rounds=1),
        lambda game: em.parallel_env(game, market="zonal"),
    ],
)
def test_a_rule_that_mixes_copies_is_refused_unasked(use):
    game = duopoly(rules=[rule(payments=lambda played: played.dispatch / played.dispatch.sum())])
    with pytest.raises(em.InputError, match=r"Mine.payments gives a round another result"):
        use(game)


def test_rules_named_in_files(tmp_path, elecmarket):
    (folder := tmp_path / "study").mkdir()
    (folder / "levies.py").write_text(MODULE)
    (folder / "taxed.toml").write_text('format = 1\ncase = "pjm5"\nrules = "levies:Levy"')
    assert_allclose((outcome := em.Game(folder / "taxed.toml").play()).payments, -2 * outcome.dispatch)
    (folder / "study.toml").write_text(
        'format = 1\nagents = ["at_cost"]\nseeds = 1\nrounds = 0\n[sweep.levy]\nnone = {}\n'
        'high = {rules = [{name = "levies:Levy", options = {rate = 3}}]}'
    )
    rows = em.run_study(folder / "study.toml", tmp_path / "out", workers=2).tables["participants"]
    profit, output = (np.reshape(rows[key], (2, 5)) for key in ("profit", "output"))
    assert_allclose(profit[1], profit[0] - 3 * output[0])
    done = elecmarket("train", "pjm5", "--set", "rules=study/levies:Levy", "--rounds", 10, "--seeds", 1)
    assert done.status == 0 and "count Levy" in done.out
    assert "has no class 'Levi'" in elecmarket("train", "pjm5", "--set", "rules=study/levies:Levi").err
    del sys.modules["levies"]
    with pytest.raises(em.InputError, match="runs no code"):
        em.nash_conv(next(Path("runs").iterdir()))
    assert "levies" not in sys.modules
