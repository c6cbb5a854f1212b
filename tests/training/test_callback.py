import numpy as np
import pytest

import elecmarket_env as em


def test_a_callback_sees_the_curves_and_can_stop_the_training():
    seen = []

    def watch(played, figures):
        seen.append((played, figures["profit"].copy()))
        figures["profit"][:] = 0
        assert list(figures.agents) == [f"genco_{i}" for i in range(5)]
        return np.int64(played) >= 30

    stopped = em.train("pjm5", rounds=1000, seeds=2, evaluation_rounds=5, callback=watch)
    short = em.train("pjm5", rounds=30, seeds=2, evaluation_rounds=5, callback=lambda *_: "logged")
    assert [played for played, _ in seen] == stopped.curve_rounds.tolist() == [10, 20, 30]
    assert np.array_equal(np.stack([profit for _, profit in seen], axis=1), stopped.curves["profit"])
    assert stopped.rounds == stopped.request["stopped_at"] == short.rounds == 30
    assert np.array_equal(stopped.evaluation["bids"], short.evaluation["bids"])


@pytest.mark.parametrize("callback", [3, lambda figures: None])
def test_a_callback_that_cannot_be_called_is_refused_at_once(callback):
    with pytest.raises(em.InputError, match=r"callback\(round, figures\)"):
        em.train("pjm5", callback=callback)


def test_a_truth_value_for_each_seed_is_not_taken_for_a_no():
    def is_dear(played, figures):
        return figures["mean_lmp"] > 0

    assert em.train("pjm5", rounds=100, seeds=1, evaluation_rounds=1, callback=is_dear).rounds == 1
    with pytest.raises(em.InputError, match="2 truth values"):
        em.train("pjm5", rounds=100, seeds=2, callback=is_dear)
