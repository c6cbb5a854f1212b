"""Small grids are built without SciPy, which is the reference here."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import elecmarket_env as em
from elecmarket_env.grid import dc_network
from elecmarket_env.grid.kron import reduce_buses
from elecmarket_env.grid.topology import find_islands


def random_case(seed):
    """With islands, parallel branches, branches out of service, and reactances over five decades."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 60))
    count = int(rng.integers(1, 2 * size))
    ends = [rng.choice(size, 2, replace=False) for _ in range(count)]
    return case_of(size, ends, 10 ** rng.uniform(-4, 1, count), rng.random(count) < 0.9)


def case_of(size, ends, reactance, in_service=True):
    bus, gen, branch = np.zeros((size, 13)), np.zeros((1, 10)), np.zeros((len(ends), 13))
    bus[:, 0], bus[:, 1], bus[:, [7, 11, 12]] = 1 + np.arange(size), 1, [1, 1.1, 0.9]
    gen[0, [0, 5, 7, 8]] = 1, 1, 1, 100
    branch[:, :2] = np.add(ends, 1)
    branch[:, 3], branch[:, 10] = reactance, in_service
    return em.load_case({"baseMVA": 100, "bus": bus, "gen": gen, "branch": branch})


def ptdf(case):
    solver = dc_network.DcNetwork(case).solver
    u = np.eye(solver.size)
    for target, source, factor in zip(solver.target, solver.source, solver.factor):
        u[target] -= factor * u[source]
    return solver.head_weight[:, None] * u[solver.head] - solver.tail_weight[:, None] * u[solver.tail]


def test_a_star_becomes_a_triangle():
    """Bus 0 joins 1, 2 and 3 by 1, 2 and 3. Without it, bus 1 gains 1 * 2 / 6 + 1 * 3 / 6."""
    ends = np.array([0, 0, 0, 1, 1]), np.array([1, 2, 3, 4, 5])
    order, totals, links = reduce_buses(np.array([0, 1]), ends, np.array([1.0, 2, 3, 10, 20]), 6)
    assert order.tolist() == [0, 1] and links.tolist() == [[0, 0], [1, 0]]
    assert totals == pytest.approx([6, 30 + 5 / 6])


@pytest.mark.parametrize("seed", range(30))
def test_flows_and_islands_are_scipys(seed, monkeypatch):
    case = random_case(seed)
    ours = ptdf(case)
    monkeypatch.setattr(dc_network, "SMALL", 0)
    assert ours == pytest.approx(ptdf(case), abs=1e-9)

    branches, joined = case.branches, np.zeros((len(case.buses),) * 2)
    joined[branches.from_bus[branches.in_service], branches.to_bus[branches.in_service]] = 1
    assert find_islands(case)[0].tolist() == connected_components(joined, directed=False)[1].tolist()


def test_reactances_too_unlike_for_exact_flows_are_still_refused():
    with pytest.raises(em.InputError, match="no unique solution"):
        ptdf(case_of(4, [(0, 1), (1, 2), (2, 3)], [1e8, 1e-5, 3e-5]))
