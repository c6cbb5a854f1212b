"""Hard batches meet optimality conditions that are written apart from the kernel, and spoilt ones do not."""

from types import SimpleNamespace

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.grids import make_case, random_tables
from tests.support.optimality import Conditions, hard_bids


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("as_large", [False, True])
def test_hard_batches(seed, as_large):
    case = em.load_case(random_tables(seed, round_numbers=seed % 4 > 0))
    market, bids = em.Market(case), hard_bids(case, np.random.default_rng(seed), 200)
    if as_large:
        market.engine.solver.has_quick_route, market.engine.solver.grid.is_large = False, True
    out = market.clear(**bids)
    assert em.Status.FAILED not in out.status
    for name, miss in Conditions(case).misses(out, **bids).items():
        assert miss[out.status == 0].max(initial=0) <= 1, name


@pytest.mark.parametrize(
    ("field", "change", "condition"),
    [
        ("dispatch", [0, 0, 1e-5], "balance"),
        ("dispatch", [1e-4, -1e-4, 0], "fair shares"),
        ("flow", [1e-4, 1e-4, -1e-4], "loop flows"),
        ("flow", [0, 0, 1e-5], "lines"),
        ("lmp", [0, 1e-6, 0], "loop prices"),
        ("lmp", [1e-6] * 3, "offers"),
        ("line_multiplier", [1e-6, 0, 0], "lines"),
        ("shed", [0, 0, 1e-5], "shedding"),
        ("spill", [1e-5, 0, 0], "spill"),
        ("cost", 1e-4, "cost"),
    ],
)
def test_the_conditions_notice_a_small_error(field, change, condition):
    lines = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (1, 3, 0.1, 40)]
    case = make_case({1: 0, 2: 0, 3: 100}, lines, [(1, 100, 10), (1, 50, 10), (3, 200, 30)])
    bids = {"intercept": case.units.intercept[None], "slope": np.zeros((1, 3)), "load": case.buses.load[None]}
    out, conditions = em.Market(case).clear(**bids), Conditions(case)
    assert max(conditions.misses(out, **bids).values()) < 0.01
    spoilt = SimpleNamespace(**vars(out) | {field: getattr(out, field) + change})
    assert conditions.misses(spoilt, **bids)[condition] > 1


def test_equal_offers_share_when_a_third_is_just_the_tie_tolerance_away():
    case = em.load_case(random_tables(266, round_numbers=True))
    bids = {
        "intercept": np.array(
            [[0, 20.000000001, -1e-9, 30.000000001, 40.000000001, 30, -1e-9, 29.999999999, 0, 0]]
        ),
        "slope": np.zeros((1, 10)),
        "load": np.array([[29.9999, 10, 0, 0.0001, 0, 30]]),
    }
    out = em.Market(case).clear(**bids)
    assert out.dispatch[0, 8] == pytest.approx(out.dispatch[0, 9]) and out.dispatch[0, 8] > 1
    assert max(Conditions(case).misses(out, **bids).values()) <= 1
