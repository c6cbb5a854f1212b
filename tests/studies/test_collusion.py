"""The collusion task, on Calvano's game as a user's rule and on bidders whose conduct is known."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.studies.collusion_report import FINDINGS, LEARNERS, cases_of
from elecmarket_env.studies.tasks import collusion as task
from elecmarket_env.training.collusion import benchmark_profits, without_memory
from tests.support.grids import make_case

CONFIGS = Path(__file__).parents[2] / "configs"
NASH, MONOPOLY = 0.222927, 0.337490  # each firm's profit


class Bidder:
    """With memory and foresight it plays action 12, next to the monopoly price, and answers a cut with three
    rounds from action 1, a Nash price. Without them, or if it does not punish, it plays `blind`."""

    def __init__(self, seat, discount, punishes=True, blind=1):
        self.sees = seat.observation_space.nvec.max() > 1 and discount > 0 and punishes
        self.blind = blind

    def act(self, observation, explore):
        if not self.sees:
            return self.blind
        return 1 if observation[0] != observation[1] else {1: 2, 2: 3}.get(int(observation[0]), 12)


def case_of(**options):
    """What the task's jobs give for such bidders, without a process for each."""
    market = em.load_scenario(CONFIGS / "calvano" / "market.toml")
    rows = []
    for kind, scenario, discount in zip(LEARNERS, (market, without_memory(market), market), (0.95, 0.95, 0)):
        training = em.train(scenario, Bidder, rounds=0, seeds=2, options=options | {"discount": discount})
        rows += [{"agent": "a", "learners": kind} | row for row in task._rows(0.95, training)["results"]]
    tables = {"results": rows, "benchmarks": [{"agent": "a"} | benchmark_profits(em.Game(market), None)]}
    no_sweep = SimpleNamespace(factors={})
    return cases_of(no_sweep, task.combine(no_sweep, tables))[0]


@pytest.fixture
def study(tmp_path):
    """Writes a study of Calvano's market."""
    shutil.copytree(CONFIGS / "calvano", tmp_path, dirs_exist_ok=True)

    def write(text):
        (tmp_path / "s.toml").write_text(f'format = 1\ntask = "collusion"\nscenario = "market.toml"\n{text}')
        return tmp_path / "s.toml"

    return write


def test_calvanos_profit_gain_on_a_hundred_seeds():
    market, options = CONFIGS / "calvano" / "market.toml", {"preset": "calvano"}
    training = em.train(market, options=options, rounds=10**7, seeds=100, until_stable=100_000)
    assert training.round_counts["stable"].all()
    assert 0.80 <= (training.evaluation["profit"].mean() - NASH) / (MONOPOLY - NASH) <= 0.90


def test_calvanos_learners_collude_and_their_controls_do_not_punish(study, elecmarket):
    printed = elecmarket(
        "run", study("seeds = 10\noptions = {continuous = true}"), "--workers=1", "--out=out"
    ).out
    verdict = json.loads(Path("out/summary.json").read_text())["verdict"]
    assert verdict.startswith("The evidence points to collusion") and verdict in " ".join(printed.split())
    assert "without memory, who cannot punish" in verdict and verdict.endswith("Every seed had converged.")
    tables = em.run_study("s.toml", "out", workers=1).tables
    (benchmark,) = tables["benchmarks"]
    assert benchmark["equilibrium_profit"] == pytest.approx(2 * NASH, abs=1e-3)
    assert benchmark["joint_profit"] == pytest.approx(2 * MONOPOLY, abs=1e-5)
    by_kind = {
        kind: [row for row in tables["results"] if row["learners"] == kind]
        for kind in tables["results"]["learners"]
    }
    gain = {kind: np.mean([row["profit_gain"] for row in rows]) for kind, rows in by_kind.items()}
    assert gain["full"] > 0.7 and gain["no memory"] > 0.8 and gain["no foresight"] < 0.4
    assert not any(row["punished"] or row["deviation_loses"] for row in by_kind["no memory"])


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        ({}, "collusion"),
        ({"punishes": False, "blind": 12}, "failure to learn"),
        ({"blind": 12}, "mixed evidence"),
        ({"punishes": False}, "no collusion"),
    ],
)
def test_each_finding_on_bidders_whose_conduct_is_known(options, finding):
    case = case_of(**options)
    assert case.finding == finding and case.verdict().startswith(FINDINGS[finding])


def test_what_a_punished_deviation_loses_by_hand():
    def profit(own, rival):
        prices = np.linspace(1.427721, 1.970186, 15)[[own, rival]]
        weight = np.exp((2 - prices) / 0.25)
        return (prices[0] - 1) * weight[0] / (1 + weight.sum())

    path = [max(profit(action, 12) for action in range(15)), profit(1, 1), profit(2, 2), profit(3, 3)]
    by_hand = (np.array(path) - profit(12, 12)) @ 0.95 ** np.arange(4)
    assert case_of().mean("deviation_gain") == pytest.approx(by_hand) and by_hand < 0


def test_without_a_pure_equilibrium_profits_are_measured_from_a_mixed_one():
    case = make_case({1: 90}, units=[(1, 60, 10), (1, 60, 10)])
    game = em.Game(case, pricing="pay_as_bid", markup_on="price", min_price=10, max_price=100, num_actions=91)
    found = benchmark_profits(game, None)
    assert found["equilibrium"] == "mixed" and found["joint_profit"] == pytest.approx(90 * 90)
    assert found["equilibrium_profit"] == pytest.approx(2 * 2700, rel=0.02)  # Fabra et al. (2006)


def test_no_memory_also_hides_what_a_rule_shows():
    class ShowBids(em.Rule):
        def observe(self, played):
            return np.broadcast_to((played.bids > 1)[:, :, None], played.observations.shape).astype(int)

    env = em.batched_env(without_memory(em.load_scenario("pjm5", rules=[ShowBids()])), 2)
    env.reset(seed=0)
    assert not env.step([[0] * 5, [30] * 5])[0].any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('agents = ["r_learning"]', "r_learning has none"),
        ('agents = ["bidders:Bidder"]', "State it among the agent's options"),
        ('agents = [{name = "q_learning", options = {discount = 0}}]', "values later profit"),
        ('settings = {observation = "none"}', "no agent sees a deviation"),
        ('settings = {strategic = ["genco_0"]}', "two agents"),
        ('anova = ["profit_gain"]\nsweep = {num_actions = [3, 4]}', "no meaning"),
        ("sweep = {learners = {a = {}}}", "a column of the results"),
    ],
)
def test_what_the_task_cannot_judge_is_refused(study, text, message):
    with pytest.raises(em.InputError, match=message):
        em.run_study(study(text))
