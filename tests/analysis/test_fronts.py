import numpy as np
import pytest

from elecmarket_env.analysis.fronts import compromise, epsilon_front, satisfaction, undominated


@pytest.mark.parametrize("seed", range(20))
def test_fronts_against_their_definitions(seed):
    """Whole numbers, so that ties and repeats are common."""
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, 15, 40)
    pairs = list(zip(cost.tolist(), (15 - cost + rng.integers(0, 6, 40)).tolist()))
    points = np.array(pairs, float)
    best = sorted({a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs)})
    assert undominated(points).tolist() == [pairs.index(each) for each in best]
    bounds = np.linspace(best[-1][1], best[0][1], 5)
    cheapest = sorted({min(each for each in pairs if each[1] <= bound) for bound in bounds})
    assert [pairs[index] for index in epsilon_front(points, 5)] == cheapest


def test_the_compromise_by_hand():
    """The memberships are 1, 0.9, 0.6, 0 in cost, and 0, 0.25, 0.75, 1 in the second figure."""
    front = np.array([[100, 9], [110, 8], [140, 6], [200, 5.0]])
    assert satisfaction(front) == pytest.approx([0, 0.25, 0.6, 0])
    assert compromise(front, np.ones(4, bool)) == 2
    assert compromise(front, front[:, 0] <= 120) == 1
    assert compromise(front, front[:, 1] <= 5) == 3
    assert compromise(front, np.zeros(4, bool)) == 2


def test_a_single_point_is_its_own_front():
    point = np.array([[3.0, 4.0]])
    assert epsilon_front(point, 20).tolist() == [0] and satisfaction(point).tolist() == [1]
