import numpy as np
import pytest
from scipy import stats

from elecmarket_env.leaderboard.bootstrap import interval, iqm, resampled_iqms, told_apart


@pytest.mark.parametrize("count", [1, 5, 15, 30, 70])
def test_the_iqm_is_scipys_trimmed_mean(count):
    values = np.random.default_rng(count).standard_cauchy((3, count))
    assert iqm(values) == pytest.approx(stats.trim_mean(values, 0.25, axis=1))


def test_the_interval_is_scipys_with_each_task_as_a_sample():
    rng = np.random.default_rng(0)
    scores = rng.normal(np.linspace(0, 3, 7)[:, None], 0.3, (7, 10))

    def statistic(*tasks, axis):
        return stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    expected = stats.bootstrap(list(scores), statistic, method="percentile", random_state=rng)
    assert interval(resampled_iqms(scores)) == pytest.approx(expected.confidence_interval, abs=0.01)


def test_differences_between_tasks_do_not_widen_an_interval():
    assert interval(resampled_iqms(np.repeat([[0.0], [1], [2], [9]], 10, axis=1))) == (1.5, 1.5)


def test_a_small_steady_lead_is_told_apart_and_noise_seldom_is():
    rng = np.random.default_rng(1)
    luck = rng.normal(size=(7, 10))
    assert told_apart(resampled_iqms(luck), resampled_iqms(luck + 0.01))
    assert not told_apart(resampled_iqms(luck), resampled_iqms(luck))
    equals = [resampled_iqms(each) for each in rng.normal(size=(200, 7, 10))]
    assert 0 < sum(map(told_apart, equals[::2], equals[1::2])) <= 12
