"""The AC model in environments, training and analysis."""

import json

import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from elecmarket_env.clearing.job import mark_unsolved
from tests.support.papers import tables_of


def break_ac(game, monkeypatch):
    """From now on, member 0 of every batch fails to converge."""
    solver = game.market.engine.solver
    run = solver.run

    def failing(job, first, stop):
        run(job, first, stop)
        mark_unsolved(game.scenario.case, job, 0, em.Status.FAILED)

    monkeypatch.setattr(solver, "run", failing)


def test_a_round_pays_for_the_losses():
    reference = tables_of("nanduri")["computed_ac_opf_at_cost"]["cases"]["high"]
    env = em.parallel_env(
        "ac12", loads={5: 120, 7: 110, 9: 110, 12: 110}, load_sd_mw=0, observation="lmp_bins", pricing="lmp"
    )
    env.reset()
    infos = env.step(dict.fromkeys(env.agents, 0))[4]
    assert env.outcome().clearing.lmp == approx(reference["lmp_by_bus"], abs=0.01)
    assert sum(info["dispatch"] for info in infos.values()) == approx(450 + reference["loss_mw"], abs=0.1)
    assert (
        infos["genco_1"]["profit"] == approx(90 * (12.832 - 10.6), abs=1)
        and not infos["genco_1"]["dc_fallback"]
    )


def test_a_failed_round_is_settled_on_dc_and_warns_once(monkeypatch):
    settings = {"scenario": "ac12", "num_envs": 2, "pricing": "lmp"}
    env, ac, dc = (
        em.wrappers.add_decomposition(em.batched_env(**settings, flow=flow), "info")
        for flow in ("ac", "ac", "dc")
    )
    for each in (env, ac, dc):
        each.reset(seed=0)
    break_ac(env.game, monkeypatch)
    with pytest.warns(RuntimeWarning, match="settled on DC") as warned:
        for actions in np.random.default_rng(0).integers(0, 6, (3, 2, 8)):
            info, on_ac, on_dc = (each.step(actions)[4] for each in (env, ac, dc))
            assert info["dc_fallback"].tolist() == [1, 0] and not info["status"].any()
            for key in ("profit", "lmp_share"):
                np.testing.assert_allclose(info[key], [on_dc[key][0], on_ac[key][1]], atol=1e-9)
    assert len(warned) == 1 and np.isnan(env.game.play().profit).all()


@pytest.mark.filterwarnings("ignore:An AC clearing failed")
def test_the_summary_counts_such_rounds(monkeypatch):
    from elecmarket_env.reports.training import training_tables
    from elecmarket_env.training.loop import Trainer

    game = em.Game("ac12")
    break_ac(game, monkeypatch)
    summary = Trainer(game, "random", 7, 2, 3).run().summary()
    assert (summary["dc_fallback_rounds"], summary["unsolved_rounds"]) == (10, 0)
    assert np.isfinite(summary["welfare"])
    assert "10 rounds were settled on DC" in training_tables(summary)[-1].note


def test_a_best_response_is_the_best_of_all_actions():
    game = em.Game("ac12", load_sd_mw=0, observation="lmp_bins", pricing="pay_as_bid")
    bids = np.full((6, 8), 0.3)
    bids[:, 1] = np.linspace(0, 0.5, 6)
    found = em.analysis.best_response(game, "genco_1", [0.3] * 8)
    assert found.exhaustive and found.profit == approx(game.play(bids).profit[:, 1].max())


def test_the_commands(elecmarket):
    reference = tables_of("nanduri")["computed_ac_opf_at_cost"]["cases"]["low"]
    for command in ("clear", "analyze"):
        assert json.loads(elecmarket(command, "ac12", "--json").out)["lmp"] == approx(
            reference["lmp_by_bus"], abs=0.01
        )
    assert "voltage" in elecmarket("clear", "ac12").out
    assert np.ptp(json.loads(elecmarket("clear", "ac12", "--flow", "dc", "--json").out)["lmp"]) < 1e-6
    refusal = elecmarket("clear", "pjm5", "--flow", "ac")
    assert refusal.status == 1 and "resistance" in refusal.err
